"""One earth: a fine stratigraphic column, carried along the well by the fold and the faults.

The column is a stack of cells, each with its own Rh, anisotropy and gamma. At a few levels, the
strata also swell and change their resistivity along the well. Where a level rises to the one
above it, the cells between them are pinched out.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from distinv.borehole.section.earth.grids import Splines, hats
from distinv.borehole.section.earth.profiles import Profiles
from distinv.borehole.section.stretch import Stretch
from distinv.common.arrays import Booleans, Floats, Integers

LOG10_RH_LIMITS = (-1.3, 4.0)
# The unknowns, each with the change over which the logs are roughly linear in it. Those whose
# covariance is needed most often come last, where it costs least.
_UNKNOWNS = {
    "throws": 3.0,
    "effects": np.inf,
    "dielectric": 2.0,
    "fold": 4.0,
    "calibration": np.inf,
    "sight": 0.3,
    "gamma_drift": np.inf,
    "gamma": np.inf,
    "swell": 3.0,
    "change": 1.0,
    "log10_anisotropy": 1.0,
    "log10_rh": 1.0,
}
_AT_LEVELS = ("swell", "change")


class Roughness(NamedTuple):
    """The part of the prior that is inferred with the earth."""

    steps: Floats  # (cells - 1,), the variance of each step of log10 Rh down the column
    rates: Floats  # of the jumps of each size, per metre
    amplitudes: dict[str, float]  # of each smooth part, as multiples of the usual


@dataclass(frozen=True)
class Grid:
    datum: float  # the column's depth at node 0
    cell: float  # metres from one node to the next
    edges: Integers  # the nodes between which the cells lie
    levels: Integers  # the nodes at which swell and change are given
    fine: Splines  # of the fold
    coarse: Splines  # of swell, change and the tool's drift
    anchor: float  # the measured depth at which the regional dip moves nothing
    # (coarse knots, 2): the first and last level that is in reach near each knot. Only those are
    # unknowns, and the others repeat the nearest of them.
    in_reach: Integers
    tie: float | None = None  # the depth of node 0 in the type log, if the column is tied to one

    @cached_property
    def is_free(self) -> Booleans:
        """Whether each level is an unknown at each knot, of shape (coarse knots, levels)."""
        order = np.arange(len(self.levels))
        return (self.in_reach[:, :1] <= order) & (order <= self.in_reach[:, 1:])

    @cached_property
    def nearest_free(self) -> Integers:
        """For each knot and level, the index among the free ones of the nearest at that knot."""
        nearest = np.arange(len(self.levels)).clip(self.in_reach[:, :1], self.in_reach[:, 1:])
        return np.take_along_axis(self.is_free.cumsum().reshape(nearest.shape) - 1, nearest, axis=1)

    def depths(self, nodes: Floats | Integers) -> Floats:
        return self.datum + self.cell * nodes

    @property
    def to_type_log(self) -> float:
        """What is added to a depth in the column to give that in the type log, or else NaN."""
        return np.nan if self.tie is None else self.tie - self.datum

    @cached_property
    def centres(self) -> Floats:
        return self.depths((self.edges[1:] + self.edges[:-1]) / 2)

    @cached_property
    def thickness(self) -> Floats:
        return self.cell * np.diff(self.edges)

    @cached_property
    def to_boundaries(self) -> Floats:
        """(cells - 1, levels): interpolates from the levels to where two cells meet."""
        return hats(self.depths(self.edges[1:-1]), self.depths(self.levels))

    @cached_property
    def to_cells(self) -> Floats:
        return hats(self.centres, self.depths(self.levels))


@dataclass(frozen=True)
class Strata:
    grid: Grid
    roughness: Roughness
    log10_rh: Floats  # (cells,)
    log10_anisotropy: Floats  # (cells,)
    fold: Floats  # (fine knots,), metres by which the whole column lies deeper
    swell: Floats  # (coarse knots, levels), metres by which a level lies deeper still
    change: Floats  # (coarse knots, levels), added to log10 Rh
    # The tool's errors are fitted with the earth, and so are kept with it.
    calibration: Floats  # (zero, gain, then the drift at each coarse knot; channels)
    dielectric: Floats  # (1,), the multiple of the usual dielectric constant
    # These three are empty for a log without gamma.
    gamma: Floats  # (cells,), rooted
    gamma_drift: Floats  # (fine knots, readings), added to each along the well
    sight: Floats  # (1,): `gamma.SIGHT`. It is negative if this earth is upside down.
    faults: Floats = field(default_factory=lambda: np.zeros(0))  # measured depths
    throws: Floats = field(default_factory=lambda: np.zeros(0))  # metres that the far side drops
    # (faults, 2): how strongly the tool feels each, and how far its effect is slid. See `felt`.
    effects: Floats = field(default_factory=lambda: np.zeros((0, 2)))

    def free(self, name: str) -> np.ndarray:
        """The unknowns of one field, as a flat array."""
        values = getattr(self, name)
        return values[self.grid.is_free] if name in _AT_LEVELS else values.ravel()

    @cached_property
    def vector(self) -> Floats:
        return np.concatenate([self.free(name) for name in _UNKNOWNS])

    def with_vector(self, vector: np.ndarray) -> "Strata":
        parts: dict[str, Any] = {}
        start = 0
        for name in _UNKNOWNS:
            own = vector[start : (start := start + len(self.free(name)))]
            shape = getattr(self, name).shape
            parts[name] = own[self.grid.nearest_free] if name in _AT_LEVELS else own.reshape(shape)
        return replace(self, **parts)

    @cached_property
    def places(self) -> Any:
        """The same fields, holding each unknown's index in `vector`."""
        return self.with_vector(np.arange(len(self.vector)))

    @property
    def strides(self) -> Floats:
        return np.repeat(list(_UNKNOWNS.values()), [len(self.free(name)) for name in _UNKNOWNS])

    @property
    def beds(self) -> int:
        """A rough count of the beds. One begins wherever Rh doubles or halves within two cells."""
        is_boundary = np.abs(self.log10_rh[2:] - self.log10_rh[:-2]) > np.log10(2)
        return 1 + int(np.count_nonzero(np.diff(is_boundary, prepend=False) & is_boundary))

    def faulted(self, md: Floats) -> Floats:
        """How far each fault moves the beds at each position, in units of its throw.

        The shape is (positions, faults). The block that holds the anchor stays in place.
        """
        return (md[:, None] > self.faults).astype(float) - (self.grid.anchor > self.faults)

    def with_fault(
        self, md: float, throw: float, moved_side: int = 1, strength: float = 1.0
    ) -> "Strata":
        """With one more fault, past which the beds lie deeper by `throw`.

        Only the beds on the `moved_side` of `md` move.
        """
        has_moved = moved_side * (self.grid.anchor - md) > 0
        return replace(
            self,
            grid=replace(self.grid, datum=self.grid.datum + moved_side * throw * has_moved),
            faults=np.append(self.faults, md),
            throws=np.append(self.throws, throw),
            effects=np.vstack([self.effects, [strength, 0]]),
        )

    def with_fault_moved(self, index: int, md: float) -> "Strata":
        """With one fault moved to `md`. The beds change only between its old and new places."""
        faults, anchor = self.faults.copy(), self.grid.anchor
        faults[index] = md
        shift = float(((anchor > faults) * 1.0 - (anchor > self.faults)) @ self.throws)
        return replace(self, grid=replace(self.grid, datum=self.grid.datum + shift), faults=faults)

    def without_fault(self, which: int | Booleans) -> "Strata":
        faults, throws, effects = (
            np.delete(each, which, axis=0) for each in (self.faults, self.throws, self.effects)
        )
        return replace(self, faults=faults, throws=throws, effects=effects)

    def surfaces(self, well: Stretch) -> Floats:
        """The metres (positions, levels) of each level below the well, before any pinches out."""
        grid = self.grid
        shift = grid.fine.at(well.md) @ self.fold + self.faulted(well.md) @ self.throws - well.tvd
        return shift[:, None] + grid.coarse.at(well.md) @ self.swell + grid.depths(grid.levels)

    def column_depth(self, well: Stretch) -> Floats:
        """Where in the column the well is, at each position."""
        surfaces = np.maximum.accumulate(self.surfaces(well), axis=1)
        levels, row = self.grid.depths(self.grid.levels), np.arange(len(well))
        upper = ((surfaces < 0).sum(axis=1) - 1).clip(0, len(levels) - 2)
        top, base = surfaces[row, upper], surfaces[row, upper + 1]
        inside = np.clip(0, top, base)
        share = (inside - top) / np.maximum(base - top, 1e-9)
        return levels[upper] + share * np.diff(levels)[upper] - inside

    def offsets(self, well: Stretch, depths: Floats, stretch: float) -> Floats:
        """(positions, depths): metres below the well, of the strata at depths in the column.

        Past the column's ends, the beds are thicker by the factor `stretch`.
        """
        levels = self.grid.depths(self.grid.levels)
        surfaces = np.maximum.accumulate(self.surfaces(well), axis=1)
        beyond = depths - depths.clip(*levels[[0, -1]])
        return surfaces @ hats(depths, levels).T + stretch * beyond

    def dips(self, well: Stretch) -> Floats:
        slope = self.grid.fine.slopes(well.md) @ self.fold / np.sin(np.radians(well.inclination))
        return np.degrees(np.arctan(slope))

    def profiles(self, well: Stretch) -> Profiles:
        grid = self.grid
        change = grid.coarse.at(well.md) @ (self.change @ grid.to_cells.T)
        log10_rh = np.clip(self.log10_rh + change, *LOG10_RH_LIMITS)
        return Profiles(
            np.maximum.accumulate(self.surfaces(well), axis=1) @ grid.to_boundaries.T,
            log10_rh,
            log10_rh + self.log10_anisotropy.clip(-0.3, 2),
            self.dips(well),
        )
