"""A type log from a well's log, its survey and its tops, with an account of what was used."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from distinv.borehole import mnemonics
from distinv.borehole.measured import LogRequest
from distinv.borehole.measured.curves import is_apparent, stated_unit
from distinv.borehole.measured.gamma import possible_gamma
from distinv.borehole.measured.source import LogSource
from distinv.borehole.mnemonics import Meaning, column_for, meaning_of
from distinv.borehole.offset_wells.tops import LogDepths, read_tops
from distinv.borehole.path.survey import read_stations
from distinv.borehole.section.correlation.merging import merged
from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError, InputWarning, warn_of_input
from distinv.files import Table, read_tables
from distinv.files.units import SIEMENS_PER_METRE

_VERTICAL = (Meaning.VERTICAL_DEPTH, Meaning.SUBSEA_DEPTH)
_POSSIBLE_OHM_METRES = (0.01, 9999.0)  # the upper end is a common null
_LEANING = 80.0  # degrees from vertical, beyond which a dip changes a bed's thickness a lot
_OWN_KEYS = {
    "well.survey": "type_log.survey",
    "well.depth_unit": "type_log.survey_depth_unit",
    "well.table": "type_log.survey_table",
    "observations.": "type_log.",
}


@dataclass(frozen=True)
class TypeLogRequest:
    """The `type_log` keys. Each is one value, or a list in step with a list of paths."""

    path: Any
    survey: Any = None
    tops: Any = None  # a file, or a mapping of names to depths
    gamma: Any = None  # a curve's name, or False for none
    resistivity: Any = None
    depth: Any = None
    depth_unit: Any = None
    null_value: Any = None
    table: Any = None
    survey_depth_unit: Any = None
    survey_table: Any = None

    def by_well(self) -> list["TypeLogRequest"]:
        """A lone value holds for every well, but for a survey, and for tops: the first one's."""
        count = len(self.path) if isinstance(self.path, list | tuple) else 1
        if not count:
            raise InputError("type_log.path names no file.")
        columns = []
        for name in (each.name for each in fields(self)):
            if not isinstance(values := getattr(self, name), list | tuple):
                others = {"tops": [None], "survey": [] if values else [None]}.get(name, [values])
                values = [values, *others * (count - 1)]
            if len(values) != count:
                raise InputError(
                    f"type_log.{name} has {len(values)} value(s) for the {count} of type_log.path. "
                    "Give one for each, with null where a well needs none."
                )
            columns.append([_checked(name, value) for value in values])
        return [TypeLogRequest(*values) for values in zip(*columns, strict=True)]


def read_type_logs(request: TypeLogRequest) -> tuple[TypeLog, list[str]]:
    """Read one or more type logs, and merge them into one, in the first one's depths."""
    logs, account = zip(*map(_read, request.by_well()), strict=True)
    if len(logs) == 1:
        return logs[0], list(account)
    told = f"The {len(logs)} type logs are matched to each other, in the depths of {logs[0].name}."
    return merged(list(logs)), [*account, told]


def _checked(name: str, value: Any) -> Any:
    key = f"type_log.{name}"
    if (value is None and name != "path") or (value is False and name in ("gamma", "resistivity")):
        return value
    if name == "null_value":
        return settings.finite(key, value)
    if name == "tops" and isinstance(value, Mapping):
        return value
    if name not in ("path", "survey", "tops"):
        return str(value)
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{key} must name a file, not {value!r}.")
    return Path(value)


def _read(request: TypeLogRequest) -> tuple[TypeLog, str]:
    tables = read_tables(request.path, request.null_value)
    gamma = _curve(tables, request.gamma, mnemonics.GAMMA)
    resistivity = _curve(tables, request.resistivity, mnemonics.DEEP_RESISTIVITY)
    if resistivity is None and request.resistivity is None:
        in_ohm_metres = [n for t in tables for n in t.columns if is_apparent(stated_unit(t, n))]
        resistivity = _curve(tables, None, in_ohm_metres)
    if not (curves := [name for name in (gamma, resistivity) if name]):
        raise InputError(
            f"{request.path} has no gamma or resistivity under a name such as GR or RT. Set "
            "type_log.gamma or type_log.resistivity. Its columns are: "
            f"{', '.join(dict.fromkeys(name for table in tables for name in table.columns))}."
        )
    with _in_own_keys():
        source = LogSource.open(_log_request(request, tables, curves), tables, curves)
        vertical, how = _vertical_depths(source)
    table = source.table
    values = np.array(
        [_ohm_metres(table, resistivity), possible_gamma(table, gamma and table.require(gamma))]
    )
    depths = LogDepths.of(source, vertical)
    rows = _first_pass(source, np.where(np.isfinite(values).any(axis=0), vertical, np.nan))
    top, base = vertical[rows[[0, -1]]]
    tops = read_tops(request.tops, depths, (top, base))
    used = {"gamma": gamma, "resistivity": resistivity}
    told = [
        f"Type log {request.path.name}: "
        + " and ".join(f"{what} {name}" for what, name in used.items() if name)
        + f", from {top:.1f} to {base:.1f} m true vertical depth, {how}"
        + (f", with {len(tops)} top(s)." if tops else "."),
        *table.remarks,
    ]
    ohm_metres, api = values[:, rows]
    return TypeLog(vertical[rows], ohm_metres, api, tops, request.path.name), " ".join(told)


