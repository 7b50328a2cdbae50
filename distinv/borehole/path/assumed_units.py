"""The units of depths and inclinations that state none, settled from the rest of the evidence."""

import re
from dataclasses import dataclass, replace

import numpy as np

from distinv.borehole.mnemonics import Meaning, column_for, meaning_of
from distinv.common.arrays import Floats
from distinv.common.errors import warn_of_input
from distinv.files import Table
from distinv.files.units import (
    METRES_PER_UNIT,
    declared_length_unit,
    is_feet,
    mentioned_length_unit,
)

_FOOT = METRES_PER_UNIT["ft"]
_DEEPER_THAN_MOST_WELLS = 8000  # metres
_STAND_IN_FEET = (88, 100)  # a survey is shot once per stand of pipe
# A length, a rate of penetration or a dogleg. Not us/ft or ft.lbf, which metric logs use too.
_ALONG_THE_HOLE = re.compile(r"(?i)(?:.+/ ?\d+ ?)?([a-z]+)(?:/hr?)?")
_VERTICAL = (Meaning.VERTICAL_DEPTH, Meaning.SUBSEA_DEPTH)


@dataclass(frozen=True)
class Depths:
    """A table's measured depths, and what its own file says of their unit."""

    table: Table
    name: str
    key: str  # the setting that overrides the unit
    override: str | None = None

    @property
    def bottom(self) -> float:
        """The greatest depth in metres, by the file's stated unit, or as metres if it has none."""
        return float(np.nanmax(self.table.metres(self.name, self.unit), initial=0))

    @property
    def unit(self) -> str:
        table = self.table
        vertical = column_for(table, *_VERTICAL)
        return (
            self.override
            or table.unit(self.name)
            or declared_length_unit(table.notes)
            or (table.unit(vertical) if vertical else "")
        )

    @property
    def mentions_feet(self) -> bool:
        """Whether the file speaks of feet, in its notes or in units such as deg/100ft."""
        units = self.table.units.values()
        others = [found[1] for unit in units if (found := _ALONG_THE_HOLE.fullmatch(unit))]
        return mentioned_length_unit([*self.table.notes, *others]) == "ft"

    @property
    def looks_like_feet(self) -> bool:
        steps = np.diff(np.unique(self.table.column(self.name)))
        low, high = _STAND_IN_FEET
        is_by_stands = len(steps) >= 10 and np.mean((steps >= low) & (steps <= high)) > 0.5
        return self.bottom > _DEEPER_THAN_MOST_WELLS or bool(is_by_stands)

    def settled(self, assumed: str = "m", doubt: str | None = None) -> Table:
        """The table with a unit on every depth. It warns of an assumption in `doubt`."""
        table, unit, remarks = self.table, self.unit, []
        stated, declared = table.unit(self.name), declared_length_unit(table.notes)
        if not unit:
            unit = assumed
            told = f"states no depth unit, so {'feet' if is_feet(unit) else 'metres'} are assumed"
            if doubt:
                warn_of_input(f"{table.path} {told}, {doubt}. Set {self.key} to m or ft.")
            else:
                remarks.append(f"The file {told}.")
        elif not (self.override or stated):
            remarks.append(f"{self.name} has no unit, so it takes the header's: {unit}.")
        elif not self.override and declared and is_feet(declared) != is_feet(stated):
            warn_of_input(
                f"{table.path} gives {self.name} in {stated}, but its notes say {declared}. "
                f"The column's unit is used: if that is wrong, set {self.key}."
            )
        depths = [name for name in table.columns if meaning_of(table, name) in _VERTICAL]
        # What stood beside a name, such as TVDSS's datum, still tells what the column is.
        units = {
            name: f"{unit} {'' if table.unit(name) else table.units[name]}".strip()
            for name in [self.name, *depths]
            if self.override or not table.unit(name)
        }
        return replace(table, units=table.units | units, remarks=(*table.remarks, *remarks))


def settled_alone(depths: Depths) -> Table:
    return depths.settled(*_by_itself(depths))


def settled_together(log: Depths, survey: Depths) -> tuple[Table, Table]:
    """Give a log and its survey their depth units.

    A file that states none is in feet if something suggests it, and if the log then fits the
    survey.
    """
    if not log.unit and not survey.unit:
        verdict = _by_itself(log, survey)
        return log.settled(*verdict), survey.settled(*verdict)
    unknown, other = (survey, log) if log.unit else (log, survey)
    if unknown.unit:
        return log.settled(), survey.settled()
    # How far the log reaches along the survey, with the unknown one in metres and in feet.
    in_metres = log.bottom / max(survey.bottom, 1.0)
    in_feet = in_metres * (_FOOT if unknown is log else 1 / _FOOT)
    hint = f"{other.table.path.name} is in feet" if is_feet(other.unit) else None
    hint = "it mentions feet" if unknown.mentions_feet else hint
    fits_better = in_feet <= 1.1 and (unknown is survey or unknown.mentions_feet or in_metres > 1.1)
    if hint and fits_better:
        verdict = ("ft", f"because {hint}")
    elif hint:
        verdict = ("m", f"although {hint}")
    else:
        is_suspect = 0.7 <= in_feet <= 1.1
        verdict = ("m", "although in feet it would end where the other file does" * is_suspect)
    return log.settled(*verdict), survey.settled(*verdict)


def _by_itself(*files: Depths) -> tuple[str, str | None]:
    if any(depths.unit for depths in files):
        return "m", None
    if hinting := [depths.table.path.name for depths in files if depths.mentions_feet]:
        return "ft", f"because {hinting[0]} mentions feet"
    is_suspect = any(depths.looks_like_feet for depths in files)
    return "m", "although the depths look like feet" if is_suspect else None


def inclination_in_degrees(table: Table, name: str, depth: Floats, vertical: Floats) -> Floats:
    """Small angles without a unit are in radians if the vertical depths prove it."""
    angle = table.degrees(name)
    if table.unit(name) or not 0 < np.nanmax(angle, initial=0) <= np.pi:
        return angle
    rows = np.flatnonzero(np.isfinite(depth + angle + vertical))
    rows = rows[np.argsort(depth[rows])]
    if len(rows) < 2:
        azimuth = column_for(table, Meaning.AZIMUTH)
        if not azimuth or not (np.abs(table.columns[azimuth]) > 2 * np.pi).any():
            warn_of_input(
                f"{table.path} states no unit for {name}, so degrees are assumed, although its "
                f"values would suit radians. Name it '{name} (deg)' or '{name} (rad)'."
            )
        return angle

    def disagreement(radians: Floats) -> float:
        descent = np.trapezoid(np.cos(radians[rows]), depth[rows])
        return float(abs(abs(descent) - abs(vertical[rows[-1]] - vertical[rows[0]])))

    if disagreement(angle) >= 0.1 * disagreement(np.radians(angle)):
        return angle
    warn_of_input(
        f"{table.path} states no unit for {name}. It is read in radians, as its TVD demands."
    )
    return np.degrees(angle)
