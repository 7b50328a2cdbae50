"""Magnetic dipole fields in a stack of vertically anisotropic layers, at one frequency.

It stands beside `columns`, which gives a Jacobian, because it alone holds at every angle.

At horizontal wavenumber k the field splits into two modes, each with a 1-D Green's function.
With eta = conductivity + i w eps and zeta = i w mu:

    TE   g:  decay G^2 = k^2 + zeta eta_h,                    admittance Y = G
    TM   f:  decay G^2 = k^2 eta_h / eta_v + zeta eta_h,      admittance Y = G / eta_h

In a whole space either is exp(-G |dz|) / 2Y. For an upper point p and a lower point q, a distance
r further along x, each of these integrated over k / 2 pi is a field at q from a dipole at p:

    zz   k^3 g J0                xz   -k^2 dg/dq J1              zx   k^2 dg/dp J1
    xx   k [d2g/dp dq (J0 - J1 / kr) - zeta f J1 / kr]
    yy   k [d2g/dp dq J1 / kr - zeta f (J0 - J1 / kr)]

Reciprocity covers a transmitter below its receiver. The upper layer's whole-space field is taken
out of the integrand and added in closed form, which keeps the integrand small at large k.

Complex rows are stored as (real, imaginary) pairs of float rows, so that loops over k vectorise.
"""

import math
from typing import Any

import numpy as np
from numba import njit

from distinv.borehole.simulator.compiling import entry_point
from distinv.borehole.simulator.hankel import FIRST, PHASES, REACH, STEP
from distinv.borehole.simulator.whole_space import whole_space
from distinv.common.arrays import Complexes, Floats, Integers

MU_0 = 4e-7 * math.pi
EPSILON_0 = 8.8541878128e-12
_NEGLIGIBLE = 20.0  # e-foldings

TE, TM = 0, 1
# Rows of layers[mode, layer]. M = 1 - Ru Rd E^2 sums the reverberations inside the layer.
DECAY = 0  # G
ADMITTANCE = 1  # Y
CROSSING = 2  # E = exp(-G thickness), zero in a half-space
DOWN, UP = 3, 4  # Rd and Ru: reflection by everything below, and above
SOURCE = 5  # 1 / 2YM
ONWARD = 6  # what a wave at this layer's bottom becomes at the top of the next
# Rows of waves[mode, coil]: exp(-G distance) to the top and the bottom of the coil's layer.
TOP, BOTTOM = 0, 1
# Rows of weights[coupling]: what multiplies g, dg/dp, dg/dq, d2g/dp dq and f.
W_G, W_P, W_Q, W_PQ, W_F = range(5)

_OPTIONS: dict[str, Any] = {"fastmath": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# The helpers allocate nothing, so they need no reference counts.
_compiled = njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)
_inline = njit(no_cpython_wrapper=True, _nrt=False, forceinline=True, **_OPTIONS)


@_inline
def _get(rows: Floats, mode: int, item: int, row: int, k: int) -> complex:
    return complex(rows[mode, item, row, 0, k], rows[mode, item, row, 1, k])


@_inline
def _put(rows: Floats, mode: int, item: int, row: int, k: int, value: complex) -> None:
    rows[mode, item, row, 0, k] = value.real
    rows[mode, item, row, 1, k] = value.imag


@_inline
def _scaled(z: complex, factor: float) -> complex:
    return complex(z.real * factor, z.imag * factor)


@_inline
def _inverse(z: complex) -> complex:
    return _scaled(z.conjugate(), 1 / (z.real**2 + z.imag**2))


@_inline
def _root(z: complex) -> complex:
    """The principal root, for z away from the negative real axis."""
    real = math.sqrt(0.5 * (math.sqrt(z.real**2 + z.imag**2) + z.real))
    return complex(real, 0.5 * z.imag / real)


