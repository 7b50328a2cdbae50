"""Large ensembles, by the real command on Ray: the driver's costs, and the time against a release.

ITERATIONS shortens the two longest runs, from 8.
"""

import json
import os
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from benchmarks.common import COMMAND, RELEASE, Rows, probed, versions

MEMBERS = 200_000
ITERATIONS = int(os.environ.get("ITERATIONS", 8))


def driver() -> Rows:
    passes = probed(MEMBERS, 8)["passes"]
    each = {key: np.mean([row[key] for row in passes]) / MEMBERS for key in passes[0]}
    yield "The driver's CPU time, a member and pass", f"{each['driver'] * 1e6:.2f} µs"
    found = f"{each['object_bytes']:.0f} as objects, {each['tcp_bytes']:.0f} through sockets"
    yield "Bytes into the driver, a member and pass", found


def million() -> Rows:
    peak = probed(1_000_000, ITERATIONS)["peak_bytes"]
    yield f"The driver's peak, 1,000,000 members, {ITERATIONS} iterations", f"{peak / 1e9:.2f} GB"


def _run(source: Path, *arguments: str) -> tuple[float, float]:
    """The inversion's seconds, and in GB the peak sum of all processes' proportional set sizes."""
    command = [*COMMAND, *arguments, "tracking.enabled=false", "output.dir=run"]
    environment, peak = os.environ | {"PYTHONPATH": str(source)}, 0
    with tempfile.TemporaryDirectory() as folder:
        process = psutil.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
        while arguments and process.poll() is None:  # looking would slow a short run
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_full_info().pss for member in family))
            time.sleep(2)
        assert process.wait() == 0
        summary = json.loads(Path(folder, "run", "summary.json").read_text())
    return summary["seconds"]["inversion"], peak / 1e9


def default() -> Rows:
    with versions(RELEASE) as sources:
        rounds = [[_run(source)[0] for source in sources.values()] for _ in range(3)]
    best = zip(sources, np.min(rounds, axis=0), strict=True)
    yield "The default inversion", ", ".join(f"{name}: {seconds:.2f} s" for name, seconds in best)


def large() -> Rows:
    given = f"ensemble.size={MEMBERS}", f"method.iterations={ITERATIONS}"
    with versions(RELEASE) as sources:
        for name, source in sources.items():
            seconds, peak = _run(source, *given)
            title = f"{MEMBERS:,} members on the proxy, {ITERATIONS} iterations, {name}"
            yield title, f"{seconds:.1f} s, {peak:.2f} GB across all processes"


def measure() -> Rows:
    for part in (driver, million, default, large):
        yield from part()
