"""Random faulted earths to train on. Each is a row, with many positions, since they cost little."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from distinv.borehole.faults.features import ANGLES, REACH, Features
from distinv.borehole.faults.simulator import FaultSimulator, Passage
from distinv.borehole.faults.stack import Stack
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Floats

POSITIONS = 64
_LAYERS = 90


class FaultedEarth(NamedTuple):
    stack: Stack
    throw: float
    at: Passage

    def row(self) -> Floats:
        return np.concatenate([[self.throw], *self.stack, *self.at.arrays().values()])

    @classmethod
    def from_row(cls, row: Floats) -> "FaultedEarth":
        throw, *stack, passage = np.split(row, [1, _LAYERS, 2 * _LAYERS, 3 * _LAYERS])
        return cls(Stack(*stack), float(throw[0]), Passage(*passage.reshape(3, -1)))

    def mirrored(self) -> "FaultedEarth":
        """The same earth and positions, upside down."""
        boundaries, rh, rv = (each[::-1] for each in self.stack)
        at = Passage(self.at.past, -self.at.depth, 180 - self.at.angle)
        return FaultedEarth(Stack(-boundaries, rh, rv), -self.throw, at)

    def effects(self, simulator: FaultSimulator) -> Floats:
        return simulator.effects(self.stack, self.stack.lowered(self.throw), self.at)


def random_earth(
    tool: Tool,
    resistivity: tuple[float, float],
    anisotropy: tuple[float, float],
    rng: np.random.Generator,
) -> FaultedEarth:
    """Beds that are thick or thin, sharp or graded, and alternate or do not."""
    features = Features.of(tool)
    spacing, (low, high) = features.spacing, np.log10(resistivity)
    places = (np.arange(_LAYERS + 1) + rng.uniform(-0.5, 0.5, _LAYERS + 1)) / _LAYERS
    edges = 0.4 * spacing * np.sinh(2.4 * (2 * places - 1))
    centres, usual = (edges[1:] + edges[:-1]) / 2, spacing * np.exp(rng.uniform(-2.8, -0.6))
    bed = np.cumsum(rng.random(_LAYERS) > np.exp(-np.diff(edges) / usual))
    count = bed[-1] + 1
    if rng.random() < 0.6:  # sands and shales
        is_sand = (rng.integers(2) + np.cumsum(rng.random(count) < 0.85)) % 2
        level = 0.55 * is_sand + rng.uniform(0, 0.45, count)
    else:
        level = rng.uniform(0.2, 0.7) + rng.uniform(0.08, 0.35) * rng.standard_normal(count)
    ratio = rng.uniform(0.2, 1) * rng.random(count)
    level, ratio = level[bed], ratio[bed]
    if rng.random() < 0.5:
        blur = np.exp(-(((centres[:, None] - centres) / (usual * rng.uniform(0.05, 0.5))) ** 2))
        level, ratio = (blur @ each / blur.sum(axis=1) for each in (level, ratio))
        level += rng.uniform(0, 0.08) * rng.standard_normal(_LAYERS)
    rh = 10 ** (low + (high - low) * level.clip(0, 1))
    rv = rh * anisotropy[0] * (anisotropy[1] / anisotropy[0]) ** ratio
    away = REACH * rng.uniform(-1, 1, POSITIONS) * rng.choice([0.3, 0.6, 1], POSITIONS)
    tilt = rng.uniform(-1, 1, POSITIONS) * rng.choice([0.3, 0.6, 1], POSITIONS)
    at = Passage(
        spacing * away - features.middle,
        spacing * rng.uniform(-0.25, 0.25, POSITIONS),
        np.mean(ANGLES) + np.ptp(ANGLES) / 2 * tilt,
    )
    throw = spacing * rng.choice([-1, 1]) * (0.02 + 0.28 * abs(rng.standard_normal()))
    return FaultedEarth(Stack(edges[1:-1], rh, rv), float(throw), at)


@dataclass(frozen=True)
class EarthModel:
    """A forward model from the rows of earths to their effects, for an executor."""

    simulator: FaultSimulator

    def load(self, device: str) -> Callable[[Floats], Floats]:
        return lambda rows: np.array(
            [FaultedEarth.from_row(row).effects(self.simulator).ravel() for row in rows]
        )