@_inline
def _decayed(decay: complex, distance: float) -> complex:
    """exp(-decay distance) to 1e-8, by scaling and squaring, which vectorises unlike libm."""
    kept = decay.real * distance < 24
    w = _scaled(decay, -distance / 16 if kept else 0.0)
    w2 = w * w
    low = 1 + w + w2 * (0.5 + _scaled(w, 1 / 6))
    high = 1 / 24 + _scaled(w, 1 / 120) + w2 * (1 / 720 + _scaled(w, 1 / 5040))
    z = low + w2 * w2 * high
    for _ in range(4):
        z = z * z
    return _scaled(z, 1.0 if kept else 0.0)


@_compiled
def _reflect(layers: Floats, mode: int, here: int, beyond: int, row: int) -> None:
    for k in range(layers.shape[4]):
        near = _get(layers, mode, here, ADMITTANCE, k)
        far = _get(layers, mode, beyond, ADMITTANCE, k)
        crossing = _get(layers, mode, beyond, CROSSING, k)
        echo = _get(layers, mode, beyond, row, k) * crossing * crossing
        near, far = near * (1 + echo), far * (1 - echo)
        _put(layers, mode, here, row, k, (near - far) * _inverse(near + far))


@_compiled
def _recurse(
    layers: Floats, grid: Floats, boundaries: Floats, eta: Complexes, zeta: complex
) -> None:
    """Fill `layers` for one earth. `eta` is (horizontal or vertical, layer)."""
    last = len(boundaries)
    for mode in range(2):
        for n in range(last + 1):
            stretch, induction = eta[0, n] * _inverse(eta[mode, n]), zeta * eta[0, n]
            scale = _inverse(eta[0, n]) if mode == TM else 1 + 0j
            thickness = boundaries[n] - boundaries[n - 1] if 0 < n < last else 1e30
            for k in range(len(grid)):
                decay = _root(_scaled(stretch, grid[k] ** 2) + induction)
                _put(layers, mode, n, DECAY, k, decay)
                _put(layers, mode, n, ADMITTANCE, k, decay * scale)
            for k in range(len(grid)):
                crossing = _decayed(_get(layers, mode, n, DECAY, k), thickness)
                _put(layers, mode, n, CROSSING, k, crossing)
        for n in range(last):
            _reflect(layers, mode, last - 1 - n, last - n, np.int64(DOWN))
            _reflect(layers, mode, n + 1, n, np.int64(UP))
        for n in range(last + 1):
            for k in range(len(grid)):
                crossing = _get(layers, mode, n, CROSSING, k)
                echo = _get(layers, mode, n, DOWN, k) * crossing * crossing
                loop = 1 - _get(layers, mode, n, UP, k) * echo
                source = _inverse(_get(layers, mode, n, ADMITTANCE, k) * loop)
                _put(layers, mode, n, SOURCE, k, _scaled(source, 0.5))
        for n in range(last):
            for k in range(len(grid)):
                crossing = _get(layers, mode, n + 1, CROSSING, k)
                echo = _get(layers, mode, n + 1, DOWN, k) * crossing * crossing
                onward = (1 + _get(layers, mode, n, DOWN, k)) * _inverse(1 + echo)
                _put(layers, mode, n, ONWARD, k, onward)


