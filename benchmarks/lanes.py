"""What the solver's vector type gains over its fallback of plain numbers, and that they agree."""

import pickle
import subprocess
import sys
import time

import numpy as np

from benchmarks.common import ROOT, Rows, case
from distinv.borehole.scenes import Columns
from distinv.borehole.simulator.sensitivities import Sensitivities

_COLUMNS, _LAYERS = 300, 12
_RUN = """
import pickle, sys
if sys.argv[1] == "plain":
    sys.modules["distinv.borehole.simulator.columns.vector_lanes"] = None
from benchmarks.lanes import timed
pickle.dump(timed(), sys.stdout.buffer)
"""


def timed() -> tuple[float, np.ndarray]:
    """Processor seconds a column with its Jacobian, and the logs in units of the tool's noise."""
    rng, tool = np.random.default_rng(0), case("forward=simulator").forward.logging_model.tool
    rh = 10 ** rng.uniform(0, 2, (_COLUMNS, _LAYERS))
    boundaries = np.sort(rng.uniform(-15, 15, (_COLUMNS, _LAYERS - 1)))
    columns = Columns(boundaries, rh, 2 * rh, rng.uniform(80, 100, _COLUMNS))
    solver, seconds = Sensitivities(tool), []
    for _ in range(8):
        started = time.process_time()
        logs, _ = solver.linearised(columns)
        seconds.append(time.process_time() - started)
    return min(seconds) / _COLUMNS, logs / tool.noise


def measure() -> Rows:
    (fast, logs), (slow, plain_logs) = (
        pickle.loads(subprocess.check_output([sys.executable, "-c", _RUN, kind], cwd=ROOT))
        for kind in ("vector", "plain")
    )
    yield (
        f"A column of {_LAYERS} layers with its Jacobian",
        f"{fast * 1e6:.0f} µs in vector registers, {slow * 1e6:.0f} µs without: {slow / fast:.1f}x",
        f"logs differ by up to {np.abs(logs - plain_logs).max():.3f} noise deviations",
    )
