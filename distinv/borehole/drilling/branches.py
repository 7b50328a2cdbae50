"""Which stations of a growing survey belong to the hole that the bit is in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from distinv.borehole.drilling.health import RECENT_METRES, Concern, Level
from distinv.borehole.drilling.holes import Hole, Rows
from distinv.borehole.mnemonics import Meaning, column_for
from distinv.borehole.path.survey import survey_depths
from distinv.common.arrays import Floats, Integers
from distinv.files import Table

_SAME_DIRECTION = np.array([1.0, 3.0])  # degrees of inclination and of azimuth


@dataclass(frozen=True)
class Branches:
    """A survey in the order of its file, cut wherever its depth goes back."""

    depth: Floats
    angles: Floats  # (stations, 2): inclination and azimuth
    runs: Sequence[Integers]

    @classmethod
    def of(cls, survey: Table) -> "Branches":
        depth = survey.metres(survey_depths(survey).name)
        names = (column_for(survey, each) for each in (Meaning.INCLINATION, Meaning.AZIMUTH))
        angles = np.column_stack([survey.degrees(n) if n else depth * np.nan for n in names])
        order = np.flatnonzero(np.isfinite(depth + angles[:, 0]))
        runs = np.split(order, np.flatnonzero(np.diff(depth[order]) < 0) + 1)
        if len(runs) > max(3, len(order) / 4) or len(runs) == len(order):  # it is not in order
            runs = [order[np.argsort(depth[order])]]
        return cls(depth, angles, runs)

    @property
    def forks(self) -> list[float]:
        pairs = zip(self.runs, self.runs[1:], strict=False)
        return [float(self.depth[run[0]]) for old, run in pairs if self._turns_off(run, old)]

    def along(self, log: Rows, hole: Hole) -> tuple[Integers, list[Concern]]:
        """The stations of the hole that the bit is in, or none if the log's own path is better."""
        kept, unsurveyed, concerns = self.runs[0], list(hole.sidetracks), []
        for run in self.runs[1:]:
            start = self.depth[run[0]]
            if sidetrack := next((s for s in unsurveyed if s.is_surveyed_from(start)), None):
                unsurveyed = [each for each in unsurveyed if each is not sidetrack]
                kept = kept[self.depth[kept] < min(start, sidetrack.kick_off)]
            elif self._turns_off(run, kept) and start not in self.depth[kept]:
                text = f"The survey branches at {start:g} m, and is left out until the log does."
                concerns.append(Concern(Level.CAUTION, text))
                continue
            kept = np.r_[kept, run]
        if not unsurveyed or not (self.depth[kept] > unsurveyed[-1].kick_off).any():
            return kept, concerns

        # The survey was either rewritten for the sidetrack, or is still that of the old hole.
        rows = hole.rows[log.depth[hole.rows] >= unsurveyed[-1].kick_off]
        shift = log.path[rows, 1] - self._at(log.depth[rows], kept)[:, 0]
        if np.isfinite(shift).any():
            if np.nanmedian(np.abs(shift)) <= _SAME_DIRECTION[0]:
                return kept, concerns
            text = "The survey does not follow the sidetrack, so the log's own path is used."
            return kept[:0], [*concerns, Concern(Level.GOOD, text)]
        is_past_the_bit = self.depth[kept].max() > log.depth[rows].max() + RECENT_METRES
        text = (
            "The survey shows no branch. Check that it is the sidetrack's, and not the old hole's."
        )
        return kept, [*concerns, Concern(Level.CAUTION if is_past_the_bit else Level.GOOD, text)]

    def _turns_off(self, run: Integers, old: Integers) -> bool:
        inside = (self.depth[run] >= self.depth[old].min()) & (
            self.depth[run] <= self.depth[old].max()
        )
        turn = self.angles[run[inside]] - self._at(self.depth[run[inside]], old)
        return bool((np.abs((turn + 180) % 360 - 180) > _SAME_DIRECTION).any())

    def _at(self, depths: Floats, stations: Integers) -> Floats:
        stations = stations[np.argsort(self.depth[stations])]
        curves = np.unwrap(self.angles[stations].T, period=360)
        return np.column_stack([np.interp(depths, self.depth[stations], c) for c in curves])
