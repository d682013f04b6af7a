#!/usr/bin/env python3
"""Opens the page of `t16 reproduce --html` in headless Chromium, and compares it with the JSON.

Usage: check_page.py T16 [EXPERIMENT]
"""

import html
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

# It runs in a copy of the page, and leaves what the browser made of it in the title.
PROBE = """<script>addEventListener("load", () => {
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const spills = text => {
    const inner = text.getBoundingClientRect(), outer = text.closest("svg").getBoundingClientRect();
    return inner.width > 0 && (inner.left < outer.left - 1 || inner.right > outer.right + 1);
  };
  document.title = JSON.stringify({
    outside: all("[src], [href]").map(it => it.getAttribute("src") ?? it.getAttribute("href"))
      .filter(it => !/^(#|data:)/.test(it)).concat(performance.getEntriesByType("resource").map(it => it.name)),
    dead: all("a").map(it => it.hash.slice(1)).filter(id => !document.getElementById(id)),
    cut: all("svg text").filter(spills).map(it => it.textContent.trim()),
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    sections: all("section").map(section => ({
      name: section.id,
      plots: all("svg", section).map(it => it.getBoundingClientRect().height),
      rows: all("tr:has(td)", section).map(row => [row.cells[0].innerText, row.lastChild.textContent]),
    })),
  });
})</script>"""
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --dump-dom""".split()


def look(page: Path, width: int) -> dict[str, Any]:
    chromium = shutil.which("chromium") or sys.exit("`chromium` is missing")
    flags = [*FLAGS, f"--window-size={width},900", f"--user-data-dir={page.parent / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    done = subprocess.run([chromium, *flags, page.as_uri()], capture_output=True, text=True, check=True)
    title = re.search(r"<title>(\{.*\})</title>", done.stdout) or sys.exit(f"the page did not load:\n{done.stderr}")
    return json.loads(html.unescape(title[1]))


def main() -> None:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        page = Path(folder) / "page.html"
        command = [sys.argv[1], "reproduce", *sys.argv[2:], "--json", "--html", str(page)]
        rows = json.loads(subprocess.check_output(command))["rows"]
        page.write_text(page.read_text().replace("</body>", PROBE + "</body>"))
        for width in [1280, 500]:
            seen = look(page, width)
            for fault in ["outside", "dead", "cut", "overflow"]:
                assert not seen[fault], (width, fault, seen[fault])
            shown = sorted([it["name"], *row] for it in seen["sections"] for row in it["rows"])
            assert shown == sorted([row["experiment"], row["figure"], row["command"]] for row in rows)
            plots = [height for section in seen["sections"] for height in section["plots"]]
            assert plots and min(plots) > 100, plots
    print(f"the page shows {len(rows)} figures and {len(plots)} plots, and needs no other file")


if __name__ == "__main__":
    main()
