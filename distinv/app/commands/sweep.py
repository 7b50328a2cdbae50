"""`distinv -m`: many inversions on one pool, under one parent run."""

import math
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import yaml

from distinv.app import console
from distinv.app.background.recorder import Recorder
from distinv.app.config.arguments import value_of
from distinv.app.config.composition import SEARCH_RESULTS, Job, Score, multirun
from distinv.app.config.identity import require_unchanged
from distinv.app.runs.folders import claimed_folder, require_unused
from distinv.app.runs.record import Run
from distinv.app.runs.sweep_jobs import Child, WarmExecutor, run_children
from distinv.app.runs.verdicts import sweep_verdicts
from distinv.common import settings
from distinv.common.errors import DistinvError, InputError
from distinv.execution.cores import usable_cores
from distinv.files import storage
from distinv.results.reports import comparison
from distinv.results.reports.comparison import Outcome
from distinv.results.reports.sweep_report import write_sweep_report
from distinv.results.stored import journal
from distinv.results.stored import summary as summaries

_MOST_PAINTERS = 8
_ONE_PER_SWEEP = ("tracking.", "output.", "resume", "score")
_FAILED_TRIALS = "distinv.failed_trials"  # a tag of the parent run


def main(arguments: list[str]) -> int:
    with ExitStack() as stack:
        sweep = _Sweep(arguments, stack)
        sweep.conclude(multirun(arguments, sweep.run_grid, sweep))
    return int(sweep.parent.journal.status == "FAILED")


class _Sweep:
    """A sweep in progress. Its folder and parent run open with its first jobs."""

    parent: Run

    def __init__(self, arguments: list[str], stack: ExitStack) -> None:
        self._arguments, self._stack = arguments, stack
        self._children: list[Child] = []
        self._executor = WarmExecutor()
        self._scored_by: list[str] = []

    def run_grid(self, jobs: list[Job]) -> None:
        values = {key: dict.fromkeys(job.varied[key] for job in jobs) for key in jobs[0].varied}
        self._run(jobs, {f"sweep.{key}": ",".join(each) for key, each in values.items()})

    @property
    def id(self) -> str | None:
        return self.parent.journal.id if self._children else None

    def run_trials(self, jobs: list[Job], max_failure_rate: float) -> list[Score]:
        """One batch of a search."""
        batch = self._run(jobs, {"search": ", ".join(jobs[0].varied)})
        if len(errors := [c.error for c in batch if c.error]) > max_failure_rate * len(batch):
            raise DistinvError(
                f"{len(errors)} of {len(batch)} trials failed, which is above "
                f"hydra.sweeper.max_failure_rate={max_failure_rate:g}. The first: {errors[0]}"
            )
        return [None if c.number in self._failed_trials else self._score(c) for c in batch]

    @property
    def _failed_trials(self) -> set[int]:
        """The trials that had failed when later ones were chosen.

        The sweeper must go on seeing them as failed after a retry, or it would choose differently.
        """
        return set(map(int, self.parent.journal.tags.get(_FAILED_TRIALS, "").split()))

    def _note_failed_trials(self, batch: list[Child]) -> None:
        folder = self.parent.folder
        if (folder / f"{len(self._children):03}").exists():
            unfinished = (c for c in batch if not (c.folder(folder) / summaries.FILE).exists())
            if failed := self._failed_trials | {child.number for child in unfinished}:
                self.parent.journal.tags[_FAILED_TRIALS] = " ".join(map(str, sorted(failed)))
                self.parent.publish()

    def conclude(self, search_results: str | None) -> None:
        self._executor.close()
        parent, folder = self.parent, self.parent.folder
        outcomes = [
            Outcome(
                c.folder(folder).name, c.job.varied, c.summary, str(c.error) if c.error else None
            )
            for c in self._children
        ]
        verdicts = sweep_verdicts(folder, self._children)
        parent.recorder.paint(write_sweep_report, folder, parent.journal.name, outcomes, verdicts)
        verdict = [*(verdicts.lines() if verdicts else ()), *comparison.verdict(outcomes)]
        if search_results:
            storage.write_bytes(folder / SEARCH_RESULTS, search_results.encode())
            verdict += self._best(yaml.safe_load(search_results))
        parent.describe(verdict)
        failed = any(child.error for child in self._children)
        parent.end("FAILED" if failed else "FINISHED")
        console.say(comparison.job_table(outcomes))
        console.say(*verdict, f"Report: {folder / 'report.html'}")
        if failed:
            console.note(f"To retry the failed jobs: {parent.resume_command}")

    def _run(self, jobs: list[Job], identity: dict[str, str]) -> list[Child]:
        if shared := [key for key in jobs[0].varied if key.startswith(_ONE_PER_SWEEP)]:
            raise InputError(f"A sweep has one {shared[0]}, so it cannot be swept.")
        batch = [Child.prepared(job, n) for n, job in enumerate(jobs, len(self._children))]
        if self._children:
            _require_unchanged(self.parent.folder, batch)
        else:
            self._open(batch, identity)
        self._children += batch
        if "search" in identity:
            self._note_failed_trials(batch)
        run_children(self.parent, batch, self._executor)
        return batch

    def _open(self, batch: list[Child], identity: dict[str, str]) -> None:
        if batch[0].error and all(child.error for child in batch):
            raise batch[0].error
        enter, arguments = self._stack.enter_context, self._arguments
        config, varied = batch[0].job.config, batch[0].job.varied
        title = Path(value_of(arguments, "sweep") or ", ".join(varied) or config.name).name
        folder = enter(claimed_folder(config, f"sweep {title}"))
        recorder = enter(Recorder(config, min(usable_cores(), len(batch), _MOST_PAINTERS)))
        _require_unchanged(folder, batch)
        name = f"sweep: {title}"
        self.parent = Run.open(
            folder, recorder, config, arguments, identity, kind="sweep", name=name
        )
        enter(self.parent.active())
        enter(self._executor)

    def _score(self, child: Child) -> Score:
        if child.error:
            return None
        if not self._scored_by:
            given = child.job.config.score or ("crps" if "crps" in child.metrics else "misfit")
            self._scored_by = given if isinstance(given, list) else [given]
        known = list(child.metrics)
        values = [child.metrics[settings.choice("score", name, known)] for name in self._scored_by]
        if not all(map(math.isfinite, values)):
            return None
        return values if len(values) > 1 else values[0]

    def _best(self, results: dict[str, Any]) -> list[str]:
        """The jobs that the sweeper names as best: one, or the Pareto front of several scores."""
        best = [each["values"] for each in results.get("solutions", [])]
        lines = []
        for child in self._children:
            score = self._score(child)
            if score is not None and score in (results.get("best_value"), *best):
                told = ", ".join(f"{name} {child.metrics[name]:.4g}" for name in self._scored_by)
                lines.append(f"Best: job {child.number:03} ({child.name}), with {told}.")
        retried = [c for c in self._children if c.number in self._failed_trials and not c.error]
        return (lines if best else lines[:1]) + [
            f"Job {child.number:03} failed at first, so the search and its best leave it out."
            for child in retried
        ]


def _require_unchanged(folder: Path, batch: list[Child]) -> None:
    for child in batch:
        if child.application and (child.folder(folder) / journal.FILE).exists():
            require_unchanged(child.folder(folder), child.identity)
        elif child.application and not (child.folder(folder) / "config.yaml").exists():
            require_unused(child.folder(folder))  # else a kill came before its journal
