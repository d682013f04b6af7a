"""The TAL compiler: the speed of its code, and its own."""

import json
import sys
from pathlib import Path

from one_cpu import PRIMES
from timing import HERE, Options, spread, timed


def tal_sieve(options: Options, folder: Path) -> None:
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


def tal_source(lines: int) -> str:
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


def tal_compile(options: Options, folder: Path) -> None:
    """The two sizes take turns. Each time is that of the whole `t16 build`."""
    sources = {lines: folder / f"{lines}.tal" for lines in [2_000, 20_000]}
    for lines, source in sources.items():
        source.write_text(tal_source(lines))
    build = lambda source: timed(options.t16, "build", source, "-o", folder / "out.rom", "--quiet")[1]
    pairs = [[build(source) for source in sources.values()] for _ in range(options.rounds)]
    for lines, times in zip(sources, zip(*pairs)):
        print(f"TAL, {lines:,} lines: {spread([1000 * seconds for seconds in times])} ms")
    print(f"TAL, ten times the source: {spread([large / small for small, large in pairs])} times as long")
