#!/usr/bin/env python3
"""Places and routes every netlist of the corpus, slices it, and lets the referee judge the conductor."""

from __future__ import annotations

import json
import math
import re
import sys
import tempfile
from pathlib import Path

from common import INLAY, SHARED, box, ellipsoid, referee, run, write_stl

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    body, project, job, report = (folder / file for file in ("body.stl", "c.inlay", "c.gcode", "c.json"))
    print("| Netlist | Components | Body | Nets routed | Traces mm | Time s | MB | Open, shorts | Least gap mm |")
    print("|" + " --- |" * 9)
    for netlist in sorted((SHARED / "corpus/netlists").iterdir()):
        info = run(INLAY, "info", netlist, "--json")
        if info.status or not all(word in netlist.name for word in sys.argv[1:]):
            continue
        count = json.loads(info.output[info.output.index("{") :])["components"]
        side = 30 if "555-blinky" in netlist.name else 10 * math.ceil(1.1 * math.sqrt(count) + 1)
        bodies = [(f"{side} × {side} × 20", box(side, side, 20))]
        if "555-blinky" in netlist.name:
            bodies.append(("ellipsoid 52 × 36 × 22", ellipsoid((26, 18, 13), 96, 48, -math.asin(9 / 13))))
        for label, triangles in bodies:
            routed = run(INLAY, "route", netlist, "--body", write_stl(body, triangles), "-o", project, "--machine", "generic-hybrid")
            row = f"| {netlist.name} | {count} | {label} |"
            done = re.search(r"(\d+) nets, (\d+) mm", routed.output)
            if not done:
                print(row, routed.output.splitlines()[-1], f"| | {routed.seconds:.1f} | {routed.megabytes:.0f} | | |", flush=True)
                continue
            run(INLAY, "slice", project, "-o", job, "--report", report)
            nets = referee("nets", job, report, "--tool", 1)
            print(
                f"{row} all {done[1]} | {done[2]} | {routed.seconds:.1f} | {routed.megabytes:.0f}",
                f"| {len(nets['open'])}, {len(nets['shorts'])} | {nets['least_gap_mm']:.2f} |",
                flush=True,
            )
