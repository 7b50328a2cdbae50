"""The gamma logs, as a term of the fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from distinv.borehole.section import gamma
from distinv.borehole.section.earth.grids import hats
from distinv.borehole.section.earth.strata import Strata
from distinv.borehole.section.stretch import Stretch
from distinv.common.arrays import Floats
from distinv.inference.fitting.robust import Robust, robust_fit
from distinv.inference.fitting.terms import Block


@dataclass(frozen=True)
class GammaLogs:
    well: Stretch
    start: Strata  # an earth on the grid
    noise: Floats  # of each of the `gamma.readings`

    @cached_property
    def observed(self) -> Floats:
        return gamma.readings(self.well.gamma)

    def at(self, point: Floats) -> "GammaFit":
        return GammaFit(self, self.start.with_vector(point))


@dataclass(frozen=True)
class GammaFit:
    term: GammaLogs
    strata: Strata

    @cached_property
    def _depth(self) -> Floats:
        return self.strata.column_depth(self.term.well)

    @cached_property
    def _apart(self) -> Floats:
        """How far each cell's base lies below each sensor, in units of the resolution.

        The shape is (up, total or down; positions; cells - 1).
        """
        grid, sides = self.strata.grid, self.strata.sight * np.array([-1, 0, 1])[:, None]
        return (grid.depths(grid.edges[1:-1]) - (self._depth + sides)[..., None]) / gamma.RESOLUTION

    @cached_property
    def _by_cell(self) -> Floats:
        """The share of each cell in each reading, of shape (positions, readings, cells)."""
        up, total, down = np.diff(ndtr(self._apart), prepend=0, append=1)
        return np.stack([total, (down - up) / 2], axis=1)

    @cached_property
    def _along(self) -> Floats:
        return self.strata.grid.fine.at(self.term.well.md)

    @cached_property
    def predicted(self) -> Floats:
        return self._by_cell @ self.strata.gamma + self._along @ self.strata.gamma_drift

    @cached_property
    def residuals(self) -> Floats:
        return np.nan_to_num((self.term.observed - self.predicted) / self.term.noise)

    @cached_property
    def robust(self) -> Robust:
        return robust_fit(self.residuals, np.isfinite(self.term.observed).sum(axis=0))

    @property
    def loss(self) -> float:
        return float(self.robust.losses.sum())

    @cached_property
    def blocks(self) -> list[Block]:
        """The least-squares problem, with a block for each of the two readings."""
        strata, well, grid = self.strata, self.term.well, self.strata.grid
        places, bells = strata.places, np.exp(-(self._apart**2) / 2) / np.sqrt(2 * np.pi)
        up, total, down = bells @ np.diff(strata.gamma) / gamma.RESOLUTION
        # Strata that move down bring shallower ones to the well, and more of them where thin.
        levels, (knot, level) = grid.depths(grid.levels), np.nonzero(grid.is_free)
        upper = (np.searchsorted(levels, self._depth) - 1).clip(0, len(levels) - 2)
        thickness = np.diff(strata.surfaces(well))[np.arange(len(well)), upper]
        thinning = 1 / (thickness / np.diff(levels)[upper]).clip(0.2)
        swelling = grid.coarse.at(well.md)[:, knot] * hats(self._depth, levels)[:, level]
        by_shift = -thinning[:, None] * np.hstack([strata.faulted(well.md), self._along, swelling])
        moving = np.concatenate([places.throws, places.fold, places.free("swell")])

        blocks = []
        slopes = (total, 0 * total), ((down - up) / 2, (down + up) / 2)
        for curve, (by_depth, by_sight) in enumerate(slopes):
            if not len(rows := np.flatnonzero(np.isfinite(self.term.observed[:, curve]))):
                continue
            parts = by_depth[:, None] * by_shift, by_sight[:, None], self._along
            jacobian = np.hstack([*parts, self._by_cell[:, curve]])[rows]
            unknowns = np.concatenate(
                [moving, places.sight, places.gamma_drift[:, curve], places.gamma]
            )
            used, weights = (
                np.abs(jacobian).max(axis=0) > 1e-9,
                np.sqrt(self.robust.weights[rows, curve]),
            )
            jacobian = jacobian[:, used] * (weights / self.term.noise[curve])[:, None]
            residuals = weights * self.residuals[rows, curve]
            blocks.append(Block(unknowns[used], jacobian, residuals, jacobian.T @ jacobian))
        return blocks
