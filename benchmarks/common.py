"""Timing side by side, and the problems that the benchmarks share."""

import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from distinv.app.applications.well.application import WellInversion
from distinv.app.config.composition import compose
from distinv.common.arrays import Floats
from distinv.execution.executor import Executor
from distinv.inference.problem import Problem
from distinv.inference.result import Result

ROOT = Path(__file__).parents[1]
RELEASE = "7938e49"
Rows = Iterator[tuple[str, ...]]
COMMAND = [sys.executable, "-m", "distinv"]


def fastest(contenders: Mapping[str, Callable[[], Any]], rounds: int) -> dict[str, float]:
    """Each one's best time. They take turns, so that a slow spell of the machine hits them all."""
    best = dict.fromkeys(contenders, float("inf"))
    for _ in range(rounds):
        for name, work in contenders.items():
            started = time.perf_counter()
            work()
            best[name] = min(best[name], time.perf_counter() - started)
    return best


def case(*overrides: str) -> WellInversion:
    return WellInversion.from_config(compose(list(overrides)))


def draws(setup: WellInversion, members: int, seed: int = 0) -> Floats:
    prior = setup.prior
    return prior.with_fixed(prior.values(prior.sample(members, np.random.default_rng(seed))))


def network_flops(setup: WellInversion) -> int:
    """Of the proxy's matrix products, for one logging position."""
    weights = setup.forward.logging_model.weights
    return 2 * sum(w.size for name, w in weights.items() if name.endswith("weight"))


def solved(setup: WellInversion, problem: Problem, executor: Executor, seed: int = 0) -> Result:
    return deque(setup.iterations(problem, executor, seed), maxlen=1).pop()


def distinv(folder: Path, *arguments: str) -> None:
    subprocess.run([*COMMAND, *arguments], cwd=folder, check=True, capture_output=True)


@contextmanager
def versions(commit: str) -> Iterator[dict[str, Path]]:
    """The folders to put on PYTHONPATH for this code, and for that of an earlier commit."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
        Path(folder, "distinv", "conf").symlink_to(Path(folder, "conf"))
        for source in (ROOT, Path(folder)):  # as an installation has them
            compileall.compile_dir(source / "distinv", quiet=1)
        yield {"now": ROOT, commit: Path(folder)}


def probed(members: int, iterations: int, actors: int = 2) -> dict[str, Any]:
    """What `probe` finds, for the stand-in model. Ray is told of a CPU for each actor."""
    case = {
        "forward": {"target": f"{ROOT}/benchmarks/stand_in.py:model"},
        "parameters": {f"p{n}": {"low": 0, "high": 1, "truth": 0.3 + n / 30} for n in range(12)},
        "noise": {"absolute": 0.05},
        "ensemble": {"size": members},
        "method": {"iterations": iterations},
    }
    command = [sys.executable, "-P", f"{ROOT}/benchmarks/probe.py", "case=stand_in.yaml"]
    environment = os.environ | {"RAY_OVERRIDE_RESOURCES": json.dumps({"CPU": actors})}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "stand_in.yaml").write_text(json.dumps(case))
        printed = subprocess.check_output(
            [*command, "tracking.enabled=false"],
            cwd=folder,
            env=environment,
            text=True,
            stderr=subprocess.DEVNULL,
        )
    return json.loads(printed.splitlines()[-1])
