"""A 24-job sweep at the paper's size, against 24 separate commands."""

import tempfile
import time
from itertools import product
from pathlib import Path

from benchmarks.common import Rows, distinv

SWEPT = {
    "prior.width": ("0.6", "0.8", "1.0"),
    "seed": ("0", "1", "2", "3"),
    "method": ("esmda", "flexies"),
}


def measure() -> Rows:
    jobs = list(product(*([f"{key}={v}" for v in values] for key, values in SWEPT.items())))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        distinv(folder, "executor=local", "ensemble.size=20")  # creates the store

        def timed(*arguments: str) -> float:
            started = time.perf_counter()
            distinv(folder, *arguments)
            return time.perf_counter() - started

        def separately(numbers: range) -> float:
            return sum(timed(*jobs[n], f"output.dir=alone/{n:03}") for n in numbers)

        # The sweep runs midway, so that a drift in the machine's speed cancels.
        alone = separately(range(12))
        together = timed(
            "-m", *(f"{k}={','.join(v)}" for k, v in SWEPT.items()), "output.dir=sweep"
        )
        alone += separately(range(12, 24))
        same = sum(
            path.read_bytes() == (folder / "alone" / path.parent.name / path.name).read_bytes()
            for path in folder.glob("sweep/*/posterior.csv")
        )
    yield (
        "24-job sweep",
        f"{together:.0f} s against {alone:.0f} s: {alone / together:.1f}x; {same} identical",
    )
