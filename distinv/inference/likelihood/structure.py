"""Whether residuals look like the noise."""

import math

import numpy as np

from distinv.common.arrays import Floats

_DEVIATIONS = 3.7  # a right model fails either test about once in 10,000 inversions


def chi2_quantile(data: int, deviations: float) -> float:
    """A quantile of the mean of `data` squared standard normals (Wilson and Hilferty)."""
    variance = 2 / (9 * data)
    return (1 - variance + deviations * math.sqrt(variance)) ** 3


def residual_temperature(residuals: Floats) -> float:
    """By how much to multiply the noise variance: 1 if the residuals look like the noise.

    Otherwise the misfit is taken for noise of its own size, and of its own correlation along the
    data vector, since a long smooth misfit holds few independent values.
    """
    size = len(residuals)
    chi2 = float(np.mean(residuals**2))
    spectrum = np.abs(np.fft.rfft(residuals, 2 * size)) ** 2
    covariance = np.fft.irfft(spectrum)[1:size] / size
    too_large = chi2 > chi2_quantile(size, _DEVIATIONS)
    too_smooth = size > 1 and covariance[0] > _DEVIATIONS / np.sqrt(size) * max(chi2, 1)
    if not (too_large or too_smooth):
        return 1.0
    first_negative = int(np.argmax(np.append(covariance, -1) <= 0))
    return max(chi2, 1) + 2 * float(covariance[:first_negative].sum())
