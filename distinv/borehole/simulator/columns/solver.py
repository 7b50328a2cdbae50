"""The compiled entry points of the solver for columns."""

import cmath
import math

import numpy as np
from numba import njit

from distinv.borehole.simulator.columns.born import ABOVE, BELOW, differentiate, integrate
from distinv.borehole.simulator.columns.integrand import TURN, direct_field, reflected, weights
from distinv.borehole.simulator.columns.lanes import (
    get,
    get_real,
    inverse,
    put,
    spread,
    total,
    zeros,
)
from distinv.borehole.simulator.columns.slabs import (
    CROSSING,
    D_FLUX,
    ETA_H,
    RHO_H,
    RHO_V,
    SHARE_H,
    SHARE_V,
    U_FLUX,
    D,
    U,
    cut,
    last_seen,
    solve,
)
from distinv.borehole.simulator.compiling import entry_point
from distinv.borehole.simulator.kernel import EPSILON_0, MU_0, TE, TM
from distinv.common.arrays import Complexes, Floats, Integers


@entry_point(error_model="numpy")
def column_fields(
    frequency: float,
    grid: Floats,
    bessel: Floats,
    offsets: Floats,
    places: Integers,
    pointing: Floats,
    pairs: Integers,
    boundaries: Floats,
    rh: Floats,
    rv: Floats,
    permittivity: Floats,
    angle: Floats,
    place: int,
    fields: Complexes,
    jacobian: Complexes,
) -> None:
    """Fill `fields` (columns, pairs) and, if not empty, `jacobian` (columns, pairs, 3 layers + 1).

    Derivatives are by each ln Rh, each ln Rv, each boundary's depth below the tool, and the angle.
    The last place is left for the caller.
    `grid` (blocks, WIDTH) is k sin(angle), so that k r, and with it `bessel`, never changes.
    Coil c lies at `offsets[places[c]]`, and these pairs' results go from `place` on.
    """
    zeta, vacuum = 2j * math.pi * frequency * MU_0, 2j * math.pi * frequency * EPSILON_0
    layers, count = rh.shape[1], rh.shape[1] + len(offsets)
    slabs, waves, kernels = zeros((2, count, 9)), zeros((2, count, 4)), zeros((3, count, 5))
    sums, values = zeros((len(pairs), layers, 3)), zeros((len(pairs), 1, 2))
    layer, thickness, under = (
        np.empty(count, np.int64),
        np.empty(count),
        np.empty(len(offsets), np.int64),
    )
    media, skin, zero = np.empty((layers, 5), np.complex128), np.empty(layers), spread(0j)

    for column in range(len(angle)):
        sin, cos = math.sin(angle[column]), math.cos(angle[column])
        axis, turned_axis = (
            complex(sin, cos),
            complex(math.sin(angle[column] + TURN), math.cos(angle[column] + TURN)),
        )
        for n in range(layers):
            displacement = vacuum * permittivity[column, n]
            eta_h, eta_v = 1 / rh[column, n] + displacement, 1 / rv[column, n] + displacement
            media[n, ETA_H], media[n, RHO_H], media[n, RHO_V] = eta_h, 1 / eta_h, 1 / eta_v
            media[n, SHARE_H], media[n, SHARE_V] = (
                media[n, RHO_H] * eta_h.real,
                media[n, RHO_V] * eta_v.real,
            )
            skin[n] = math.sqrt(zeta.imag * eta_h.real / 2)
        cut(layer, thickness, under, boundaries[column], offsets, cos)
        top, bottom = min(under[0], under[-1]), max(under[0], under[-1])

        for block in range(len(grid)):
            k, lowest = get_real(grid, (block,)) * (1 / sin), grid[block, 0] / sin
            first = last_seen(layer, thickness, skin, lowest, top - 1, -1)
            last = last_seen(layer, thickness, skin, lowest, bottom, 1)
            k2 = k * k
            solve(slabs, waves, k2, zeta, media, layer, thickness, first, last)
            for region in range(3 if len(jacobian) else 0):
                start, end = (
                    first if region == ABOVE else top,
                    last if region == BELOW else bottom - 1,
                )
                integrate(
                    kernels, slabs, waves, k2, zeta, media, layer, thickness, region, start, end
                )
            over_te = inverse(
                get(slabs, (TE, top, U_FLUX)) * get(slabs, (TE, top, D))
                - get(slabs, (TE, top, U)) * get(slabs, (TE, top, D_FLUX))
            )
            over_tm = inverse(
                get(slabs, (TM, top, U_FLUX)) * get(slabs, (TM, top, D))
                - get(slabs, (TM, top, U)) * get(slabs, (TM, top, D_FLUX))
            )

            for pair in range(len(pairs)):
                upper, lower = pairs[pair, 0], pairs[pair, 1]
                if under[places[upper]] > under[places[lower]]:
                    upper, lower = lower, upper
                p, q = under[places[upper]], under[places[lower]]
                p_offset, q_offset = offsets[places[upper]], offsets[places[lower]]
                side, dz = math.copysign(1.0, q_offset - p_offset), (q_offset - p_offset) * cos
                w = weights(bessel, pair, block, k, 0.0, zeta, side, axis, pointing, upper, lower)
                turned = weights(
                    bessel,
                    pair,
                    block,
                    k,
                    TURN * cos / sin,
                    zeta,
                    side,
                    turned_axis,
                    pointing,
                    upper,
                    lower,
                )
                te, tm = over_te, over_tm
                for s in range(p, q):
                    te, tm = te * get(slabs, (TE, s, CROSSING)), tm * get(slabs, (TM, s, CROSSING))
                eta_p, eta_q = media[layer[p], ETA_H], media[layer[q], ETA_H]
                value, change = reflected(
                    slabs,
                    p,
                    q,
                    dz,
                    layer[p] != layer[q],
                    te,
                    tm,
                    eta_p,
                    eta_q,
                    w,
                    turned,
                    -TURN * p_offset * sin,
                    -TURN * q_offset * sin,
                )
                if block == 0:
                    gamma, stretch = cmath.sqrt(zeta * eta_p), eta_p * media[layer[p], RHO_V]
                    direct = direct_field(
                        gamma, stretch, q_offset - p_offset, axis, pointing, upper, lower
                    )
                    fields[column, place + pair] = direct
                    if len(jacobian):
                        jacobian[column, place + pair, -2] = (
                            direct_field(
                                gamma,
                                stretch,
                                q_offset - p_offset,
                                turned_axis,
                                pointing,
                                upper,
                                lower,
                            )
                            - direct
                        ) / TURN
                put(values, (pair, 0, 0), get(values, (pair, 0, 0)) + value)
                put(values, (pair, 0, 1), get(values, (pair, 0, 1)) + change)
                if len(jacobian):
                    differentiate(
                        sums,
                        kernels,
                        slabs,
                        layer,
                        first,
                        last,
                        pair,
                        p,
                        q,
                        w,
                        te * over_te,
                        tm * over_tm,
                    )

        for pair in range(len(pairs)):
            fields[column, place + pair] += total(get(values, (pair, 0, 0)))
            if len(jacobian):
                jacobian[column, place + pair, -2] += total(get(values, (pair, 0, 1))) * (1 / TURN)
                for n in range(layers):
                    jacobian[column, place + pair, n] = -total(get(sums, (pair, n, 0)))
                    jacobian[column, place + pair, layers + n] = -total(get(sums, (pair, n, 1)))
                    if n < layers - 1:
                        jacobian[column, place + pair, 2 * layers + n] = total(
                            get(sums, (pair, n, 2))
                        )
                    for row in range(3):
                        put(sums, (pair, n, row), zero)
            put(values, (pair, 0, 0), zero)
            put(values, (pair, 0, 1), zero)


@njit(nogil=True, cache=True)
def chained(jacobian: Complexes, gains: Complexes, links: Integers, channels: int) -> Floats:
    """The channels' Jacobian: each link adds the real part of gain times its coupling's row."""
    logs = np.zeros((len(jacobian), channels, jacobian.shape[2]))
    for column in range(len(jacobian)):
        for link in range(len(links)):
            into, derivative = logs[column, links[link, 0]], jacobian[column, links[link, 1]]
            gain = gains[column, link]
            for n in range(len(derivative)):
                into[n] += gain.real * derivative[n].real - gain.imag * derivative[n].imag
    return logs
