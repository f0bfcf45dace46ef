#!/usr/bin/env python3
"""Places and routes every netlist of the corpus, slices it, and lets the referee judge the conductor."""

from __future__ import annotations

import re
import sys
import tempfile
from pathlib import Path

from common import INLAY, circuit_cases, referee, run, write_stl

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    body, project, job, report = (folder / file for file in ("body.stl", "c.inlay", "c.gcode", "c.json"))
    print("| Netlist | Components | Body | Nets routed | Traces mm | Time s | MB | Open, shorts | Least gap mm |")
    print("|" + " --- |" * 9)
    for netlist, count, label, triangles in circuit_cases(sys.argv[1:]):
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
