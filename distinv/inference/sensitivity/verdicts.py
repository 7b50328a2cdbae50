"""From the moves that priors cause to one verdict for each conclusion."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference.sensitivity.belief import rms

DATA, MIXED, PRIOR, CONFLICT = "data", "mixed", "prior", "conflict"
# In a linear Gaussian problem, a prior with this share of the variance, squared, both keeps so
# much of its deviation and moves the posterior by so many deviations for each of its own.
MATTERS, DECIDES = 0.35, 0.7
_BEYOND_CHANCE = 3.0  # standard errors
_SCORES = np.linspace(-1, 1, 201) * NormalDist().inv_cdf(1 - 0.625 / 4000)  # 4000 draws' range
_BELOW = np.array([NormalDist().cdf(score) for score in _SCORES])


class Move(NamedTuple):
    """How a conclusion changes when a prior does. For an array, the RMS over its elements."""

    shift: float  # in posterior deviations
    widening: float  # the log of the deviations' ratio
    scatter: float  # between seeds or by sampling, in posterior deviations

    @classmethod
    def of(cls, change: Floats, scatter: float) -> Self:
        return cls(rms(change[0]), rms(change[1]), scatter)

    @property
    def size(self) -> float:
        """The distance between the two posteriors, in Fisher's metric for Gaussians."""
        return math.hypot(self.shift, math.sqrt(2) * self.widening)

    @property
    def counts(self) -> bool:
        return self.size > max(MATTERS, _BEYOND_CHANCE * self.scatter)


def sensitivity(change: Floats) -> float:
    """The sensitivity of Kallioinen et al. (2024), from an outline's `change` per log power.

    It is the cumulative Jensen-Shannon distance per doubling of the power, to first order, that a
    Gaussian with this outline has. So it is what `arviz.psens` estimates from 4000 draws.
    """
    shift, widening = change[..., None]
    density = np.exp(-(_SCORES**2)) / (2 * np.pi) / _BELOW
    sides = [(side * shift + widening * _SCORES) ** 2 * density for side in (1, -1)]
    divergence = np.trapezoid(sides, _SCORES).max(axis=0) / (4 * math.log(2))
    return math.log(2) * rms(np.sqrt(divergence / np.ptp(_SCORES)))


@dataclass
class Finding:
    """All that is known of how one conclusion responds."""

    kept: float  # the share of its prior's deviation
    moved: float  # from its prior, in that deviation
    prior: float = 0.0  # the two sensitivities
    likelihood: float = 0.0
    moves: dict[str, Move] = field(default_factory=dict)  # the largest, by whose prior was changed
    depends_on: list[str] = field(default_factory=list)
    verdict: str | None = None  # None if it is withheld

    def add(self, source: str, move: Move) -> None:
        known = self.moves.get(source, move)
        self.moves[source] = max(known, move, key=lambda each: (each.counts, each.size))

    @property
    def largest(self) -> Move | None:
        return max(self.moves.values(), key=lambda each: (each.counts, each.size), default=None)


def decide(
    findings: Mapping[str, Finding], parameters: Collection[str], conflicts: Collection[str]
) -> None:
    """Give each finding its verdict, and the list of priors that it depends on."""
    for name, found in findings.items():
        own = [name] if name in parameters and found.kept > MATTERS else []
        moved_by = sorted(found.moves, key=lambda source: -found.moves[source].size)
        found.depends_on = list(
            dict.fromkeys([*(source for source in moved_by if found.moves[source].counts), *own])
        )
        scatter = max((move.scatter for move in found.moves.values()), default=0)
        if {name, *found.depends_on} & set(conflicts):
            found.verdict = CONFLICT
        elif found.kept > DECIDES and found.moved < 1:
            found.verdict = PRIOR
        elif found.depends_on or found.kept > MATTERS:
            found.verdict = MIXED
        elif _BEYOND_CHANCE * scatter < 1:  # else a move of a whole deviation could go unseen
            found.verdict = DATA
