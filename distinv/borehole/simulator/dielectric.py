"""The dielectric constant of rock, from its resistivity, as propagation logs are processed."""

import numpy as np

from distinv.common.arrays import Floats

_DRY_ROCK = 5.0
# The lowest frequency at which each law is used, its factor and its exponent. They are the usual
# fits to core samples at 2 MHz and at 400 kHz. Below them, displacement currents hardly matter.
_LAWS = ((1e6, 108.5, -0.35), (2.5e5, 279.7, -0.46))


def excess_permittivity(frequency: float, rh: Floats) -> tuple[Floats, Floats]:
    """The relative permittivity less a vacuum's, and its derivative by ln Rh."""
    for lowest, factor, exponent in _LAWS:
        if frequency >= lowest:
            wet = factor * rh**exponent
            return wet + _DRY_ROCK - 1, exponent * wet
    return np.zeros(rh.shape), np.zeros(rh.shape)
