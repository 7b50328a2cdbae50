"""Simulated samples for a proxy."""

from dataclasses import dataclass

import numpy as np

from distinv.borehole.scenes import Scenes
from distinv.common.arrays import Floats
from distinv.common.errors import InputError

_FEWEST_KEPT = 0.9


@dataclass(frozen=True)
class Samples:
    scenes: Scenes
    logs: Floats  # (samples, channels)

    def finite(self, channels: list[str]) -> "Samples":
        """The samples without those in which a ratio has no value, as where a coupling vanishes."""
        is_finite = np.isfinite(self.logs)
        kept = np.flatnonzero(is_finite.all(axis=1))
        if len(kept) < _FEWEST_KEPT * len(self.logs):
            raise InputError(
                f"The channel {channels[is_finite.sum(axis=0).argmin()]} has no finite value in "
                f"{1 - is_finite.mean(axis=0).min():.0%} of the training earths. Check its ratios."
            )
        return self if is_finite.all() else Samples(self.scenes[kept], self.logs[kept])
