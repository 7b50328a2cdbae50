"""The section of a finished log: independent searches, rounds that refine them, and sampling."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from distinv.borehole.faults.network import FaultNetwork
from distinv.borehole.faults.physics import FaultPhysics
from distinv.borehole.section import joining, pooling
from distinv.borehole.section.correlated import CorrelatedSampling, with_correlations
from distinv.borehole.section.correlation.paths import Paths
from distinv.borehole.section.correlation.rivals import rivals
from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.borehole.section.description import Arrays, Wanted
from distinv.borehole.section.fit.growth import RECENT
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.stretch import Stretch, windows
from distinv.borehole.section.tasks import (
    Correlating,
    Refinement,
    Search,
    SectionWorker,
    Seed,
    Solution,
    TiedSearch,
    Window,
)
from distinv.borehole.tools.tool import Tool
from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError

Map = Callable[[SectionWorker, Sequence[Any]], list[Any]]  # an executor's
_HOPELESS = 1e-3  # a search's weight, over the best one's
_TRIES = 3  # fitting a correlation whole takes about a third as long as growing strata
_UNTIED = slice(2, None, 6)  # the searches that do without the type log


@dataclass(frozen=True)
class Options:
    """The settings of a section, other than its prior.

    Args:
        rounds: the first round searches, and each later one refines what was found.
        samples: earths drawn from the posterior.
        contrast: the factor by which Rh must differ from that at the well, to count as a boundary.
        seed: decides every random number.
        searches: independent ones in each window. They run side by side.
        fault_network: for the effect of faults on a tool of your own, or the name of its file.
    """

    rounds: int = 3
    samples: int = 200
    contrast: float = 3.0
    seed: int = 0
    searches: int = 6
    fault_network: FaultNetwork | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.fault_network, FaultNetwork | None):
            network = FaultNetwork.open(Path(str(self.fault_network)).expanduser())
            object.__setattr__(self, "fault_network", network)
        settings.count("section.rounds", self.rounds, at_most=1000)
        settings.count("section.samples", self.samples, at_least=20, at_most=2000)
        settings.count("section.searches", self.searches, at_most=1000)
        settings.count("The seed", self.seed, at_least=0)
        if settings.finite("section.contrast", self.contrast) <= 1:
            raise InputError(f"section.contrast is a factor above 1, not {self.contrast:g}.")


@dataclass(frozen=True)
class SectionProgress:
    """The state of the work after a round, as plain data from which it can be resumed."""

    steps: int
    history: list[dict[str, float]]
    earths: list[list[dict[str, Any]]]  # each window's solutions, the best first
    seconds: float = 0.0
    assessment: Arrays = field(default_factory=dict)  # at the end: what `joining.joined` returns

    migrations: ClassVar = (lambda old: None,)  # version 1 held a few uniform beds

    @property
    def finished(self) -> bool:
        return len(self.history) > self.steps


def section_offsets(tool: Tool) -> Floats:
    """The offsets from the well of the cells' centres. They are 0.25 m apart within 5 m of the
    well, and then further apart, out to the tool's reach."""
    below, step = list(np.arange(0.125, 5.2, 0.25)), 0.25
    while below[-1] < max(5.5, 1.5 * tool.depth_of_detection):
        step *= 1.15
        below.append(round(below[-1] + step, 2))
    return np.concatenate([-np.array(below[::-1]), below])


