#!/usr/bin/env python3
"""Routes and slices circuits on generic-hybrid, and lets the referee judge whether a syringe could lay them.

Words on the command line choose among the netlists; without any, all of the corpus is run.
"""

from __future__ import annotations

import json
import sys
import tempfile
from collections import Counter
from pathlib import Path

from common import INLAY, circuit_cases, referee, run, write_stl

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    body, project, job, report = (folder / file for file in ("body.stl", "c.inlay", "c.gcode", "c.json"))
    columns = "Netlist, Body, Pads, Joined, Strokes, Dabs, Changes, Odd %, Over air %, Laid mm³, Waste mm³, Hits, Findings, Extra min"
    print("|", columns.replace(",", " |"), "|")
    print("|" + " --- |" * len(columns.split(",")))
    for netlist, _, label, triangles in circuit_cases(sys.argv[1:]):
        write_stl(body, triangles)
        run(INLAY, "slice", body, "-o", job, "--report", report, "--machine", "generic-hybrid")
        plain_s = json.loads(report.read_text())["time_s"]
        routed = run(INLAY, "route", netlist, "--body", body, "-o", project, "--machine", "generic-hybrid")
        if routed.status:
            print(f"| {netlist.name} | {label} | {routed.output.splitlines()[-1]} |", flush=True)
            continue
        run(INLAY, "slice", project, "-o", job, "--report", report)
        figures = json.loads(report.read_text())
        pins = Counter(pad["net"] for pad in figures["pads"]).values()
        paste = referee("paste", job, "--tool", 1)
        verified = run(INLAY, "verify", project, job, "--json").output
        verified = json.JSONDecoder().raw_decode(verified[verified.index("{") :])[0]
        cells = [netlist.name, label, sum(pins), sum(count for count in pins if count > 1)]
        cells += [paste[key] for key in ("strokes", "dabs", "tool_changes")]
        cells += [f"{paste[key]:.1f}" for key in ("odd_width_percent", "over_air_percent", "part_mm3", "waste_mm3")]
        cells += [referee("collisions", job)["collisions"], len(verified["findings"])]
        cells += [f"{(figures['time_s'] - plain_s) / 60:.0f}"]
        print("|", " | ".join(map(str, cells)), "|", flush=True)
