#!/usr/bin/env python3
"""Slices the corpus beside PrusaSlicer and CuraEngine, as whole processes.

Arguments choose among: speed, solid, scaling, verify. It needs `../shared`, and `peer install` there.
"""

from __future__ import annotations

import json
import math
import sys
import tempfile
from pathlib import Path

from common import INLAY, SHARED, ellipsoid, median, referee, run, write_stl

MODELS = SHARED / "corpus/models"
PEER = SHARED / "referee/peer"
TIMED = ["3DBenchy", "tire", "prusa-extruder-body", "prusa-x-end-motor", "herringbone-gear"]
REFERENCE = ["--set", "line_width_mm=0.45", "--set", "adhesion=none"]


def as_stl(model: Path, folder: Path) -> Path:
    stl = folder / f"{model.stem}.stl"
    scale = ["--set", "scale=30"] if model.stem == "spot" else []  # Its file has no unit, and is 1.7 across.
    return model if model.suffix == ".stl" or run(INLAY, "export", model, "-o", stl, *scale).status else stl


def timed_models(folder: Path) -> list[Path]:
    return [as_stl(next(MODELS.glob(f"{name}.*")), folder) for name in TIMED]


def speed(folder: Path) -> None:
    print("| Model | Inlay s | Cura s | Prusa s | Inlay MB | Prusa MB | Material / Prusa | Travel m | Prusa travel m |")
    print("|" + " --- |" * 9)
    ratios = []
    for model in timed_models(folder):
        ours = median(INLAY, "slice", model, "-o", folder / "inlay.gcode", *REFERENCE)
        cura, prusa = (median(PEER, peer, model, folder / f"{peer}.gcode") for peer in ("cura", "prusa"))
        own, theirs = (referee("stats", folder / f"{slicer}.gcode") for slicer in ("inlay", "prusa"))
        ratios.append(cura.seconds / ours.seconds)
        print(
            f"| {model.stem} | {ours.seconds:.2f} | {cura.seconds:.2f} | {prusa.seconds:.2f} | {ours.megabytes:.0f}",
            f"| {prusa.megabytes:.0f} | {own['part_mm3_by_tool']['0'] / theirs['part_mm3_by_tool']['0']:.2f}",
            f"| {own['travel_mm'] / 1000:.1f} | {theirs['travel_mm'] / 1000:.1f} |",
            flush=True,
        )
    print(f"Geometric mean: {math.prod(ratios) ** (1 / len(ratios)):.1f} times CuraEngine's speed")


def solid(folder: Path) -> None:
    print("| Model | Volume | Void % | Spill % | Prusa volume | Prusa void % |")
    print("|" + " --- |" * 6)
    for model in sorted(path for path in MODELS.iterdir() if path.suffix in (".stl", ".3mf", ".obj", ".amf")):
        mesh, jobs = as_stl(model, folder), [folder / "inlay.gcode", folder / "prusa.gcode"]
        if run(INLAY, "slice", mesh, "-o", jobs[0], *REFERENCE, "--set", "infill_percent=100").status:
            continue
        if run(PEER, "prusa", mesh, jobs[1], 100).status:
            continue
        own, theirs = (referee("solid", job, mesh, "--center", "150,150") for job in jobs)
        print(
            f"| {model.stem} | {own['volume_ratio']:.3f} | {own['void_percent']:.2f} | {own['spill_percent']:.2f}",
            f"| {theirs['volume_ratio']:.3f} | {theirs['void_percent']:.2f} |",
            flush=True,
        )


def scaling(folder: Path) -> None:
    benchy, job = timed_models(folder)[0], folder / "inlay.gcode"
    coarse, fine = (median(INLAY, "slice", benchy, "-o", job, "--set", f"layer_height_mm={mm}") for mm in (0.2, 0.02))
    print(f"Benchy, ten times the layers: {coarse.seconds:.2f} s to {fine.seconds:.2f} s")
    for sides, rings in ((316, 316), (1000, 1000)):
        triangles = ellipsoid((30, 24, 40), sides, rings)
        result = median(INLAY, "slice", write_stl(folder / "dome.stl", triangles), "-o", job)
        print(f"A dome of {len(triangles)} triangles: {result.seconds:.2f} s")
    edits = [run(INLAY, "slice", benchy, "-o", job, "--time-edit", "infill_percent=25").output.split()[-2:] for _ in range(7)]
    first, second = (sorted(map(float, seconds))[3] for seconds in zip(*edits))
    print(f"Benchy, sliced and read back: {first:.2f} s, and {second:.2f} s after a change of infill")
    texts = {run(INLAY, "slice", benchy, "-o", job, threads=threads).status or job.read_bytes() for threads in (1, 2, 5)}
    print("One, two and five threads give", "the same bytes" if len(texts) == 1 else "DIFFERENT bytes")


def verify(folder: Path) -> None:
    project, job = folder / "benchy.inlay", folder / "job.gcode"
    run(INLAY, "export", timed_models(folder)[0], "-o", project)
    run(INLAY, "slice", project, "-o", job)
    print(f"Verifying Benchy against its design: {median(INLAY, 'verify', project, job).seconds:.2f} s")
    for model in sorted(path for path in MODELS.iterdir() if path.suffix in (".stl", ".3mf")):
        for peer in ("prusa", "cura"):
            if not run(PEER, peer, as_stl(model, folder), job).status:
                output = run(INLAY, "verify", job, "--json").output
                findings = json.JSONDecoder().raw_decode(output[output.index("{") :])[0]["findings"]
                print(model.stem, peer, [each["message"] for each in findings if each["severity"] == "error"], flush=True)


with tempfile.TemporaryDirectory() as name:
    for bench in (speed, solid, scaling, verify):
        if bench.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            bench(Path(name))
