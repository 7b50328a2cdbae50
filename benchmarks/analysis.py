"""The analysis step against its peers, on the default problem's prior ensemble.

The peers truncate by a share of the singular values, and distinv by a share of their squares, so
each share is converted to keep the same directions. Every contender draws its own perturbations
while it is timed, and all are given the same ones when their answers are compared.
"""

import contextlib
import io
from collections.abc import Callable
from functools import partial

import covmats
import dageo
import iterative_ensemble_smoother
import numpy as np
from pyesmda import ESMDAInversionType
from pyesmda._inversion import inversion

from benchmarks.common import Rows, case, draws, fastest
from distinv.common.arrays import Floats
from distinv.execution.executor import LocalExecutor
from distinv.inference.likelihood.observations import Observations
from distinv.inference.smoothers.analysis import analysis_step

ALPHA = 8
IES = "iterative_ensemble_smoother"


class Step:
    """One problem, held in the layout and the precision that each contender likes best."""

    def __init__(self, members: int, positions: int = 60, parameters: int = 12) -> None:
        setup = case("noise.scale=1", f"well.positions={positions}", f"well.step={120 / positions}")
        executor, inputs = LocalExecutor(), draws(setup, members)
        self.observations: Observations = setup.problem(executor).observations
        self.predictions = executor.bind(setup.forward, setup.size)(inputs).predictions
        self.rng = np.random.default_rng(1)
        idle = self.rng.random((members, parameters - 12))
        self.ensemble = np.hstack([setup.prior.without_fixed(inputs), idle])
        self.columns = {
            dtype: [np.ascontiguousarray(a.T, dtype) for a in (self.ensemble, self.predictions)]
            for dtype in (np.float32, np.float64)
        }
        anomalies = self.observations.whiten(self.predictions - self.predictions.mean(0, float))
        gram = anomalies.T @ anomalies if members > setup.size else anomalies @ anomalies.T
        singular = np.sqrt(np.linalg.eigvalsh(gram)[::-1].clip(0))
        self.shares = [np.cumsum(singular**power) / np.sum(singular**power) for power in (2, 1)]

    def truncations(self, definition: int) -> list[float]:
        """Ours and the peers', both keeping what 99% means to us (0) or to them (1)."""
        rank = int(np.searchsorted(self.shares[definition], 0.99))
        return [float(share[rank - 1 : rank + 1].mean()) for share in self.shares]

    def ours(self, truncation: float, noise: Floats | None = None) -> Floats:
        return analysis_step(
            self.ensemble,
            self.predictions,
            self.observations,
            inflation=ALPHA,
            split=0,
            truncation=truncation,
            perturbations=self.rng if noise is None else noise,
        )

    def ies(self, dtype: type, truncation: float, noise: Floats | None = None) -> Floats:
        (ensemble, predictions), std = self.columns[dtype], self.observations.std
        observed = self.observations.values.astype(dtype)
        smoother = iterative_ensemble_smoother.ESMDA((std**2).astype(dtype), observed, ALPHA, 0)
        given = None if noise is None else (noise * std).T.astype(dtype)
        smoother.prepare_assimilation(
            Y=predictions, truncation=truncation, observation_perturbations=given
        )
        return smoother.assimilate_batch(X=ensemble).T

    def pyesmda(self, kind: str, truncation: float, noise: Floats | None = None) -> Floats:
        (ensemble, predictions), std = self.columns[np.float64], self.observations.std
        noise = self.rng.standard_normal(predictions.shape).T if noise is None else noise
        perturbed = (self.observations.values + np.sqrt(ALPHA) * std * noise).T
        arguments = ALPHA, covmats.CovViaDiagonal(std**2), perturbed, predictions, ensemble
        return (ensemble + inversion(ESMDAInversionType(kind), *arguments, truncation=truncation)).T

    def dageo(self) -> Floats:
        with contextlib.redirect_stdout(io.StringIO()):
            observed, std = self.observations.values, np.sqrt(ALPHA) * self.observations.std
            return dageo.esmda(
                self.ensemble, None, observed, std, 1, self.predictions, None, None, False, random=0
            )


def _gap(step: Step, answer: Floats, expected: Floats) -> float:
    return float(np.linalg.norm(answer - expected) / np.linalg.norm(expected - step.ensemble))


def _truncated(name: str, step: Step, definition: int | None, rounds: int) -> Rows:
    ours, theirs = (1.0, 1.0) if definition is None else step.truncations(definition)
    peers: dict[str, Callable[..., Floats]] = {
        IES: partial(step.ies, np.float32, theirs),  # float32 is its faster precision
        "pyesmda": partial(step.pyesmda, "subspace_rescaled", theirs),
    }
    noise = step.rng.standard_normal(step.predictions.shape)
    expected = step.ours(ours, noise)
    gap = max(_gap(step, peer(noise), expected) for peer in peers.values())
    assert gap < 0.01, f"the updates differ by {gap:.1%}"
    seconds = fastest({"ours": partial(step.ours, ours), **peers}, rounds)
    ratios = ", ".join(f"{seconds[peer] / seconds['ours']:.1f}x {peer}" for peer in peers)
    yield name, f"{seconds['ours']:.3f} s: {ratios}; updates agree to {gap:.0e}"


def _untruncated(name: str, step: Step, rounds: int) -> Rows:
    peers = {f"pyesmda {kind}": partial(step.pyesmda, kind, 1.0) for kind in ("naive", "cholesky")}
    noise = np.random.default_rng(0).normal(size=step.predictions.shape)  # as dageo draws it
    expected = step.ours(1, noise)
    gap = max(_gap(step, a, expected) for a in [step.dageo(), *(p(noise) for p in peers.values())])
    assert gap < 0.01, f"the updates differ by {gap:.1%}"
    seconds = fastest({"ours": partial(step.ours, 0.99), "dageo": step.dageo, **peers}, rounds)
    ours = seconds.pop("ours")
    yield name, ", ".join(f"{time / ours:.1f}x {peer}" for peer, time in seconds.items())


def measure() -> Rows:
    step = Step(1000)
    yield from _truncated("Analysis, 1000 members", step, 0, 5)
    yield from _truncated("The same, keeping 99% of the singular values", step, 1, 3)
    yield from _untruncated("Against untruncated solvers, 1000 members", step, 5)
    step = Step(20_000)
    yield from _truncated("Analysis, 20,000 members", step, 0, 2)
    yield from _untruncated("Against untruncated solvers, 20,000 members", step, 2)
    yield from _truncated("Analysis, 7800 data", Step(1000, positions=600), 0, 2)
    # With more parameters than members, distinv keeps every direction, so the peers do too.
    yield from _truncated("Analysis, 100,000 parameters", Step(200, parameters=100_000), None, 3)
