"""A `Log` from the files that a request names, with an account of what was used and dropped."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from distinv.borehole.log import Log, depth_ranges
from distinv.borehole.measured.curves import gamma_at, reading_of, stated_unit
from distinv.borehole.measured.request import LogRequest
from distinv.borehole.measured.rows import in_interval, thinned
from distinv.borehole.measured.source import LogSource
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Booleans, Floats, Integers
from distinv.common.errors import InputError
from distinv.files import Table, read_tables


@dataclass(frozen=True, eq=False)
class LogRows:
    """A log's rows in the order of its file, neither sorted nor merged."""

    source: LogSource
    tool: Tool  # with the channels that have a curve
    curves: dict[str, str]
    absent: list[str]  # the other channels

    @property
    def table(self) -> Table:
        return self.source.in_file_order

    @property
    def depth(self) -> Floats:
        """In metres, and NaN where a row has none."""
        return self.table.metres(self.source.depth_name)

    @property
    def vertical(self) -> Floats:
        return self.source.witnesses(self.table)[0]

    @property
    def inclination(self) -> Floats:
        return self.source.witnesses(self.table)[1]

    @property
    def values(self) -> Floats:
        """(rows, channels), in the file's units."""
        return np.column_stack([self.table.column(self.curves[c]) for c in self.tool.channel_names])

    @property
    def survey(self) -> Table | None:
        return self.source.survey

    @property
    def skipped(self) -> list[str]:
        """The damaged lines of the log and of its survey, while they are growing."""
        tables = [self.table] if self.survey is None else [self.table, self.survey]
        return [f"{table.path.name}: {line}" for table in tables for line in table.broken]

    def log(self, rows: Integers | Booleans | None = None, stations: Integers | None = None) -> Log:
        """Of all rows and stations, or of some. With no stations, the log gives its own path."""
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
    absent = [] if request.curves else [name for name in tool.channel_names if name not in curves]
    tool.select(list(curves))  # names a mistyped channel
    tool = tool.select([name for name in tool.channel_names if name in curves])
    return LogRows(LogSource.open(request, tables, curves.values()), tool, curves, absent)


def _log(source: LogSource, tool: Tool, curves: dict[str, str], absent: list[str]) -> Log:
    request, table, depth = source.request, source.table, source.depth

    inside = in_interval(depth, request)
    # A cell such as >2000 has no value, but it is not missing.
    is_stated = np.array(
        [
            np.isfinite([table.column(curve), *(table.limits(curve, sign) for sign in "<>")]).any(0)
            for curve in map(curves.__getitem__, tool.channel_names)
        ]
    )
    step = request.finest_step if request.step is None else request.step
    rows, sources = thinned(depth, inside, step, is_stated)

    losses, readings, limits, apparent = [], [], [], {}
    for channel, stated, own in zip(tool.channels, is_stated, sources, strict=True):
        curve = curves[channel.name]
        reading, limit, transform = reading_of(table, curve, channel, tool, request)
        readings.append(reading[own])
        limits.append(limit[own])
        if transform:
            apparent[channel.name] = transform
        losses += _losses(curve, depth[rows], ~stated[own], readings[-1])
    is_usable = np.isfinite(values := np.array(readings))
    if not is_usable.any():
        raise request.no_data(f"has no usable value in the interval. {' '.join(losses)}")

    account = [
        f"{table.path.name}: using {is_usable.sum()} of {values.size} values, from "
        f"{len(values)} curves at {len(rows)} depths, {depth[rows[0]]:g} to {depth[rows[-1]]:g} m.",
        *losses,
    ]
    if request.step is None and len(rows) < len(inside):
        account.append(f"Using one row in every {step:g} m. observations.step changes that.")
    if absent:
        account.append(f"No curve is named after {', '.join(absent)}.")
    if not request.unit and not all(
        stated_unit(table, curves[c.name]) or not c.unit for c in tool.channels
    ):
        account.append("Curves without a unit are read in their channel's own: dB or degrees.")
    logged = is_usable.any(axis=0)
    well = source.well(depth[rows[logged]])
    return Log(
        tool,
        well,
        kept=np.flatnonzero(is_usable[:, logged]),
        values=values[is_usable],
        apparent=apparent,
        account=account + source.remarks,
        gamma=gamma_at(table, depth, well.measured_depth),
        survivors=is_usable.ravel(),
        resistive_limits=np.array(limits)[:, logged],
    )


def _named_after_channels(tables: Sequence[Table], tool: Tool) -> dict[str, str]:
    names = [name for name in tool.channel_names if any(table.find(name) for table in tables)]
    if not names:
        columns = dict.fromkeys(column for table in tables for column in table.columns)
        raise InputError(
            f"No curve in {tables[0].path} is named after a channel "
            f"({', '.join(tool.channel_names)}). It has: {', '.join(columns)}. Map channels to "
            "curves in observations.curves, which `distinv inspect FILE` does for well-known ones."
        )
    return {name: name for name in names}


def _losses(curve: str, depth: Floats, is_missing: Booleans, reading: Floats) -> list[str]:
    faults = {"missing": is_missing, "off scale": np.isnan(reading) & ~is_missing}
    told = [
        f"{bad.sum()} {fault} ({depth_ranges(depth, np.flatnonzero(bad))})"
        for fault, bad in faults.items()
        if bad.any()
    ]
    return [f"{curve}: dropped {' and '.join(told)}."] if told else []
