"""The rows of a file that are the survey: the best that it has of one hole."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from distinv.borehole import provenance
from distinv.borehole.labels import Standing, unknown_statuses
from distinv.borehole.mnemonics import Meaning, column_for, station_depth_column, surveys_among
from distinv.borehole.path.joining import RunCurve, joined, on_one_scale
from distinv.borehole.path.positions import height_column
from distinv.borehole.path.survey import survey_depths
from distinv.borehole.provenance import Part
from distinv.common.errors import InputError, warn_of_input
from distinv.files import Table
from distinv.files.units import degrees_per

_KEY = "well.table"
# Copies of one survey, and the next run's tie-in, agree within these.
_SAME_DEGREES = {Meaning.INCLINATION: 0.1, Meaning.AZIMUTH: 1.0}


def choose_survey(tables: Sequence[Table], name: str | None = None) -> Table:
    return survey_among(tables, name).table


def survey_among(
    tables: Sequence[Table], name: str | None, log: Part | None = None, growing: bool = False
) -> Part:
    """Runs that continue each other are joined. Of several holes, the `log` may name its own."""
    if not any(map(len, tables)):
        raise InputError(f"{tables[0].path} has no stations.")
    tables = list(filter(len, tables))
    relevant = _paths(tables) if name is None else tables
    parts = provenance.parts_of(relevant, station_depth_column, growing)
    chosen = provenance.named(parts, name, _KEY)
    paths = _paths([part.table for part in chosen])
    chosen = [part for part in chosen if part.table in paths]
    if log:
        chosen = [part for part in chosen if not part.is_of_another_hole(log)] or chosen
    kept, _ = provenance.of_one_hole(chosen, Standing.DEFINITIVE, _KEY)
    if any(not _agree(*pair) for pair in combinations(kept, 2)):
        raise provenance.ambiguity(kept, parts, "surveys of the same depths that disagree", _KEY)
    # A run that was never marked as final may still be the only one of the deepest stretch.
    for part in sorted(chosen, key=lambda part: -part.standing):
        is_real = part not in kept and part.standing >= Standing.UNSTATED
        if is_real and all(_agree(part, other) for other in kept):
            kept.append(part)
    if unknown := [text for part in kept for text in unknown_statuses(part.table)]:
        warn_of_input(
            f"{tables[0].path}: stations with the status {', '.join(map(repr, unknown[:5]))} are "
            "used. Mark those that should not be as 'rejected' or 'plan'."
        )
    table = joined([survey_depths(part.table) for part in kept]).table
    others = [part for part in parts if part not in kept and station_depth_column(part.table)]
    remarks = (*provenance.account(kept, others), *table.remarks)
    return replace(kept[0], table=replace(table, remarks=remarks))


def _paths(tables: Sequence[Table]) -> Sequence[Table]:
    """The tables with angles, or else those with positions.

    If there are none, it is the first table, so that the error can say what that one lacks.
    """
    positioned = [t for t in tables if station_depth_column(t) and height_column(t)]
    return surveys_among(tables) or positioned or tables[:1]


def _agree(first: Part, second: Part) -> bool:
    """Whether two surveys give one path wherever both have stations."""
    tables, depths, _ = on_one_scale([survey_depths(part.table) for part in (first, second)])
    for meaning, tolerance in _SAME_DEGREES.items():
        names = [column_for(table, meaning) for table in tables]
        if not all(names):
            return meaning is Meaning.AZIMUTH and not any(names)
        runs = [RunCurve.of(t, n or "", d) for t, n, d in zip(tables, names, depths, strict=True)]
        for one, other in (runs, runs[::-1]):
            own, beside = one.beside(other)
            if (
                np.abs(((own - beside) * (degrees_per(one.unit) or 1) + 180) % 360 - 180)
                > tolerance
            ).any():
                return False
    return True
