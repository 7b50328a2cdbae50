"""The few distinct correlations among many drawn ones."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from distinv.common.arrays import Floats, Integers

SAME = 1.0  # metres, root mean square, within which two correlations count as one


def rivals(depths: Floats) -> Iterator[tuple[int, Integers]]:
    """Groups of similar draws among `depths` (draws, positions), the commonest first.

    Each is given as its most central draw, and all of its draws.
    """
    distance = cdist(depths, depths) / np.sqrt(depths.shape[1])
    left = np.arange(len(depths))
    while len(left):
        apart = distance[np.ix_(left, left)] / SAME
        centre = np.exp(-(apart**2)).sum(axis=1).argmax()
        yield int(left[centre]), left[apart[centre] <= 1]
        left = left[apart[centre] > 1]
