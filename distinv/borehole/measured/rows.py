"""One row per depth, and the rows among them to invert."""

from dataclasses import replace

import numpy as np

from distinv.borehole.measured.request import LogRequest, ascending_pair
from distinv.common import settings
from distinv.common.arrays import Booleans, Floats, Integers
from distinv.common.errors import InputError, warn_of_input
from distinv.files import NoDataYet, Table

_DEEPEST_METRES = 60_000  # more than any well, even in feet that were taken for metres
_SAME_PLACE_METRES = 0.05  # far less than any propagation tool resolves


def with_possible_depths(table: Table, name: str) -> Table:
    """The table with no depth where it had one that cannot be, which is usually a null."""
    is_wild = np.abs(table.metres(name)) > _DEEPEST_METRES
    if not is_wild.any():
        return table
    told = (
        f"{table.path} has {is_wild.sum()} depth(s) that no well reaches, from "
        f"{table.columns[name][is_wild][0]:g} in {name}, at data row {is_wild.argmax() + 1}."
    )
    if 2 * is_wild.sum() > len(table):
        raise InputError(f"{told} Check observations.depth and observations.depth_unit.")
    warn_of_input(f"{told} Their rows are left out.")
    return replace(
        table, columns=table.columns | {name: np.where(is_wild, np.nan, table.columns[name])}
    )


def by_depth(table: Table, depth_name: str, last_wins: bool) -> Table:
    """One row per depth, ascending: with each curve's first value there, or its last."""
    depth = table.column(depth_name)
    if np.isfinite(depth).all() and (np.diff(depth) > 0).all():
        return table
    rows = np.flatnonzero(np.isfinite(depth))
    rows = rows[np.argsort(depth[rows], kind="stable")]
    first = np.unique(depth[rows], return_index=True)[1]

    def chosen(values: Floats) -> Floats:
        if not len(rows):
            return values[rows]
        nowhere, best = (-1, np.maximum) if last_wins else (len(values), np.minimum)
        filled = np.where(np.isnan(values[rows]), nowhere, rows)
        return np.append(values, np.nan)[best.reduceat(filled, first)]

    remarks = table.remarks
    if skipped := len(depth) - len(first):
        kept = "last" if last_wins else "first"
        remarks += (
            f"{skipped} row(s) have no depth or a repeated one. Each curve's {kept} is used.",
        )
    columns = {name: chosen(values) for name, values in table.columns.items()}
    return replace(table, columns=columns, labels={}, remarks=remarks)


def in_interval(depth: Floats, request: LogRequest) -> Integers:
    if not len(depth):
        raise request.no_data("has no row with a depth.")
    top, bottom = ascending_pair("interval", request.interval or [depth[0], depth[-1]])
    rows = np.flatnonzero((depth >= top - 1e-6) & (depth <= bottom + 1e-6))
    if not len(rows):
        raise (NoDataYet if request.growing and depth[-1] < top else InputError)(
            f"observations.interval is {top:g} to {bottom:g} m, but {request.path} covers "
            f"{depth[0]:g} to {depth[-1]:g} m. The interval is in metres, whatever the file's unit."
        )
    return rows


def thinned(
    depth: Floats, rows: Integers, step: float | None, is_filled: Booleans
) -> tuple[Integers, Integers]:
    """The row nearest to each step from the first, and (curves, those rows): where to read each.

    Nothing is interpolated. A curve that is sampled between the rows of the others keeps its own
    nearest rows, which count as theirs if they all but coincide.
    """
    if step is None:
        return rows, np.tile(rows, (len(is_filled), 1))
    filled = rows[is_filled[:, rows].any(axis=0)]
    if len(filled) and (np.diff(filled) > 1).all():
        rows = filled  # The curves are coarser than the file's rows, so every step might miss them.
    steps = (depth - depth[rows[0]]) / settings.positive("observations.step", step)
    # Rounding breaks ties the same way whichever unit the depths were converted from.
    distance = np.round(np.abs(steps - np.round(steps)), 4)
    nearest_first, station = (
        rows[np.argsort(distance[rows], kind="stable")],
        np.floor(steps + 0.5 - 1e-4),
    )

    def nearest(candidates: Integers) -> Integers:
        return candidates[np.unique(station[candidates], return_index=True)[1]]

    shared = nearest(nearest_first)
    own = [nearest(nearest_first[is_filled[n, nearest_first]]) for n in range(len(is_filled))]
    if all(np.isin(best, shared).sum() >= 0.75 * len(best) for best in own):
        # The curves share their rows, so a value at the edge of a gap needs no row of its own.
        for n, has_value in enumerate(np.pad(is_filled, [(0, 0), (1, 1)])):
            is_alone = ~(has_value[own[n]] | has_value[own[n] + 2])
            own[n] = own[n][is_alone | np.isin(own[n], shared)]
    used = np.unique(np.concatenate([shared, *own]))
    is_new = np.diff(depth[used], prepend=-np.inf) > min(_SAME_PLACE_METRES, step / 4)
    if len(used) == len(shared):
        is_new[:] = True
    chosen = used[is_new]
    sources = np.tile(chosen, (len(is_filled), 1))
    for source, best in zip(sources, own, strict=True):
        source[np.searchsorted(chosen, best, side="right") - 1] = best
    return chosen, sources
