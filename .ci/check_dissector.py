"""Has tshark decode t16's captures with wireshark/t16.lua, and holds the result against the runs.

Usage: check_dissector.py PATH_TO_T16
"""

import json
import random
import struct
import subprocess
import sys
import tempfile
import zlib
from collections import Counter
from pathlib import Path

T16 = Path(sys.argv[1]).resolve()
DISSECTOR = Path(__file__).resolve().parent.parent / "wireshark" / "t16.lua"
FILE_HEADER_BYTES, RECORD_HEADER_BYTES = 24, 16
READ, WRITE, BLOCK_BYTES = "33", "34", 2048
FIELDS = """_ws.lua.error _ws.malformed t16.medium t16.fate ci.answer ci.opcode ci.from ci.to ci.damaged
    ci.transaction ci.remaining ci.first ppd.type ppd.name ppd.system scs.type scs.sysap scsdir.name
    mscp.opcode mscp.is_end mscp.reference mscp.status mscp.bytes mscp.block mscp.name mscp.blocks
    cnx.facility cnx.function lck.function lck.resource lck.id dynabus.damaged dynabus.unsequenced
    guardian.kind guardian.up frame.time_epoch eth.type eth.src eth.dst nisca.control nisca.password
    nisca.opcode nisca.bytes nisca.resent mop.code mop.address lat.msg_typ lat.node_name _ws.expert.message""".split()


