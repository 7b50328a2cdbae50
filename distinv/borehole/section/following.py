"""The section of a log that grows.

A few solutions are kept for a window that slides along behind the bit. A new position extends them
and describes the stretch just behind, in a time that does not depend on the well's length. Every
few tens of metres, and whenever older data change, the window is settled: fitted and sampled whole.
"""

from collections import deque
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from distinv.borehole.section import dataset, forecast, pooling
from distinv.borehole.section.advice import HORIZON
from distinv.borehole.section.ahead import ahead_dataset, ahead_statistics
from distinv.borehole.section.correlated import with_correlations
from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.borehole.section.description import Arrays, Wanted
from distinv.borehole.section.fit.growth import RECENT, focused
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.known import Known, as_state
from distinv.borehole.section.method import Map, Options, SectionProblem, section_offsets
from distinv.borehole.section.steering import Steering
from distinv.borehole.section.stretch import Stretch, extent
from distinv.borehole.section.tasks import (
    Extension,
    Refinement,
    SectionWorker,
    Seed,
    Solution,
    Window,
)
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Integers

if TYPE_CHECKING:
    import xarray as xr

_WINDOW, _CORRELATED = 0.4, 0.6  # of the largest window: the parts that are fitted and correlated
_SETTLING_METRES = 40.0
_FEW = 6  # fewer positions than this fit so many earths that the search begins anew
_LOST = 1e-3  # a solution's weight, over the best one's


