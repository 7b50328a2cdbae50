"""The level beds on one side of a fault."""

from typing import NamedTuple

import numpy as np

from distinv.common.arrays import Floats

_ENDLESS = 1e5  # metres


class Stack(NamedTuple):
    boundaries: Floats  # (layers - 1,), depths in metres, ascending
    rh: Floats  # (layers,), ohm.m
    rv: Floats

    def lowered(self, throw: float) -> "Stack":
        return self._replace(boundaries=self.boundaries + throw)

    def means(self, edges: Floats) -> tuple[Floats, Floats]:
        """The mean conductivity along the beds, and the mean resistivity across them, between the
        depths `edges` (..., cells + 1). Thin beds act as one bed with these means."""
        depths = np.r_[-_ENDLESS, self.boundaries, _ENDLESS]
        along, across = (
            np.diff(np.interp(edges, depths, np.r_[0, np.cumsum(values * np.diff(depths))]))
            for values in (1 / self.rh, self.rv)
        )
        return along / np.diff(edges), across / np.diff(edges)
