"""What a gamma tool reads: the rock's mean around the well, and how much more lies below it."""

import numpy as np

from distinv.common.arrays import Floats

RESOLUTION = 0.15  # metres: the deviation of the bell that a reading averages the rock over
SIGHT = 0.12  # metres, usually, from the well's axis to the rock that a down sensor reads
USUAL, SPREAD = 0.75, 0.2  # of rock's root gamma: 19 beds in 20 read 12 to 130 API
_USUAL_NOISE, _LEAST_NOISE, _FEW = 0.03, 0.003, 10


def rooted(gamma: Floats) -> Floats:
    """The square root of gamma in hundreds of API. Counting noise has one size on this scale."""
    return np.sqrt(np.clip(gamma, 0, None) / 100)


def in_api(root: Floats) -> Floats:
    """The inverse of `rooted`."""
    return 100 * np.clip(root, 0, None) ** 2


def readings(gamma: Floats) -> Floats:
    """Two readings (positions, 2) in root gamma: the total, and half of down minus up.

    `gamma` has total, up and down. The total is usually the mean of the sectors, so the sum of up
    and down would add nothing.
    """
    total, up, down = rooted(gamma).T
    sides = np.ma.masked_invalid([up, down]).mean(axis=0).filled(np.nan)
    return np.column_stack([np.where(np.isnan(total), sides, total), (down - up) / 2])


def noise(values: Floats) -> Floats:
    """The noise of each of the `readings`, estimated from its second differences.

    With only a few rows, the estimate leans towards the usual noise.
    """
    found = []
    for curve in values.T:
        bends = np.abs(np.diff(curve[np.isfinite(curve)], 2))
        scatter = np.median(bends) / (0.6745 * np.sqrt(6)) if len(bends) else 0
        found.append((len(bends) * scatter + _FEW * _USUAL_NOISE) / (len(bends) + _FEW))
    return np.maximum(found, _LEAST_NOISE)
