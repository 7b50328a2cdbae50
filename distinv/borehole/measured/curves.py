"""A file's curves as a tool's readings: their units, and the values that cannot be real."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from distinv.borehole import mnemonics
from distinv.borehole.measured.request import LogRequest, ascending_pair
from distinv.borehole.simulator.apparent import Transform
from distinv.borehole.tools.tool import Channel, Tool
from distinv.common.arrays import Booleans, Floats
from distinv.common.errors import InputError, suggestion, warn_of_input
from distinv.files import Table
from distinv.files.table import name_key
from distinv.files.units import (
    DECIBELS,
    DEGREES_PER_UNIT,
    OHM_METRES,
    SIEMENS_PER_METRE,
    plain_unit,
)

_FACTORS = {"attenuation": dict.fromkeys(DECIBELS, 1.0), "phase": DEGREES_PER_UNIT}
_DIMENSIONLESS = {"v/v": 1.0, "vv": 1.0, "1": 1.0, "%": 0.01}
_NO_UNIT = ("", "unitless", "none", "euc", "unknown", "unkn", "n/a", "?")
_FULL_SCALE = {"attenuation": 100.0, "phase": 360.0, "real": 100.0, "imaginary": 100.0}
_CEILING_REPEATS = 5
_POSITIVE_NULLS = (9999, 9999.25, 99999, 999999)  # off scale, but no evidence of resistive rock


def stated_unit(table: Table, curve: str) -> str:
    """The curve's unit in its plain spelling, or ''.

    A name is no evidence here, since RES_M is a medium resistivity.
    """
    unit = plain_unit(table.units[table.require(curve)])
    return "" if unit in _NO_UNIT else unit


def is_apparent(unit: str) -> bool:
    return unit in (*OHM_METRES, *SIEMENS_PER_METRE)


def resistivities_among(tables: Sequence[Table]) -> list[str]:
    return [
        name
        for table in tables
        for name in table.columns
        if is_apparent(unit := stated_unit(table, name))
        or (not unit and mnemonics.suggests_resistivity(table, name))
    ]


class Readings(NamedTuple):
    """A whole curve in its channel's own unit."""

    values: Floats  # NaN where missing or off scale
    resistive_limits: Floats  # as in `Log`
    transform: Transform | None = None


def reading_of(
    table: Table, curve: str, channel: Channel, tool: Tool, request: LogRequest
) -> Readings:
    values, unit = table.column(curve), _unit(table, curve, channel, request)
    if is_apparent(unit):
        exceeded = table.limits(curve, "<" if unit in SIEMENS_PER_METRE else ">")
        if unit in SIEMENS_PER_METRE:
            siemens = np.array([values, exceeded]) * SIEMENS_PER_METRE[unit]
            values, exceeded = 1 / np.maximum(siemens, 1e-30)
        return _from_resistivity(values, exceeded, Transform.of(tool, channel.name), request)
    factors = _FACTORS.get(channel.reading, _DIMENSIONLESS)
    if unit and unit not in factors:
        spelled = request.unit or table.unit(curve)
        raise InputError(
            f"{table.path}: {curve} is in '{spelled}', which does not suit {channel.name}, a "
            f"channel of {channel.reading}. {suggestion(spelled, [*factors, 'ohm.m'])} "
            "Check observations.curves, or set observations.unit."
        )
    factor = factors.get(unit, 1.0)
    values = factor * np.where(abs(values) <= _FULL_SCALE[channel.reading] / factor, values, np.nan)
    if channel.reading == "phase":
        values = values - 360 * np.round(values / 360)
    return Readings(values, np.full(len(values), np.nan))


def _from_resistivity(
    values: Floats, exceeded: Floats, transform: Transform, request: LogRequest
) -> Readings:
    """`exceeded` holds the limits of cells such as `>2000`."""
    low, high = ascending_pair("resistivity_range", request.resistivity_range)
    high = min(high, 10 ** transform.log10_resistivity[-1] * (1 - 1e-12))
    is_high = (values >= high) | _at_ceiling(values)
    usable = (values > max(low, 0)) & ~is_high
    limits = np.where(is_high & ~np.isin(values, _POSITIVE_NULLS), values, exceeded)
    limits = np.where((limits > 0) & ~usable, np.minimum(limits, high), np.nan)
    readings = transform.to_reading(np.where(usable, values, np.nan))
    return Readings(readings, transform.to_reading(limits), transform)


def _unit(table: Table, curve: str, channel: Channel, request: LogRequest) -> str:
    """The unit to read a curve in, where '' is the channel's own."""
    stated = stated_unit(table, curve)
    if request.unit:
        unit = plain_unit(request.unit)
        is_known = is_apparent(stated) or stated in _FACTORS.get(channel.reading, ())
        if is_known and is_apparent(stated) != is_apparent(unit):
            warn_of_input(
                f"{table.path} gives {curve} in {table.unit(curve)}, but it is read in "
                f"{request.unit}, as observations.unit says."
            )
        return "" if unit in _NO_UNIT else unit
    if stated:
        return stated
    is_renamed = name_key(curve) != name_key(channel.name)
    if is_renamed and channel.unit and mnemonics.suggests_resistivity(table, table.require(curve)):
        raise InputError(
            f"{table.path} gives no unit for {curve}, which seems to be a resistivity. Set "
            f"observations.unit=ohm.m (or {channel.unit}), or put each curve's unit in the file."
        )
    if is_renamed and channel.unit:
        warn_of_input(
            f"{table.path} gives no unit for {curve}, so it is read in {channel.unit}, as "
            f"{channel.name} is. If it is an apparent resistivity, set observations.unit=ohm.m."
        )
    return ""


def _at_ceiling(resistivity: Floats) -> Booleans:
    """Tools clip at some high value, which then recurs exactly."""
    highest = np.nanmax(resistivity, initial=0)
    clipped = resistivity == highest
    is_ceiling = highest >= 100 and highest % 1 == 0 and clipped.sum() >= _CEILING_REPEATS
    return clipped & is_ceiling
