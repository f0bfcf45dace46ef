"""Compares the resistances in Inlay's report with the referee's: `referee python benches/resistance.py JOB REPORT`.

The referee's direct solver takes minutes for each net with ramps. This gives its network to pyamg, which must be importable.
"""

from __future__ import annotations

import contextlib
import io
import json
import runpy
import sys
from pathlib import Path

import numpy as np
import paste
import pyamg
from scipy import sparse


class Multigrid:
    """Stands in for SciPy's `splu`."""

    def __init__(self, matrix: sparse.csc_matrix, **_: object) -> None:
        self.levels = pyamg.ruge_stuben_solver(matrix.tocsr())

    def solve(self, sources: np.ndarray) -> np.ndarray:
        return np.column_stack([self.levels.solve(source, tol=1e-6, accel="cg", maxiter=300) for source in sources.T])


job, report = sys.argv[1:]
paste.splu = Multigrid
sys.argv = ["referee", "resistance", job, report, "--tool", "1"]
with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
    runpy.run_path(str(Path(paste.__file__).with_name("cli.py")), run_name="__main__")
judged = json.loads(output.getvalue())["worst_ohm_by_net"]
for net in json.loads(Path(report).read_text())["nets"]:
    ours, theirs = net["resistance_ohm"], judged[net["name"]]
    print(net["name"], f"{ours / theirs:.2f}" if ours and theirs else "open")
