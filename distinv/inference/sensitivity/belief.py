"""What one run believes of each conclusion, and how far two beliefs are apart.

A *conclusion* is a parameter or a derived quantity. Its *outline* is a location and a scale for
each element: the first two L-moments of its central 98%, which are the mean and the deviation of
a Gaussian, and are steady under heavy tails.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import Self

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference.priors import Distribution, Prior
from distinv.inference.result import Result

Named = Mapping[str, Floats]
MOST_MEMBERS, _MOST_ELEMENTS = 20_000, 256  # that are looked at
_TRIMMED = 0.01
# Each outline's weight on the quantiles up to a level: for the scale, the level's normal score.
_SCORES = np.linspace(-1, 1, 401) * NormalDist().inv_cdf(1 - _TRIMMED)
_LEVELS = np.array([NormalDist().cdf(score) for score in _SCORES])
_BELL = np.exp(-(_SCORES**2) / 2)
_TOTALS = _LEVELS / np.ptp(_LEVELS), -_BELL / np.trapezoid(_SCORES**2 * _BELL, _SCORES)


@dataclass(frozen=True)
class Belief:
    """One run's prior and posterior members, for every conclusion.

    The arrays are by name, and have the shape (members, ...). NaN marks a member that failed.
    """

    prior: Prior
    before: Named  # the prior's members
    after: Named  # the posterior's, or its weighted draws
    weights: Floats
    effective: float  # sample size
    costs: Floats | None = None  # minus twice the log likelihood, if `after` are posterior draws
    logarithmic: Collection[str] = ()  # the conclusions that are measured by their logarithm

    @classmethod
    def of(cls, result: Result, prior: Prior) -> Self:
        found, before = result.assessment, result.by_name(result.prior) | result.prior_derived
        if "draws" not in found:
            return cls.of_members(prior, before, result.samples() | result.posterior_derived)
        after = result.by_name(found["draws"]) | result.draws_derived
        effective = result.history[-1]["effective_samples"]
        return cls(prior, before, after, found["draw_weights"], effective, found["draw_costs"])

    @classmethod
    def of_members(cls, prior: Prior, before: Named, after: Named) -> Self:
        after = {name: values[:MOST_MEMBERS] for name, values in after.items()}
        count = len(next(iter(after.values())))
        return cls(prior, before, after, np.full(count, 1 / count), count)

    def measured_like(self, priors: Collection[Prior]) -> Self:
        """A copy that measures a parameter in its logarithm only if all these priors do."""
        logs = [{name for name, d, _ in each.parts(Distribution) if d.is_log} for each in priors]
        return replace(self, logarithmic=set.intersection(*logs))

    def thinned(self) -> Self:
        """A copy with only what comparisons need, so that many large fields fit in memory."""
        if self.costs is not None:
            return self
        before, after = (
            {name: spaced(values[:MOST_MEMBERS]).copy() for name, values in group.items()}
            for group in (self.before, self.after)
        )
        return replace(self, before=before, after=after)

    def coordinates(self, name: str) -> Floats:
        """(members, elements) of a parameter, as its prior takes them."""
        values = self.after[name].reshape(len(self.weights), -1)
        return np.log10(values) if self.prior.distributions[name].is_log else values

    def elements(self, name: str, group: Named | None = None) -> Floats:
        """(members, some evenly spaced elements), as they are measured."""
        values = spaced((group or self.after)[name][:MOST_MEMBERS])
        return np.log10(values) if name in self.logarithmic else values.astype(float)

    @cached_property
    def outlines(self) -> dict[str, Floats]:
        return self.outlines_under(self.weights)

    def outlines_under(self, weights: Floats) -> dict[str, Floats]:
        return {name: _outline(*ordered, weights) for name, ordered in self._ordered.items()}

    @cached_property
    def prior_outlines(self) -> dict[str, Floats]:
        ordered = {name: _ordered(self.elements(name, self.before)) for name in self.after}
        return {name: _outline(v, order, np.ones(len(v))) for name, (v, order) in ordered.items()}

    def learnt(self, name: str) -> tuple[float, float]:
        """The posterior's deviation, and its distance from the prior, both in prior deviations."""
        (start, wide), (end, narrow) = self.prior_outlines[name], self.outlines[name]
        varies = wide > 0
        if not varies.any():
            return 1.0, 0.0
        return rms(narrow[varies] / wide[varies]), rms((end - start)[varies] / wide[varies])

    @cached_property
    def _ordered(self) -> dict[str, tuple[Floats, np.ndarray]]:
        return {name: _ordered(self.elements(name)) for name in self.after}


def spaced(values: Floats) -> Floats:
    """From (rows, ...) to (rows, some evenly spaced elements)."""
    flat = values.reshape(len(values), -1)
    return flat[:, :: -(-flat.shape[1] // _MOST_ELEMENTS)]


def _ordered(values: Floats) -> tuple[Floats, np.ndarray]:
    order = np.argsort(values, axis=0)
    return np.take_along_axis(values, order, axis=0), order


def _outline(ordered: Floats, order: np.ndarray, weights: Floats) -> Floats:
    """The location and the scale of each element, of shape (2, elements)."""
    levels = np.cumsum(weights[: len(order)][order] * np.isfinite(ordered), axis=0)
    levels = np.vstack([0 * levels[0], levels]) / levels[-1].clip(1e-300)
    origin = np.nan_to_num(ordered[0])  # so that a constant has no scale at all
    values = np.nan_to_num(ordered - origin)
    location, scale = (
        np.sum(values * np.diff(np.interp(levels, _LEVELS, totals), axis=0), axis=0)
        for totals in _TOTALS
    )
    return np.array([origin + location, np.abs(scale)])


def change(first: Floats, second: Floats) -> Floats:
    """From one outline to another: the shift in deviations, and about the log of the widening."""
    scale = (first[1] + second[1]) / 2
    return (second - first) / np.maximum(scale, 1e-12 * np.abs(first[0]) + 1e-300)


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
