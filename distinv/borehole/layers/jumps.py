"""Moves between earths that give much the same logs with their layers numbered differently."""

from dataclasses import dataclass

import numpy as np

from distinv.borehole.layers.earth import LayeredEarth
from distinv.common.arrays import Floats


@dataclass(frozen=True)
class LayerJumps:
    """Merges a layer into its neighbour and splits another in two, once or twice in a row."""

    earth: LayeredEarth
    sensed: tuple[float, float]  # the true vertical depths between which the tool sees beds

    def __call__(self, parameters: Floats, rng: np.random.Generator) -> Floats:
        moved = parameters.copy()
        if self.earth.layers > 2:
            for member, boundaries in zip(moved, self.earth.boundaries(parameters), strict=True):
                self._move(member, list(boundaries), rng)
        return moved

    def _move(self, member: Floats, boundaries: list[float], rng: np.random.Generator) -> None:
        log10_rh, thickness, anisotropy, _ = self.earth.split(member)  # views into the member
        # The bottom half-space stays as it is: it is often the one known layer.
        layers = list(zip(log10_rh[:-1], anisotropy[:-1], strict=True))
        count = int(rng.integers(1, min(2, len(layers) - 1) + 1))
        for _ in range(count):
            self._merge(layers, boundaries, log10_rh[-1], rng)
        depth = rng.uniform(*self.sensed)
        for _ in range(count):
            if rng.random() < 0.25:  # out of the way, at the bottom
                depth = boundaries[-1] + rng.uniform(0.3, 15)
            host = int(np.searchsorted(boundaries, depth))
            old_rh, old_anisotropy = layers[min(host, len(layers) - 1)]
            new = (old_rh + rng.normal(0, rng.choice([0.1, 0.7])), old_anisotropy)
            layers.insert(min(host + int(rng.integers(2)), len(layers)), new)
            boundaries.insert(host, depth)
            depth += rng.choice([-1, 1]) * np.exp(rng.uniform(np.log(0.3), np.log(10)))
        log10_rh[:-1], anisotropy[:-1] = np.transpose(layers)
        thickness[:] = np.diff(boundaries, prepend=self.earth.datum)

    def _merge(
        self,
        layers: list[tuple[float, float]],
        boundaries: list[float],
        bottom_log10_rh: float,
        rng: np.random.Generator,
    ) -> None:
        """Remove a boundary, most likely one that the logs would hardly miss."""
        contrast = np.abs(np.diff([*(layer[0] for layer in layers), bottom_log10_rh]))
        spans = np.diff([self.sensed[0], *boundaries, np.inf]).clip(0.1, 3)
        visible = np.exp(-np.maximum(np.array(boundaries) - self.sensed[1], 0) / 3)
        odds = 1 / (0.03 + contrast * np.minimum(spans[:-1], spans[1:]) * visible)
        index = int(rng.choice(len(odds), p=odds / odds.sum()))
        keep_upper = rng.random() < spans[index] / (spans[index] + spans[index + 1])
        del layers[min(index + keep_upper, len(layers) - 1)], boundaries[index]
