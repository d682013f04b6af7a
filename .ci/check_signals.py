"""Reads t16's VCD and pcap files with outside readers, and holds them against what else it says.

Usage: check_signals.py PATH_TO_T16
"""

import csv
import json
import struct
import subprocess
import sys
import tempfile
import zlib
from functools import reduce
from operator import xor
from pathlib import Path

import dpkt
from vcdvcd import VCDVCD

T16 = Path(sys.argv[1]).resolve()
CI_SLOT_NS = 8000 / 7
WORD_NS = 4000 / 27
CI_MACHINE = """
image = "builtin:sieve"
[ci]
requests = 20
node = [{ id = 5, frame_bytes = 100, interval_us = 200 }]
"""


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


def words_from(waveform, bus, started):
    """The 16 words on a bus's data lines, each read in the middle of its clock."""
    return [level(waveform, f"{bus}.data", started + (n + 0.5) * WORD_NS) for n in range(16)]


def check_dynabus(folder):
    _, events, waveform = measure(folder, "dynabus", "uniform", "--requests", "100")
    assert len(events) == 800
    for event in events:
        bus, sender, receiver = f"node0.bus_{event['path']}", int(event["node"]), int(event["to"])
        requested, (started, ended) = 1000 * float(event["requested_us"]), span_ns(event)
        edges = [requested - 2, requested + 2, started - 2, started + 2]
        assert [level(waveform, f"{bus}.request{sender}", ns) for ns in edges] == [0, 1, 1, 0], event
        edges = [started - 2, started + 2, ended - 2, ended + 2]
        assert [level(waveform, f"{bus}.state", ns) for ns in edges] == [1, 2, 2, 0], event
        assert level(waveform, f"{bus}.sender", started + 2) == sender, event
        assert level(waveform, f"{bus}.receiver", started + 2) == receiver, event
        words = words_from(waveform, bus, started)
        assert words[0] == sender << 8 | receiver and reduce(xor, words) == 0, (event, words)


def run(folder, *arguments):
    """Returns the report, the packets and the waveform of one run of a machine."""
    report, pcap, vcd = (folder / name for name in ["report.json", "packets.pcap", "signals.vcd"])
    command = [T16, "run", *arguments, "--report", report, "--pcap", pcap, "--vcd", vcd]
    subprocess.check_output(command, stdin=subprocess.DEVNULL)
    with pcap.open("rb") as file:
        packets = [(int(seconds * 10**9), record) for seconds, record in dpkt.pcap.Reader(file)]
    return json.loads(report.read_text()), packets, VCDVCD(str(vcd))


def check_run_with_a_failed_bus(folder):
    report, packets, waveform = run(folder, "pingpong", "--at", "20ms fail bus 0.x")
    for number, counted in enumerate(report["dynabus"]):
        bus = f"node0.bus_{counted['bus']}"
        carried = [packet for packet in packets if packet[1][:6] == bytes([1, 0, 0, number, 0, 0])]
        assert len(carried) == counted["packets"] > 0, counted
        for ended, record in carried:
            words = words_from(waveform, bus, ended - 16 * WORD_NS)
            assert words == list(struct.unpack(">16H", record[6:])), (ended, words)
    assert [level(waveform, "node0.bus_x.failed", ms * 1e6) for ms in [19.99, 20.01]] == [0, 1]
    # Each player asks the dead bus until its SEND times out, and then never again.
    for cpu in [0, 1]:
        (raised, _), (dropped, now) = waveform[f"node0.bus_x.request{cpu}"].tv[-2:]
        assert (dropped - raised, now) == (200_000, "0"), (cpu, raised, dropped)


def check_run_with_ci_frames(folder):
    machine = folder / "machine.toml"
    machine.write_text(CI_MACHINE)
    report, packets, waveform = run(folder, machine, "--for", "20ms")
    frames = [(ended, record) for ended, record in packets if record[1] == 1]
    assert len(frames) == 2 * sum(path["packets"] for path in report["ci"]) == 40
    for ended, record in frames:
        assert zlib.crc32(record[6:-4]).to_bytes(4, "little") == record[-4:]
        carrier = f"ci.path_{'ab'[record[3]]}.carrier"
        assert [level(waveform, carrier, ns) for ns in [ended - 2, ended + 2]] == [1, 0]


with tempfile.TemporaryDirectory() as name:
    for check in [check_ci, check_dynabus, check_run_with_a_failed_bus, check_run_with_ci_frames]:
        check(Path(name))
        print(f"{check.__name__}: ok")
