"""Checks at a smoother's end: the network's error, and any structure left in the residuals."""

from dataclasses import replace

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference.diagnostics.verdict import NOTABLE_SHIFT
from distinv.inference.likelihood.observations import Observations
from distinv.inference.likelihood.structure import residual_temperature
from distinv.inference.method import Iteration, Task
from distinv.inference.model_error.findings import Gain

_CHECKED, _SPANNING = 8, 100  # members
_DIRECTIONS_PER_UNKNOWN = 3


def checked(task: Task, last: Iteration, trusts_model: bool) -> Iteration:
    """The last iteration with its checks, for a run that did not estimate the model's error."""
    best = last.predictions[:_CHECKED].astype(float)
    stated = used = task.observations
    if not trusts_model:  # FlexIES takes its misfit for error, and so moves as under that noise
        misfit = np.full(len(stated), np.sqrt(max(float(np.median(last.chi2)), 1)))
        used = stated.with_error(0 * misfit, best[:0], misfit)
    if task.exact:
        exact, failure = task.exact(last.ensemble[: len(best)])
        if (usable := np.isfinite(exact).all(axis=1)).any():
            last = with_network_error(last, (exact - best)[usable], stated, used)
            best = exact[usable]
        else:
            note = (
                f"The exact model failed for all of {len(exact)} posterior members, so the forward "
                f"model's error is unchecked. Cause: {failure or 'it returned NaN or infinity'}"
            )
            last = replace(last, assessment={"model_warnings": np.array([note])})
    if not trusts_model:
        return last
    spanning = last.predictions[:_SPANNING]
    structure = _structure(task, stated.residuals(best), spanning)
    if structure > 1 and last.metrics.get("network_shift", 0) > NOTABLE_SHIFT:
        # The ensemble followed the network, whose error can leave this much, and is warned of.
        own = _structure(task, stated.whiten(last.assessment["model_error"]), spanning)
        structure = structure if structure > own else 1.0
    return replace(last, metrics=last.metrics | {"residual_structure": structure})


def with_network_error(
    last: Iteration, errors: Floats, stated: Observations, used: Observations
) -> Iteration:
    """`errors` (members, data) are exact minus cheap predictions, for some of the posterior."""
    shifts = Gain(last.ensemble, last.predictions, used).shifts(-errors).mean(axis=0)
    metrics = {
        "network_error": float(np.sqrt(np.mean((errors / stated.std) ** 2))),
        "network_shift": float(np.abs(shifts).max()),
    }
    found = {"model_error": errors, "network_shifts": shifts}
    return replace(last, metrics=last.metrics | metrics, assessment={**last.assessment, **found})


def _structure(task: Task, residuals: Floats, spanning: Floats) -> float:
    """The least of some members' temperatures, without the misfit that an update could remove."""
    observations, size = task.observations, len(task.observations)
    anomalies = observations.whiten(spanning - spanning.mean(axis=0, dtype=float))
    count = min(_DIRECTIONS_PER_UNKNOWN * task.prior.size, size // 4)
    squares, vectors = np.linalg.eigh(anomalies @ anomalies.T)
    kept = np.flatnonzero(squares > 1e-10 * squares[-1])[::-1][:count]
    directions = (vectors[:, kept] / np.sqrt(squares[kept])).T @ anomalies
    residuals = residuals - residuals @ directions.T @ directions
    return min(map(residual_temperature, residuals[:, task.problem.curves.order(size)]))
