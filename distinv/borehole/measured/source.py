"""A log and its survey, opened together and checked against each other."""

import textwrap
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distinv.borehole.labels import words
from distinv.borehole.log import depth_ranges
from distinv.borehole.measured.request import LogRequest
from distinv.borehole.measured.rows import by_depth, with_possible_depths
from distinv.borehole.measured.runs import log_among
from distinv.borehole.mnemonics import Meaning, column_for, datum_of, surveys_among
from distinv.borehole.path import trajectory
from distinv.borehole.path.assumed_units import (
    inclination_in_degrees,
    settled_alone,
    settled_together,
)
from distinv.borehole.path.choice import survey_among
from distinv.borehole.path.from_log import from_log
from distinv.borehole.path.from_survey import from_survey
from distinv.borehole.path.survey import survey_depths
from distinv.borehole.provenance import Part
from distinv.common.arrays import Floats
from distinv.common.errors import InputError, warn_of_input
from distinv.files import NoDataYet, Table, read_tables

# Sensors in a collar read within these of a survey of the same hole.
_INCLINATION_DEGREES, _VERTICAL_METRES = 3.0, 3.0
_SPIKY_SHARE = 0.1  # of a sound curve's values may be further off


@dataclass(frozen=True, eq=False)
class LogSource:
    request: LogRequest
    in_file_order: Table  # with a unit on every depth
    depth_name: str
    survey: Table | None

    @classmethod
    def open(
        cls, request: LogRequest, tables: Sequence[Table], curves: Collection[str]
    ) -> "LogSource":
        """`tables` are those of the log's file. Without another survey, one of them may be it."""
        log, hole = log_among(tables, curves, request)
        if request.survey:
            surveys = read_tables(request.survey, None, request.growing, request.has_stopped)
        elif request.inclination:
            surveys = []
        else:
            others = [t for t in tables if t.name != hole.sheet and not any(map(t.find, curves))]
            surveys = surveys_among(others)
        if surveys:
            if request.growing and max(map(len, surveys)) < 2:
                raise NoDataYet(f"{surveys[0].path} has fewer than two stations so far.")
            surveyed = survey_among(surveys, request.survey_table, hole, request.growing)
            chosen = surveyed.table
            _check_names(hole, surveyed)
            stations = survey_depths(chosen, request.survey_depth_unit)
            table, survey = settled_together(log, stations)
            datums = datum_of(log.table, log.name), datum_of(chosen, stations.name)
            if all(datums) and datums[0] != datums[1]:
                warn_of_input(
                    f"{table.path} measures its depths from {datums[0]}, and {chosen.path} from "
                    f"{datums[1]}. They are taken as the same: shift one of them to the other."
                )
        else:
            table, survey = settled_alone(log), None
        return cls(request, with_possible_depths(table, log.name), log.name, survey)

    @cached_property
    def table(self) -> Table:
        """One row per depth, ascending."""
        return by_depth(self.in_file_order, self.depth_name, self.request.growing)

    @property
    def depth(self) -> Floats:
        return self.table.metres(self.depth_name)

    @property
    def remarks(self) -> list[str]:
        """What was assumed and skipped in each file."""
        tables = [self.table] if self.survey is None else [self.table, self.survey]
        told = [f"{t.path.name}: {remark}" for t in tables for remark in (*t.remarks, *t.broken)]
        if self.survey is None and self._vertical_name is None:
            told.append("There is no TVD, so the first row's is taken to be its measured depth.")
        return told

    @property
    def inclination_name(self) -> str | None:
        return self.request.inclination or column_for(self.in_file_order, Meaning.INCLINATION)

    @property
    def _vertical_name(self) -> str | None:
        meanings = [Meaning.VERTICAL_DEPTH, *[Meaning.SUBSEA_DEPTH] * (self.survey is None)]
        return self.request.vertical_depth or column_for(self.in_file_order, *meanings)

    def well(self, positions: Floats) -> trajectory.Trajectory:
        if self.survey is not None:
            return self._surveyed(self.survey, positions)
        if self.inclination_name is None:
            raise InputError(
                f"{self.table.path} has no inclination under a name such as INC or DEVI. Set "
                "well.survey or observations.inclination. Its columns are: "
                f"{textwrap.shorten(', '.join(self.table.columns), 300)}."
            )
        vertical = self._vertical(self.table)
        inclination = inclination_in_degrees(
            self.table, self.inclination_name, self.depth, vertical
        )
        if self.request.growing and np.isnan(inclination).all():
            raise self.request.no_data("has no inclination so far.")
        if self._vertical_name and datum_of(self.table, self._vertical_name) == "sea level":
            warn_of_input(f"Vertical depths are below sea level, as {self._vertical_name} is.")
        return from_log(self.depth, inclination, vertical, positions)

    def _vertical(self, table: Table) -> Floats:
        if (name := self._vertical_name) is None:
            return np.full(len(table), np.nan)
        unit = self.request.depth_unit or table.unit(name) or table.unit(self.depth_name)
        return table.metres(name, unit)

    def witnesses(self, table: Table) -> tuple[Floats, Floats]:
        """The log's own TVD and inclination in some of its rows, and NaN if they are unreadable."""
        vertical = inclination = np.full(len(table), np.nan)
        with suppress(InputError):
            vertical = self._vertical(table)
        with suppress(InputError):
            inclination = table.degrees(name) if (name := self.inclination_name) else inclination
        return vertical, inclination

    def _surveyed(self, survey: Table, positions: Floats) -> trajectory.Trajectory:
        """The survey's path. The log's own curves tie it in if nothing else does, and check it."""
        rows = np.searchsorted(self.depth, positions)
        vertical, inclination = (curve[rows] for curve in self.witnesses(self.table))
        well = from_survey(survey, positions, logged_vertical_depth=vertical)
        for what, differences, tolerance in (
            ("inclination", inclination - well.inclination, _INCLINATION_DEGREES),
            ("TVD", np.abs(vertical) - np.abs(well.vertical_depth), _VERTICAL_METRES),
        ):
            known = np.flatnonzero(np.isfinite(differences))
            wrong = known[np.abs(differences[known]) > tolerance]
            if len(wrong) > _SPIKY_SHARE * len(known):
                # The start alone stays the same while a log grows, so it is told once.
                where = depth_ranges(positions, wrong[:1] if self.request.growing else wrong)
                warn_of_input(
                    f"The {what} in {self.table.path} disagrees with {survey.path}, which is used, "
                    f"at {where}. Check that they are of one well, and their units and datums."
                )
        return well


def _check_names(log: Part, survey: Part) -> None:
    """One name often extends the other, by a country or a sidetrack."""
    for own, other in ((log.well, survey.well), (log.wellbore, survey.wellbore)):
        shorter, longer = sorted((f" {words(name)} " for name in (own, other)), key=len)
        if shorter.strip() and shorter not in longer:
            warn_of_input(
                f"{log.table.path} is of '{own}', but {survey.table.path} is of '{other}'. Check "
                "that they are one hole."
            )
            return
