"""The cost of commands other than a plain run: `measure`, `campaign`, and waiting at the prompt."""

import json
import os
import pty
import subprocess
import time
from pathlib import Path

from timing import Options, peak_megabytes, spread, timed

PROMPT_SECONDS = 3


def ci(options: Options, _: Path) -> None:
    runs = [timed(options.t16, "measure", "ci", "1.3", "--json") for _ in range(options.rounds)]
    speeds = [json.loads(output)["total_s"] / seconds for output, seconds in runs]
    print(f"CI run 1.3, guest time / host time: {spread(speeds)}")


def at_prompt(options: Options, seconds: float) -> tuple[float, float]:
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


def prompt(options: Options, _: Path) -> None:
    """The cost of waiting is that of a run which waits, less that of one which does not."""
    pairs = [(at_prompt(options, 0), at_prompt(options, PROMPT_SECONDS)) for _ in range(options.rounds)]
    print(f"prompt, wall seconds to the colon: {spread([brief[0] for brief, _ in pairs])}")
    shares = [100 * (long[1] - brief[1]) / PROMPT_SECONDS for brief, long in pairs]
    print(f"prompt, per cent of a core while waiting: {spread(shares)}")


def campaign(options: Options, _: Path) -> None:
    seeds = 5 * options.rounds
    _, seconds = timed(options.t16, "campaign", "messages", "--seeds", f"0..{seeds}")
    print(f"campaign messages, host seconds a seed: {seconds / seeds:.2f}")


def memory(options: Options, folder: Path) -> None:
    trace = folder / "trace.csv"
    loads = [("ci", "1.3", 20_000), ("ci", trace, 20_000), ("dynabus", "uniform", 1_000)]
    for bus, workload, fewest in loads:
        peaks = []
        for requests in [fewest * 10**power for power in range(options.decades + 1)]:
            if workload == trace:
                with trace.open("w") as rows:
                    rows.write("time_us,node,transmit_us\n")
                    rows.writelines(f"{100 * n},{n % 16},40\n" for n in range(requests))
            command = ["measure", bus, workload, "--requests", str(requests), "--events", "/dev/null"]
            peaks.append(f"{peak_megabytes(folder, options.t16, *command):.1f} MB for {requests:,} requests")
        print(f"memory, {bus} {Path(workload).name}: {', '.join(peaks)}")