@_compiled
def _weigh(
    weights: Floats, grid: Floats, bessel: Floats, r: float, p: complex, q: complex, yy: float
) -> int:
    """Fill one coupling's weights and count them.

    p and q are the coils' directions, x + iz, and yy is the product of their parts along y.
    """
    place = (math.log(grid[0] * abs(r)) - FIRST) / STEP
    entry = int(place)
    phase = int((place - entry) * PHASES)
    t = (place - entry) * PHASES - phase
    c0, c1 = -t * (t - 1) * (t - 2) / 6, (t + 1) * (t - 1) * (t - 2) / 2
    c2, c3 = -(t + 1) * t * (t - 2) / 2, (t + 1) * t * (t - 1) / 6
    used = min(len(grid), int(math.log(REACH / (grid[0] * abs(r))) / STEP) + 1)
    side, scale = math.copysign(1.0, r), STEP / (2 * math.pi)
    for k in range(used):
        j = np.uint64(entry + k)
        j0 = c0 * bessel[0, phase, j] + c1 * bessel[0, phase + 1, j]
        j0 += c2 * bessel[0, phase + 2, j] + c3 * bessel[0, phase + 3, j]
        j1 = c0 * bessel[1, phase, j] + c1 * bessel[1, phase + 1, j]
        j1 = side * (j1 + c2 * bessel[1, phase + 2, j] + c3 * bessel[1, phase + 3, j])
        common = scale * grid[k] ** 2
        weights[W_G, k] = common * grid[k] ** 2 * j0 * p.imag * q.imag
        weights[W_P, k] = common * grid[k] * j1 * p.real * q.imag
        weights[W_Q, k] = -common * grid[k] * j1 * p.imag * q.real
        shared = common * j1 / (grid[k] * r) * (p.real * q.real - yy)
        weights[W_F, k] = common * j0 * yy + shared
        weights[W_PQ, k] = common * j0 * p.real * q.real - shared
    for row in range(5):
        # Below the grid the kernel is flat and the weights shrink geometrically: fold them in.
        weights[row, 0] /= 1 - math.exp(-STEP * (2 if row in (W_PQ, W_F) else 4))
        for k in range(used, len(grid)):
            weights[row, k] = 0
    return used


@_inline
def _within(
    layers: Floats, waves: Floats, mode: int, wave: int, n: int, p: int, q: int, k: int
) -> tuple[complex, complex, complex, complex]:
    """The reflected Green's function and its derivatives, for two coils in one layer."""
    source, crossing = _get(layers, mode, n, SOURCE, k), _get(layers, mode, n, CROSSING, k)
    up, down = _get(layers, mode, n, UP, k), _get(layers, mode, n, DOWN, k)
    q_top = up * _get(waves, wave, q, TOP, k)
    q_bottom = down * _get(waves, wave, q, BOTTOM, k)
    p_top, p_bottom = _get(waves, wave, p, TOP, k), _get(waves, wave, p, BOTTOM, k)
    uu, dd = p_top * q_top, p_bottom * q_bottom
    ud, du = p_top * up * crossing * q_bottom, p_bottom * down * crossing * q_top
    decay = _get(layers, mode, n, DECAY, k)
    slope = source * decay
    return (
        source * (uu + dd + ud + du),
        slope * (dd - uu + du - ud),
        slope * (dd - uu + ud - du),
        slope * decay * (uu + dd - ud - du),
    )


@_compiled
def _same_layer(
    layers: Floats, waves: Floats, w: Floats, used: int, tm_wave: int, n: int, p: int, q: int
) -> tuple[complex, complex]:
    te = tm = 0j
    for k in range(used):
        g, dp, dq, dpq = _within(layers, waves, TE, TE, n, p, q, k)
        te += _scaled(g, w[W_G, k]) + _scaled(dp, w[W_P, k])
        te += _scaled(dq, w[W_Q, k]) + _scaled(dpq, w[W_PQ, k])
    for k in range(used):
        tm += _scaled(_within(layers, waves, TM, tm_wave, n, p, q, k)[0], w[W_F, k])
    return te, tm


