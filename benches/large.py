#!/usr/bin/env python3
"""How time and memory grow with a mesh's size, and what a file past a limit costs."""

import math
import struct
import tempfile
from pathlib import Path

from common import INLAY, run


def write_ball(path: Path, rings: int) -> int:
    """A ball of 60 mm with its poles cut off, written as it is made so that this process stays small."""
    sides = 2 * rings

    def ring(index: int) -> list[bytes]:
        angle = 0.7 + (math.pi - 1.4) * index / rings
        radius, z = 30 * math.sin(angle), -30 * math.cos(angle)
        turns = (math.tau * side / sides for side in range(sides))
        return [struct.pack("<3f", radius * math.cos(turn), radius * math.sin(turn), z) for turn in turns]

    count = 2 * sides * (rings + 1)
    bottom, top = ([struct.pack("<3f", 0, 0, z * math.cos(0.7))] * sides for z in (-30, 30))
    with path.open("wb") as file:
        file.write(bytes(80) + struct.pack("<I", count))
        low = bottom
        for index in range(rings + 2):
            high = ring(index) if index <= rings else top
            for side in range(sides):
                for corners in (low[side - 1], low[side], high[side]), (low[side - 1], high[side], high[side - 1]):
                    if len(set(corners)) == 3:
                        file.write(bytes(12) + b"".join(corners) + bytes(2))
            low = high
    return count


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    for rings in 177, 354, 707:
        count = write_ball(folder / "ball.stl", rings)
        done = run(INLAY, "slice", folder / "ball.stl", "-o", folder / "ball.gcode")
        assert done.status == 0, done.output
        print(f"{count} triangles: {done.seconds:.2f} s, {done.megabytes:.0f} MB")
    for file, start, size in [
        ("file.stl", b"solid", 2 << 30),
        ("triangles.stl", bytes(80) + struct.pack("<I", 21_000_000), 84 + 50 * 21_000_000),
        ("netlist.net", b"(export", 900 << 20),
        ("drawing.svg", b"<svg>", 900 << 20),
        ("profile.ini", b"a = 1", 900 << 20),
        ("script.rhai", b"let", 900 << 20),
        ("deep.amf", b"<amf>" + b"<a>" * 200_000, 600_005),
    ]:
        with (folder / file).open("wb") as sparse:
            sparse.write(start.ljust(2000, start[-1:]))
            sparse.truncate(size)
        done = run(INLAY, "info", folder / file)
        assert done.status == 1 and "limit" in done.output, done.output
        print(f"{file}: refused in {done.seconds:.2f} s, {done.megabytes:.0f} MB")
