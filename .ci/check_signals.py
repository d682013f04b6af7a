"""Reads t16's VCD files with vcdvcd, an outside reader, and holds them against the event files.

Usage: check_signals.py PATH_TO_T16
"""

import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from vcdvcd import VCDVCD

T16 = Path(sys.argv[1]).resolve()
CI_SLOT_NS = 8000 / 7


def measure(folder, *arguments):
    """Returns the result, the events and the waveform of one run."""
    events, vcd = folder / "events.csv", folder / "signals.vcd"
    command = [T16, "measure", *arguments, "--json", "--events", events, "--vcd", vcd]
    result = json.loads(subprocess.check_output(command))
    waveform = VCDVCD(str(vcd))
    assert (waveform.timescale["magnitude"], waveform.timescale["unit"]) == (1, "ns")
    with events.open() as rows:
        return result, list(csv.DictReader(rows)), waveform


def level(waveform, name, ns):
    return int(waveform[name][int(ns)], 2)


def time_high(waveform, name):
    """The nanoseconds for which a wire is 1."""
    changes = waveform[name].tv + [(waveform.endtime, "0")]
    return sum(end - start for (start, now), (end, _) in zip(changes, changes[1:]) if now == "1")


def span_ns(event):
    return 1000 * float(event["started_us"]), 1000 * float(event["ended_us"])


def check_ci(folder):
    result, events, waveform = measure(folder, "ci", "1.3", "--requests", "2000")
    assert len(events) == 2000
    for event in events:
        node, (started, ended) = int(event["node"]), span_ns(event)
        port = f"ci.port{node}"
        assert level(waveform, "ci.path_a.sender", started + 2) == node, event
        edges = [started - 2, started + 2, ended - 2, ended + 2]
        for wire in ["ci.path_a.carrier", f"{port}.transmit"]:
            assert [level(waveform, wire, ns) for ns in edges] == [0, 1, 1, 0], (wire, event)
        slots = level(waveform, f"{port}.slots", started - 2)
        assert slots in (node + 1, node + 17), event
        assert level(waveform, f"{port}.state", started - slots * CI_SLOT_NS + 2) == 2, event
    assert abs(time_high(waveform, "ci.path_a.carrier") - 1e9 * result["busy_s"]) < len(events)


with tempfile.TemporaryDirectory() as name:
    for check in [check_ci]:
        check(Path(name))
        print(f"{check.__name__}: ok")
