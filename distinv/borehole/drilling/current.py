"""The log of the hole that the bit is in, from the files that a rig is writing."""

from dataclasses import dataclass

import numpy as np

from distinv.borehole.drilling.bit import hole_concerns
from distinv.borehole.drilling.branches import Branches
from distinv.borehole.drilling.health import Concern, Level
from distinv.borehole.drilling.holes import Hole, Rows, trace
from distinv.borehole.log import Log
from distinv.borehole.measured import LogRequest, read_rows
from distinv.borehole.tools.tool import Tool


@dataclass(frozen=True)
class CurrentHole:
    log: Log
    rows: Rows  # all that the file holds
    hole: Hole
    concerns: list[Concern]
    broken: list[str]  # a sentence for each line that was skipped

    @classmethod
    def read(cls, request: LogRequest, tool: Tool) -> "CurrentHole":
        in_file = read_rows(request, tool)
        path = np.column_stack([in_file.vertical, in_file.inclination])
        rows = Rows(in_file.depth, path, in_file.values)
        if not np.isfinite(rows.depth).any():
            raise request.no_data("has no row with a depth.")
        branches = None if in_file.survey is None else Branches.of(in_file.survey)
        hole = trace(rows, branches.forks if branches else (), request.has_stopped)
        concerns = list(hole_concerns(rows, hole))
        if lost := int((np.isnan(rows.depth) & np.isfinite(rows.readings).any(axis=1)).sum()):
            concerns.append(Concern(Level.GOOD, f"Rows without a depth are left out: {lost}."))
        stations = None
        if branches and (hole.sidetracks or branches.forks):
            stations, of_survey = branches.along(rows, hole)
            concerns += of_survey
        return cls(in_file.log(hole.rows, stations), rows, hole, concerns, in_file.skipped)
