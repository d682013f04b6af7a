"""What the debugger's history and its stops cost."""

import subprocess
import sys
import time
from pathlib import Path

from timing import Options, spread, timed, tool

HOTEL_ORDERS_A_MINUTE = 1200


def busy_hotel(folder: Path, minutes: int = 1) -> tuple[Path, list[str]]:
    """A command, and a script that keeps the hotel at work: its console is fast, and orders wait."""
    machine, night = folder / "hotel.toml", lambda n: f"g{n} {n % 12 + 1}/{n % 28 + 1}"
    machine.write_text(
        'image = "builtin:guardian"\ncpus = 4\n[[terminal]]\nbaud = 1000000\n'
        '[[volume]]\nname = "$SYSTEM"\n[[volume]]\nname = "$DATA"\ncpus = [2, 3]\n'
    )
    script = ['type "hotel /name $desk/"', 'expect "HOTEL> "']
    for _ in range(minutes):
        for n in range(HOTEL_ORDERS_A_MINUTE // 2):
            script += [f'type "book {night(n)}"', f'type "cancel {night(n)}"']
        script.append("run 1m")
    return machine, script


def debugged(
    options: Options, folder: Path, target: str | Path, script: list[str], *flags: str, under: tuple = ()
) -> tuple[str, float]:
    (folder / "script").write_text("\n".join(script))
    return timed(*under, options.t16, "debug", target, "--script", folder / "script", *flags)


def answer_times(options: Options, machine: Path, script: list[str], commands: list[str]) -> list[float]:
    """The wall milliseconds from each command to its reply, after the script."""
    pipes = dict(stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    with subprocess.Popen([options.t16, "debug", machine], text=True, **pipes) as t16:

        def obey(lines):
            began = time.monotonic()
            print(*lines, "print 0", sep="\n", file=t16.stdin, flush=True)
            while (reply := t16.stderr.readline()) != "0 = 0\n":
                if not reply:
                    sys.exit(f"t16 ended during `{lines[-1]}`")
            return 1000 * (time.monotonic() - began)

        obey(script)
        times = [obey([command]) for command in commands]
        t16.stdin.close()
    return times


def history(options: Options, folder: Path) -> None:
    """What going back costs. Runs with and without each thing take turns."""
    machine, script = busy_hotel(folder)
    output, _ = debugged(options, folder, machine, script)
    served = output.count("BOOKED ROOM") + output.count("CANCELLED ROOM")
    if not 0 < served < HOTEL_ORDERS_A_MINUTE:
        sys.exit(f"the hotel served {served} of {HOTEL_ORDERS_A_MINUTE} orders, so it was not busy throughout")
    print(f"history, orders that the hotel serves in its minute: {served}")
    for command in ["back", "back 100000"]:
        times = answer_times(options, machine, script, [command] * 5 * options.rounds)
        print(f"history, wall ms for `{command}`: {spread(times)}")

    def slowdown(target, script, points, *flags):
        plain = lambda: debugged(options, folder, target, script, "--history", "0")[1]
        other = lambda: debugged(options, folder, target, points + script, *flags)[1]
        return spread([other() / plain() for _ in range(options.rounds)])

    for name, target, lines, points in [
        ("the hotel", machine, script, ["break halt", "watch sd:%176003 if 0"]),
        ("the sieve", "sieve", ["run 20s"], ["break sc:%7777", "watch sd:%176003"]),
    ]:
        print(f"history, {name} with it / without: {slowdown(target, lines, [])}")
        for point in points:
            print(f"history, {name} with `{point}` / without: {slowdown(target, lines, [point], '--history', '0')}")

    def peak(minutes, budget):
        under = (tool("time"), "-f", "%M", "-o", folder / "peak")
        orders = busy_hotel(folder, minutes)[1]
        debugged(options, folder, machine, orders, "--history", str(budget), under=under)
        return int((folder / "peak").read_text()) / 1024

    for minutes in [4**power for power in range(options.decades + 1)]:
        plain = peak(minutes, 0)
        peaks = [f"{peak(minutes, budget) - plain:.0f} of {budget} MB" for budget in [32, 512]]
        print(f"history, memory beyond a run without it, after {minutes} guest minutes: {', '.join(peaks)}")
