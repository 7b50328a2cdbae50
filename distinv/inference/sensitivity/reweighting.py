"""A run's belief under another prior, without running its model again."""

import math
from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from distinv.inference.priors import Distribution, Fixed, Prior
from distinv.inference.priors.density import has_density, log_density
from distinv.inference.priors.joint import Correlated
from distinv.inference.sensitivity.belief import Belief
from distinv.inference.sensitivity.pareto import smoothed

_HIGHEST_K = 0.7
_FEWEST_EFFECTIVE = 200  # samples, which put a mean within 0.2 deviations at three standard errors


class Reweighted(NamedTuple):
    belief: Belief | None  # None if the problem must be inverted again
    why_not: str = ""
    pareto_k: float | None = None
    log_bayes_factor: float | None = None  # of the new prior over the run's


def changed_priors(first: Prior, second: Prior) -> list[str]:
    """The parameters whose priors differ, fixed values included."""
    these, those = first.distributions, second.distributions
    return [name for name in these | those if not _alike(these.get(name), those.get(name))]


def _alike(first: Distribution | None, second: Distribution | None) -> bool:
    if first is None or type(first) is not type(second):
        return False
    return all(
        np.array_equal(*(getattr(d, f.name) for d in (first, second))) for f in fields(first)
    )


def reweighted(belief: Belief, prior: Prior) -> Reweighted:
    if belief.costs is None:
        return Reweighted(None, "a smoother")
    ratios = np.zeros(len(belief.weights))
    for name in changed_priors(belief.prior, prior):
        old, new = belief.prior.distributions[name], prior.distributions[name]
        if not _is_within(new, old):
            return Reweighted(None, "wider support")
        values = belief.after[name].reshape(len(ratios), -1)
        ratios += _of_values(new, values) - _of_values(old, values)
    if not np.isfinite(ratios).any():
        return Reweighted(None, "no draws there")
    log_weights = np.log(belief.weights) + ratios
    weights, shape = smoothed(log_weights)
    share = min(1.0, float(np.sum(belief.weights**2) / np.sum(weights**2)))
    # The shape says nothing of size: weights that barely differ can have any tail.
    if shape > _HIGHEST_K and share < 0.8:
        return Reweighted(None, "Pareto k", shape)
    if share * belief.effective < _FEWEST_EFFECTIVE and share < 0.8:
        return Reweighted(None, "few effective draws", shape)
    before = _members(prior, belief)
    found = replace(belief, prior=prior, before=before, weights=weights)
    factor = float(np.logaddexp.reduce(log_weights))
    return Reweighted(replace(found, effective=share * belief.effective), "", shape, factor)


def _members(prior: Prior, belief: Belief) -> dict[str, np.ndarray]:
    """Members of the new prior. Derived quantities keep those of the run's own prior."""
    drawn = prior.values(prior.sample(1000, np.random.default_rng(0)))
    return {**belief.before, **{name: drawn[:, at] for name, _, at in prior.parts(Distribution)}}


def _is_within(new: Distribution, old: Distribution) -> bool:
    if any(isinstance(each, Fixed) or not has_density(each) for each in (new, old)):
        return False
    # A smooth field has draws in only some directions, and another may lie in others.
    if any(isinstance(d, Correlated) and np.linalg.cond(d.root) > 1e4 for d in (new, old)):
        return False
    (low, high), (least, most) = (
        [10.0 ** d.flat(end) if d.is_log else d.flat(end) for end in d.marginals()[2:4]]
        for d in (new, old)
    )
    is_inside = ((low >= least) | np.isclose(low, least, 1e-9, 0)) & (
        (high <= most) | np.isclose(high, most, 1e-9, 0)
    )
    return bool(is_inside.all())


def _of_values(distribution: Distribution, values: np.ndarray) -> np.ndarray:
    if not distribution.is_log:
        return log_density(distribution, values)
    positive = np.where(values > 0, values, 1)
    stretch = np.log(math.log(10) * positive).sum(axis=1)
    density = log_density(distribution, np.log10(positive)) - stretch
    return np.where((values > 0).all(axis=1), density, -np.inf)
