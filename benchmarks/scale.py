"""Large ensembles, by the real command on Ray. Memory is the peak sum of proportional set sizes."""

import json
import os
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.common import COMMAND, Rows


def _run(folder: Path, members: int, iterations: int) -> tuple[float, float]:
    given = [f"ensemble.size={members}", f"method.iterations={iterations}", f"output.dir={members}"]
    process = psutil.Popen([*COMMAND, *given], cwd=folder, stdout=subprocess.DEVNULL)
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_full_info().pss for member in family))
        time.sleep(0.5)
    assert process.returncode == 0
    summary = json.loads((folder / str(members) / "summary.json").read_text())
    return summary["seconds"]["inversion"], peak / 1e9


def measure() -> Rows:
    iterations = int(os.environ.get("ITERATIONS", 8))
    with tempfile.TemporaryDirectory() as folder:
        small, large = (_run(Path(folder), members, iterations) for members in (20_000, 200_000))
    yield (
        f"200,000 members, {iterations} iterations",
        f"{large[1]:.2f} GB; {large[0]:.0f} s, {large[0] / small[0]:.1f}x the time of 20,000",
    )
