"""The worked study of docs/studies.md: its network, and twenty priors weighed against a sweep."""

import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import ROOT, Rows, distinv

EXAMPLE = ROOT / "docs" / "examples" / "sounding"
CASE, PRIORS = f"case={EXAMPLE / 'case.yaml'}", f"sweep={EXAMPLE / 'priors.yaml'}"


def measure() -> Rows:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def timed(*arguments: str) -> tuple[float, float]:
            """Seconds on the clock, and of the CPU in the processes that were waited for."""
            started, used = time.perf_counter(), _cpu_seconds()
            distinv(folder, *arguments)
            return time.perf_counter() - started, _cpu_seconds() - used

        timed(CASE, "executor=local", "output.dir=exact")  # creates the store too
        training = timed("train", CASE, "out=net.safetensors")
        yield "training", "{:.0f} s ({:.0f} s of CPU)".format(*training)

        corrected = ["method=esmda", "forward.target=net.safetensors", "model_error.estimate=true"]
        timed(CASE, *corrected, "executor=local", "output.dir=net")
        exact, net = (pd.read_csv(folder / run / "posterior.csv") for run in ("exact", "net"))
        apart = ((net.mean() - exact.mean()) / exact.std()).abs().max()
        yield (
            "ESMDA on the network",
            f"means within {apart:.2f} deviations of the exact posterior's",
        )

        weighing = timed("sensitivity", "exact", PRIORS, "executor=ray")
        sweeping = timed("-m", CASE, PRIORS, "output.dir=sweep")
        rows = pd.read_csv(folder / "exact" / "priors.csv")
        apart = 0.0
        for number, row in rows.iterrows():
            members = pd.read_csv(folder / "sweep" / f"{number:03}" / "posterior.csv")
            means = row[[f"mean.{column}" for column in members]].to_numpy(float)
            apart = max(apart, np.max(np.abs(means - members.mean()) / members.std()))
        told = [
            f"{own:.1f} s against {theirs:.0f} s: {theirs / own:.1f}x"
            for own, theirs in zip(weighing, sweeping, strict=True)
        ]
        yield (
            f"{len(rows)} priors, {np.sum(rows.how == 'reweighted')} of them reweighted",
            f"{told[0]} (CPU: {told[1]}); means within {apart:.2f} deviations",
        )


def _cpu_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