@_compiled
def _across_layers(
    layers: Floats,
    waves: Floats,
    path: Floats,
    w: Floats,
    used: int,
    mode: int,
    hosts: Integers,
    p: int,
    q: int,
    dz: float,
) -> complex:
    """One mode's integral for coils in different layers, less the upper layer's whole space."""
    m, n = hosts[p], hosts[q]
    for k in range(used):
        _put(path, 0, 0, 0, k, _get(layers, mode, m, SOURCE, k) * _get(layers, mode, m, ONWARD, k))
    for between in range(m + 1, n):
        for k in range(used):
            step = _get(layers, mode, between, CROSSING, k) * _get(layers, mode, between, ONWARD, k)
            _put(path, 0, 0, 0, k, _get(path, 0, 0, 0, k) * step)
    for k in range(used):
        direct = _decayed(_get(layers, mode, m, DECAY, k), dz)
        _put(path, 0, 0, 1, k, direct * _inverse(_scaled(_get(layers, mode, m, ADMITTANCE, k), 2)))
    total, value_row, slopes = 0j, W_G if mode == TE else W_F, 1.0 if mode == TE else 0.0
    for k in range(used):
        leaving, arriving = _get(waves, mode, p, BOTTOM, k), _get(waves, mode, q, TOP, k)
        from_above = _get(layers, mode, m, UP, k) * _get(layers, mode, m, CROSSING, k)
        from_below = _get(layers, mode, n, DOWN, k) * _get(layers, mode, n, CROSSING, k)
        from_above *= _get(waves, mode, p, TOP, k)
        from_below *= _get(waves, mode, q, BOTTOM, k)
        decay = _get(layers, mode, m, DECAY, k)
        at_p, slope_p = leaving + from_above, decay * (leaving - from_above)
        at_q, slope_q = arriving + from_below, from_below - arriving
        slope_q *= _get(layers, mode, n, DECAY, k)
        w_g, w_p = w[value_row, k], slopes * w[W_P, k]
        w_q, w_pq = slopes * w[W_Q, k], slopes * w[W_PQ, k]
        through = at_q * (_scaled(at_p, w_g) + _scaled(slope_p, w_p))
        through += slope_q * (_scaled(at_p, w_q) + _scaled(slope_p, w_pq))
        direct = w_g + _scaled(decay, w_p - w_q) - _scaled(decay * decay, w_pq)
        total += _get(path, 0, 0, 0, k) * through - _get(path, 0, 0, 1, k) * direct
    return total


@_compiled
def _spread(
    waves: Floats, layers: Floats, used: int, mode: int, n: int, coil: int, gaps: Floats
) -> None:
    for side in range(2):
        distance = gaps[coil, side]
        for k in range(used):
            _put(waves, mode, coil, side, k, _decayed(_get(layers, mode, n, DECAY, k), distance))