def t16(*arguments):
    done = subprocess.run([T16, *arguments], stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def decode(capture):
    """Returns the fields that each packet has. No packet may upset the dissector."""
    command = ["tshark", "-n", "-X", f"lua_script:{DISSECTOR}", "-r", capture, "-T", "fields"]
    command += [word for field in FIELDS for word in ["-e", field]]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and "Lua" not in done.stderr, done.stderr
    rows = [zip(FIELDS, line.split("\t")) for line in done.stdout.split("\n")[:-1]]
    # Versions of tshark differ in how they print a flag.
    flags = {"True": "1", "False": "0"}
    packets = [{field: flags.get(value, value) for field, value in row if value} for row in rows]
    for packet in packets:
        assert "_ws.lua.error" not in packet and "_ws.malformed" not in packet, packet
    return packets


def values(packets, *fields):
    """How often each combination of these fields occurs."""
    return Counter(tuple(it[field] for field in fields) for it in packets if set(fields) <= set(it))


def check_cluster(folder):
    capture, report = folder / "cluster.pcap", folder / "report.json"
    loads = ["2s start blkload cpu 1.0 0 1 1 280", "2s start lockload cpu 0.0 0 1 1", "2s start lockload cpu 2.0 0 2 2"]
    timed = [word for load in loads for word in ["--at", load]]
    t16("run", "vaxcluster", "--for", "3.2s", "--pcap", capture, "--report", report, *timed)
    packets, report = decode(capture), json.loads(report.read_text())

    assert values(packets, "ci.opcode").total() == sum(path["packets"] for path in report["ci"])
    assert values(packets, "dynabus.unsequenced").total() == sum(bus["packets"] for bus in report["dynabus"])
    assert ("0xc000",) in values(packets, "guardian.up")
    assert {("1",), ("4",)} <= set(values(packets, "guardian.kind")) <= {(str(n),) for n in range(1, 6)}

    names = [node["settings"]["name"] for node in report["machine"]["nodes"]]
    greetings = {(it["ci.from"], it["ppd.system"], it["ppd.name"].strip()) for it in packets if "ppd.name" in it}
    assert greetings == {(str(node), str(node), name) for node, name in enumerate(names)}
    messages = [it for it in packets if it.get("scs.type") == "10"]
    polled = {"MSCP$DISK", "VMS$VAXcluster", "SCS$GUARDIAN"}
    assert {it["scs.sysap"] for it in messages} == {"SCS$DIRECTORY", *polled}
    assert {name.strip() for (name,) in values(packets, "scsdir.name")} == polled
    assert {("1", "8"), ("1", "10")} <= set(values(packets, "cnx.facility", "cnx.function"))
    assert values(packets, "lck.id").total() == values(packets, "cnx.facility")[("2",)] > 0
    assert values(packets, "lck.resource")

    assert ("$SHARE  ", "4096") in values(packets, "mscp.name", "mscp.blocks")
    for opcode, data_opcode in [(READ, "16"), (WRITE, "17")]:
        # A packet that is sent again counts once.
        mine = [it for it in packets if it.get("mscp.opcode") == opcode]
        asked = {it["mscp.reference"]: int(it["mscp.bytes"]) for it in mine if it["mscp.is_end"] == "0"}
        ended = {it["mscp.reference"] for it in mine if it.get("mscp.status") == "0"}
        data = [it for it in packets if (it.get("ci.opcode"), it.get("ci.first")) == (data_opcode, "1")]
        # Guardian's messages between computing nodes use block transfers too.
        data = [it for it in data if str(names.index("STORE0")) in (it["ci.from"], it["ci.to"])]
        moved = {(it["ci.from"], it["ci.transaction"]): int(it["ci.remaining"]) for it in data}
        assert asked and set(asked) == ended and all(size % BLOCK_BYTES == 0 for size in asked.values())
        assert sum(asked.values()) == sum(moved.values()), (asked, moved)


def check_noise(folder):
    capture = folder / "noise.pcap"
    start = json.loads(t16("measure", "ci", "vaxcluster", "--for", "1ms", "--json"))["start_s"] + 0.01
    noises = ["--at", f"{start:.3f}s noise ci 0 100", "--at", f"{start:.3f}s noise 0.x 0 500"]
    result = t16("measure", "ci", "vaxcluster", "--for", "1s", "--json", "--pcap", capture, *noises)
    packets = decode(capture)
    assert values(packets, "ci.opcode").total() == json.loads(result)["packets"]
    assert values(packets, "ci.damaged").total() > 100
    assert values(packets, "dynabus.damaged").total() == values(packets, "t16.fate")[("1",)]


def check_ethernet(folder: Path) -> None:
    capture, report = folder / "ethernet.pcap", folder / "report.json"
    lines = ["connect node1", "logon super.super", "files $share.*", "exit"]
    commands = [f'20s type "{line}"' for line in lines] + ["20s start lockload cpu 2.0 0 1 1"]
    timed = [word for command in commands for word in ["--at", command]]
    assert "is over" in t16("run", "lat", "--for", "30s", "--pcap", capture, "--report", report, *timed)
    packets = decode(capture)
    assert len(packets) == json.loads(report.read_text())["ethernet"]["packets"]
    assert set(values(packets, "eth.type")) == {("0x6001",), ("0x6004",), ("0x6007",)}
    assert not values(packets, "_ws.expert.message")

    # tshark's own dissector reads LAT: run, start, stop and announcement.
    assert values(packets, "lat.msg_typ").total() == values(packets, "eth.type")[("0x6004",)]
    assert {int(kind) for (kind,) in values(packets, "lat.msg_typ")} == {0, 1, 2, 10}
    assert {(f"NODE{node}",) for node in range(4)} <= set(values(packets, "lat.node_name"))

    def between(sender: int, receiver: int) -> list[dict[str, str]]:
        ends = tuple(f"08:00:2b:16:00:{node:02x}" for node in (sender, receiver))
        return [it for it in packets if (it["eth.src"], it["eth.dst"]) == ends]

    for satellite in (1, 2, 3):
        assert len(values(between(0, satellite), "mop.address")) > 200
        kinds = set(values(between(0, satellite) + between(satellite, 0), "nisca.control"))
        assert kinds == {("2",), ("3",), ("4",)}, kinds
    hellos = [it for it in packets if it.get("nisca.control") == "0" and it["eth.src"].endswith(":00")]
    times = [float(it["frame.time_epoch"]) for it in hellos]
    assert len(times) >= 9 and all(abs(b - a - 3) < 0.1 for a, b in zip(times, times[1:])), times
    assert set(values(hellos, "eth.dst", "nisca.password")) == {("ab:00:04:01:01:01", "0" * 16)}
    assert max(int(size) for (size,) in values(packets, "nisca.bytes")) == 1300
    assert values(packets, "lck.resource") and ("$SHARE  ", "4096") in values(packets, "mscp.name", "mscp.blocks")


def records_of(capture: Path) -> tuple[bytes, list[bytes]]:
    whole, at, records = capture.read_bytes(), FILE_HEADER_BYTES, []
    while at < len(whole):
        (size,) = struct.unpack_from("<I", whole, at + 8)
        at += RECORD_HEADER_BYTES + size
        records.append(whole[at - size : at])
    return whole[:FILE_HEADER_BYTES], records


def survives(capture: Path, header: bytes, records: list[bytes]) -> bool:
    capture.write_bytes(header + b"".join(struct.pack("<4I", 0, 0, len(it), len(it)) + it for it in records))
    return len(decode(capture)) == len(records)


def scrambled(content: bytes, chance: random.Random) -> bytes:
    changed = bytearray(content)
    if chance.random() < 0.5:
        del changed[chance.randrange(len(changed)) :]
    for _ in range(chance.randrange(3) if changed else 0):
        changed[chance.randrange(len(changed))] = chance.randrange(256)
    return bytes(changed)


def check_ethernet_nonsense(folder: Path) -> None:
    header, records = records_of(folder / "ethernet.pcap")
    chance, ours = random.Random(0), [it[:200] for it in records if it[12:14] != b"\x60\x04"]
    mangled = [each for it in ours * 2 for each in (it, it[:14] + scrambled(it[14:], chance))]
    assert survives(folder / "nonsense.pcap", header, mangled)


def check_nonsense(folder):
    """Real packets, cut short and scrambled, with their CRC made right so that they go deep."""
    header, records = records_of(folder / "cluster.pcap")
    frames = [it for it in records if it[1] == 1 and len(it) > 6 + 20]
    chance, mangled = random.Random(0), []
    for record in frames * 4 + [it for it in records if it[1] == 0][:500]:
        content = scrambled(record[6:-4], chance)
        mangled += [record, record[:6] + content + zlib.crc32(content).to_bytes(4, "little")]
    mangled += [records[0][:size] for size in range(1, 8)] + [b"\2" + records[0][1:]]
    assert survives(folder / "nonsense.pcap", header, mangled)


with tempfile.TemporaryDirectory() as name:
    for check in [check_cluster, check_noise, check_nonsense, check_ethernet, check_ethernet_nonsense]:
        check(Path(name))
        print(f"{check.__name__}: ok")
