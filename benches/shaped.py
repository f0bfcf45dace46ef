#!/usr/bin/env python3
"""Slices tilted and conformal jobs, and lets the referee judge cover, strays and collisions."""

from __future__ import annotations

import math
import tempfile
from pathlib import Path
from typing import Callable

from common import INLAY, Point, box, ellipsoid, loft, median, referee, write_stl

Triangles = list[list[Point]]


def patch(body: Triangles, is_in: Callable[[float, float, float], bool]) -> Triangles:
    """The triangles of a body whose middles pass a test, measured from the body's axis."""
    middles = ([sum(axis) / 3 for axis in zip(*corners)] for corners in body)
    return [corners for corners, (x, y, z) in zip(body, middles) if z > 0.3 and is_in(x - 150, y - 150, z)]


def hill(angle: float, up: float) -> Point:
    radius = min(24 * (1 - up), 23.9)
    x, y = radius * math.cos(angle), radius * math.sin(angle)
    bumps = 11 * math.exp(-((x + 3) ** 2 + (y - 2) ** 2) / 110) + 5 * math.exp(-((x - 9) ** 2 + (y + 6) ** 2) / 40)
    return x, y, 1 + bumps if up else 0


def wall(angle: float, up: float) -> Point:
    reach = 10 / max(abs(math.cos(angle)), abs(math.sin(angle)))
    return reach * math.cos(angle), reach * math.sin(angle), 18 * up


def cross(u: float, v: float, arm: float) -> bool:
    return min(abs(u), abs(v)) < 1 and max(abs(u), abs(v)) < arm


CASES: list[tuple[str, Triangles, Callable[[float, float, float], bool]]] = [
    ("Cross on a hill", loft(hill, 240, 96), lambda x, y, z: cross(x, y, 15)),
    ("Crosses on four walls", loft(wall, 160, 36), lambda x, y, z: cross(min(abs(x), abs(y)), z - 9, 6)),
    ("Stripe from crown to foot", ellipsoid((14, 14, 28), 192, 96), lambda x, y, z: abs(y) < 1.5 and x > 0),
    (
        "Rings on a dome",
        ellipsoid((30, 24, 20), 320, 156),
        lambda x, y, z: z > 4 and 1.7 < math.hypot((x + 3.75) % 7.5 - 3.75, (y + 3.75) % 7.5 - 3.75) < 2.5,
    ),
]

with tempfile.TemporaryDirectory() as name:
    substrate, pattern, job = (Path(name) / file for file in ("substrate.stl", "pattern.stl", "job.gcode"))
    print("| Job | Triangles | Time s | MB | Covered % | Stray % | Collisions |\n|" + " --- |" * 7)
    for label, body, is_in in CASES:
        files = write_stl(substrate, body), write_stl(pattern, patch(body, is_in))
        settings = ["--machine", "generic-hybrid", "--in-place", "--set", "2:tool=1", "--set", "2:mode=conformal"]
        sliced, cover = median(INLAY, "slice", *files, "-o", job, *settings), referee("surface", job, pattern, "--tool", 1)
        print(
            f"| {label} | {len(body):,} | {sliced.seconds:.1f} | {sliced.megabytes:.0f} | {cover['covered_percent']:.1f}",
            f"| {cover['stray_percent']:.1f} | {referee('collisions', job)['collisions']} |",
            flush=True,
        )
    settings = ["--set", "mode=off-axis", "--set", "tilt_deg=12", "--set", "infill_percent=100"]
    median(INLAY, "slice", write_stl(substrate, box(30, 20, 3)), "-o", job, *settings)
    volume, hits = referee("stats", job)["part_mm3_by_tool"]["0"] / 1800, referee("collisions", job)
    print(f"Slab at 12°: volume {volume:.3f}, {hits['collisions']} collisions, lowest tip {hits['lowest_z_mm']} mm")
