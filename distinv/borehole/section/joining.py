"""Whole-well samples from those of overlapping windows.

Where two windows overlap, their draws are paired by likeness, and each pair passes from the first
to the second at a place of its own. So a window counts most at its middle, and less where the
other fits the data better.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import expit, logit

from distinv.borehole.section.description import Arrays
from distinv.common.arrays import Floats

_TOLERANCE = 0.04  # a difference in mean log misfit that shifts the odds between two windows by e


def joined(draws: list[Arrays], rows: list[slice]) -> Arrays:
    """The windows' arrays (draws or 1, positions, ...), joined along the positions."""
    first = rows[0].start
    whole = {
        name: np.empty((len(values), rows[-1].stop - first, *values.shape[2:]), values.dtype)
        for name, values in draws[0].items()
    }
    filled = first
    for window, own in zip(draws, rows, strict=True):
        shared, overlap = max(0, filled - own.start), slice(own.start - first, filled - first)
        if shared:
            window = _reordered(window, whole["log10_rh"][:, overlap], shared)
        share = _share(whole["residuals"][0, overlap], window["residuals"][0, :shared])
        for name, values in window.items():
            turns = (np.arange(len(values)) + 0.5) / len(values)
            passed = turns[:, None] < share
            whole[name][:, overlap][passed] = values[:, :shared][passed]
            whole[name][:, own.start + shared - first : own.stop - first] = values[:, shared:]
        filled = own.stop
    return whole


def _share(earlier: Floats, later: Floats) -> Floats:
    """The later window's share at each position, given both windows' residuals."""
    if not len(later):
        return np.zeros(0)
    worse = np.mean(np.log1p(later**2) - np.log1p(earlier**2))
    progress = (np.arange(len(later)) + 0.5) / len(later)
    return expit(logit(progress) - np.sign(worse) * max(abs(worse) / _TOLERANCE - 0.5, 0))


def _reordered(window: Arrays, earlier: Floats, shared: int) -> Arrays:
    one, other = (cells[:, shared // 2].astype(float) for cells in (earlier, window["log10_rh"]))
    _, order = linear_sum_assignment(np.round(one * 256) @ np.round(other * 256).T, maximize=True)
    return {name: values[order] if len(values) > 1 else values for name, values in window.items()}