def _curve(tables: Sequence[Table], given: Any, usual: Sequence[str]) -> str | None:
    if given:
        holder = next((table for table in tables if table.find(given)), tables[0])
        holder.column(given)  # it must be there, and hold numbers
        return holder.require(given)
    found = ((table, table.find(name)) for name in usual for table in tables if given is None)
    return next((name for table, name in found if name and (table.columns[name] > 0).any()), None)


def _log_request(request: TypeLogRequest, tables: Sequence[Table], curves: list[str]) -> LogRequest:
    """A log without a measured depth is indexed by its vertical one."""
    own = vars(request).keys() - {"tops", "gamma", "resistivity"}
    found = LogRequest(**{name: getattr(request, name) for name in own})
    table = next(table for table in tables if table.find(curves[0]))
    if found.depth or mnemonics.depth_column(table):
        return found
    return replace(found, depth=column_for(table, *_VERTICAL))


def _vertical_depths(source: LogSource) -> tuple[Floats, str]:
    """Each row's true vertical depth, positive downwards, and where it comes from in words."""
    table, depth, name = source.table, source.depth, source.depth_name
    if not len(depth):
        raise InputError(f"{table.path} has no row with a depth.")
    is_vertical = meaning_of(table, name) in _VERTICAL
    if is_vertical and source.request.survey:
        raise InputError(
            f"{table.path} is by vertical depth ({name}) already. Leave out type_log.survey."
        )
    if source.survey is not None and not is_vertical:
        vertical = np.full(len(depth), np.nan)
        is_surveyed = depth >= min(read_stations(source.survey).measured_depth[0], depth[-1])
        vertical[is_surveyed] = source.well(depth[is_surveyed]).vertical_depth
        return vertical, f"by the survey {source.survey.path.name}"
    stated = name if is_vertical else column_for(table, *_VERTICAL)
    if stated is None or not np.isfinite(table.columns[stated]).any():
        if source.inclination_name and np.isfinite(source.witnesses(table)[1]).any():
            return source.well(depth).vertical_depth, f"by its {source.inclination_name}"
        stated, is_vertical = name, True
    vertical = depth if is_vertical else source.witnesses(table)[0]
    if len(known := np.flatnonzero(np.isfinite(vertical))) == 0:
        raise InputError(f"{table.path} has no vertical depth that can be read in {stated}.")
    vertical = np.interp(depth, depth[known], vertical[known], np.nan, np.nan)
    # Beside a measured depth, an elevation falls. By itself, it is known by its sign.
    is_elevation = np.median(depth) < 0 if is_vertical else vertical[known[-1]] < vertical[known[0]]
    if is_elevation or meaning_of(table, stated) is Meaning.SUBSEA_DEPTH:
        warn_of_input(
            f"{table.path}: {stated} is read as {'an elevation' if is_elevation else 'a depth'} "
            "from sea level, and so is type_depth. If the well's own TVD is from its rig floor, "
            "type_shift includes that height."
        )
    if meaning_of(table, stated) in _VERTICAL or is_elevation:
        return -vertical if is_elevation else vertical, f"by its {stated}"
    return vertical, "taking the well as vertical (else set type_log.survey)"


def _first_pass(source: LogSource, vertical: Floats) -> np.ndarray:
    """The rows that go deeper than any before them."""
    rows, path = np.flatnonzero(np.isfinite(vertical)), source.table.path
    if len(rows) and np.median(source.depth) < 0:
        rows = rows[::-1]
    deepest = np.maximum.accumulate(np.r_[-np.inf, vertical[rows]])
    kept = rows[vertical[rows] > deepest[:-1] + 1e-6]
    if len(kept) < 2:
        raise InputError(f"{path} has usable values at fewer than two vertical depths.")
    descent, along = np.diff(vertical[kept]), np.abs(np.diff(source.depth[kept]))
    if descent[descent < along * np.cos(np.radians(_LEANING))].sum() > 1:
        warn_of_input(
            f"{path} runs at over {_LEANING:g} degrees from vertical in places. Its beds' "
            "thicknesses there depend on their dip, and only its first pass through each depth "
            "is used."
        )
    return kept


def _ohm_metres(table: Table, name: str | None) -> Floats:
    if name is None:
        return np.full(len(table), np.nan)
    values, unit = table.column(name), stated_unit(table, name)
    if unit and not is_apparent(unit):
        raise InputError(
            f"{table.path} gives {name} in '{table.unit(name)}', which is no resistivity or "
            "conductivity. Set type_log.resistivity to another curve, or to false."
        )
    if unit in SIEMENS_PER_METRE:
        values = 1 / np.maximum(values * SIEMENS_PER_METRE[unit], 1e-30)
    else:
        values = np.where(np.isnan(values), table.limits(name, ">"), values)
    low, high = _POSSIBLE_OHM_METRES
    return np.where((values >= low) & (values < high), values, np.nan)


@contextmanager
def _in_own_keys() -> Iterator[None]:
    """Reword the readers' errors and warnings, so that they name the `type_log` keys."""

    def reworded(text: object) -> str:
        words = str(text)
        for key, own in _OWN_KEYS.items():
            words = words.replace(f" {key}", f" {own}")
        return words

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            yield
    except InputError as error:
        raise InputError(reworded(error)) from None
    for warning in caught:
        warnings.warn(reworded(warning.message), warning.category, stacklevel=2)
