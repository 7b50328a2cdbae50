"""The jobs of a sweep: child runs, side by side on one pool."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, Self

from distinv.app import console
from distinv.app.applications import prepare
from distinv.app.applications.protocol import Application
from distinv.app.config.composition import Job
from distinv.app.config.schema import ExecutorConfig
from distinv.app.runs import lifecycle
from distinv.app.runs.executors import build_executor
from distinv.app.runs.record import Run
from distinv.app.runs.side_by_side import job_count, side_by_side
from distinv.common.errors import DistinvError
from distinv.execution.executor import Executor
from distinv.results.reports import comparison
from distinv.results.stored import summary as summaries
from distinv.results.stored.summary import Summary


@dataclass
class Child:
    job: Job
    number: int
    application: Application[Any] | None = None
    identity: dict[str, str] = field(default_factory=dict)
    summary: Summary = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)  # the last value of each
    error: Exception | None = None

    @classmethod
    def prepared(cls, job: Job, number: int) -> Self:
        child = cls(job, number)
        try:
            build_executor(job.config.executor)
            child.application = prepare(job.config)
            child.identity = child.application.identity()
        except DistinvError as error:
            child.error = error
        return child

    @property
    def name(self) -> str:
        return comparison.label(self.job.varied) or self.job.config.name

    def folder(self, parent: Path) -> Path:
        return parent / f"{self.number:03}"


class WarmExecutor(ExitStack):
    """One executor at a time, kept from batch to batch while its settings stay the same."""

    _config: ExecutorConfig | None = None

    def running(self, config: ExecutorConfig) -> Executor:
        if config != self._config:
            self.close()
            self._executor, self._config = self.enter_context(build_executor(config)), config
        return self._executor


def run_children(parent: Run, children: list[Child], warm: WarmExecutor) -> None:
    pending = []
    for child in children:
        if child.error or (child.folder(parent.folder) / summaries.FILE).exists():
            _run_child(parent, child, None)
        else:
            pending.append(child)

    def settings(child: Child) -> str:
        return str(child.job.config.executor)

    with console.progress_bar("sweep", len(children), len(children) - len(pending)) as advance:
        for _, members in groupby(sorted(pending, key=settings), key=settings):
            group = list(members)
            executor = warm.running(group[0].job.config.executor)
            jobs = job_count(executor, [child.application for child in group if child.application])
            work = partial(_run_child, parent, executor=executor)
            with side_by_side(work, group, executor, jobs) as finished:
                for child, _ in finished:
                    advance(1, f"{child.name} {'failed' if child.error else 'finished'}")


def _run_child(parent: Run, child: Child, executor: Executor | None) -> None:
    """Run one job. Without an executor, only record one that has already finished or failed."""
    job, folder = child.job, child.folder(parent.folder)
    try:
        run = Run.open(
            folder,
            parent.recorder,
            job.config,
            job.arguments,
            child.identity,
            kind="inversion",
            name=child.name,
            in_sweep=True,
        )
        run.journal.parameters |= {k: v for k, v in job.varied.items() if "." not in k}
        with run.active():
            if child.error:
                raise child.error
            assert child.application is not None
            if executor:
                result = lifecycle.compute(run, child.application, executor)
                child.summary = lifecycle.finish(run, child.application, result)
            else:
                child.summary = summaries.read_summary(folder)
                lifecycle.record(run, child.application, child.summary)
        by_step = sorted(run.journal.metrics, key=lambda metric: metric[3])
        child.metrics = {key: value for key, value, *_ in by_step}
    except Exception as error:  # whatever one job does, the others go on
        child.error = child.error or error
