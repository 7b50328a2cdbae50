"""Whole `distinv section` commands on random laterals, on Ray.

Memory is the peak sum of the proportional set sizes of all the processes.
"""

import tempfile
import time
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL

import numpy as np
import psutil

from benchmarks.common import COMMAND, Rows
from distinv import simulate_log


def timed(folder: Path, *arguments: str) -> tuple[float, float]:
    """Seconds and gigabytes."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen([*COMMAND, "section", *arguments], cwd=folder, stdout=DEVNULL)
    while True:
        with suppress(psutil.TimeoutExpired):
            assert process.wait(2) == 0
            return time.perf_counter() - started, peak / 1e9
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_full_info().pss for member in family))


def write_steep_log(path: Path) -> None:
    """250 m that build from 60 to 80 degrees, a row a metre, through random beds."""
    rng, inclination = np.random.default_rng(0), np.linspace(60, 80, 250)
    well = {
        "MD": np.arange(250.0),
        "TVD": np.cos(np.radians(inclination)).cumsum(),
        "INC": inclination,
    }
    boundaries, rh = rng.exponential(3, 40).cumsum() - 10, 10 ** rng.uniform(0, 2, 41)
    log = simulate_log(well, boundaries, rh, rh * rng.uniform(1, 3, 41), tool="array")
    log.iloc[:, : 3 + 15].to_csv(path, index=False)


def measure() -> Rows:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        timed(folder, "well.positions=2", "executor=local")  # compiles, and creates the store
        two, memory = timed(folder, "executor.actors=2")
        yield "600 m", f"{two:.0f} s", f"{memory:.2f} GB"
        write_steep_log(folder / "steep.csv")
        steep, _ = timed(folder, "executor.actors=2", "tool=array", "observations.path=steep.csv")
        yield "250 m at 60 to 80 degrees, 15 curves", f"{steep:.0f} s"
        yield "Two actors against one", f"{timed(folder, 'executor.actors=1')[0] / two:.2f}x"
        long, memory = timed(folder, "executor.actors=2", "well.positions=3000")
        yield "6000 m", f"{long / two:.1f}x the time of 600 m", f"{memory:.2f} GB"