@entry_point(**_OPTIONS)
def coupling_fields(
    frequency: float,
    grid: Floats,
    bessel: Floats,
    offsets: Floats,
    pointing: Floats,
    pairs: Integers,
    boundaries: Floats,
    resistivity: Floats,
    depth: Floats,
    angle: Floats,
) -> Complexes:
    """Fields (earths, pairs, positions) between pairs of coils, given by index.

    `pointing` is (coils, high side or side or axial).
    `resistivity` is (earths, horizontal or vertical, layers), and `angle` is in radians.
    """
    zeta, displacement = 2j * math.pi * frequency * MU_0, 2j * math.pi * frequency * EPSILON_0
    coils, last = len(offsets), boundaries.shape[1]
    fields = np.empty((len(depth), len(pairs), depth.shape[1]), np.complex128)
    layers = np.zeros((2, last + 1, 7, 2, len(grid)))
    waves, path = np.zeros((2, coils, 2, 2, len(grid))), np.zeros((1, 1, 2, 2, len(grid)))
    weights, eta = np.zeros((len(pairs), 5, len(grid))), np.empty((2, last + 1), np.complex128)
    gaps, hosts, needed = np.empty((coils, 2)), np.empty(coils, np.int64), np.empty(coils, np.int64)
    weighted, used = np.empty(len(pairs), np.int64), np.empty(len(pairs), np.int64)
    ends, direction = np.empty((len(pairs), 2), np.int64), np.empty(coils, np.complex128)
    direct, direct_layer = np.empty(len(pairs), np.complex128), np.empty(len(pairs), np.int64)
    weighed_angle, sin, cos = -1e30, 0.0, 0.0

    for earth in range(len(depth)):
        slowest = 1.0  # the TM mode decays more slowly than exp(-k z) where Rv < Rh
        for n in range(last + 1):
            rh, rv = resistivity[earth, 0, n], resistivity[earth, 1, n]
            eta[0, n], eta[1, n] = 1 / rh + displacement, 1 / rv + displacement
            slowest = min(slowest, math.sqrt(rv / rh))
        _recurse(layers, grid, boundaries[earth], eta, zeta)

        for position in range(depth.shape[1]):
            if position == 0 or angle[earth, position] != weighed_angle:
                weighed_angle = angle[earth, position]
                sin, cos = math.sin(weighed_angle), math.cos(weighed_angle)
                sin = math.copysign(max(abs(sin), 1e-6), sin)  # keeps log(k r) finite
                for coil in range(coils):
                    direction[coil] = complex(pointing[coil, 2], -pointing[coil, 0]) * complex(
                        sin, cos
                    )
                for pair in range(len(pairs)):
                    p, q = pairs[pair, 0], pairs[pair, 1]
                    if offsets[p] * cos > offsets[q] * cos:
                        p, q = q, p
                    ends[pair, 0], ends[pair, 1], direct_layer[pair] = p, q, -1
                    r = (offsets[q] - offsets[p]) * sin
                    yy = pointing[p, 1] * pointing[q, 1]
                    weighted[pair] = _weigh(
                        weights[pair], grid, bessel, r, direction[p], direction[q], yy
                    )

            for coil in range(coils):
                z, n = depth[earth, position] + offsets[coil] * cos, 0
                while n < last and boundaries[earth, n] < z:
                    n += 1
                gaps[coil, TOP] = z - boundaries[earth, n - 1] if n > 0 else 1e30
                gaps[coil, BOTTOM] = boundaries[earth, n] - z if n < last else 1e30
                hosts[coil], needed[coil] = n, 0
            straddling = False
            for pair in range(len(pairs)):
                p, q = ends[pair, 0], ends[pair, 1]
                shortest = min(gaps[p, TOP] + gaps[q, TOP], gaps[p, BOTTOM] + gaps[q, BOTTOM])
                if hosts[p] != hosts[q]:
                    shortest, straddling = (offsets[q] - offsets[p]) * cos, True
                span = math.log(_NEGLIGIBLE / (grid[0] * slowest * max(shortest, 1e-9))) / STEP
                # Whole vector registers: the weights past a pair's own range are zero.
                used[pair] = min(-(-min(weighted[pair], max(int(span) + 1, 0)) // 4) * 4, len(grid))
                needed[p], needed[q] = max(needed[p], used[pair]), max(needed[q], used[pair])
            for coil in range(coils):
                n = hosts[coil]
                for mode in range(2 if straddling or eta[0, n] != eta[1, n] else 1):
                    _spread(waves, layers, needed[coil], mode, n, coil, gaps)

            for pair in range(len(pairs)):
                p, q, w, count = ends[pair, 0], ends[pair, 1], weights[pair], used[pair]
                n, length = hosts[p], offsets[q] - offsets[p]
                isotropic = eta[0, n] == eta[1, n]
                r, dz = length * sin, length * cos
                if n == hosts[q]:
                    te, tm = _same_layer(layers, waves, w, count, TE if isotropic else TM, n, p, q)
                else:
                    te = _across_layers(
                        layers, waves, path, w, count, np.int64(TE), hosts, p, q, dz
                    )
                    tm = _across_layers(
                        layers, waves, path, w, count, np.int64(TM), hosts, p, q, dz
                    )
                if direct_layer[pair] != n:
                    stretch = 1 + 0j if isotropic else eta[0, n] * _inverse(eta[1, n])
                    gamma, direct_layer[pair] = _root(zeta * eta[0, n]), n
                    yy = pointing[p, 1] * pointing[q, 1]
                    direct[pair] = whole_space(
                        gamma, stretch, r, dz, direction[p], direction[q], yy
                    )
                fields[earth, pair, position] = direct[pair] + te - zeta * tm
    return fields
