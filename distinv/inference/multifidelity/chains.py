"""Markov chains that run side by side until they agree, for posteriors that no mixture fits."""

from typing import NamedTuple

import numpy as np

from distinv.common.arrays import Floats, Integers
from distinv.inference.multifidelity import search
from distinv.inference.multifidelity.assessment import linked_labels
from distinv.inference.multifidelity.descent import Candidates, descend
from distinv.inference.multifidelity.evidence import Evidence, by_bridge
from distinv.inference.multifidelity.models import squared_norm
from distinv.inference.multifidelity.moves import Chains, GaussianMove, RidgeMove
from distinv.inference.multifidelity.target import Target

CHAINS = 128
_ENOUGH_EFFECTIVE = 900
_SNAPSHOTS = 16  # per round. The last two rounds are the sample, and those before are discarded.
_ORDINARY_KURTOSIS = 7
_GROWTH = 1.4  # of a round's length
_FEW_UNKNOWNS = 30  # up to which ridge steps are cheap enough to take from the start
_MOST_FRAME_VALUES = 3e7


class Draws(NamedTuple):
    points: Floats
    mode: Integers  # a label for each point
    effective: float
    evidence: Evidence


def run_chains(
    target: Target, modes: Floats, starts: Floats | None, runs: int, rng: np.random.Generator
) -> Draws:
    """Spend about `runs` runs at most. `modes` and `starts` are points; by default the same."""
    limit, unknowns = target.model.runs + runs, modes.shape[1]
    peaks = _peaks(target, modes)
    masses = np.nan_to_num(peaks.log_evidence(1))  # the model may fail at a peak
    weights = np.exp(masses - masses.max()).clip(0.01)
    gaussian = GaussianMove(target, peaks.points, peaks.precision(1), weights / weights.sum())
    ridge = RidgeMove(target, np.diag(peaks.curvature[0]))

    homes = peaks[rng.choice(len(peaks), CHAINS, p=gaussian.weights)].points
    places = homes if starts is None else target.places(starts)
    chains = Chains(places, target(places))
    has_room = CHAINS * unknowns * max(unknowns, chains.residuals.shape[1]) < _MOST_FRAME_VALUES
    is_curved = has_room and unknowns <= _FEW_UNKNOWNS
    rounds: list[list[Floats]] = []
    passages = np.zeros((len(peaks), len(peaks)))  # by ridge steps, from near one peak to another
    gap, taken, effective = 1.0, 0, 0.0  # steps between snapshots, and in all
    spent = 0  # by the last round
    while len(rounds) < 2 or (effective < _ENOUGH_EFFECTIVE and target.model.runs + spent < limit):
        # Once Gaussian steps have had their chance, the two moves share the runs.
        is_curved |= has_room and taken > 3 * ridge.cost and effective < _ENOUGH_EFFECTIVE / 4
        rounds, owed, spent = [*rounds[-1:], []], 0.0, -target.model.runs
        for _ in range(_SNAPSHOTS):
            for _ in range(round(gap)):
                gaussian.step(chains, rng)
            if (owed := owed + is_curved * 3 * gap / ridge.cost) >= 1:
                before = _nearest(peaks.points, chains.places)
                ridge.steps(chains, int(owed), rng)
                np.add.at(passages, (before, _nearest(peaks.points, chains.places)), 1)
                owed %= 1
            rounds[-1].append(chains.places.copy())
        places = np.vstack([snapshot for each in rounds for snapshot in each])
        points = target.points(places)
        effective = _effective(points.reshape(-1, CHAINS, unknowns)) if len(rounds) > 1 else 0.0
        gaussian.recentre(places.reshape(-1, CHAINS, unknowns)[-_SNAPSHOTS:])
        spent += target.model.runs
        taken, gap = taken + _SNAPSHOTS * round(gap), gap * _GROWTH
    labels = linked_labels(passages > 0.02 * passages.sum(axis=1, keepdims=True))
    evidence = by_bridge(gaussian, places, effective, rng.spawn(1)[0])
    return Draws(points, labels[_nearest(peaks.points, places)], effective, evidence)


def _nearest(peaks: Floats, places: Floats) -> Integers:
    return (squared_norm(peaks) - 2 * places @ peaks.T).argmin(axis=1)


def _peaks(target: Target, modes: Floats) -> Candidates:
    """The modes again, as places. One that sat on a bound has moved off it."""
    places = target.places(modes).clip(target.low / 2, target.high / 2)
    residuals = target(places)
    peaks = descend(target, Candidates.at(places, residuals, 0 * residuals), 1, 25)
    return search.distinct(peaks, 1, len(peaks))


def _effective(history: Floats) -> float:
    """The least over the unknowns and their squares, from how far the chains' averages differ.

    `history` is (snapshots, chains, unknowns). Chains that never move count for nothing, and a
    heavy tail counts for less, since its spread takes more samples to pin down.
    """
    centred = history - history.mean(axis=(0, 1))
    features = np.array([centred, centred**2])
    within, between = features.var(axis=1, ddof=1).mean(axis=1), features.mean(axis=1).var(axis=1)
    sizes = CHAINS * within / between.clip(1e-300)
    kurtosis = np.mean(centred**4, axis=(0, 1)) / np.mean(centred**2, axis=(0, 1)).clip(1e-150) ** 2
    sizes[1] /= np.maximum(1, kurtosis / _ORDINARY_KURTOSIS)
    return float(sizes.min())
