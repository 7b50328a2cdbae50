"""The grids on which strata are described: splines along the well, and nodes down the column."""

from dataclasses import dataclass

import numpy as np

from distinv.common.arrays import Floats, Integers


@dataclass(frozen=True)
class Splines:
    """Cubic B-splines along the well. Their knots lie at multiples of `spacing`."""

    spacing: float
    first: int
    count: int

    @classmethod
    def over(cls, spacing: float, md: Floats) -> "Splines":
        first, last = (int(end // spacing) for end in (md.min(), md.max()))
        return cls(spacing, first - 1, last - first + 4)

    @property
    def knots(self) -> Floats:
        return self.spacing * (self.first + np.arange(self.count))

    def at(self, md: Floats) -> Floats:
        """Each spline's value at each depth, of shape (positions, knots)."""
        away = np.abs(md[:, None] - self.knots) / self.spacing
        return ((2 - away).clip(0) ** 3 - 4 * (1 - away).clip(0) ** 3) / 6

    def slopes(self, md: Floats) -> Floats:
        """The splines' derivatives by measured depth."""
        signed = (md[:, None] - self.knots) / self.spacing
        away = np.abs(signed)
        falling = 4 * (1 - away).clip(0) ** 2 - (2 - away).clip(0) ** 2
        return np.sign(signed) * falling / (2 * self.spacing)


def rank(nodes: Integers) -> Integers:
    """The largest power of two that divides each node's number."""
    return np.where(nodes == 0, 2**20, nodes & -nodes)


def graded(low: float, high: float, reach: float, finest: int, ratio: float) -> Integers:
    """Nodes that are `finest` apart from `low` to `high`, and sparser out to `reach` beyond them.

    Their spacing doubles whenever the distance passes `ratio` times it. The grids of different
    ranges share their nodes, so that they can be merged with no loss.
    """
    outermost = finest * 2 ** int(np.ceil(np.log2(max(reach / ratio / finest, 1))))
    first, last = np.floor((low - reach) / outermost), np.ceil((high + reach) / outermost)
    nodes = np.arange(int(first) * outermost, int(last) * outermost + 1, finest)
    distance = np.maximum(low - nodes, nodes - high)
    return nodes[(rank(nodes) * ratio >= distance) | (rank(nodes) >= outermost)]


def hats(places: Floats, nodes: Floats) -> Floats:
    """(places, nodes): the weights of linear interpolation, which is constant beyond the ends."""
    lower = (np.searchsorted(nodes, places) - 1).clip(0, len(nodes) - 2)
    share = ((places - nodes[lower]) / (nodes[lower + 1] - nodes[lower])).clip(0, 1)
    weights, row = np.zeros((len(places), len(nodes))), np.arange(len(places))
    weights[row, lower], weights[row, lower + 1] = 1 - share, share
    return weights
