#!/usr/bin/env python3
"""The benchmarks of docs/performance.md. It prints figures, and fails only on a wrong answer."""

import argparse
import json
import os
import pty
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
PRIMES = 1899
IDLE_SECONDS = 120
PROMPT_SECONDS = 3
PACKAGES = {"pdp11": "simh", "time": "time"}


def tool(name):
    return shutil.which(name) or sys.exit(f"`{name}` is missing (Debian package {PACKAGES[name]})")


def timed(*command):
    """Gives the output and the processor time of a whole process. Other load moves that least."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode != 0:
        sys.exit(f"{command[0]} ended with status {done.returncode}:\n{done.stderr}")
    return done.stdout, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def spread(values):
    return f"{statistics.median(values):.2f} (from {min(values):.2f} to {max(values):.2f})"


def t16_sieve(options, folder):
    report = folder / "report.json"
    _, seconds = timed(options.t16, "run", "sieve", "--report", report)
    cpu = json.loads(report.read_text())["cpus"][0]
    if cpu["switches"] != PRIMES:
        sys.exit(f"t16 found {cpu['switches']} primes, not {PRIMES}")
    return cpu["instructions"] / seconds


def simh_sieve(options):
    output, seconds = timed(tool("pdp11"), options.peer)
    primes = re.search(r"^R\d:\s*(\d+)", output, re.MULTILINE)
    instructions = re.search(r"^Time:\s*(\d+)", output, re.MULTILINE)
    if not (primes and instructions and int(primes[1], 8) == PRIMES):
        sys.exit(f"pdp11 did not find {PRIMES} primes:\n{output}")
    return int(instructions[1]) / seconds


def sieve(options, folder):
    """The two take turns, so that each ratio compares runs under the same load."""
    pairs = [(t16_sieve(options, folder), simh_sieve(options)) for _ in range(options.rounds)]
    for name, rates in zip(["t16", "pdp11"], zip(*pairs)):
        print(f"sieve, {name}: {spread([rate / 1e6 for rate in rates])} million instructions a second")
    print(f"sieve, t16 / pdp11: {spread([ours / peer for ours, peer in pairs])}")


def ci(options, _):
    runs = [timed(options.t16, "measure", "ci", "1.3", "--json") for _ in range(options.rounds)]
    speeds = [json.loads(output)["total_s"] / seconds for output, seconds in runs]
    print(f"CI run 1.3, guest time / host time: {spread(speeds)}")


def idle(options, _):
    command = [options.t16, "run", "discless", "--cpus", "16", "--for", f"{IDLE_SECONDS}s"]
    speeds = [IDLE_SECONDS / timed(*command)[1] for _ in range(options.rounds)]
    print(f"16 idle CPUs, guest time / host time: {spread(speeds)}")


def at_prompt(options, seconds):
    """Waits at the colon on a terminal. Gives the wall time to the colon, and the processor time in all."""
    master, terminal = pty.openpty()
    began, screen = time.monotonic(), b""
    with subprocess.Popen([options.t16, "run"], stdin=terminal, stdout=terminal, stderr=terminal) as t16:
        os.close(terminal)
        while b"\n:" not in screen:
            screen += os.read(master, 1024)
        waited = time.monotonic() - began
        time.sleep(seconds)
        t16.terminate()
        usage = os.wait4(t16.pid, 0)[2]
    os.close(master)
    return waited, usage.ru_utime + usage.ru_stime


def prompt(options, _):
    """The cost of waiting is that of a run which waits, less that of one which does not."""
    pairs = [(at_prompt(options, 0), at_prompt(options, PROMPT_SECONDS)) for _ in range(options.rounds)]
    print(f"prompt, wall seconds to the colon: {spread([brief[0] for brief, _ in pairs])}")
    shares = [100 * (long[1] - brief[1]) / PROMPT_SECONDS for brief, long in pairs]
    print(f"prompt, per cent of a core while waiting: {spread(shares)}")


def campaign(options, _):
    seeds = 5 * options.rounds
    _, seconds = timed(options.t16, "campaign", "messages", "--seeds", f"0..{seeds}")
    print(f"campaign messages, host seconds a seed: {seconds / seeds:.2f}")


def memory(options, folder):
    """GNU time measures the peak, since a child of Python would start with Python's."""
    trace, peak = folder / "trace.csv", folder / "peak"
    loads = [("ci", "1.3", 20_000), ("ci", trace, 20_000), ("dynabus", "uniform", 1_000)]
    for bus, workload, fewest in loads:
        peaks = []
        for requests in [fewest * 10**power for power in range(options.decades + 1)]:
            if workload == trace:
                with trace.open("w") as rows:
                    rows.write("time_us,node,transmit_us\n")
                    rows.writelines(f"{100 * n},{n % 16},40\n" for n in range(requests))
            command = ["measure", bus, workload, "--requests", str(requests), "--events", "/dev/null"]
            timed(tool("time"), "-f", "%M", "-o", peak, options.t16, *command)
            peaks.append(f"{int(peak.read_text()) / 1024:.1f} MB for {requests:,} requests")
        print(f"memory, {bus} {Path(workload).name}: {', '.join(peaks)}")


