"""How large each component of an error is, given the data.

A component is as likely to be absent as present. If present, its amplitude is log-normal about 1.
Its weights are Gaussian, so they integrate out, and the amplitude's posterior is found on a grid.
Each component in turn takes the root mean square of that posterior, given the others. So one that
the data cannot rule out stays in the error, where the likeliest amplitude would be zero.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from distinv.common.arrays import Booleans, Floats, Integers

_PRESENT, _LAST_RESORT = 0.5, 0.02  # prior probabilities
_DECADES = 0.4  # the deviation of a present amplitude's log10
ORDINARY = 10**_DECADES  # the largest amplitude that is no surprise
LEAST = 1e-3  # the amplitude of what is absent
_GRID = np.append(0, np.logspace(-3, 6, 361))
_BELL = -((np.log10(_GRID[1:]) / _DECADES) ** 2) / 2
_BELL -= np.log(np.exp(_BELL).sum())


class Amplitudes(NamedTuple):
    rms: Floats  # (components,), over the posterior
    presence: Floats  # (components,), the probability that each is there at all


def infer_amplitudes(
    information: Floats,
    pull: Floats,
    ranks: Sequence[int] | Integers,
    start: Floats | None = None,
    is_known: Booleans | None = None,
    sweeps: int = 6,
    is_last_resort: Booleans | None = None,
    largest: float = np.inf,
) -> Amplitudes:
    """Each sweep costs about three times the cube of the total rank, however many the data.

    Args:
        information, pull: F F' and F r, for all the components' whitened factors F (total rank,
            data) at amplitude 1, and the whitened residual r with none of these errors taken off.
            Other unknowns are eliminated from them beforehand, or enter as a known component.
        ranks: how many of F's rows each component has.
        start: amplitudes to start from, by default 1.
        is_known: the components that keep theirs.
        is_last_resort: those that are thought unlikely, and are left out unless the data show them.
        largest: the most that any amplitude is given.
    """
    rms = np.ones(len(ranks)) if start is None else np.array(start, float)
    presence, ends = np.ones(len(ranks)), np.cumsum(ranks)
    inferred = np.flatnonzero(np.ones(len(ranks)) if is_known is None else ~is_known)
    starts = ends - ranks
    for _ in range(sweeps):
        mean, covariance = weights_posterior(information, pull, np.repeat(rms, ranks))
        for index in inferred:
            own = slice(starts[index], ends[index])
            variances, axes = np.linalg.eigh(covariance[own, own])
            # Short of 1, or rounding would pass for a signal that costs nothing to believe.
            variances, found = variances.clip(1e-15, 1 - 1e-10), mean[own] @ axes
            # Taking the weights' prior out of their posterior leaves what the data say of them.
            ratios = (_GRID[:, None] / rms[index]) ** 2
            signal = ratios * (1 / variances - 1)
            fit = ratios * (found / variances) ** 2 / (1 + signal)
            is_doubted = is_last_resort is not None and bool(is_last_resort[index])
            size, presence[index] = _posterior(np.sum(fit - np.log1p(signal), 1) / 2, is_doubted)
            size = min(size, largest)
            change, rms[index] = (rms[index] / size) ** 2 - 1, size
            cross = covariance[:, own] @ axes
            gain = cross * (change / (1 + change * variances))
            covariance -= gain @ cross.T
            mean -= gain @ found
    return Amplitudes(rms, presence)


def weights_posterior(
    information: Floats, pull: Floats, amplitudes: Floats
) -> tuple[Floats, Floats]:
    """The mean and covariance of the standard normal weights z, given an amplitude for each."""
    from scipy.linalg import inv

    precision = information * np.outer(amplitudes, amplitudes)
    precision[np.diag_indices_from(precision)] = precision.diagonal() * (1 + 1e-12) + 1
    scales = precision.diagonal() ** -0.5
    covariance = inv(precision * np.outer(scales, scales)) * np.outer(scales, scales)
    return covariance @ (amplitudes * pull), covariance


def noise_scale(squares: float, freedom: float) -> float:
    """The factor by which noise exceeds what was stated, from a whitened sum of squares.

    The excess is one more component, which is independent from datum to datum, and a last resort.
    """
    variances = 1 + _GRID**2
    excess, _ = _posterior(-(squares / variances + freedom * np.log(variances)) / 2, True)
    return float(np.hypot(1, excess)) if excess > LEAST else 1.0


def _posterior(log_likelihood: Floats, is_last_resort: bool) -> tuple[float, float]:
    """An amplitude's root mean square, and the probability that it is not zero."""
    chance = _LAST_RESORT if is_last_resort else _PRESENT
    log_weights = log_likelihood + np.append(np.log1p(-chance), _BELL + np.log(chance))
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    rms = 0 if is_last_resort and weights[0] > 0.5 else np.sqrt(weights @ _GRID**2)
    return max(float(rms), LEAST), float(1 - weights[0])
