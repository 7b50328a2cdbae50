"""Where logs jump from one row to the next, as they do at a fault and not at a bed's boundary."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from distinv.common.arrays import Floats

_AROUND = 2  # steps on each side, that say how a curve is running
_JUMP = 8.0  # the size of a fault's jump, over the scatter of those steps
_MOST = 6.0  # the curves are not independent, so all of them together count for only so much


def fault_log_odds(scaled: Floats) -> Floats:
    """The log of the factor by which the step after each row favours a fault there.

    `scaled` (rows, curves) are in units of their noise, and NaN where they are missing. A fault
    leaves any one curve smooth half of the time.
    """
    steps = np.diff(scaled, axis=0)
    if not len(steps):
        return np.zeros(0)
    padded = np.pad(steps, [(_AROUND, _AROUND), (0, 0)], constant_values=np.nan)
    beside = np.delete(sliding_window_view(padded, 2 * _AROUND + 1, axis=0), _AROUND, axis=-1)
    beside = np.ma.masked_invalid(beside)
    scatter = np.sqrt(np.maximum(beside.var(axis=-1).filled(np.nan), 2))
    squares = ((steps - beside.mean(axis=-1).filled(np.nan)) / scatter) ** 2
    # Student's t with five degrees of freedom, at the two scales.
    ratio = ((5 + squares) / (5 + squares / _JUMP**2)) ** 3 / _JUMP
    return np.nansum(np.log((1 + ratio) / 2), axis=1).clip(-_MOST / 2, _MOST)
