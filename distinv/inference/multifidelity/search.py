"""Finding the posterior's modes with the cheap model.

Descents start from prior members and from jumps off the best modes so far: basin hopping (Wales
and Doye 1997). One exact run at a candidate measures the cheap model's error there, and later
steps add that offset: defect correction, or output space mapping (Bandler et al. 2004).
"""

from dataclasses import replace

import numpy as np

from distinv.inference.multifidelity.descent import Candidates, descend
from distinv.inference.multifidelity.models import CountedModel, squared_norm

KEPT_MODES = 12
_PROPOSALS_PER_START = 12  # one run each, where a descent costs a hundred
_ASIDE = np.geomspace(0.3, 10, 16)  # steps from a failure, in posterior deviations


def working_temperature(candidates: Candidates) -> float:
    """While nothing fits, the misfit stands in for the noise."""
    return max(1.0, float(squared_norm(candidates.residuals).min()) / candidates.residuals.shape[1])


def explore(
    cheap: CountedModel,
    exact: CountedModel | None,
    starts: Candidates,
    temperature: float,
    exact_runs: int,
) -> Candidates:
    """Descend from `starts`, halving their number as they go, and correct the best."""
    found = starts
    for divisor in (2, 4):
        found = descend(cheap, found, temperature, 3)
        found = distinct(found, temperature, -(-len(starts) // divisor))
    if exact is None:
        return descend(cheap, found, temperature, 4)
    found = found[: max(1, exact_runs // 2)]
    spare = (exact_runs - 2 * len(found)) // 2
    found = corrected(cheap, exact, found, temperature, spare)
    return corrected(cheap, exact, descend(cheap, found, temperature, 4), temperature, spare)


def corrected(
    cheap: CountedModel, exact: CountedModel, candidates: Candidates, temperature: float, spare: int
) -> Candidates:
    """Where the exact model fails, a candidate steps aside, for `spare` runs in all."""
    points, residuals = candidates.points.copy(), exact(candidates.points)
    offsets = np.nan_to_num(candidates.offsets + residuals - candidates.residuals)
    for index in np.flatnonzero(np.isnan(residuals[:, 0]))[: max(0, spare) // len(_ASIDE)]:
        failed = candidates[index : index + 1]
        values, vectors = np.linalg.eigh(failed.precision(temperature)[0])
        rng = np.random.default_rng([cheap.task.seed, 6, exact.runs])
        steps = rng.standard_normal((len(_ASIDE), len(values))) / np.sqrt(values.clip(1))
        beside = np.clip(failed.points + _ASIDE[:, None] * steps @ vectors.T, cheap.low, cheap.high)
        found = exact(beside)
        best = np.argmin(squared_norm(found) / temperature + squared_norm(beside))
        points[index], residuals[index] = beside[best], found[best]
        offsets[index] = np.nan_to_num(found[best] - cheap(beside[best, None])[0])
    return replace(candidates, points=points, residuals=residuals, offsets=offsets)


def distinct(candidates: Candidates, temperature: float, most: int) -> Candidates:
    """The candidates with most evidence, best first, less those inside a better one's basin."""
    precision = candidates.precision(temperature)
    kept: list[int] = []
    evidence = candidates.log_evidence(temperature)
    for index in np.argsort(-evidence, kind="stable"):
        gaps = candidates.points[kept] - candidates.points[index]
        apart = np.einsum("ki,kij,kj->k", gaps, precision[kept], gaps) > gaps.shape[1]
        if apart.all() and len(kept) < most and (np.isfinite(evidence[index]) or not kept):
            kept.append(int(index))
    return candidates[np.array(kept, int)]


def hop(
    cheap: CountedModel, modes: Candidates, count: int, temperature: float, rng: np.random.Generator
) -> Candidates:
    """`count` starts, each the best of a few jumps of one kind from one mode."""
    prior, jumps = cheap.task.prior, cheap.task.jumps
    parents = np.minimum(rng.geometric(0.4, count) - 1, len(modes) - 1)
    kinds = rng.choice(3, count, p=[0.15, 0.25, 0.6] if jumps else [0.5, 0.5, 0])
    parent, kind = (np.repeat(values, _PROPOSALS_PER_START) for values in (parents, kinds))

    # Kind 0 starts afresh, kind 1 redraws some parameters, and kind 2 is the problem's own.
    points, offsets = modes.points[parent], modes.offsets[parent]
    share = np.where(kinds == 0, 1, rng.uniform(0.1, 0.5, count))
    redrawn = rng.random((count, prior.size)) < share[:, None]
    redrawn = np.repeat(redrawn, _PROPOSALS_PER_START, axis=0) & (kind < 2)[:, None]
    points = np.where(redrawn, cheap.points(prior.sample(len(parent), rng)), points)
    if jumps and (kind == 2).any():
        points[kind == 2] = cheap.points(jumps(cheap.coordinates(points[kind == 2]), rng))

    residuals = cheap(points) + offsets
    costs = squared_norm(residuals) / temperature + squared_norm(points)
    best = costs.reshape(count, -1).argmin(axis=1) + _PROPOSALS_PER_START * np.arange(count)
    return Candidates.at(points[best], residuals[best], offsets[best])
