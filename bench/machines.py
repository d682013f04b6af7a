"""Whole machines under Guardian, busy and idle."""

import json
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from timing import HERE, Options, peak_megabytes, reported, spread, timed

CLUSTER_NODES = 8
LARGEST = ["vaxcluster", "--nodes", "14", "--cpus", "16"]


def span(options: Options, seconds: int) -> int:
    return max(1, seconds // 10) if options.brief else seconds


def messaging(cpus: int, seconds: int) -> list[str | Path]:
    return ["discless", "--cpus", str(cpus), "--exec", HERE / "messages.tal", "--for", f"{seconds}s"]


def instructions(report: dict) -> int:
    return sum(cpu["instructions"] for cpu in report["cpus"])


def messages(options: Options, folder: Path) -> None:
    seconds, speeds, rates = span(options, 10), [], []
    for _ in range(options.rounds):
        runs = [reported(options, folder, *messaging(cpus, seconds * 16 // cpus)) for cpus in [16, 1]]
        speeds.append(seconds / runs[0][1])
        rates.append([instructions(report) / host / 1e6 for report, host in runs])
    print(f"messages, 16 CPUs, guest time / host time: {spread(speeds)}")
    for name, its_rates in zip(["16 CPUs", "one CPU"], zip(*rates)):
        print(f"messages, {name}: {spread(its_rates)} million instructions a second")
    print(f"messages, rate of 16 CPUs / one: {spread([many / one for many, one in rates])}")


def idle(options: Options, _: Path) -> None:
    seconds = span(options, 300)
    command = [options.t16, "run", "discless", "--cpus", "16", "--for", f"{seconds}s"]
    print(f"16 idle CPUs, guest time / host time: {spread([seconds / timed(*command)[1] for _ in range(options.rounds)])}")


def busy_cluster(options: Options, folder: Path, passes: int) -> Path:
    """A snapshot in which every CPU of every computing node is at work."""
    starts = [f"--at=6.{node}s start locking cpu {node}.1" for node in range(1, CLUSTER_NODES)]
    snapshot, program = folder / "busy.snap", folder / "locking.tal"
    program.write_text((HERE / program.name).read_text().replace("passes = 1;", f"passes = {passes};"))
    machine = ["vaxcluster", "--nodes", str(CLUSTER_NODES), "--exec", program]
    timed(options.t16, "run", *machine, *starts, f"--at=8s save {snapshot}", "--for", "8.1s")
    return snapshot


def wall_seconds(commands: Sequence[Sequence[str | Path]]) -> float:
    """Runs the commands all at once."""
    quiet, began = dict(stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL), time.monotonic()
    if any([process.wait() for process in [subprocess.Popen(command, **quiet) for command in commands]]):
        sys.exit(f"{commands[0]} failed")
    return time.monotonic() - began


def threads(options: Options, folder: Path) -> None:
    """Two processes that share nothing show the most that this host can gain from a second thread."""
    for load, passes in [("20 ms", 1), ("200 ms", 10)]:
        run = [options.t16, "run", busy_cluster(options, folder, passes), "--for", f"{8 + span(options, 30)}s"]
        gains, ceilings = [], []
        for _ in range(options.rounds):
            one, two = (wall_seconds([[*run, "--threads", n, "--report", folder / n]]) for n in "12")
            if len({json.loads((folder / n).read_text())["digest"] for n in "12"}) != 1:
                sys.exit("two threads gave another digest than one")
            gains.append(one / two)
            ceilings.append(2 * one / wall_seconds([run, run]))
        print(f"threads, {load} for each lock, speed of two / one: {spread(gains)}")
        print(f"threads, the same for two separate processes: {spread(ceilings)}")


def largest(options: Options, folder: Path) -> None:
    """The cost of idling is that of a long run, less that of one which only boots."""
    booted, seconds, speeds = 15, span(options, 30), []
    run = lambda end: [options.t16, "run", *LARGEST, "--for", f"{end}s"]
    for _ in range(options.rounds):
        (console, boot), (_, whole) = timed(*run(booted)), timed(*run(booted + seconds))
        if "\n:" not in console:
            sys.exit(f"the largest machine did not boot:\n{console}")
        speeds.append(seconds / max(whole - boot, 1e-3))
    print(f"largest, idle guest time / host time: {spread(speeds)}")
    print(f"largest, peak memory: {peak_megabytes(folder, *run(booted + seconds)):.0f} MB")


def tenfold(options: Options, folder: Path) -> None:
    """Ten times the work, beside the work itself."""
    seconds, requests = span(options, 4), span(options, 100) * 1000
    measuring = lambda count: ["measure", "ci", "1.3", "--requests", str(count)]
    busy = lambda cpus, seconds: ["run", *messaging(cpus, seconds)]
    idling = lambda nodes, cpus: ["run", "vaxcluster", "--nodes", nodes, "--cpus", cpus, "--for", f"{5 * seconds}s"]
    for name, small, large in [
        ("busy CPUs", busy(1, 5 * seconds), busy(10, 5 * seconds)),
        ("CPUs of a cluster", idling("4", "4"), idling("10", "16")),
        ("guest time", busy(4, seconds), busy(4, 10 * seconds)),
        ("requests", measuring(requests), measuring(10 * requests)),
    ]:
        ratios = [timed(options.t16, *large)[1] / timed(options.t16, *small)[1] for _ in range(options.rounds)]
        less, more = (peak_megabytes(folder, options.t16, *command) for command in [small, large])
        print(f"ten times the {name}: {spread(ratios)} times the host time; {less:.0f} MB, then {more:.0f} MB")
