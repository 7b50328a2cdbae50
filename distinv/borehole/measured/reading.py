"""A `Log` from the files that a request names, with an account of what was used and dropped."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from distinv.borehole.log import Log, depth_ranges
from distinv.borehole.measured.curves import reading_of, resistivities_among, stated_unit
from distinv.borehole.measured.gamma import GammaCurves, averaged
from distinv.borehole.measured.request import LogRequest
from distinv.borehole.measured.rows import in_interval, thinned
from distinv.borehole.measured.source import LogSource
from distinv.borehole.mnemonics import GAMMA
from distinv.borehole.simulator.apparent import Transform
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Booleans, Floats, Integers
from distinv.common.errors import InputError, warn_of_input
from distinv.files import Table, read_tables


@dataclass(frozen=True, eq=False)
class LogRows:
    """A log's rows in the order of its file, neither sorted nor merged."""

    source: LogSource
    tool: Tool  # with the channels that have a curve, or whole if none has
    curves: dict[str, str]
    absent: list[str]  # the other channels

    @property
    def table(self) -> Table:
        return self.source.in_file_order

    @property
    def depth(self) -> Floats:
        """Each row's depth in metres, or NaN if it has none."""
        return self.table.metres(self.source.depth_name)

    @property
    def vertical(self) -> Floats:
        return self.source.witnesses(self.table)[0]

    @property
    def inclination(self) -> Floats:
        return self.source.witnesses(self.table)[1]

    @property
    def values(self) -> Floats:
        """(rows, curves), in the file's units: the channels, then gamma if it is data."""
        table, request = self.table, self.source.request
        columns = [table.column(self.curves[c]) for c in self.tool.channel_names if self.curves]
        gamma = [GammaCurves.of(table, request).values(table)] if request.gamma_is_data else []
        return np.column_stack([*columns, *gamma])

    @property
    def survey(self) -> Table | None:
        return self.source.survey

    @property
    def skipped(self) -> list[str]:
        """The damaged lines of the log and of its survey, while they are growing."""
        tables = [self.table] if self.survey is None else [self.table, self.survey]
        return [f"{table.path.name}: {line}" for table in tables for line in table.broken]

    def log(self, rows: Integers | Booleans | None = None, stations: Integers | None = None) -> Log:
        """The log, from all rows and stations or from some. With none, it gives its own path."""
        table, survey = self.table if rows is None else self.table.rows(rows), self.survey
        if survey is not None and stations is not None:
            survey = survey.rows(stations) if len(stations) else None
        source = replace(self.source, in_file_order=table, survey=survey)
        return _log(source, self.tool, self.curves, self.absent)


def read_log(request: LogRequest, tool: Tool) -> Log:
    return read_rows(request, tool).log()


def read_rows(request: LogRequest, tool: Tool) -> LogRows:
    tables = read_tables(request.path, request.null_value, request.growing, request.has_stopped)
    curves = dict(request.curves) or _named_after_channels(tables, tool)
    if not curves:
        source = LogSource.open(request, tables, _gamma_curves(tables, tool, request))
        return LogRows(source, tool, {}, [])
    absent = [] if request.curves else [name for name in tool.channel_names if name not in curves]
    tool.select(list(curves))  # names a mistyped channel
    tool = tool.select([name for name in tool.channel_names if name in curves])
    source = LogSource.open(request, tables, [*curves.values(), *request.named_gamma])
    return LogRows(source, tool, curves, absent)


def _log(source: LogSource, tool: Tool, curves: dict[str, str], absent: list[str]) -> Log:
    request, table, depth = source.request, source.table, source.depth
    inside = in_interval(depth, request)
    step = request.finest_step if request.step is None else request.step
    rows, values, limits, apparent, losses = _resistivity(source, tool, curves, inside, step)
    is_usable = np.isfinite(values)
    logged = is_usable.any(axis=0)

    named = GammaCurves.of(table, request)
    gamma, chosen = named.values(table), rows[logged]
    spacing = max(step or 0, float(np.median(np.diff(depth[chosen]))) if len(chosen) > 1 else 0)
    if request.gamma_is_data and (len(chosen) or request.gamma_suffices):
        chosen = np.union1d(chosen, _gamma_rows(depth, gamma, inside, chosen, step, spacing))
    if not len(chosen):
        raise request.no_data(f"has no usable value in the interval. {' '.join(losses)}")
    total, up, down = (
        averaged(depth, curve, depth[chosen], spacing) if np.isfinite(curve).any() else None
        for curve in gamma.T
    )

    account = [
        f"{table.path.name}: using {is_usable.sum()} of {values.size} values, from "
        f"{len(values)} curves at {len(rows)} depths, {depth[rows[0]]:g} to {depth[rows[-1]]:g} m."
        if curves
        else f"{table.path.name}: using gamma alone, at {len(chosen)} depths, "
        f"{depth[chosen[0]]:g} to {depth[chosen[-1]]:g} m.",
        *losses,
    ]
    if request.gamma_is_data and named.names:
        count = len(chosen) - logged.sum() if curves else 0
        account.append(named.account + f" {count} depth(s) have gamma alone." * bool(count))
    if request.step is None and len(rows) < len(inside):
        account.append(f"Using one row in every {step:g} m. observations.step changes that.")
    if absent:
        account.append(f"No curve is named after {', '.join(absent)}.")
    if not request.unit and not all(
        stated_unit(table, curves[c.name]) or not c.unit for c in tool.channels if curves
    ):
        account.append("Curves without a unit are read in their channel's own: dB or degrees.")
    placed = np.full((2, len(values), len(chosen)), np.nan)
    is_chosen = np.isin(rows, chosen)
    placed[..., np.searchsorted(chosen, rows[is_chosen])] = np.array([values, limits])[
        ..., is_chosen
    ]
    return Log(
        tool,
        source.well(depth[chosen]),
        kept=np.flatnonzero(np.isfinite(placed[0])),
        values=values[is_usable],
        apparent=apparent,
        account=account + source.remarks,
        survivors=is_usable.ravel(),
        resistive_limits=placed[1],
        gamma=total,
        gamma_up=up,
        gamma_down=down,
    )


