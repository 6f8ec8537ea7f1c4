#!/usr/bin/env python3
"""Draws docs/console.svg from the real console on the demo. Needs tmux and a release build."""

import html
import re
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
COLUMNS, ROWS, WIDTH, HEIGHT = 150, 34, 8.4, 18
TEXT, BACKGROUND = "#d8dee9", "#1b1f27"


def tmux(*arguments):
    return subprocess.run(["tmux", "-u", "-L", "screenshot", *arguments], check=True, capture_output=True, text=True).stdout


tmux("new-session", "-d", "-x", str(COLUMNS), "-y", str(ROWS), f"{ROOT}/target/release/centinela demo --theme dark")
time.sleep(4)
tmux("send-keys", "/type:cloning", "Enter")
time.sleep(1)
tmux("send-keys", "Enter")
time.sleep(1)
screen = tmux("capture-pane", "-e", "-p")
tmux("send-keys", "q")

shapes, colour, modes = [], TEXT, set()
for row, line in enumerate(screen.splitlines()):
    column = 0
    for codes, text in re.findall(r"(?:\x1b\[([\d;]*)m)?([^\x1b]*)", line):
        for code in re.findall(r"[34]8;2;\d+;\d+;\d+|\d+", codes):
            if code.startswith("38;2"):
                colour = "#%02x%02x%02x" % tuple(map(int, code.split(";")[2:]))
            elif code == "0":
                colour, modes = TEXT, set()
            else:
                modes.add(code)
        x, y, ink = column * WIDTH, row * HEIGHT, colour
        if "7" in modes and text:
            shapes.append(f'<rect x="{x:.1f}" y="{y}" width="{len(text) * WIDTH:.1f}" height="{HEIGHT}" fill="{colour}"/>')
            ink = BACKGROUND
        if text.strip():
            look = ' font-weight="bold"' * ("1" in modes) + ' opacity=".6"' * ("2" in modes)
            shapes.append(f'<text x="{x:.1f}" y="{y + 14}" textLength="{len(text) * WIDTH:.1f}" fill="{ink}"{look}>{html.escape(text).replace(" ", chr(0xA0))}</text>')
        column += len(text)

(ROOT / "docs/console.svg").write_text(
    f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="-8 -8 {COLUMNS * WIDTH + 16:.0f} {ROWS * HEIGHT + 16}" font-family="monospace" '
    f'font-size="14"><rect x="-8" y="-8" width="100%" height="100%" fill="{BACKGROUND}"/>\n' + "\n".join(shapes) + "\n</svg>\n"
)
