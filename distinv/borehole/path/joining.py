"""Several runs of one hole as one table, whatever the depths, names and units of each."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from distinv.borehole.mnemonics import Meaning, column_for, meaning_of
from distinv.borehole.path.assumed_units import Depths, settled_alone
from distinv.common.arrays import Booleans, Floats
from distinv.common.errors import warn_of_input
from distinv.files.table import Table, name_key
from distinv.files.units import converted, plain_unit

_SAME_DEPTH_DECIMALS = 5
_CONVERSION_METRES = 0.001  # one depth, saved in two units in single precision, differs by less
_GAP_STEPS = 5  # a stretch without values that is this many steps long is a gap


@dataclass(frozen=True, eq=False)
class RunCurve:
    """The values that one run has of a curve, at ascending depths."""

    table: Table
    name: str
    depth: Floats
    values: Floats
    number: int = 0  # of the run, among those that are joined

    @classmethod
    def of(cls, table: Table, name: str, depth: Floats, number: int = 0) -> "RunCurve":
        known = np.isfinite(table.columns[name] + depth)
        depth, first = np.unique(depth[known], return_index=True)
        return cls(table, name, depth, table.columns[name][known][first], number)

    @property
    def unit(self) -> str:
        is_angle = meaning_of(self.table, self.name) in (Meaning.INCLINATION, Meaning.AZIMUTH)
        return self.table.unit(self.name) or ("deg" if is_angle else self.table.units[self.name])

    def covers(self, depth: Floats) -> Booleans:
        """Which depths lie among its own, outside its gaps."""
        if len(self.depth) < 2:
            return np.isin(depth, self.depth)
        steps = np.diff(self.depth)
        is_bridged = np.concatenate([[False], steps <= _GAP_STEPS * np.median(steps), [False]])
        return np.isin(depth, self.depth) | is_bridged[np.searchsorted(self.depth, depth)]

    def in_unit(self, unit: str) -> Floats | None:
        """A run that states no unit is taken to share the others'."""
        if not (plain_unit(self.unit) and plain_unit(unit)):
            return self.values
        return converted(self.values, self.unit, unit)

    def beside(self, other: "RunCurve") -> tuple[Floats, Floats]:
        """Its values where the other covers them, and the other's there."""
        shared, values = other.covers(self.depth), other.in_unit(self.unit)
        if values is None or not shared.any():
            return np.zeros(0), np.zeros(0)
        return self.values[shared], np.interp(self.depth[shared], other.depth, values)


def on_one_scale(runs: Sequence[Depths]) -> tuple[list[Table], list[Floats], str]:
    """The runs' tables, their depths in one unit, and that unit, which may still be unknown."""
    if len({run.unit for run in runs}) == 1:
        tables, unit = [run.table for run in runs], runs[0].unit
        depths = [run.table.column(run.name) for run in runs]
    else:
        tables, unit = list(map(settled_alone, runs)), "m"
        depths = [table.metres(run.name) for table, run in zip(tables, runs, strict=True)]
        every = np.unique(np.concatenate(depths))
        distinct = np.append(every[np.diff(every, prepend=-np.inf) > _CONVERSION_METRES], np.nan)
        depths = [distinct[np.searchsorted(distinct, depth, side="right") - 1] for depth in depths]
    return tables, [depth.round(_SAME_DEPTH_DECIMALS) for depth in depths], unit


def joined(
    runs: Sequence[Depths],
    wanted: Collection[str] = (),
    on_overlap: Callable[[RunCurve, RunCurve], None] = lambda used, other: None,
) -> Depths:
    """Join runs into one table.

    Each curve comes from the run that has the most of it, and from other runs only where that one
    has no values. `on_overlap` is called for two runs that both have one of the `wanted` curves.
    """
    if len(runs) == 1:
        return runs[0]
    tables, depths, unit = on_one_scale(runs)
    curves: dict[object, list[RunCurve]] = {}
    for number, (run, table, at) in enumerate(zip(runs, tables, depths, strict=True)):
        keys: dict[str | None, object] = {table.find(curve): curve for curve in wanted}
        for name in table.columns:
            if name != run.name:
                meaning = meaning_of(table, name)
                role = meaning if meaning and column_for(table, meaning) == name else None
                key = keys.get(name) or role or name_key(name)
                curves.setdefault(key, []).append(RunCurve.of(table, name, at, number))
    depth, index = np.unique(np.concatenate(depths)), runs[0].name
    remarks = dict.fromkeys(remark for table in tables for remark in table.remarks)
    table = Table(
        tables[0].path,
        {index: depth},
        {index: unit},
        index=index,
        name=" and ".join(table.name for table in tables),
        notes=tuple(dict.fromkeys(note for table in tables for note in table.notes)),
        remarks=(f"Joined {', '.join(table.name for table in tables)} by depth.", *remarks),
        broken=tuple(dict.fromkeys(line for table in tables for line in table.broken)),
        is_unfinished=any(table.is_unfinished for table in tables),
    )
    for key, samples in curves.items():
        samples.sort(key=lambda run: -len(run.depth))
        if (name := samples[0].name) in table.columns:
            continue
        table.units[name] = next(
            (run.unit for run in samples if plain_unit(run.unit)), samples[0].unit
        )
        table.aliases[name] = samples[0].table.aliases.get(name, ())
        table.columns[name] = _spliced(
            samples, table.units[name], depth, on_overlap if key in wanted else None
        )
        for each in samples if key in wanted else samples[:1]:
            if each.name in each.table.faults:
                table.faults[name] = each.table.faults[each.name]
    return replace(runs[0], table=table, override=runs[0].override and unit)


def _spliced(
    runs: Sequence[RunCurve],
    unit: str,
    depth: Floats,
    on_overlap: Callable[[RunCurve, RunCurve], None] | None,
) -> Floats:
    """Without `on_overlap`, the curve is one that nobody asked for, and nothing is said of it."""
    spliced, used = np.full(len(depth), np.nan), list[RunCurve]()
    for run in runs:
        values = run.in_unit(unit)
        if on_overlap and len(run.depth) and (values is None or (unit and not run.unit)):
            warn_of_input(
                f"{run.table.path}: '{run.table.name}' gives {run.name} in "
                f"{run.unit or 'no unit'}, and another run in {unit}. "
                f"It is {'left out' if values is None else 'read alike'}."
            )
        if values is None:
            continue
        is_new = np.ones(len(values), bool)
        for earlier in used:
            is_new &= ~(is_covered := earlier.covers(run.depth))
            if on_overlap and is_covered.any():
                on_overlap(earlier, run)
        spliced[np.searchsorted(depth, run.depth[is_new])] = values[is_new]
        used.append(run)
    return spliced
