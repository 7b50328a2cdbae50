"""The moves between runs that differ in their priors alone, and whose prior is behind each."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference.priors import Prior
from distinv.inference.sensitivity.belief import Belief, change, rms, spaced
from distinv.inference.sensitivity.probes import local_findings
from distinv.inference.sensitivity.reweighting import changed_priors
from distinv.inference.sensitivity.verdicts import Finding, Move, sensitivity

_MOST_PRIORS = 64  # of one problem that are compared pair by pair
_SHARE_OF_BLAME = 0.5  # of the likeliest culprit's, from which a prior is named too
_FEEBLEST = 0.15  # deviations; a smaller push is a chance correlation


class Trial(NamedTuple):
    belief: Belief
    problem: str = ""  # equal for runs that differ only in prior and seed
    seed: int = 0


def contractions(trials: Sequence[Trial]) -> dict[str, Finding]:
    """What the runs show without inverting again, by each conclusion's widest posterior."""
    drawn = next((trial.belief for trial in trials if trial.belief.costs is not None), None)
    findings = local_findings(drawn) if drawn else {}
    for belief, _, _ in trials:
        for name in belief.after:
            kept, moved = belief.learnt(name)
            if name not in findings:  # as if it were one Gaussian unknown
                pull, share = min(kept, 1) * moved, min(kept, 1) ** 2
                prior, likelihood = (
                    sensitivity(np.array([[pull], [part / 2]])) for part in (share, 1 - share)
                )
                findings[name] = Finding(kept, moved, prior, likelihood)
            elif kept > findings[name].kept:
                findings[name].kept, findings[name].moved = kept, moved
    return findings


def add_moves(findings: dict[str, Finding], trials: Sequence[Trial]) -> list[str]:
    """Add the moves between the trials to the findings. Return the priors that were varied."""
    contrasts = [
        (changed_priors(pairs[0][0].prior, pairs[0][1].prior), pairs)
        for first, second in _pairs(trials)
        if (pairs := [(first[seed], second[seed]) for seed in first if seed in second])
    ]
    alone = {sources[0] for sources, _ in contrasts if len(sources) == 1}
    for sources, pairs in sorted(contrasts, key=lambda contrast: len(contrast[0])):
        for name, changed, move in _moves(pairs):
            if (found := findings.get(name)) is None:
                continue
            found.prior = max(found.prior, sensitivity(changed))
            # Priors that were also changed one by one have shown their own parts.
            if len(sources) > 1 and alone.issuperset(sources):
                is_explained = any(found.moves[s].counts for s in sources if s in found.moves)
                if is_explained or not move.counts:
                    continue
            for source in _blamed(name, sources, *pairs[0]) if move.counts else sources:
                found.add(source, move)
    return list(dict.fromkeys(source for sources, _ in contrasts for source in sources))


def _pairs(trials: Sequence[Trial]) -> Iterator[tuple[dict[int, Belief], dict[int, Belief]]]:
    """Every pair of priors under which one problem was solved, with the beliefs by seed."""
    problems: dict[str, list[tuple[Prior, dict[int, Belief]]]] = defaultdict(list)
    for belief, problem, seed in trials:
        known = problems[problem]
        same = (seeds for prior, seeds in known if not changed_priors(prior, belief.prior))
        if (seeds := next(same, None)) is None:
            known.append((belief.prior, seeds := {}))
        seeds[seed] = belief
    for known in problems.values():
        spaced = known[:: math.ceil(len(known) / _MOST_PRIORS)]
        yield from combinations([seeds for _, seeds in spaced], 2)


def _moves(pairs: list[tuple[Belief, Belief]]) -> Iterator[tuple[str, Floats, Move]]:
    """Each conclusion's move. Runs are paired by seed, since the seed may decide the data too."""
    first, second = pairs[0]
    sampling = math.sqrt(1 / first.effective + 1 / second.effective)
    for name, outline in first.outlines.items():
        if name in second.outlines and second.outlines[name].shape == outline.shape:
            changes = np.array([change(a.outlines[name], b.outlines[name]) for a, b in pairs])
            scatter = rms(changes[:, 0].std(axis=0, ddof=1)) if len(pairs) > 1 else 0
            mean = changes.mean(axis=0)
            yield name, mean, Move.of(mean, max(scatter, sampling) / math.sqrt(len(pairs)))


def _blamed(name: str, sources: list[str], first: Belief, second: Belief) -> list[str]:
    """Of priors that changed together, those most likely to have moved the conclusion `name`.

    Each is rated by how far it pushes its own parameter, times that one's correlation with `name`.
    """
    unknown = [s for s in sources if s in first.prior.names and s in second.prior.names]
    if len(unknown) < 2:
        return sources
    pushes = {
        source: max(
            _push(source, *pair) * _correlation(name, source, pair[0])
            for pair in ((first, second), (second, first))
        )
        for source in unknown
    }
    if max(pushes.values()) < _FEEBLEST:  # then it is a smoother's memory of where it started
        return [name] if name in sources else sources
    least = _SHARE_OF_BLAME * max(pushes.values())
    return [source for source in sources if pushes.get(source, least) >= least]


def _push(source: str, belief: Belief, other: Belief) -> float:
    """About how many deviations the other's prior of `source` would move it by itself."""
    prior, own = other.prior.distributions[source], belief.prior_outlines[source]
    if other.prior_outlines[source].shape != own.shape:
        return 1.0
    values = spaced(belief.after[source])
    marginals = prior.marginals()
    bounds = spaced(np.array([prior.flat(marginals.low), prior.flat(marginals.high)]))
    low, high = 10**bounds if prior.is_log else bounds
    push = 2 * float(np.mean(belief.weights @ ((values < low) | (values > high))))
    if np.isfinite(marginals.scale).all():
        (start, wide), (end, narrow) = own, belief.outlines[source]
        centre, scale = other.prior_outlines[source].clip([[-np.inf], [1e-100]])
        wide = wide.clip(1e-100)
        pull = narrow * ((centre - end) / scale**2 - (start - end) / wide**2)
        push += rms(pull) + rms(narrow**2 * (1 / scale**2 - 1 / wide**2))
    return push


def _correlation(name: str, source: str, belief: Belief) -> float:
    """How strongly the conclusion `name` is correlated with `source`, beyond chance.

    For arrays it is the RMS, over the elements of `name`, of the largest correlation with any
    element of `source`.
    """
    scaled = []
    for each in (name, source):
        location, scale = belief.outlines[each]
        standard = np.nan_to_num((belief.elements(each) - location) / scale.clip(1e-100))
        scaled.append(standard.clip(-4, 4) * np.sqrt(belief.weights[: len(standard), None]))
    by_chance = (1 + math.sqrt(2 * math.log(2 * scaled[1].shape[1]))) / math.sqrt(belief.effective)
    return rms((np.abs(scaled[0].T @ scaled[1]).max(axis=1) - by_chance).clip(0))
