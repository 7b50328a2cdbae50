"""The two loops of a fit that NumPy cannot express quickly."""

import numpy as np
from numba import njit

from distinv.common.arrays import Floats, Integers


@njit(cache=True, nogil=True)
def add_block(total: Floats, unknowns: Integers, block: Floats) -> None:
    for row in range(len(unknowns)):
        into, values = total[unknowns[row]], block[row]
        for column in range(len(unknowns)):
            into[unknowns[column]] += values[column]


@njit(cache=True, nogil=True, fastmath=True)
def gibbs_sweep(
    mean: Floats,
    covariance: Floats,
    variances: Floats,
    choices: Floats,
    scores: Floats,
    chosen: Integers,
) -> None:
    """Draw each value's prior variance anew from `choices`, with all the values integrated out.

    `mean` and `covariance` are the values' posterior under `variances`, and all three are kept up
    to date. `scores` (values, choices) are the log prior probabilities plus Gumbel noise.
    """
    for site in range(len(mean)):
        own = max(covariance[site, site], 1e-14)
        # What the data say of this value: its posterior, with its own prior taken out.
        precision, pull = max(1 / own - 1 / variances[site], 0.0), mean[site] / own
        best = -1e300
        for index, choice in enumerate(choices):
            ratio = 1 + precision * choice
            score = scores[site, index] + (pull**2 * choice / ratio - np.log(ratio)) / 2
            if score > best:
                best, chosen[site] = score, index
        new = choices[chosen[site]]
        if new == variances[site]:
            continue
        gain = (1 - 1 / (own * (precision + 1 / new))) / own
        variances[site], cross, shift = new, covariance[site].copy(), gain * mean[site]
        for row in range(len(mean)):
            mean[row] -= shift * cross[row]
            factor, into = gain * cross[row], covariance[row]
            for column in range(len(mean)):
                into[column] -= factor * cross[column]


def warm_up() -> None:
    """Compile or load both."""
    one, index = np.ones((1, 1)), np.zeros(1, np.int64)
    add_block(one, index, one)
    gibbs_sweep(one[0], one, one[0], one[0], one, index)
