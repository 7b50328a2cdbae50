"""The two rules by which an update keeps within the prior's bounds."""

from typing import NamedTuple

from distinv.common.arrays import Floats
from distinv.inference.priors import Prior
from distinv.inference.priors.normal_scores import NormalScores


class Clipping(NamedTuple):
    """The paper's rule: update the coordinates themselves, and then clip them."""

    low: Floats
    high: Floats

    def scores(self, coordinates: Floats) -> Floats:
        return coordinates

    def coordinates(self, scores: Floats) -> Floats:
        """The coordinates that `scores` stand for. It overwrites them."""
        return scores.clip(self.low, self.high, out=scores)


BoundsRule = Clipping | NormalScores  # an update is made in its `scores`


def bounds_rule(prior: Prior, in_scores: bool) -> BoundsRule:
    if in_scores and (stretch := NormalScores(prior)).is_bounded.any():
        return stretch
    return Clipping(prior.low, prior.high)
