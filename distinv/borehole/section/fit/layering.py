"""The column's cells, merged into the few layers that the solver needs at each position.

Cells near a coil, and those beside a large jump, stay apart. The others are merged as thin beds
are: by their mean conductivity along the bedding, and their mean resistivity across it.
"""

from dataclasses import dataclass

import numpy as np

from distinv.borehole.section.earth.grids import rank
from distinv.borehole.section.earth.profiles import Profiles
from distinv.borehole.section.earth.strata import Strata
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Floats, Integers

BOUNDARIES = 40
_DECADE = 24  # a jump of this size counts as much as a boundary between this many cells


@dataclass(frozen=True)
class Layering:
    kept: Integers  # (positions, layers - 1): which of the boundaries between cells remain
    layer: Integers  # (positions, cells): the layer that each cell is part of
    weights: Floats  # (positions, cells): its share of that layer's thickness

    @classmethod
    def of(
        cls, strata: Strata, well: Stretch, tool: Tool, reach: float, most: int = BOUNDARIES
    ) -> "Layering":
        grid, cells = strata.grid, strata.profiles(well)
        boundaries = cells.boundaries
        coils = {c.offset for pair in tool.couplings for c in (pair.transmitter, pair.receiver)}
        steepness = np.cos(np.radians(well.inclination + cells.dip))[:, None]
        # A coil that is far from the measure point belongs to a long spacing, and sees less detail.
        distance = np.min([np.abs(boundaries - x * steepness) + abs(x) / 8 for x in coils], axis=0)
        size = np.minimum(rank(grid.edges[1:-1]), 32) + _DECADE * np.abs(np.diff(strata.log10_rh))
        # Merging errs by conductivity times the cube of the thickness.
        conductive = 10 ** (-np.minimum(strata.log10_rh[1:], strata.log10_rh[:-1]) / 3)
        is_seen = np.abs(boundaries) < reach
        priority = size * conductive / distance ** (2 / 3) * np.where(is_seen, 1, 1e-6)
        count = min(most, max(is_seen.sum(axis=1).max(), 1))
        kept = np.sort(np.argsort(-priority, axis=1, kind="stable")[:, :count], axis=1)
        starts = np.zeros((len(well), len(grid.thickness)), int)
        np.put_along_axis(starts, kept + 1, 1, axis=1)
        layer, cell = starts.cumsum(axis=1), np.arange(len(grid.thickness))
        first = np.minimum((boundaries <= -reach).sum(axis=1), kept[:, 0])
        last = np.maximum((boundaries < reach).sum(axis=1), kept[:, -1] + 1)
        thickness = np.diff(boundaries, prepend=np.nan, append=np.nan, axis=1)
        thickness = np.where(np.isnan(thickness), grid.thickness, thickness.clip(0) + 1e-6)
        thickness *= (first[:, None] <= cell) & (cell <= last[:, None])
        totals = cls(kept, layer, thickness).mean(np.ones(layer.shape))
        return cls(kept, layer, thickness / np.take_along_axis(totals, layer, axis=1))

    def mean(self, values: Floats) -> Floats:
        """Each layer's mean (positions, layers) of its cells' `values` (positions, cells)."""
        starts = np.pad(self.kept + 1, [(0, 0), (1, 0)])
        starts += np.arange(len(values))[:, None] * values.shape[1]
        return np.add.reduceat((self.weights * values).ravel(), starts.ravel()).reshape(
            starts.shape
        )

    def merged(self, cells: Profiles) -> Profiles:
        return Profiles(
            np.take_along_axis(cells.boundaries, self.kept, axis=1),
            -np.log10(self.mean(_exp10(-cells.log10_rh))),
            np.log10(self.mean(_exp10(cells.log10_rv))),
            cells.dip,
        )

    def shares(self, cells: Profiles, layers: Profiles) -> tuple[Floats, Floats]:
        """The derivatives of each layer's log Rh and log Rv by those of each of its cells."""
        rh, rv = (np.take_along_axis(each, self.layer, axis=1) for each in layers[1:3])
        return self.weights * _exp10(rh - cells.log10_rh), self.weights * _exp10(
            cells.log10_rv - rv
        )


def _exp10(values: Floats) -> Floats:
    return np.exp(np.log(10) * values)  # several times as fast as a power
