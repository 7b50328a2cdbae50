"""One row per depth, from one table or several, and the rows among them to invert."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from distinv.borehole.measured.request import LogRequest, ascending_pair
from distinv.borehole.mnemonics import depth_column
from distinv.borehole.path.assumed_units import Depths, settled_alone
from distinv.common import settings
from distinv.common.arrays import Booleans, Floats, Integers
from distinv.common.errors import InputError, InputWarning
from distinv.files import NoDataYet, Table

_SAME_DEPTH_DECIMALS = 5  # of a metre


def log_depths(table: Table, request: LogRequest) -> Depths:
    name = table.require(request.depth) if request.depth else depth_column(table)
    if name is None:
        why = f", and its index {table.index} is not one" if table.index else ""
        raise InputError(
            f"{table.path} has no measured depth under a name such as MD, DEPT or DEPTH{why}. "
            f"Set observations.depth. Its columns are: {', '.join(table.columns)}."
        )
    return Depths(table, name, "observations.depth_unit", request.depth_unit)


def joined(tables: Sequence[Table], curves: Collection[str], request: LogRequest) -> Depths:
    """The tables that hold any of the curves as one, whatever the depths of each.

    A curve comes from the table with the most of it, and from others only beyond that one's ends.
    """
    holders = [table for table in tables if any(map(table.find, curves))] or list(tables[:1])
    holders = [t for t in holders if request.depth or depth_column(t)] or holders
    if len(holders) == 1:
        return log_depths(holders[0], request)
    sources = [log_depths(table, request) for table in holders]
    holders = [settled_alone(source) for source in sources]
    depths = [
        table.metres(source.name).round(_SAME_DEPTH_DECIMALS)
        for table, source in zip(holders, sources, strict=True)
    ]
    depth = np.unique(np.concatenate(depths))
    columns, units = {sources[0].name: depth}, {sources[0].name: "m"}
    faults: dict[str, str] = {}
    for name in dict.fromkeys(name for table in holders for name in table.columns):
        if name in (source.name for source in sources):
            continue
        parts = [(t, at) for t, at in zip(holders, depths, strict=True) if name in t.columns]
        parts.sort(key=lambda part: -np.isfinite(part[0].columns[name]).sum())
        fullest = parts[0][0]
        units[name] = fullest.units[name]
        faults |= {name: fullest.faults[name]} if name in fullest.faults else {}
        is_wanted = any(fullest.find(curve) == name for curve in curves)
        columns[name] = _spliced(name, parts, depth, warns=is_wanted)
    table = Table(
        request.path,
        columns,
        units,
        faults,
        {name: t.aliases.get(name, ()) for t in holders for name in t.columns if name in columns},
        broken=tuple(line for table in holders for line in table.broken),
        is_unfinished=any(table.is_unfinished for table in holders),
        remarks=(
            f"Joined {', '.join(table.name for table in holders)} by depth.",
            *(remark for table in holders for remark in table.remarks),
        ),
    )
    return Depths(table, sources[0].name, sources[0].key)


def _spliced(name: str, parts: list[tuple[Table, Floats]], depth: Floats, warns: bool) -> Floats:
    values, fullest = np.full(len(depth), np.nan), parts[0][0]
    is_taken = np.zeros(len(depth), bool)
    for table, at in parts:
        known = np.isfinite(table.columns[name] + at)
        rows, first = np.unique(np.searchsorted(depth, at[known]), return_index=True)
        is_new = ~is_taken[rows] & (table.units[name] == fullest.units[name])
        values[rows[is_new]] = table.columns[name][known][first][is_new]
        if warns and not is_new.all():
            warnings.warn(
                f"{table.path} has the same curves in '{fullest.name}' and '{table.name}'. The "
                "first is used where they overlap. To choose one, set observations.table.",
                InputWarning,
                stacklevel=2,
            )
        if is_new.any():
            is_taken[rows[is_new][0] : rows[is_new][-1] + 1] = True
    return values


def by_depth(table: Table, depth_name: str, last_wins: bool) -> Table:
    """One row per depth, ascending: the first one, or each curve's last value."""
    depth = table.column(depth_name)
    if np.isfinite(depth).all() and (np.diff(depth) > 0).all():
        return table
    rows = np.flatnonzero(np.isfinite(depth))
    rows = rows[np.argsort(depth[rows], kind="stable")]
    first = np.unique(depth[rows], return_index=True)[1]

    def chosen(values: Floats) -> Floats:
        if not (last_wins and len(rows)):
            return values[rows[first]]
        filled = np.where(np.isnan(values[rows]), -1, rows)
        return np.append(values, np.nan)[np.maximum.reduceat(filled, first)]

    remarks = table.remarks
    if skipped := len(depth) - len(first):
        kept = "last" if last_wins else "first"
        remarks += (f"Skipped {skipped} rows with no depth or a repeated one, keeping the {kept}.",)
    columns = {name: chosen(values) for name, values in table.columns.items()}
    return replace(table, columns=columns, remarks=remarks)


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


def thinned(depth: Floats, rows: Integers, step: float | None, is_filled: Booleans) -> Integers:
    """The row nearest to each step from the first. Nothing is interpolated."""
    if step is None:
        return rows
    filled = rows[is_filled[rows]]
    if len(filled) and (np.diff(filled) > 1).all():
        rows = filled  # The curves are coarser than the file's rows, so every step might miss them.
    steps = (depth[rows] - depth[rows[0]]) / settings.positive("observations.step", step)
    # Rounding breaks ties the same way whichever unit the depths were converted from.
    nearest_first = np.argsort(np.round(np.abs(steps - np.round(steps)), 4), kind="stable")
    station = np.floor(steps + 0.5 - 1e-4)[nearest_first]
    return rows[nearest_first[np.unique(station, return_index=True)[1]]]
