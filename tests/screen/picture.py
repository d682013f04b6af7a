"""Makes the README's picture from a real screen: picture.py T16 OUTPUT.svg"""

import re
import sys
from itertools import groupby
from pathlib import Path
from xml.sax.saxutils import escape

from terminal import Terminal

COLUMNS, ROWS = 132, 42
CELL_WIDTH, CELL_HEIGHT, FONT_SIZE, BASELINE, MARGIN = 8, 17, 13.3, 13, 12
PAPER, INK = "#15181e", "#d5dae2"
PALETTE = [PAPER, "#f0717a", "#8fce72", "#e9c46a", "#6cabf5", "#cb8cf0", "#5cc8d4", INK, "#727c8c"]
# Lines are drawn, so that they join whatever the reader's font: left, right, up and down.
STROKES = {"─": "1100", "│": "0011", "┬": "1101", "├": "0111", "┼": "1111", "└": "0110", "┴": "1110",
           "━": "1100", "═": "2200", "╤": "2201", "╪": "2211"}

SCRIPT = """\
expect "CLUSTER IS"
fail cpu 2.1
fail disc $SHARE-M
type "show cluster"
run 1s
catch arbitration ci a
"""
MOST_TRIES = 500
LATER_S = 110e-6


def pose(terminal):
    """Finds a moment at which several ports want path A, and comes back to it from later."""
    terminal.expect("stopped")
    for _ in range(MOST_TRIES):
        terminal.press("c")
        terminal.expect("^catchpoint")
        if len(re.findall(r"^port \d .*[░┄]..$", terminal.settled(), re.MULTILINE)) >= 3:
            break
    now = float(re.search(r"stopped +([\d.]+)s", terminal.screen())[1])
    terminal.type(":delete")
    terminal.type(f":goto {int(now) + 3}s")
    terminal.expect(f"stopped +{int(now) + 3}s")
    terminal.type(f":goto {now + LATER_S:.7f}s")
    terminal.expect("in the past")
    for _ in range(MOST_TRIES):
        if re.match(".* running in", terminal.settled()):
            break
        terminal.press("]")
    terminal.press("I")
    terminal.settled()


def cells(screen):
    """Each row as a list of (character, colour, bold, reversed)."""
    colour, bold, reverse = INK, False, False
    for line in screen.splitlines():
        row = []
        for codes, letter in re.findall(r"\x1b\[([\d;]*)m|(.)", line):
            if letter:
                row.append((letter, colour, bold, reverse))
                continue
            codes = iter(int(code or 0) for code in codes.split(";"))
            for code in codes:
                if code == 38:
                    _, index = next(codes), next(codes)
                    colour = PALETTE[index]
                elif 30 <= code <= 37 or code == 90:
                    colour = PALETTE[8 if code == 90 else code - 30]
                colour = INK if code in (0, 39) else colour
                bold = code == 1 or (bold and code not in (0, 22))
                reverse = code == 7 or (reverse and code not in (0, 27))
        yield row


def strokes(letter, x, y):
    left, right, up, down = map(int, STROKES[letter])
    centre, middle = x + CELL_WIDTH // 2, y + CELL_HEIGHT // 2
    start, end = x if left else centre, x + CELL_WIDTH if right else centre
    offsets = {0: [], 1: [0], 2: [-2, 2]}[max(left, right)]
    path = "".join(f"M{start} {middle + offset}H{end}" for offset in offsets)
    if up or down:
        path += f"M{centre} {y if up else middle}V{y + CELL_HEIGHT if down else middle}"
    return path


def svg(screen):
    shapes, paths = [], {}
    for number, row in enumerate(cells(screen)):
        y = MARGIN + number * CELL_HEIGHT
        placed = [(MARGIN + column * CELL_WIDTH, *cell) for column, cell in enumerate(row)]
        for (colour, bold, reverse), run in groupby(placed, key=lambda cell: cell[2:]):
            run = [cell[:2] for cell in run]
            if reverse:
                size = f'width="{len(run) * CELL_WIDTH}" height="{CELL_HEIGHT - 1}"'
                shapes.append(f'<rect x="{run[0][0]}" y="{y}" {size} fill="{colour}"/>')
            style = f'y="{y + BASELINE}" fill="{PAPER if reverse else colour}"' + ' font-weight="bold"' * bold
            for is_text, word in groupby(run, key=lambda cell: cell[1] not in STROKES and cell[1] != " "):
                word = list(word)
                if is_text:
                    text = escape("".join(letter for _, letter in word))
                    shapes.append(f'<text x="{word[0][0]}" {style} textLength="{len(word) * CELL_WIDTH}">{text}</text>')
                else:
                    paths.setdefault(colour, []).extend(strokes(letter, x, y) for x, letter in word if letter != " ")
    shapes += [f'<path stroke="{colour}" d="{"".join(path)}"/>' for colour, path in paths.items() if path]
    width, height = 2 * MARGIN + COLUMNS * CELL_WIDTH, 2 * MARGIN + ROWS * CELL_HEIGHT
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}"',
        f' font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="{FONT_SIZE}">',
        f'<rect width="{width}" height="{height}" rx="8" fill="{PAPER}"/>', *shapes, "</svg>\n"])


if __name__ == "__main__":
    t16, output = sys.argv[1:]
    with Terminal(t16, "vaxcluster --script scene", (COLUMNS, ROWS), {"scene": SCRIPT}) as terminal:
        pose(terminal)
        Path(output).write_text(svg(terminal.screen(colours=True)), encoding="utf-8")
