"""The plane layers under each position of a well."""

from typing import NamedTuple

import numpy as np

from distinv.borehole.scenes import Columns
from distinv.common.arrays import Floats


class Profiles(NamedTuple):
    boundaries: Floats  # (positions, beds - 1), vertical metres below the well, ascending
    log10_rh: Floats  # (positions, beds)
    log10_rv: Floats
    dip: Floats  # (positions,), degrees, positive where the beds deepen along the well

    def columns(self, inclination: Floats) -> Columns:
        normal = self.boundaries * np.cos(np.radians(self.dip))[:, None]
        return Columns(normal, 10**self.log10_rh, 10**self.log10_rv, inclination + self.dip)

    def at(self, offsets: Floats) -> Floats:
        """log10 Rh and Rv at `offsets` below the well, of shape (2, positions, offsets).

        The offsets may differ by position.
        """
        row = np.arange(len(self.dip))[:, None]
        # One search serves every position, once each has a range of depths to itself.
        bed = (
            np.searchsorted(
                (self.boundaries.clip(-4e3, 4e3) + 1e4 * row).ravel(), offsets + 1e4 * row
            )
            + row
        )
        return np.stack([self.log10_rh.ravel()[bed], self.log10_rv.ravel()[bed]])

    def distances(self, contrast: float) -> Floats:
        """The metres up and down, of shape (2, positions), to where Rh first differs from its value
        at the well by the factor `contrast`."""
        host = self.at(np.zeros(1))[0]
        endless = np.full_like(host, np.inf)
        tops, bases = np.hstack([-endless, self.boundaries]), np.hstack([self.boundaries, endless])
        differs = (np.abs(self.log10_rh - host) >= np.log10(contrast)) & (bases > tops)
        above = np.where(differs & (bases < 0), -bases, np.inf).min(axis=1)
        return np.stack([above, np.where(differs & (tops >= 0), tops, np.inf).min(axis=1)])
