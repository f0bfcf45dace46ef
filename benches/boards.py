#!/usr/bin/env python3
"""Routes the boards of Debian's kicad-demos on generic-hybrid, slices them, and lets the referee judge the conductor.

Words on the command line choose among the boards. `--outline` takes each board's outline as its body, in place of a box;
`--route-only` leaves out the slicing; any other option, such as `--keep-placement`, goes to `inlay route`.
"""

from __future__ import annotations

import json
import re
import sys
import tempfile
from pathlib import Path

from common import INLAY, box, referee, run, write_stl

DEMOS = Path("/usr/share/kicad/demos")
HEIGHT_MM = 20
# The box is this much longer and wider than the board, and at least as large as its components need when they all lie on one floor.
MARGIN_MM = 4
MM2_A_COMPONENT = 36


def figures(output: str) -> dict:
    return json.JSONDecoder().raw_decode(output[output.index("{") :])[0]


words = [word for word in sys.argv[1:] if not word.startswith("-")]
options = [word for word in sys.argv[1:] if word.startswith("-") and word not in ("--outline", "--route-only")]
columns = "Board, Components, Nets, Body, Tip mm, Connections, Made %, Time s, MB, Open, Shorts, Least gap mm, Errors".split(", ")
print("|", " | ".join(columns), "|")
print("|" + " --- |" * len(columns))
with tempfile.TemporaryDirectory() as name:
    body, project, job, report = (Path(name) / file for file in ("body.stl", "c.inlay", "c.gcode", "c.json"))
    for board in sorted(DEMOS.glob("*/*.kicad_pcb")):
        if words and not any(word in board.stem for word in words):
            continue
        info = figures(run(INLAY, "info", board, "--json").output)
        command = [INLAY, "route", board, "-o", project, "--machine", "generic-hybrid", "--partial", *options]
        label = "outline"
        if "--outline" not in sys.argv:
            x, y = (side + MARGIN_MM for side in info["size_mm"])
            growth = max(1, (MM2_A_COMPONENT * info["components"] / (x * y)) ** 0.5)
            x, y = round(x * growth), round(y * growth)
            command += ["--body", write_stl(body, box(x, y, HEIGHT_MM))]
            label = f"{x} × {y} × {HEIGHT_MM}"
        project.unlink(missing_ok=True)
        routed, tip = run(*command), "0.25"
        if finer := re.search(r"needs a tip of ([\d.]+) mm", routed.output):
            tip = finer[1]
            routed = run(*command, "--set", f"T1:tip_diameter_mm={tip}")
        cells = [board.stem, info["components"], info["nets"], label, tip, info["connections"]]
        if project.exists():
            made = re.search(r"(\d+) of (\d+) connections are made", routed.output)
            cells += [f"{100 * int(made[1]) / int(made[2]):.1f}" if made else 100, f"{routed.seconds:.1f}", f"{routed.megabytes:.0f}"]
        else:
            cells += [routed.output.splitlines()[-1]]
        if project.exists() and "--route-only" not in sys.argv:
            sliced = run(INLAY, "slice", project, "-o", job, "--report", report)
            if sliced.status:
                cells += [sliced.output.splitlines()[-1]]
            else:
                nets = referee("nets", job, report, "--tool", 1)
                findings = figures(run(INLAY, "verify", project, job, "--json").output)["findings"]
                cells += [len(nets["open"]), len(nets["shorts"]), f"{nets['least_gap_mm'] or 0:.2f}"]
                cells += [sum(finding["severity"] == "error" for finding in findings)]
        print("|", " | ".join(map(str, cells + [""] * (len(columns) - len(cells)))), "|", flush=True)
