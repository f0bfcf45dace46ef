#!/usr/bin/env python3
"""Streams tall layer scripts to `inlay sim`, and times the refusal of bad ones.

Usage: benches/scripts.py [PATH-TO-INLAY]
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

INLAY = os.path.abspath(sys.argv[1] if sys.argv[1:] else "target/release/inlay")
TOWER = """height({height}); settings(#{{ layer_height_mm: 0.025, walls: 3 }});
let outside = polygon(6, 12.0, z);
lay(outside - outside.offset(-2.5));
"""
BAD = {
    "endless loop": "loop {}",
    "import": 'import "other" as other;',
    "syntax error": "lay(circle(3);",
    "growing list": "let a = []; loop { a.push(a.len()); }",
    "growing text": 'let s = "x"; loop { s += s; }',
    "growing shapes": "let a = []; let c = polygon(9000, 9); loop { a.push(c.rotate(1)); }",
}
BEAD = re.compile(r"G1 (?:[XY]\S+ )+E[0-9.]+")


def beads(path):
    with open(path) as lines:
        return [found[0] for line in lines if (found := BEAD.match(line))]


def stream(layers):
    Path("tower.rhai").write_text(TOWER.format(height=layers * 0.025))
    log = f"{layers}.log"
    sim = subprocess.Popen([INLAY, "sim", "--link", "tty", "--speed", "1e7", "--log", log], stderr=subprocess.DEVNULL)
    try:
        while not (os.path.exists("tty") and os.path.exists(log)):
            time.sleep(0.01)
        started = time.monotonic()
        host = subprocess.Popen([INLAY, "print", "tower.rhai", "--port", "tty"], stdout=subprocess.DEVNULL)
        while not beads(log) and host.poll() is None:
            time.sleep(0.002)
        first_s, peak = time.monotonic() - started, None
        # A child's `ru_maxrss` would count this script's memory at the fork too.
        while host.poll() is None:
            peak = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{host.pid}/status").read_text()) or peak
            time.sleep(0.02)
        assert host.returncode == 0
        took_s = time.monotonic() - started
    finally:
        sim.terminate()
        sim.wait()
    subprocess.run([INLAY, "slice", "tower.rhai", "-o", "tower.gcode"], check=True, stdout=subprocess.DEVNULL)
    laid = beads(log)
    verdict = "equal" if laid == beads("tower.gcode") else "DIFFER from"
    print(
        f"{layers} layers: first bead {first_s:.2f} s after launch, peak {int(peak[1]) / 1024:.1f} MiB, "
        f"{took_s:.0f} s in all; its {len(laid)} beads {verdict} those sliced whole"
    )


def refuse(name, body):
    Path("bad.rhai").write_text(f"height(10);\n{body}")
    started = time.monotonic()
    status = subprocess.run([INLAY, "slice", "bad.rhai", "-o", "bad.gcode"], stderr=subprocess.DEVNULL).returncode
    assert status == 1 and not os.path.exists("bad.gcode")
    print(f"{name}: refused in {time.monotonic() - started:.2f} s")


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    os.environ["INLAY_CONFIG_DIR"] = folder
    for case in BAD.items():
        refuse(*case)
    for count in (1000, 10000):
        stream(count)
