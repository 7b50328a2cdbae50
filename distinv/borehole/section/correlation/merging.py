"""Several type logs as one: each is aligned with the first, and their curves are averaged.

The alignment is dynamic time warping (Sakoe and Chiba 1978), with both ends free.
"""

from collections.abc import Sequence

import numpy as np

from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.borehole.section.gamma import in_api
from distinv.common.arrays import Floats
from distinv.common.errors import InputError

_CELL, _MOST_CELLS = 0.25, 4000  # metres, unless the logs are too long for that
_MOVES = ((1, 1), (1, 2), (2, 1))  # so that a bed is from half to twice as thick
_WORST = 2.0  # the most that a pair of cells can cost; one that agrees earns 1
_STRETCHING = 0.5  # the cost of a move that is not diagonal


def merged(logs: Sequence[TypeLog]) -> TypeLog:
    """One type log, in the depths of the first. The others add detail, reach and tops."""
    first, *others = logs
    if not others:
        return first
    maps = [_alignment(first, other) for other in others]
    depths = [first.depth, *(_mapped(o.depth, *m) for o, m in zip(others, maps, strict=True))]
    edges = np.arange(min(d[0] for d in depths), max(d[-1] for d in depths), _CELL / 2)
    moved = [TypeLog(d, log.resistivity, log.gamma) for d, log in zip(depths, logs, strict=True)]
    rh = _mean(np.array([log.log10_rh(edges) for log in moved]), levelled=False)
    gamma = _mean(np.array([log.root_gamma(edges) for log in moved]), levelled=True)
    tops = {
        name: float(_mapped(np.array(top), *alignment))
        for other, alignment in zip(others[::-1], maps[::-1], strict=True)
        for name, top in other.tops.items()
    }
    name = " and ".join(filter(None, (log.name for log in logs)))
    return TypeLog(edges[1:] - _CELL / 4, 10**rh, in_api(gamma), tops | dict(first.tops), name)


def _mapped(depth: Floats, own: Floats, reference: Floats) -> Floats:
    return depth + np.interp(depth, own, reference - own)


def _mean(curves: Floats, levelled: bool) -> Floats:
    """The curves' mean. With `levelled`, each is first scaled to the gain of the first."""
    for curve in curves[1:] if levelled else []:
        if (shared := np.isfinite(curve + curves[0])).any():
            curve *= curves[0, shared].mean() / max(curve[shared].mean(), 1e-6)
    return np.ma.masked_invalid(curves).mean(axis=0).filled(np.nan)


def _alignment(reference: TypeLog, other: TypeLog) -> tuple[Floats, Floats]:
    """Depths in `other`, and those of the same strata in `reference`."""
    cell = max(_CELL, *(np.ptp(log.extent) / _MOST_CELLS for log in (reference, other)))
    rows, columns = (np.arange(*log.extent, cell) for log in (reference, other))
    costs = np.array(
        [
            _costs(reference.log10_rh(rows), other.log10_rh(columns), 0.2),
            _costs(*_levelled(reference, rows, other, columns), 0.06),
        ]
    )
    if np.isnan(costs).all():
        raise InputError(f"The type logs {reference.name} and {other.name} share no curve.")
    cost = np.ma.masked_invalid(costs).mean(axis=0).filled(0)
    # Shared tops outweigh the curves.
    for name in reference.tops.keys() & other.tops.keys():
        row, column = reference.tops[name] - rows[:-1], other.tops[name] - columns[:-1]
        cost -= 20 * np.outer(np.abs(row) <= cell, np.abs(column) <= cell)
    row, column = _cheapest_path(cost).T
    if len(row) * cell < 2:
        raise InputError(f"No part of the type log {other.name} is like {reference.name}.")
    return columns[column] + cell / 2, rows[row] + cell / 2


def _levelled(one: TypeLog, rows: Floats, other: TypeLog, columns: Floats) -> tuple[Floats, Floats]:
    """Their gammas, with a difference in gain of up to about a third taken out."""
    first, second = one.root_gamma(rows), other.root_gamma(columns)
    if np.isnan(first).all() or np.isnan(second).all():
        return first, second
    return first, second * np.clip(np.nanmedian(first) / (np.nanmedian(second) + 1e-6), 0.87, 1.15)


def _costs(first: Floats, second: Floats, scale: float) -> Floats:
    return np.minimum(((first[:, None] - second) / scale) ** 2 - 1, _WORST).astype(np.float32)


def _cheapest_path(cost: Floats) -> np.ndarray:
    """The rows and columns (steps, 2) of the cheapest path, which may begin and end anywhere."""
    total, move = np.zeros(np.add(cost.shape, 2)), np.zeros(cost.shape, np.int8)
    for row, own in enumerate(cost):
        options = [
            total[row + 2 - up, 2 - left : len(own) + 2 - left] + _STRETCHING * (up != left)
            for up, left in _MOVES
        ]
        move[row] = np.argmin([*options, np.full(len(own), -1e-9)], axis=0)
        total[row + 2, 2:] = own + np.min(options, axis=0).clip(None, 0)
    path = [np.array(np.unravel_index(total[2:, 2:].argmin(), cost.shape))]
    while (last := move[tuple(path[-1])]) < len(_MOVES):
        path.append(path[-1] - _MOVES[last])
    return np.array(path[::-1])
