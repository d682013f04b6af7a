"""The full-screen debugger, as a user meets it: check.py T16"""

import json
import os
import re
import signal
import sys
import unittest
from pathlib import Path

from terminal import Terminal

T16 = sys.argv.pop(1)
BANK = {"bank.tal": (Path(__file__).parent.parent / "editors/bank.tal").read_text()}
CROWD = """\
image = "builtin:pingpong"
nodes = 16
cpus = 16
"""


def line_of(text):
    return next(number for number, line in enumerate(BANK["bank.tal"].splitlines(), 1) if text in line)


def timeline(screen):
    return screen[screen.index("9 timeline"):].splitlines()[:-2]


class FullScreen(unittest.TestCase):
    def test_80x24_has_every_pane_and_a_larger_screen_shows_them_together(self):
        with Terminal(T16, "nonstop") as terminal:
            terminal.expect("■ stopped +0ns", "1 code", "2 registers", "6 proc", "8 machine", "9 timeline")
            terminal.press("Space")
            terminal.expect("▶ running", "GUARDIAN IS UP IN CPUS 0 1 2 3")
            terminal.press("C-c", "6")
            terminal.expect("■ stopped", r"0,0 +\(kernel\)", r"\$SYSTEM")
            terminal.press("5")
            self.assertNotIn("GUARDIAN IS UP", terminal.expect(r"5 memory", r"^\d{6}( \d{6}){4}"))
            terminal.resize(160, 50)
            terminal.expect("GUARDIAN IS UP", r"^\d{6}( \d{6}){8}", r"\(kernel\)", "3 calls", r"H R\d")
            terminal.resize(30, 8)
            terminal.expect("t16 needs 60x18")
            terminal.press("q")
            terminal.expect("restored, status 0")

    def test_keys_step_through_a_program_both_ways(self):
        add, store = line_of("account.balance :="), line_of("account.entries :=")
        with Terminal(T16, "nonstop --cpus 2 --exec bank.tal", (140, 40), BANK) as terminal:
            terminal.expect("stopped")
            terminal.type(":break deposit")
            terminal.press("c")
            terminal.expect("breakpoint 1 on cpu 0.0", f"^● *{add}▶", "amount 10")
            terminal.press("Down", "b", "c")
            terminal.expect("breakpoint 2 on cpu 0.0", f"^● *{store}▶", "balance = 10")
            terminal.press("S")
            terminal.expect("◀ in the past", f"^● *{add}▶", "balance = 0")
            terminal.press("b", "c", "c")
            terminal.expect(f"^  *{add} ", f"^● *{store}▶", "amount 20")
            terminal.press("C")
            terminal.expect("amount 10", "in the past")
            terminal.press("d")
            address = re.search(r"(\d{6})▶", terminal.expect(r"^●\d{6}▶ \d{6}  [A-Z]"))[1]
            terminal.press("Right")
            terminal.expect(f"{int(address, 8) + 1:06o}▶")
            terminal.press("Left")
            terminal.expect(f"{address}▶")

    def test_the_hotel_survives_a_cpu_that_is_failed_on_the_map_and_going_back_undoes_it(self):
        with Terminal(T16, "nonstop --full-speed") as terminal:
            terminal.expect("stopped")
            terminal.press("t")
            terminal.type("hotel /name $desk/")
            terminal.expect("^HOTEL> ")
            terminal.press("C-c")
            before = re.search(r"stopped +(\S+)", terminal.settled("stopped"))[1]
            terminal.press("Space", "8", "Right", "Right")
            terminal.expect("running", "fail/repair cpu 0.2")
            terminal.press("f")
            terminal.expect("running", "✗cpu 2", "CPU 2 IS DOWN")
            terminal.press("t")
            terminal.type("book jones 12/24")
            terminal.expect("BOOKED ROOM 101 FOR JONES")
            terminal.press("C-c", "r")
            terminal.expect("◌cpu 2")
            terminal.press("g")
            terminal.type(before)
            screen = terminal.expect("in the past", "[○●]cpu 2", "^HOTEL> ")
            self.assertNotRegex(screen, "JONES|IS DOWN")

    def test_the_timeline_after_going_back_is_that_of_a_straight_run(self):
        with Terminal(T16, "pingpong") as terminal:
            terminal.expect("stopped")
            terminal.type(":run 2ms")
            straight = timeline(terminal.settled(r"stopped +2ms", r"^bus 0.X .*0›1.*1›0"))
            self.assertNotIn("›", straight[2])
            terminal.type(":run 1ms")
            terminal.type(":fail bus 0.x")
            terminal.type(":run 30ms")
            terminal.expect(r"stopped +33ms", "^bus 0.X ╳+$", r"^bus 0.Y .*0›1", "✗X")
            terminal.type(":goto 1ms")
            terminal.type(":run 1ms")
            self.assertEqual(timeline(terminal.settled(r"up to 2ms"))[1:3], straight[1:3])

    def test_every_cpu_of_16_nodes_can_be_reached_at_80x24(self):
        with Terminal(T16, "crowd.toml", files={"crowd.toml": CROWD}) as terminal:
            terminal.expect("stopped", "^CI A", "^CI B")
            terminal.press("[", "f")
            terminal.expect("cpu 15.15 failed", "15 XY ●{15}✗", "bus 15.X|15.X")
            terminal.press("8", "z", "{")
            terminal.expect("cpu 14.0 running", "node  0 XY ●0 .* ●15", "node 15 XY ●0 .* ✗15")

    def test_a_cluster_shows_its_nodes_its_packets_and_each_count(self):
        with Terminal(T16, "vaxcluster") as terminal:
            terminal.expect("stopped")
            terminal.type(':expect "CLUSTER IS"')
            terminal.expect("stopped", "^CLUSTER IS")
            terminal.type(":catch arbitration ci a")
            terminal.press("c")
            terminal.expect("catchpoint 1 ", r"node 4 XY", r"^counts .*\d:[AB]›", r"^CI [AB] .*\d░+")
            terminal.press("9", "z")
            terminal.expect(r"^port 4", r"^port \d .*\d░+")
            terminal.press("z", "8", "Down", "Left", "Left", "Left")
            terminal.expect("fail/repair node 1")
            terminal.press("f")
            terminal.expect("✗ node 1 XY ✗0 ✗1", "^counts .*1:✗")
            terminal.press("I")
            terminal.expect("in the past", r"node 1 XY [○●]0")
            terminal.type(":process 0,4")
            terminal.press("Escape")
            terminal.expect(r"\A[^╭]*\Z")
            terminal.press("3")
            terminal.expect("a process in", "▶0 sleep")

    def test_a_long_step_can_be_stopped(self):
        with Terminal(T16, "loop.asm", files={"loop.asm": "again: BUN again\n"}) as terminal:
            terminal.expect("stopped")
            terminal.press("o")
            terminal.expect("▶ running")
            terminal.press("C-c")
            terminal.expect("■ stopped")

    def test_a_long_search_of_the_past_can_be_stopped(self):
        with Terminal(T16, "loop.asm", files={"loop.asm": "again: BUN again\n"}) as terminal:
            terminal.expect("stopped")
            terminal.type(":run 20s")
            terminal.expect("stopped +20s")
            terminal.type(":break again if r0 = 1")
            terminal.press("C")
            terminal.expect("searching the past")
            terminal.press("Space")
            terminal.expect("■ stopped +20s")

    def test_the_prompt_completes_and_reports_mistakes(self):
        with Terminal(T16, "pingpong") as terminal:
            terminal.expect("stopped")
            terminal.press(":", "info dyn", "Tab", "Enter")
            terminal.expect("╭ info dynabus", "cpu 0.1: OUTQ empty")
            terminal.type(":stpe")
            terminal.expect("did you mean `step`")
            terminal.press("m", "rou", "Tab", "C-u", "sile", "Tab", "Enter")
            terminal.expect("memory .*sd:%000002 silence")
            terminal.press("?")
            terminal.expect("Forward, and with a capital back", "count held")

    def test_a_signal_restores_the_terminal_and_completes_the_files(self):
        with Terminal(T16, "pingpong --report report.json") as terminal:
            terminal.expect("stopped")
            terminal.press("i", "i", "i", "I")
            terminal.expect("in the past")
            os.kill(terminal.pid(), signal.SIGTERM)
            self.assertNotIn("timeline", terminal.expect("restored, status 0"))
            self.assertEqual(json.loads((terminal.folder / "report.json").read_text())["cpus"][0]["instructions"], 2)

    def test_a_terminal_that_hangs_up_ends_a_run_and_its_files_are_completed(self):
        with Terminal(T16, "nonstop --report report.json") as terminal:
            terminal.expect("stopped")
            terminal.press("Space")
            terminal.expect("GUARDIAN IS UP")
            terminal.hang_up()
            self.assertGreater(json.loads((terminal.folder / "report.json").read_text())["time_s"], 0)


unittest.main()