@dataclass(frozen=True)
class Following:
    tool: Tool
    geology: Geology
    options: Options
    type_log: TypeLog | None = None
    steering: Steering = field(default_factory=Steering)

    def __post_init__(self) -> None:
        self.steering.target_depths(self.type_log)

    def problem(self, well: Stretch) -> SectionProblem:
        return SectionProblem(well, self.tool, self.geology, self.options, self.type_log)

    def is_news(self, known: Known, well: Stretch, plan: forecast.Plan | None) -> bool:
        if not known.suits(well, self.tool) or known.first_change(well) is not None:
            return True
        old, new = known.state["path.inclination"], self._path(well, plan).inclination
        return len(old) != len(new) or not np.allclose(old, new)

    def updated(
        self,
        run: Map,
        known: Known,
        well: Stretch,
        plan: forecast.Plan | None = None,
        settle: bool = False,
    ) -> Known:
        """What is known, given the whole log so far. Any of its rows may have changed."""
        if not known.suits(well, self.tool):
            known = Known(self.tool.channel_names, known.updates)
        problem, path = self.problem(well), self._path(well, plan)
        wanted = replace(problem.wanted(), ahead=path)
        if wanted.markers is not None:
            target = self.steering.target_depths(self.type_log)
            wanted = replace(wanted, markers=np.r_[wanted.markers, target])
        if problem.is_gamma_alone:
            first, recent = self._recent(known, well, len(well))
            (samples,) = run(
                SectionWorker(self.tool), recent.type_log_sampling((6, known.updates), wanted)
            )
            known = replace(known, earths=[], start=0, unsettled=0)
        else:
            known, first, samples = self._fitted(run, known, well, wanted, settle)
        if self.type_log:  # the target is followed only ahead
            samples["markers"] = samples["markers"][..., : len(self.type_log.tops)]
        bit = self.steering.bit_depth(well, self.tool)
        groups = {
            "well": well.arrays(),
            "path": path.arrays(),
            "ahead": ahead_statistics(samples, well[-1:] + path, bit, self.steering, self.geology),
            "section": _followed_by(
                known.group("section."), first, dataset.statistics(samples, self.tool)
            ),
        }
        return replace(known, updates=known.updates + 1, state=as_state(groups))

    def _fitted(
        self, run: Map, known: Known, well: Stretch, wanted: Wanted, settle: bool
    ) -> tuple[Known, int, Arrays]:
        """The new solutions, the first position that is described anew, and the draws from there.

        The state that is returned holds only the section behind that position.
        """
        changed = known.first_change(well) if known.earths else 0
        changed = len(well) - 1 if changed is None else changed
        unsettled = min(known.unsettled, changed)
        # Rows that the resistivity sensors have yet to reach will change as a matter of course.
        recent = RECENT + int(np.argmax(well.precision[::-1].any(axis=1)))
        seed, weighed = (self.options.seed, 6, known.updates), well.with_local_noise
        back = extent(well[::-1], self.geology.lateral_scale)
        start = len(well) - int(np.searchsorted(back, _WINDOW, "right"))
        behind, described, is_quick = known.group("section."), changed, False
        if changed - max(start, known.start) >= _FEW:
            start = max(start, known.start)
            solutions = list(map(Solution.restored, known.earths))
            window = self.problem(well).window(weighed[start:], solutions)
            solutions = self._extended(run, window, solutions, changed - start, seed)
            is_lost = self.type_log is not None and solutions[0].strata.grid.tie is None
            is_due = well.md[-1] - well.md[unsettled] >= _SETTLING_METRES / (4 if is_lost else 1)
            is_quick = not (settle or is_due or changed < len(well) - recent)
        elif changed < start:
            behind, start, solutions = self._caught_up(run, well, behind, changed, start)
            described = len(well)
        else:
            solutions = []

        rows: Integers = np.arange(start, len(well))
        origin, latest = self._recent(known, well, start)
        if is_quick:
            first, rows = max(len(well) - recent, start), focused(rows, recent)
        else:
            solutions = self._settled(run, latest, start - origin, solutions, seed)
            # The window's first positions are better known from when they lay in its middle.
            first, unsettled = min(start + len(rows) // 4, described) if start else 0, len(well)
        batches = pooling.samplings(
            solutions,
            latest.window(weighed[rows], solutions),
            (*seed, 3),
            self.options.samples,
            replace(wanted, first=int(np.searchsorted(rows, first))),
            is_quick,
        )
        hung = latest.type_log_sampling((*seed[1:], 5), replace(wanted, first=first - origin))
        outcomes = run(SectionWorker(self.tool), [*hung, *batches])
        samples = pooling.pooled(batches, outcomes[len(hung) :])
        samples = with_correlations(samples, outcomes[0]) if hung else samples
        stored, state = [each.plain() for each in solutions], as_state({"section": behind})
        return Known(known.channels, known.updates, stored, start, unsettled, state), first, samples

    def section(self, known: Known) -> "xr.Dataset":
        return dataset.section_dataset(self.problem(known.well), known.group("section."))

    def ahead(self, known: Known) -> "xr.Dataset":
        path, offsets = Stretch(**known.group("path.")), section_offsets(self.tool)
        found = ahead_dataset(path, offsets, self.type_log, known.group("ahead."))
        is_felt = self.problem(known.well).feels_faults_ahead
        return found.assign_attrs(look_ahead="logs" if is_felt else "prior")

    def _recent(self, known: Known, well: Stretch, latest: int) -> tuple[int, SectionProblem]:
        """The last part of the log, to correlate with the type log, and its first position.

        That is no later than `latest`, and what is known there stands for all that came before.
        """
        depths = known.state.get("section.type_depth")
        back = extent(well[::-1], self.geology.lateral_scale)
        origin = min(len(well) - int(np.searchsorted(back, _CORRELATED, "right")), latest)
        if depths is not None and (changed := known.first_change(well)) is not None:
            origin = min(origin, changed - 1)
        if depths is None or origin <= 0 or np.isnan(depths[origin]).any():
            return 0, self.problem(well)
        return origin, replace(self.problem(well[origin:]), first_depths=depths[origin])

    def _path(self, well: Stretch, plan: forecast.Plan | None) -> Stretch:
        past_bit = HORIZON if self.steering.target else forecast.AHEAD
        to_bit = self.steering.bit_depth(well, self.tool) - well.md[-1]
        return forecast.path_ahead(well, plan, to_bit + past_bit)

    @property
    def _solutions(self) -> int:
        return -(-2 * self.options.searches // 3)

    def _extended(
        self, run: Map, window: Window, solutions: list[Solution], unchanged: int, seed: Seed
    ) -> list[Solution]:
        """The solutions, grown over the window from its first, `unchanged` positions."""
        tasks = [
            Extension(window, (*seed, 0, rank), solution.strata, unchanged)
            for rank, solution in enumerate(solutions)
        ]
        return pooling.ranked(run(SectionWorker(self.tool), tasks), solutions[0].correlation)

    def _caught_up(
        self, run: Map, well: Stretch, behind: Arrays, changed: int, start: int
    ) -> tuple[Arrays, int, list[Solution]]:
        """Invert the new rows as a finished log, for when the window cannot hold them all.

        Returns the section's statistics, the window's first position, and its solutions.
        """
        first = max(changed - 2 * RECENT, 0)
        problem = self.problem(well[first:])
        (done,) = deque(problem.solve(run), maxlen=1)
        section = _followed_by(behind, first, dataset.statistics(done.assessment, self.tool))
        solutions = [Solution.restored(each) for each in done.earths[-1][: self._solutions]]
        return section, max(start, first + problem.rows[-1].start), solutions

    def _settled(
        self, run: Map, problem: SectionProblem, start: int, solutions: list[Solution], seed: Seed
    ) -> list[Solution]:
        """The solutions, fitted to every position from `start`. Lost ones are sought anew."""
        worker = SectionWorker(self.tool)
        well = problem.well.with_local_noise[start:]
        paths = problem.starting_paths(run, (*seed[1:], 4))
        if not solutions:
            searches = problem.searches(problem.window(well, []), seed[1:], self._solutions, paths)
            solutions = pooling.ranked(run(worker, searches))[: self._solutions]
        window = problem.window(well, solutions)
        weights = pooling.weights(solutions, window)
        starts = [
            s.strata for s, w in zip(solutions, weights, strict=True) if w > _LOST * weights[0]
        ]
        # One search at a time, so that the update stays short. Copies of the best fill the rest.
        # New rows may favour another correlation, so the likeliest ones are always tried.
        starts = starts[: max(self._solutions - (paths is not None), 1)]
        tasks = problem.searches(window, (*seed[1:], 1), int(len(starts) < self._solutions), paths)
        starts += [starts[0]] * (self._solutions - len(starts) - len(tasks))
        tasks += [Refinement(window, (*seed, 2, n), each, True) for n, each in enumerate(starts)]
        return pooling.ranked(run(worker, tasks))[: self._solutions]


def _followed_by(behind: Arrays, first: int, statistics: Arrays) -> Arrays:
    """The statistics `behind` up to position `first`, and the new ones from there on."""
    if not first:
        return statistics
    return {name: np.concatenate([behind[name][:first], a]) for name, a in statistics.items()}
