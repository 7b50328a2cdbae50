"""The section of a finished log."""

import warnings
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from distinv.app.applications.section import inputs
from distinv.app.config.schema import Config
from distinv.borehole.log import Log
from distinv.borehole.section import dataset, findings, intake
from distinv.borehole.section.method import SectionProblem, SectionProgress, section_offsets
from distinv.borehole.section.scoring import section_scores
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.section.synthetic import Lateral
from distinv.common import settings
from distinv.common.arrays import Floats, Integers
from distinv.common.errors import PosteriorWarning
from distinv.execution.executor import Executor
from distinv.files.printed_table import PrintedTable
from distinv.results.reports.section import wording
from distinv.results.reports.section.report import SectionReport
from distinv.results.reports.section.view import SectionView
from distinv.results.stored.summary import Summary

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class WholeWell:
    config: Config
    log: Log
    well: Stretch  # with the positions that are held out
    held_out: Integers
    problem: SectionProblem
    truth: Lateral | None
    account: list[str]
    target: Floats  # its top and base in the type log, if there is one
    true_type_depth: Floats | None

    progress_type = SectionProgress
    method_name = "section"

    @classmethod
    def from_config(cls, config: Config, trial: int | None = None) -> Self:
        geology, options = inputs.build_settings(config)
        if config.observations.path:
            given = inputs.WellInputs.measured(config)
        else:
            given = inputs.WellInputs.synthetic(config, trial)
        log, type_log = given.log, given.type_log
        target = inputs.build_steering(config, type_log).target_depths(type_log)
        well, notes = intake.usable(inputs.stretch_of(config, log), log.tool)
        held_out = np.zeros(0, int)
        if (every := config.section.hold_out) is not None:
            every = settings.count("section.hold_out", every, at_least=2)
            held_out = np.arange(every - 1, len(well), every)
        problem = SectionProblem(well.without(held_out), log.tool, geology, options, type_log)
        account = [*log.account, *notes]
        return cls(
            config, log, well, held_out, problem, given.truth, account, target, given.type_depth
        )

    @property
    def steps(self) -> int:
        return self.problem.options.rounds

    @property
    def memory(self) -> int:
        cells = len(self.well) * len(section_offsets(self.log.tool))
        return 30 * self.problem.options.samples * cells

    def identity(self) -> dict[str, str]:
        return inputs.identity(self.config, self.problem.geology)

    def preload(self) -> None:
        """All the physics runs on the executor."""

    def solve(
        self, executor: Executor, resume: SectionProgress | None
    ) -> Iterator[SectionProgress]:
        return self.problem.solve(executor.map, resume)

    def trial(self, executor: Executor, number: int) -> dict[str, Any]:
        trial = self.from_config(self.config, number)
        (done,) = deque(trial.solve(executor, None), maxlen=1)
        assert trial.truth is not None
        return section_scores(trial._section(done), trial.truth) | {"seconds": done.seconds}

    def report(self, done: SectionProgress) -> SectionReport:
        section = self._section(done)
        run: Summary = {
            "seed": self.config.seed,
            "history": done.history,
            "seconds": {"inversion": done.seconds},
        }
        if np.isfinite(left_out := self.well.data[self.held_out]).any():
            low, high = section.predicted.values[[0, -1]][:, self.held_out]
            off_centre = np.abs(self.log.tool.difference(left_out, (low + high) / 2))
            is_covered = off_centre <= (high - low) / 2
            count = int(np.isfinite(left_out).sum())
            run["held_out"] = {"count": count, "covered": float(is_covered.sum() / count)}
            section["held_out"] = section.observed.copy(
                data=np.where(np.isnan(section.observed), self.well.data, np.nan)
            )
        view = SectionView.of(section, self.log, self.truth, self.target, self.true_type_depth)
        for doubt in findings.doubts(section):
            warnings.warn(doubt, PosteriorWarning, stacklevel=2)
        return SectionReport(
            view, self.account, run, dataset.samples_dataset(self.problem, done.assessment)
        )

    def verdict(self, summary: Summary) -> list[str]:
        return wording.verdict(summary)

    def closing(self, summary: Summary) -> list[PrintedTable | str]:
        return [*filter(None, [wording.fault_table(summary)]), *self.verdict(summary)]

    def _section(self, done: SectionProgress) -> "xr.Dataset":
        return dataset.section_dataset(
            self.problem, dataset.statistics(done.assessment, self.log.tool)
        )