@dataclass(frozen=True)
class SectionProblem:
    well: Stretch
    tool: Tool
    geology: Geology
    options: Options
    type_log: TypeLog | None = None
    first_depths: Floats | None = None  # draws of the first type depth, from the logs before it

    def __post_init__(self) -> None:
        has_type_gamma = self.type_log is not None and np.isfinite(self.type_log.gamma).any()
        if self.well.has_gamma and not (self.well.has_resistivity or has_type_gamma):
            raise InputError("A log of gamma alone needs a type log that has gamma too.")
        if self.type_log and not self.well.has_gamma and np.isnan(self.type_log.resistivity).all():
            raise InputError("The type log has gamma alone, and the log has no gamma to match it.")

    @property
    def is_gamma_alone(self) -> bool:
        return self.type_log is not None and not self.well.has_resistivity

    def wanted(self) -> Wanted:
        tops = None if self.type_log is None else np.array(list(self.type_log.tops.values()))
        return Wanted(section_offsets(self.tool), self.options.contrast, markers=tops)

    @cached_property
    def fault_physics(self) -> FaultPhysics:
        return FaultPhysics.of(self.tool, self.options.fault_network)

    @property
    def feels_faults_ahead(self) -> bool:
        physics = self.fault_physics
        return bool(physics.network and self.well.precision[-RECENT:, physics.is_deep].any())

    @cached_property
    def rows(self) -> list[slice]:
        return windows(self.well, self.geology.lateral_scale)

    @cached_property
    def stretches(self) -> list[Stretch]:
        """The positions of each window."""
        return [self.well.with_local_noise[rows] for rows in self.rows]

    def window(self, well: Stretch, solutions: list[Solution]) -> Window:
        """The data count for less if the best solution so far leaves correlated residuals."""
        correlation = solutions[0].correlation if solutions else 1.0
        return Window(well, self.geology, correlation, self.type_log, self.options.fault_network)

    def starting_paths(self, run: Map, stream: Seed) -> Paths | None:
        """Paths through the type log, for searches to begin from. They are found for the whole
        well, so that each window gains from the strata that the others have crossed."""
        if self.type_log is None:
            return None
        window = Window(self.well.with_local_noise, self.geology, type_log=self.type_log)
        task = Correlating(window, (self.options.seed, *stream), self.first_depths)
        return run(SectionWorker(self.tool), [task])[0]

    def searches(
        self, window: Window, stream: Seed, count: int, paths: Paths | None = None
    ) -> list[Any]:
        """Searches that start at places spread along the well. With `paths`, most begin from rival
        correlations, and the rest do without the type log, in case it is wrong.

        A directional tool keeps growing strata on the right side of the well. With any other, the
        correlation must do that, so it is fitted whole, and several of them stand for one search.
        """
        seed = (self.options.seed, *stream)
        shares = (np.arange(count) + np.random.default_rng(seed).random(count)) / count
        centres = (shares * len(window.well)).astype(int).tolist()
        plain = [Search(window, (*seed, number), centre) for number, centre in enumerate(centres)]
        if paths is None:
            return plain
        untied, first = plain[_UNTIED], int(np.searchsorted(self.well.md, window.well.md[0]))
        del centres[_UNTIED]
        starts = centres if self.tool.is_directional else [None] * (len(centres) * _TRIES)
        shift, throw = (each[:, first : first + len(window.well)] for each in paths[:2])
        # The paths are in a random order, so each rival gets starts in proportion to its chance.
        order = [next(rivals(shift))[0], *range(len(shift))]
        return untied + [
            TiedSearch(window, (*seed, number, 1), shift[path], throw[path], start)
            for number, (path, start) in enumerate(zip(order, starts, strict=False))
        ]

    def type_log_sampling(self, stream: Seed, wanted: Wanted) -> list[CorrelatedSampling]:
        """The task that draws correlations of the whole well, if there is a type log."""
        if self.type_log is None:
            return []
        well, seed = self.well.with_local_noise, (self.options.seed, *stream)
        given = self.options.samples, wanted, self.is_gamma_alone, self.first_depths
        return [CorrelatedSampling(well, self.geology, self.type_log, seed, *given)]

    def solve(self, run: Map, resume: SectionProgress | None = None) -> Iterator[SectionProgress]:
        done = resume or SectionProgress(self.options.rounds, [], [[] for _ in self.rows])
        started = time.perf_counter() - done.seconds
        if self.is_gamma_alone and not done.finished:
            (draws,) = run(SectionWorker(self.tool), self.type_log_sampling((9,), self.wanted()))
            history = [{"type_match": float(draws["type_match"].mean())}] * (done.steps + 1)
            done = SectionProgress(done.steps, history, [], time.perf_counter() - started, draws)
            yield done
        while not done.finished:
            found = [[Solution.restored(each) for each in window] for window in done.earths]
            step, assessment = len(done.history), {}
            if step < done.steps:
                paths = None if step else self.starting_paths(run, (7,))
                tasks = [self._round(step, *each, paths) for each in enumerate(found)]
                found = [
                    pooling.ranked(each)[: self.options.searches]
                    for each in self._mapped(run, tasks)
                ]
            else:
                assessment = self._sampled(run, found)
            best = [window[0] for window in found]
            metrics = {
                "misfit": float(np.median([each.log_misfit for each in best])),
                "log_evidence": sum(each.log_evidence for each in best),
                "beds": float(np.mean([each.strata.beds for each in best])),
            }
            stored = [[each.plain() for each in window] for window in found]
            seconds = time.perf_counter() - started
            done = SectionProgress(
                done.steps, [*done.history, metrics], stored, seconds, assessment
            )
            yield done

    def _round(
        self, step: int, number: int, solutions: list[Solution], paths: Paths | None
    ) -> Sequence[Any]:
        window = self.window(self.stretches[number], solutions)
        seed = (self.options.seed, 4, step, number)
        if not step:
            return self.searches(window, seed[1:], self.options.searches, paths)
        weights = pooling.weights(solutions, window)
        refinements = [
            Refinement(window, (*seed, rank), solution.strata, tries_faults=step == 1)
            for rank, solution in enumerate(solutions)
            if weights[rank] >= _HOPELESS * weights[0]
        ]
        if self.type_log is None or step > 1 or solutions[0].strata.grid.tie is not None:
            return refinements
        # The type log has lost, and the section must not rest on the one search without it.
        half = self.options.searches // 2
        return [*self.searches(window, (*seed[1:], 0), half), *refinements[: max(half, 1)]]

    def _sampled(self, run: Map, found: list[list[Solution]]) -> Arrays:
        options, wanted = self.options, self.wanted()
        posed = list(map(self.window, self.stretches, found))
        tasks = [
            pooling.samplings(own, posed[n], (options.seed, 5, n), options.samples, wanted, False)
            for n, own in enumerate(found)
        ]
        correlated, *outcomes = self._mapped(run, [self.type_log_sampling((9,), wanted), *tasks])
        draws = joining.joined(list(map(pooling.pooled, tasks, outcomes)), self.rows)
        return with_correlations(draws, *correlated) if correlated else draws

    def _mapped(self, run: Map, tasks: Sequence[Sequence[Any]]) -> list[list[Any]]:
        """Run the tasks of all the windows together, and return the outcomes by window."""
        outcomes = iter(run(SectionWorker(self.tool), [task for own in tasks for task in own]))
        return [[next(outcomes) for _ in own] for own in tasks]
