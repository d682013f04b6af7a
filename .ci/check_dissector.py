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
FIELDS = """_ws.lua.error _ws.malformed t16.medium t16.fate ci.answer ci.opcode ci.from ci.damaged
    ci.transaction ci.remaining ci.first ppd.type ppd.name ppd.system scs.type scs.sysap scsdir.name
    mscp.opcode mscp.is_end mscp.reference mscp.status mscp.bytes mscp.block mscp.name mscp.blocks
    cnx.facility cnx.function lck.function lck.resource lck.id dynabus.damaged dynabus.unsequenced
    guardian.kind guardian.up""".split()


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
    assert {it["scs.sysap"] for it in messages} == {"SCS$DIRECTORY", "MSCP$DISK", "VMS$VAXcluster"}
    assert {name.strip() for (name,) in values(packets, "scsdir.name")} == {"MSCP$DISK", "VMS$VAXcluster"}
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
        moved = {(it["ci.from"], it["ci.transaction"]): int(it["ci.remaining"]) for it in data}
        assert asked and set(asked) == ended and all(size % BLOCK_BYTES == 0 for size in asked.values())
        assert sum(asked.values()) == sum(moved.values()), (asked, moved)


def check_noise(folder):
    capture = folder / "noise.pcap"
    noises = ["--at", "2.1s noise ci 0 100", "--at", "2.1s noise 0.x 0 500"]
    result = t16("measure", "ci", "vaxcluster", "--for", "1s", "--json", "--pcap", capture, *noises)
    packets = decode(capture)
    assert values(packets, "ci.opcode").total() == json.loads(result)["packets"]
    assert values(packets, "ci.damaged").total() > 100
    assert values(packets, "dynabus.damaged").total() == values(packets, "t16.fate")[("1",)]


def check_nonsense(folder):
    """Real packets, cut short and scrambled, with their CRC made right so that they go deep."""
    whole, at, records = (folder / "cluster.pcap").read_bytes(), FILE_HEADER_BYTES, []
    while at < len(whole):
        (size,) = struct.unpack_from("<I", whole, at + 8)
        at += RECORD_HEADER_BYTES + size
        records.append(whole[at - size : at])
    frames = [it for it in records if it[1] == 1 and len(it) > 6 + 20]
    chance, mangled = random.Random(0), []
    for record in frames * 4 + [it for it in records if it[1] == 0][:500]:
        content = bytearray(record[6:-4])
        if chance.random() < 0.5:
            del content[chance.randrange(len(content)) :]
        for _ in range(chance.randrange(3) if content else 0):
            content[chance.randrange(len(content))] = chance.randrange(256)
        mangled += [record, record[:6] + content + zlib.crc32(content).to_bytes(4, "little")]
    mangled += [records[0][:size] for size in range(1, 8)] + [b"\2" + records[0][1:]]
    capture = folder / "nonsense.pcap"
    body = b"".join(struct.pack("<4I", 0, 0, len(it), len(it)) + it for it in mangled)
    capture.write_bytes(whole[:FILE_HEADER_BYTES] + body)
    assert len(decode(capture)) == len(mangled)


with tempfile.TemporaryDirectory() as name:
    for check in [check_cluster, check_noise, check_nonsense]:
        check(Path(name))
        print(f"{check.__name__}: ok")
