"""Hankel-transform weights for any offset on one shared wavenumber grid.

A digital linear filter wants the kernel at k = base / offset, which differs for every coil pair
and angle. Layered-earth kernels are smooth in log k, so they can be interpolated from one grid,
and the interpolation folds into the filter. The result is a band-limited Bessel function B with

    integral of f(k) J(k r) dk  =  STEP * sum over j of k_j f(k_j) B(k_j r),

so a single layer recursion serves every coil and position.
"""

from functools import cache

import numpy as np

from distinv.common.arrays import Floats

STEP = 0.16  # of the grid, in ln k
PHASES = 16  # table entries per grid step; the solver interpolates cubically between them
FIRST = -25.0  # ln(k r) of the table's first entry
REACH = 150.0  # k r beyond which the weights vanish
_TAPER = 2.6  # standard deviation, in grid steps, of the Gaussian that tapers the sinc


@cache
def bessel_table() -> Floats:
    """B[order, phase, entry], taken at ln(k r) = FIRST + (entry + (phase - 1) / PHASES) STEP."""
    entries = np.arange(int((np.log(REACH) - FIRST) / STEP) + 3)
    places = entries + (np.arange(PHASES + 3)[:, None] - 1) / PHASES
    return band_limited_bessel(np.exp(FIRST + STEP * places), STEP)


def band_limited_bessel(argument: Floats, step: float) -> Floats:
    """B0 and B1 (order, ...), for a grid with this step in ln k."""
    import libdlf

    base, j0_weights, j1_weights = libdlf.hankel.key_401_2009()
    # At small arguments band-limiting changes nothing, and the power series is more exact.
    j0 = 1 - argument**2 / 4 + argument**4 / 64
    j1 = argument / 2 * (1 - argument**2 / 8 + argument**4 / 192)
    filtered = argument > 0.02
    steps_away = (np.log(base) - np.log(argument[filtered])[:, None]) / step
    interpolant = np.sinc(steps_away) * np.exp(-0.5 * np.minimum((steps_away / _TAPER) ** 2, 200))
    j0[filtered] = (interpolant * j0_weights).sum(axis=1) / (step * argument[filtered])
    j1[filtered] = (interpolant * j1_weights).sum(axis=1) / (step * argument[filtered])
    return np.stack([j0, j1])
