"""What the benchmarks share: timing whole processes, and simple bodies as STL."""

from __future__ import annotations

import json
import math
import os
import struct
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Callable, Iterator, NamedTuple

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
INLAY = os.environ.get("INLAY", str(ROOT / "target/release/inlay"))

Point = tuple[float, float, float]


class Run(NamedTuple):
    seconds: float
    megabytes: float
    status: int
    output: str


def run(*command: object, threads: int | None = None) -> Run:
    """One whole process, with its peak memory from GNU time."""
    environment = {**os.environ, **({"RAYON_NUM_THREADS": str(threads)} if threads else {})}
    start = time.perf_counter()
    with tempfile.NamedTemporaryFile("r") as peak:
        words = ["/usr/bin/time", "--quiet", "-f", "%M", "-o", peak.name, *(str(word) for word in command)]
        done = subprocess.run(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=environment)
        return Run(time.perf_counter() - start, int(peak.read()) / 1024, done.returncode, done.stdout)


def median(*command: object, runs: int = 3) -> Run:
    result = sorted(run(*command) for _ in range(runs))[runs // 2]
    if result.status:
        raise SystemExit(result.output)
    return result


def referee(*arguments: object) -> dict:
    return json.loads(run(SHARED / "referee/referee", *arguments).output.splitlines()[-1])


def write_stl(path: Path, triangles: list[list[Point]]) -> Path:
    with path.open("wb") as file:
        file.write(bytes(80) + struct.pack("<I", len(triangles)))
        for a, b, c in triangles:
            file.write(struct.pack("<12fH", 0, 0, 0, *a, *b, *c, 0))
    return path


def loft(place: Callable[[float, float], Point], sides: int, rings: int) -> list[list[Point]]:
    """A solid around X = Y = 150. `place` takes an angle and a share of the way up."""

    def at(side: int, ring: int) -> Point:
        x, y, z = place(math.tau * (side % sides) / sides, min(max(ring, 0), rings) / rings)
        return (150 + x, 150 + y, z) if 0 <= ring <= rings else (150, 150, z)

    quads = [(side, ring) for ring in range(-1, rings + 1) for side in range(sides)]
    halves = [((0, 0), (1, 0), (1, 1)), ((0, 0), (1, 1), (0, 1))]
    triangles = [[at(side + i, ring + j) for i, j in half] for side, ring in quads for half in halves]
    return [corners for corners in triangles if len(set(corners)) == 3]


def box(x: float, y: float, z: float) -> list[list[Point]]:
    turn = math.pi / 4
    return loft(lambda a, up: (math.copysign(x / 2, math.cos(a + turn)), math.copysign(y / 2, math.sin(a + turn)), z * up), 4, 1)


def ellipsoid(radii: Point, sides: int, rings: int, from_rad: float = 0) -> list[list[Point]]:
    """From a latitude up, with a flat bottom on the bed."""

    def place(angle: float, up: float) -> Point:
        latitude = from_rad + (math.pi / 2 - from_rad) * up
        across = math.cos(latitude) if up < 1 else 0
        return (radii[0] * across * math.cos(angle), radii[1] * across * math.sin(angle), radii[2] * (math.sin(latitude) - math.sin(from_rad)))

    return loft(place, sides, rings)


def circuit_cases(words: list[str]) -> Iterator[tuple[Path, int, str, list[list[Point]]]]:
    """Each netlist of the corpus whose name has one of the words: its components, and a body's name and triangles."""
    for netlist in sorted((SHARED / "corpus/netlists").iterdir()):
        info = run(INLAY, "info", netlist, "--json")
        if info.status or words and not any(word in netlist.name for word in words):
            continue
        count = json.loads(info.output[info.output.index("{") :])["components"]
        side = 30 if "555-blinky" in netlist.name else 10 * math.ceil(1.1 * math.sqrt(count) + 1)
        yield netlist, count, f"{side} × {side} × 20", box(side, side, 20)
        if "555-blinky" in netlist.name:
            yield netlist, count, "ellipsoid 52 × 36 × 22", ellipsoid((26, 18, 13), 96, 48, -math.asin(9 / 13))
