"""What every benchmark needs: running a process, and its time and memory."""

import json
import resource
import shutil
import statistics
import subprocess
import sys
from argparse import Namespace as Options
from collections.abc import Sequence
from pathlib import Path

HERE = Path(__file__).resolve().parent
PACKAGES = {"pdp11": "simh", "time": "time"}


def tool(name: str) -> str:
    return shutil.which(name) or sys.exit(f"`{name}` is missing (Debian package {PACKAGES[name]})")


def timed(*command: str | Path) -> tuple[str, float]:
    """Gives the output and the processor time of a whole process. Other load moves that least."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode != 0:
        sys.exit(f"{command[0]} ended with status {done.returncode}:\n{done.stderr}")
    return done.stdout, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def spread(values: Sequence[float]) -> str:
    return f"{statistics.median(values):.2f} (from {min(values):.2f} to {max(values):.2f})"


def reported(options: Options, folder: Path, *arguments: str | Path) -> tuple[dict, float]:
    """The report of `t16 run`, and its processor time."""
    _, seconds = timed(options.t16, "run", *arguments, "--report", folder / "report.json")
    return json.loads((folder / "report.json").read_text()), seconds


def peak_megabytes(folder: Path, *command: str | Path) -> float:
    """GNU time measures the peak, since a child of Python would start with Python's."""
    timed(tool("time"), "-f", "%M", "-o", folder / "peak", *command)
    return int((folder / "peak").read_text()) / 1024
