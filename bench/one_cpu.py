"""One CPU beside SIMH's pdp11. The two take turns, so that each ratio has runs under the same load."""

import re
import sys
from pathlib import Path

from timing import HERE, Options, reported, spread, timed, tool

PRIMES, CHECKSUM, CALLS = 1899, 37718, 12274


def ours(options: Options, folder: Path, target: str | Path, answer: int) -> tuple[int, float]:
    report, seconds = reported(options, folder, target)
    cpu = report["cpus"][0]
    if cpu["switches"] != answer:
        sys.exit(f"{target} gave {cpu['switches']}, not {answer}")
    return cpu["instructions"], seconds


def peers(script: Path, answer: int) -> tuple[int, float]:
    output, seconds = timed(tool("pdp11"), script)
    register = re.search(r"^R\d:\s*(\d+)", output, re.MULTILINE)
    instructions = re.search(r"^Time:\s*(\d+)", output, re.MULTILINE)
    if not (register and instructions and int(register[1], 8) == answer):
        sys.exit(f"pdp11 did not give {answer}:\n{output}")
    return int(instructions[1]), seconds


def compare(
    options: Options, folder: Path, name: str, program: tuple[str | Path, int], peer: tuple[Path, int]
) -> list[float]:
    """Prints the rates, and gives the ratios of the host times."""
    pairs = [(ours(options, folder, *program), peers(*peer)) for _ in range(options.rounds)]
    rates = [[count / seconds / 1e6 for count, seconds in pair] for pair in pairs]
    for emulator, its_rates in zip(["t16", "pdp11"], zip(*rates)):
        print(f"{name}, {emulator}: {spread(its_rates)} million instructions a second")
    print(f"{name}, t16 / pdp11: {spread([t16 / pdp11 for t16, pdp11 in rates])}")
    return [t16[1] / pdp11[1] for t16, pdp11 in pairs]


def sieve(options: Options, folder: Path) -> None:
    times = compare(options, folder, "sieve", ("sieve", PRIMES), (options.peer, PRIMES))
    print(f"sieve, host time of a pass, t16 / pdp11: {spread(times)}")


def checksum(options: Options, folder: Path) -> None:
    compare(options, folder, "checksum", (HERE / "checksum.asm", CHECKSUM), (HERE / "checksum.simh", CHECKSUM))


def calls(options: Options, folder: Path) -> None:
    compare(options, folder, "calls", (HERE / "calls.tal", CALLS), (options.peer, PRIMES))
