"""`t16 debug --tui` in a real terminal: a tmux server of its own, in a scratch folder."""

import os
import re
import shlex
import signal
import subprocess
import tempfile
import time
from pathlib import Path

PATIENCE_S = 120


class Terminal:
    def __init__(self, t16, arguments, size=(80, 24), files=None):
        self.scratch = tempfile.TemporaryDirectory()
        self.has_hung_up = False
        self.folder = Path(self.scratch.name)
        for name, text in (files or {}).items():
            (self.folder / name).write_text(text)
        # The shell stays, to show how t16 left the terminal.
        t16 = f"sh -c 'echo $$ > pid; exec \"$0\" \"$@\"' {shlex.quote(str(Path(t16).resolve()))}"
        script = f'before=$(stty -g); {t16} debug --tui {arguments}; status=$?; '
        script += '[ "$before" = "$(stty -g)" ] && echo "restored, status $status"; read line'
        width, height = map(str, size)
        self.tmux("new-session", "-d", "-x", width, "-y", height, "-c", str(self.folder), "sh", "-c", script)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self.scratch:
            self.hang_up()

    def hang_up(self):
        """Takes the terminal away, which must end t16."""
        if self.has_hung_up:
            return
        self.has_hung_up = True
        self.tmux("kill-server")
        deadline = time.monotonic() + PATIENCE_S
        while self.is_alive():
            if time.monotonic() > deadline:
                os.kill(self.pid(), signal.SIGKILL)
                raise AssertionError("t16 outlived its terminal")
            time.sleep(0.02)

    def is_alive(self):
        state = subprocess.run(["ps", "-o", "stat=", "-p", str(self.pid())], capture_output=True, text=True).stdout
        return state.strip()[:1] not in ("", "Z")

    def tmux(self, *arguments):
        environment = {name: value for name, value in os.environ.items() if name not in ("TMUX", "NO_COLOR")}
        command = ["tmux", "-u", "-f", os.devnull, "-S", str(self.folder / "tmux"), *arguments]
        return subprocess.run(command, env=environment, check=True, capture_output=True, encoding="utf-8").stdout

    def pid(self):
        return int((self.folder / "pid").read_text())

    def screen(self, colours=False):
        return self.tmux("capture-pane", "-p", *(["-e", "-N"] if colours else []))

    def press(self, *keys):
        """Keys by tmux's names for them."""
        self.tmux("send-keys", "--", *keys)

    def type(self, line):
        self.tmux("send-keys", "-l", "--", line)
        self.press("Enter")

    def resize(self, width, height):
        self.tmux("resize-window", "-x", str(width), "-y", str(height))

    def expect(self, *patterns):
        """Waits for a screen that matches every pattern, and gives it."""
        deadline = time.monotonic() + PATIENCE_S
        while True:
            screen = self.screen()
            missing = [pattern for pattern in patterns if not re.search(pattern, screen, re.MULTILINE)]
            if not missing:
                return screen
            if time.monotonic() > deadline:
                raise AssertionError(f"no {missing} on this screen:\n{screen}")
            time.sleep(0.02)

    def settled(self, *patterns):
        """The same, once every key so far has been obeyed and a whole frame is drawn."""
        self.expect(*patterns)
        self.press("x")
        self.expect(r"^\? lists the keys", *patterns)
        self.press("C-x")
        self.expect(r"\A(?![\s\S]*^\? lists the keys)")
        return self.expect(*patterns)
