"""The operations of `lanes.py` on one plain number at a time, with nothing of numba's internals."""

import cmath
from typing import Any

from numba import njit

from distinv.common.arrays import Floats

WIDTH = 1
_inline = njit(forceinline=True, error_model="numpy")


@_inline
def spread(scalar: Any) -> Any:
    return scalar


@_inline
def inverse(a: complex) -> complex:
    return a.conjugate() * (1 / (a.real * a.real + a.imag * a.imag))


@_inline
def root(a: complex) -> complex:
    return cmath.sqrt(a)


@_inline
def zero_beyond(a: complex, measure: complex, limit: float) -> complex:
    return a if measure.real < limit else 0j


@_inline
def total(a: complex) -> complex:
    return a


@_inline
def get(array: Floats, index: Any) -> complex:
    return complex(array[(*index, 0)], array[(*index, 1)])


@_inline
def get_real(array: Floats, index: Any) -> float:
    return array[(*index, 0)]


@_inline
def put(array: Floats, index: Any, value: complex) -> None:
    array[(*index, 0)], array[(*index, 1)] = value.real, value.imag
