"""What is understood of a log or a survey, in words."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from distinv.borehole import mnemonics, provenance
from distinv.borehole.log import depth_ranges
from distinv.borehole.measured import LogRequest
from distinv.borehole.measured.gamma import GammaCurves
from distinv.borehole.measured.runs import log_depths
from distinv.borehole.measured.source import LogSource
from distinv.borehole.offset_wells import TypeLogRequest, read_type_logs
from distinv.borehole.path import trajectory
from distinv.borehole.path.assumed_units import settled_alone
from distinv.borehole.path.choice import choose_survey
from distinv.borehole.path.from_survey import from_survey
from distinv.borehole.path.survey import read_stations, survey_depths
from distinv.common.arrays import Floats
from distinv.common.errors import InputError, InputWarning
from distinv.files import Table
from distinv.files.printed_table import shown

_GAP_STEPS = 5  # a stretch without rows that is this many steps long is a gap
_PATH_POSITIONS = 2000
_TYPE_LOG_KEYS = ("path", "survey", "gamma", "depth", "depth_unit", "null_value", "table")


def chosen_tables(tables: Sequence[Table], request: LogRequest) -> Sequence[Table]:
    if request.table is None or not any(map(len, tables)):
        return tables
    parts = provenance.parts_of(list(filter(len, tables)), mnemonics.depth_column)
    return [part.table for part in provenance.named(parts, request.table, "observations.table")]


def describe_table(table: Table, request: LogRequest, curves: Mapping[str, str]) -> Iterator[str]:
    """`curves` maps channels to the curves that they will be read from."""
    yield f"{table.name}: {len(table)} rows of {len(table.columns)} columns."
    depth = depth_name = None
    try:
        depths = log_depths(table, request)
        settled = table if request.survey else settled_alone(depths)  # a survey has its say later
        depth_name, depth = depths.name, settled.metres(depths.name, depths.unit)
        yield from (_extent(depth_name, depth), *settled.remarks)
    except InputError as error:
        yield from (str(error), *table.remarks)
    uses = {name: _use(table, name) for name in table.columns}
    uses |= _gamma_uses(table, request)
    uses |= {table.find(curve) or "": channel for channel, curve in curves.items()}
    uses[depth_name or ""] = "measured depth"
    header = ["curve", "unit", "read as", "min", "median", "max", "missing"]
    rows = [
        [name, table.units[name], uses[name], *_statistics(table, name, depth)]
        for name in table.columns
    ]
    yield from ("", *_aligned([header, *rows]), "")
    yield from table.faults.values()


def _extent(name: str, depth: Floats) -> str:
    depth = np.unique(depth[np.isfinite(depth)])
    if len(depth) < 2:
        return f"{name} has {len(depth)} depth(s)."
    steps = np.diff(depth)
    step = np.median(steps)
    told = f"{name} runs from {depth[0]:g} to {depth[-1]:g} m, typically every {step:.4g} m."
    gaps = np.flatnonzero(steps > _GAP_STEPS * step)
    widest = np.sort(gaps[np.argsort(-steps[gaps])[:4]])
    listed = ", ".join(f"{depth[at]:g} to {depth[at + 1]:g}" for at in widest)
    return f"{told} It has {len(gaps)} gap(s): {listed} m." if len(gaps) else told


def _use(table: Table, name: str) -> str:
    if name in table.faults:
        return "label" if name in table.labels else "unreadable"
    meaning = mnemonics.meaning_of(table, name)
    if meaning and mnemonics.column_for(table, meaning) == name:
        return meaning.name.lower().replace("_", " ")
    return ""


def _gamma_uses(table: Table, request: LogRequest) -> dict[str, str]:
    has_named = all(map(table.find, request.named_gamma))
    found = GammaCurves.of(table, request if has_named else LogRequest(request.path))
    uses = {found.total: "gamma", found.up: "up gamma", found.down: "down gamma"}
    uses |= {name: f"gamma sector {number}" for number, name in enumerate(found.sectors)}
    return {name: use for name, use in uses.items() if name}


def _statistics(table: Table, name: str, depth: Floats | None) -> list[str]:
    values = table.columns[name]
    is_missing = np.isnan(values)
    if is_missing.all():
        return ["", "", "", "" if name in table.faults else "all"]
    missing = str(is_missing.sum()) if is_missing.any() else ""
    if depth is not None and (is_missing & np.isfinite(depth)).any():
        order = np.argsort(depth)[: np.isfinite(depth).sum()]
        missing += f" ({depth_ranges(depth[order], np.flatnonzero(is_missing[order]), most=2)})"
    known = np.sort(values[~is_missing])
    return [*map(shown, known[[0, len(known) // 2, -1]].tolist()), missing]


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def describe_steering(tables: Sequence[Table], request: LogRequest, is_lateral: bool) -> list[str]:
    """What a section makes of the file's gamma, or else of the file as a type log."""
    if is_lateral:
        holders = [table for table in tables if all(map(table.find, request.named_gamma))]
        found = (GammaCurves.of(table, request).account for table in holders)
        advice = "A section uses gamma unless section.gamma=false, and most of all with a type log."
        return [told, advice] if (told := next(filter(None, found), None)) else []
    own = {key: getattr(request, key) for key in _TYPE_LOG_KEYS}
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
        account = read_type_logs(TypeLogRequest(**own))[1]
        return ["With type_log.path, it would be read as follows.", *account]
    return []


def describe_logged_path(
    tables: Sequence[Table], request: LogRequest, curves: Mapping[str, str]
) -> list[str]:
    source = LogSource.open(request, tables, curves.values())
    if not len(depth := source.depth):
        raise request.no_data("has no row with a depth.")
    well = source.well(depth[np.linspace(0, len(depth) - 1, _PATH_POSITIONS).astype(int)])
    if source.survey is None:
        origin = f"the log's {source.inclination_name} (a survey is better: add well.survey=FILE)"
    else:
        origin = source.survey.path.name
    return [f"The well path, from {origin}:", _path(well), *source.remarks]


def describe_surveyed_path(tables: Sequence[Table], request: LogRequest) -> list[str]:
    chosen = choose_survey(tables, request.survey_table)
    survey = settled_alone(survey_depths(chosen, request.survey_depth_unit))
    depth = read_stations(survey).measured_depth
    well = from_survey(survey, depth)
    told = [remark for remark in chosen.remarks if all(remark not in t.remarks for t in tables)]
    return [f"The well path, through {len(depth)} stations:", _path(well), *told]


def _path(well: trajectory.Trajectory) -> str:
    depth, vertical, angle = well.measured_depth, well.vertical_depth, well.inclination
    return (
        f"  MD {depth[0]:.1f} to {depth[-1]:.1f} m, TVD {vertical[0]:.1f} to {vertical[-1]:.1f} m, "
        f"inclination {angle.min():.1f} to {angle.max():.1f} degrees, and "
        f"{well.horizontal_distance[-1]:.1f} m along the map."
    )
