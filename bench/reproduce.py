#!/usr/bin/env python3
"""Times the whole of `t16 reproduce`, twice. It fails only if the two runs give different figures."""

import argparse
import json
import resource
import subprocess
import sys
import time


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def reproduce(command: list[str]) -> bytes:
    began, used = time.monotonic(), processor_seconds()
    output = subprocess.check_output(command)
    wall, processor = time.monotonic() - began, processor_seconds() - used
    print(f"reproduce: {len(json.loads(output)['rows'])} figures in {wall:.0f} s, with {processor:.0f} s of processor time")
    return output


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("experiment", nargs="?", help="default: all")
    parser.add_argument("--t16", default="t16", help="the binary to measure")
    options = parser.parse_args()
    command = [options.t16, "reproduce", *filter(None, [options.experiment]), "--json", "--threads", "2"]
    if reproduce(command) != reproduce(command):
        sys.exit("the two runs gave different figures")


if __name__ == "__main__":
    main()
