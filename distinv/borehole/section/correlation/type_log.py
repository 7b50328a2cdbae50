"""A type log: the resistivity and gamma of a nearby well, against true vertical depth."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from distinv.borehole.section.gamma import rooted
from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError

STEP = 0.05  # metres, of the even grid that the curves are put on
_WIDEST_GAP = 2.0  # metres without a value that are bridged
_THINNEST, _THICKEST = 3.0, 20_000.0  # metres


@dataclass(frozen=True, eq=False)
class TypeLog:
    """The logs of a nearby well, which say what the strata are like.

    Args:
        depth: true vertical depths in metres, ascending.
        resistivity: the deep resistivity in ohm.m, NaN where it is missing.
        gamma: in API, NaN where it is missing. One of the two curves is enough.
        tops: the true vertical depth of each formation top, by name.
        name: what reports call it.
    """

    depth: Floats
    resistivity: Any = None
    gamma: Any = None
    tops: Mapping[str, float] = field(default_factory=dict)
    name: str = ""

    def __post_init__(self) -> None:
        called = f"The type log {self.name}".strip()
        try:
            depth = np.array(self.depth, float)
            rh, gamma = (
                np.full(depth.shape, np.nan) if curve is None else np.array(curve, float)
                for curve in (self.resistivity, self.gamma)
            )
        except (TypeError, ValueError) as error:
            raise InputError(f"{called} must hold numbers: {error}") from None
        if depth.ndim != 1 or not depth.shape == rh.shape == gamma.shape:
            raise InputError(f"{called} needs one value of each curve for each depth.")
        if not (np.isfinite(depth).all() and (np.diff(depth) > 0).all()):
            raise InputError(f"{called} needs true vertical depths that rise from row to row.")
        rh[~((rh > 0) & (rh < np.inf))] = gamma[~((gamma >= 0) & (gamma < np.inf))] = np.nan
        logged = depth[np.isfinite(rh) | np.isfinite(gamma)]
        if not _THINNEST <= (span := np.ptp(logged) if len(logged) else 0) <= _THICKEST:
            raise InputError(
                f"{called} has resistivity or gamma over {span:g} m of true vertical depth, and "
                f"needs {_THINNEST:g} to {_THICKEST:g} m."
            )
        tops = {
            str(name): settings.finite(f"The top '{name}'", top)
            for name, top in settings.mapping("A type log's tops", self.tops).items()
        }
        tops = dict(sorted(tops.items(), key=lambda top: top[1]))
        for name, value in (
            ("depth", depth),
            ("resistivity", rh),
            ("gamma", gamma),
            ("tops", tops),
        ):
            object.__setattr__(self, name, value)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def extent(self) -> tuple[float, float]:
        """The first and last depth that has a value."""
        logged = self.depth[np.isfinite(self.resistivity) | np.isfinite(self.gamma)]
        return float(logged[0]), float(logged[-1])

    def log10_rh(self, edges: Floats) -> Floats:
        """log10 Rh of the cells between ascending `edges`, from their mean conductivity.

        It is NaN where the log has no value.
        """
        return -np.log10(self._mean(self._integrals[0], edges))

    def root_gamma(self, edges: Floats) -> Floats:
        return self._mean(self._integrals[1], edges)

    @cached_property
    def _grid(self) -> Floats:
        return np.arange(self.extent[0], self.extent[1] + STEP, STEP)

    @cached_property
    def _integrals(self) -> list[Floats]:
        """For each curve, the running sum of its values and the running count of them."""
        middles, found = self._grid[1:] - STEP / 2, []
        for curve in (1 / self.resistivity.clip(0.05, 1e4), rooted(self.gamma)):
            depth, values = self.depth[np.isfinite(curve)], curve[np.isfinite(curve)]
            sums = np.zeros((2, len(middles)))
            if len(depth) > 1:
                gaps = np.diff(depth)
                gap = np.r_[np.inf, gaps, np.inf][np.searchsorted(depth, middles)]
                sums[1] = gap <= max(_WIDEST_GAP, 3 * np.median(gaps))
                sums[0] = sums[1] * np.interp(middles, depth, values)
            found.append(np.pad(sums.cumsum(axis=1), [(0, 0), (1, 0)]))
        return found

    def _mean(self, integrals: Floats, edges: Floats) -> Floats:
        total, count = (np.diff(np.interp(edges, self._grid, each)) for each in integrals)
        return total / np.where(count * STEP > np.diff(edges) / 2, count, np.nan)
