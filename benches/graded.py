#!/usr/bin/env python3
"""Slices graded parts for the auger mixer, and lets the referee judge the mix that would leave the nozzle."""

from __future__ import annotations

import json
import math
import tempfile
from pathlib import Path

from common import INLAY, loft, median, referee, write_stl

DISC = loft(lambda angle, up: (24 * math.cos(angle), 24 * math.sin(angle), 9.6 * up), 128, 1)
CONE = loft(lambda angle, up: (22 * (1 - up) * math.cos(angle), 22 * (1 - up) * math.sin(angle), 36 * up), 128, 1)
CASES = [
    ("Across a disc", DISC, math.pi * 24**2 * 9.6, [126, 150, 0], [174, 150, 0]),
    ("Up a cone", CONE, math.pi * 22**2 * 12, [150, 150, 0], [150, 150, 36]),
    ("Slantwise through it", CONE, math.pi * 22**2 * 12, [132, 140, 0], [160, 156, 26]),
]

with tempfile.TemporaryDirectory() as name:
    part, job = Path(name) / "part.stl", Path(name) / "job.gcode"
    print("| Gradient | RMS error | Waste | Volume | Time s | Ungraded s | Error without look-ahead | Waste purging each layer |")
    print("|" + " --- |" * 8)
    for label, triangles, volume, start, end in CASES:
        command = [INLAY, "slice", write_stl(part, triangles), "-o", job, "--machine", "generic-mixer", "--in-place"]
        gradient = "gradient=" + json.dumps({"points": [start, end], "mix": [0, 1]})

        def judged(setting: str) -> tuple[float, dict]:
            seconds = median(*command, "--set", gradient, "--set", setting).seconds
            ends = ["--start", ",".join(map(str, start)), "--end", ",".join(map(str, end))]
            return seconds, referee("mix", job, *ends, "--lag", 3200, "--blend", 100)

        (seconds, own), (_, late), (_, purged) = map(judged, ["mix_purge=jumps", "mix_look_ahead=false", "mix_purge=layers"])
        print(
            f"| {label} | {own['rms_error']:.3f} | {own['waste_mm3'] / 3200:.2f} | {own['part_mm3'] / volume:.3f} | {seconds:.2f}",
            f"| {median(*command).seconds:.2f} | {late['rms_error']:.2f} | {purged['waste_mm3'] / 3200:.0f} |",
            flush=True,
        )
