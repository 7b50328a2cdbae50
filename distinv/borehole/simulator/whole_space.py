"""The field of a magnetic dipole in a uniform anisotropic medium (Moran and Gianzero 1979)."""

import cmath
import math

from numba import njit


@njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, fastmath=False, error_model="numpy")
def whole_space(
    gamma: complex, stretch: complex, r: float, dz: float, p: complex, q: complex, yy: float
) -> complex:
    """`stretch` is eta_h / eta_v. p and q are the coils' directions, x + iz, and yy is the
    product of their parts along y."""
    distance = math.sqrt(r * r + dz * dz)
    x = gamma * distance
    wave = cmath.exp(-x)
    aligned = (p.real * r + p.imag * dz) * (q.real * r + q.imag * dz) / distance**2
    parallel = p.real * q.real + p.imag * q.imag + yy
    field = wave * ((3 + 3 * x + x * x) * aligned - (1 + x + x * x) * parallel) * distance**-3
    if stretch != 1:
        stretched = cmath.sqrt(r * r / stretch + dz * dz)
        other = cmath.exp(-gamma * stretched)
        field -= gamma * (wave - other) * ((p.real * q.real - yy) / (r * r))
        if yy:
            field += gamma * gamma * yy * (wave / distance - other / (stretch * stretched))
    return field * (1 / (4 * math.pi))