def _resistivity(
    source: LogSource, tool: Tool, curves: dict[str, str], inside: Integers, step: float | None
) -> tuple[Integers, Floats, Floats, dict[str, Transform], list[str]]:
    """The rows to read; their readings and limits (channels, rows); and what was lost, in words."""
    table, depth = source.table, source.depth
    if not curves:
        rows = thinned(depth, inside, step, np.ones((1, len(depth)), bool))[0]
        nothing = np.full((len(tool.channels), len(rows)), np.nan)
        return rows, nothing, nothing, {}, []
    # A cell such as >2000 has no value, but it is not missing.
    is_stated = np.array(
        [
            np.isfinite([table.column(curve), *(table.limits(curve, sign) for sign in "<>")]).any(0)
            for curve in map(curves.__getitem__, tool.channel_names)
        ]
    )
    rows, sources = thinned(depth, inside, step, is_stated)
    losses, readings, limits, apparent = [], [], [], {}
    for channel, stated, own in zip(tool.channels, is_stated, sources, strict=True):
        curve = curves[channel.name]
        reading, limit, transform = reading_of(table, curve, channel, tool, source.request)
        readings.append(reading[own])
        limits.append(limit[own])
        if transform:
            apparent[channel.name] = transform
        losses += _losses(curve, depth[rows], ~stated[own], readings[-1])
    return rows, np.array(readings), np.array(limits), apparent, losses


def _gamma_rows(
    depth: Floats, gamma: Floats, inside: Integers, taken: Integers, step: float | None, gap: float
) -> Integers:
    """One for each step that has gamma, away from those `taken`, which lie `gap` apart."""
    is_filled = np.isfinite(gamma).sum(axis=1) > 0
    rows = thinned(depth, inside, step, is_filled[None])[0]
    rows = rows[is_filled[rows]]
    others = np.r_[-np.inf, depth[taken], np.inf]
    after = np.searchsorted(others, depth[rows])
    return rows[np.abs(others[[after - 1, after]] - depth[rows]).min(axis=0) > 0.75 * gap]


def _named_after_channels(tables: Sequence[Table], tool: Tool) -> dict[str, str]:
    return {name: name for name in tool.channel_names if any(t.find(name) for t in tables)}


def _gamma_curves(tables: Sequence[Table], tool: Tool, request: LogRequest) -> list[str]:
    """The gamma curves of a file in which no curve is named after a channel, if gamma will do."""
    unnamed = LogRequest(request.path)
    found = [name for table in tables for name in GammaCurves.of(table, unnamed).names]
    if request.growing:  # they may have no value yet
        found += [name for name in GAMMA if any(table.find(name) for table in tables)]
    unused = resistivities_among(tables)
    advice = (
        "Map channels to curves in observations.curves, which `distinv inspect FILE` does for "
        "well-known ones."
    )
    if not (request.gamma_suffices and (found or request.named_gamma)):
        columns = dict.fromkeys(column for table in tables for column in table.columns)
        if request.gamma_is_data and (found or request.named_gamma):
            advice += " To use its gamma alone, give a type log in type_log.path."
        raise InputError(
            f"No curve in {tables[0].path} is named after a channel "
            f"({', '.join(tool.channel_names)}). It has: {', '.join(columns)}. {advice}"
        )
    if unused:
        warn_of_input(
            f"Only the gamma of {tables[0].path} is used, and not {', '.join(unused)}. {advice}"
        )
    return request.named_gamma or found


def _losses(curve: str, depth: Floats, is_missing: Booleans, reading: Floats) -> list[str]:
    faults = {"missing": is_missing, "off scale": np.isnan(reading) & ~is_missing}
    told = [
        f"{bad.sum()} {fault} ({depth_ranges(depth, np.flatnonzero(bad))})"
        for fault, bad in faults.items()
        if bad.any()
    ]
    return [f"{curve}: dropped {' and '.join(told)}."] if told else []
