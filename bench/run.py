#!/usr/bin/env python3
"""The benchmarks of docs/performance.md. It prints figures, and fails only on a wrong answer."""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

from commands import campaign, ci, memory, prompt
from compiler import tal_compile, tal_sieve
from history import history
from machines import idle, largest, messages, tenfold, threads
from one_cpu import calls, checksum, sieve
from timing import HERE

BENCHMARKS = [
    *[sieve, checksum, calls, messages, threads, largest, idle, ci, tenfold],
    *[prompt, campaign, memory, history, tal_sieve, tal_compile],
]


def main() -> None:
    benchmarks = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(benchmarks)}; default all")
    parser.add_argument("--t16", help="the binary to measure; default: build the release profile")
    parser.add_argument("--peer", default=HERE / "sieve.simh", help="the script for pdp11")
    parser.add_argument("--rounds", type=int, default=7, choices=range(1, 100), metavar="N", help="runs of each")
    parser.add_argument("--brief", action="store_true", help="short runs, to see that all still works")
    options = parser.parse_args()
    options.decades = 0 if options.brief else 2
    if unknown := [name for name in options.names if name not in benchmarks]:
        parser.error(f"no benchmark `{unknown[0]}`; the choices are {', '.join(benchmarks)}")
    if not options.t16:
        build = ["cargo", "build", "--release", "--locked", "--message-format=json-render-diagnostics"]
        built = map(json.loads, subprocess.check_output(build, cwd=HERE.parent).splitlines())
        options.t16 = next(filter(None, (message.get("executable") for message in built)))
    with tempfile.TemporaryDirectory() as folder:
        for name in options.names or benchmarks:
            benchmarks[name](options, Path(folder))


if __name__ == "__main__":
    main()