def tal_sieve(options, folder):
    """Guest cycles are the same on every run, so one run of each is enough."""
    image, report, cycles = folder / "sieve.rom", folder / "report.json", []
    timed(options.t16, "build", HERE / "sieve.tal", "-o", image, "--quiet")
    for target in [image, "sieve"]:
        timed(options.t16, "run", target, "--report", report)
        cpu = json.loads(report.read_text())["cpus"][0]
        if cpu["switches"] != PRIMES:
            sys.exit(f"{target} found {cpu['switches']} primes, not {PRIMES}")
        cycles.append(cpu["cycles"])
    print(f"sieve, guest cycles: TAL {cycles[0]:,}, assembly {cycles[1]:,}, ratio {cycles[0] / cycles[1]:.3f}")


def tal_source(lines):
    """Procedures of 100 lines. Half of them make code, so that 20,000 lines fit in a space."""
    text = ["STRUCT item^def (*); BEGIN INT key, count; STRING name[0:7]; END;", "INT total, .table[0:99];"]
    for n in range(lines // 100):
        text += [f"INT PROC p{n} (item, limit);", "INT .item (item^def), limit;", "BEGIN"]
        text += [f"LITERAL k{j} = {j} * 3 + {n} LAND 127;  ! a constant" for j in range(30)]
        text += [f"DEFINE more{j} (x) = x := x + k{j} #;" for j in range(10)]
        text += ["INT i, sum := 0;"]
        for j in range(6):
            text += [
                f"! step {j}",
                f"FOR i := k{j} TO limit DO",
                f"  IF table[i] > item.key AND i <> k{j + 10} THEN",
                "  BEGIN",
                f"    more{j} (sum);",
                "    item.count := table[i] - sum",
                "  END",
                f"  ELSE total := p{n - 1} (item, i);" if n % 2 else "  ELSE total.<4:7> := i;",
                "",
            ]
        text += ["RETURN sum;", "END;"]
    return "\n".join(text + ["PROC start MAIN; BEGIN END;", ""])


def tal_compile(options, folder):
    """The two sizes take turns. Each time is that of the whole `t16 build`."""
    sources = {lines: folder / f"{lines}.tal" for lines in [2_000, 20_000]}
    for lines, source in sources.items():
        source.write_text(tal_source(lines))
    build = lambda source: timed(options.t16, "build", source, "-o", folder / "out.rom", "--quiet")[1]
    pairs = [[build(source) for source in sources.values()] for _ in range(options.rounds)]
    for lines, times in zip(sources, zip(*pairs)):
        print(f"TAL, {lines:,} lines: {spread([1000 * seconds for seconds in times])} ms")
    print(f"TAL, ten times the source: {spread([large / small for small, large in pairs])} times as long")


HOTEL_ORDERS_A_MINUTE = 1200


def busy_hotel(folder, minutes=1):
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


def debugged(options, folder, target, script, *flags, under=()):
    (folder / "script").write_text("\n".join(script))
    return timed(*under, options.t16, "debug", target, "--script", folder / "script", *flags)


def answer_times(options, machine, script, commands):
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


def history(options, folder):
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


def main():
    benchmarks = {benchmark.__name__: benchmark for benchmark in [sieve, ci, idle, prompt, campaign, memory, history, tal_sieve, tal_compile]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(benchmarks)}; default all")
    parser.add_argument("--t16", help="the binary to measure; default: build the release profile")
    parser.add_argument("--peer", default=HERE / "sieve.simh", help="the script for pdp11")
    parser.add_argument("--rounds", type=int, default=7, choices=range(1, 100), metavar="N", help="runs of each")
    parser.add_argument("--decades", type=int, default=2, choices=range(4), help="tenfold steps of `memory`")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in benchmarks]:
        parser.error(f"no benchmark `{unknown[0]}`; the choices are {', '.join(benchmarks)}")
    if not options.t16:
        build = ["cargo", "build", "--release", "--locked", "--message-format=json-render-diagnostics"]
        messages = map(json.loads, subprocess.check_output(build, cwd=HERE.parent).splitlines())
        options.t16 = next(filter(None, (message.get("executable") for message in messages)))
    with tempfile.TemporaryDirectory() as folder:
        for name in options.names or benchmarks:
            benchmarks[name](options, Path(folder))


if __name__ == "__main__":
    main()
