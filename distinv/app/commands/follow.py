"""`distinv follow`: keep the section of a growing log current, and look ahead of the tool."""

import time
from contextlib import nullcontext

import xarray as xr

from distinv.app import console
from distinv.app.applications.section import inputs
from distinv.app.applications.section.drilling import Drilling, metrics
from distinv.app.applications.section.feeds import Arrival, Replay, Watch
from distinv.app.background.recorder import Recorder
from distinv.app.config.composition import compose
from distinv.app.config.schema import Config
from distinv.app.runs.executors import build_executor
from distinv.app.runs.folders import claimed_folder
from distinv.app.runs.record import Run
from distinv.borehole.drilling.health import Concern, Health, Level
from distinv.borehole.section.synthetic import Lateral
from distinv.common import settings
from distinv.common.errors import InputError
from distinv.execution.executor import Executor
from distinv.results.reports.section import wording
from distinv.results.reports.section.live import LivePage
from distinv.results.reports.section.report import SectionReport
from distinv.results.reports.section.view import SectionView

_SECONDS_BETWEEN_RECORDS = 10


def main(arguments: list[str]) -> int:
    config = compose(arguments)
    identity, follow = _identity(config), config.follow
    feed = Replay(config) if follow.replay else Watch(config)
    executor = build_executor(config.executor)
    name = f"{config.name} follow"
    resistivity = inputs.build_settings(config)[0].resistivity
    page = None if follow.port is None else LivePage(name, follow.port, resistivity)
    with (
        page or nullcontext(),
        claimed_folder(config, name) as folder,
        Recorder(config) as recorder,
    ):
        run = Run.open(folder, recorder, config, arguments, identity, kind="following", name=name)
        console.note(f"Files: {folder}" + (f"\nLive page: {page.address}" if page else ""))
        with run.active(), executor as running:
            drilling = Drilling(config, folder, name, feed.type_log)
            follower = _Follower(run, drilling, running, page, follow.stale_after)
            drilling.warm_up(running)
            for arrival in feed.arrivals(drilling.depth, follower.complain):
                follower.take(arrival)
            report = follower.finish(feed.truth)
            summary = recorder.paint(report.write, folder, name, True)
            run.describe([*wording.verdict(summary), *summary["warnings"]])
        for doubt in summary["warnings"]:
            console.note(f"Warning: {doubt}", "yellow")
        console.say(*wording.verdict(summary), f"Report: {folder / 'report.html'}")
        if page:
            page.finish(folder / "report.html")
    return 0


def _identity(config: Config) -> dict[str, str]:
    follow = config.follow
    settings.positive("follow.stale_after", follow.stale_after)
    for key in ("pause", "stop_after"):
        if settings.finite(f"follow.{key}", getattr(follow, key) or 0) < 0:
            raise InputError(f"follow.{key} is in seconds, and cannot be negative.")
    if config.section.hold_out is not None:
        raise InputError("section.hold_out belongs to `distinv section`.")
    found = inputs.identity(config, inputs.build_settings(config)[0])
    growing = () if follow.replay else ("observations.path", "well.survey")
    return {key: value for key, value in found.items() if key not in growing}


class _Follower:
    """Passes each update, and one state of health, on to the terminal, the page and MLflow."""

    def __init__(
        self,
        run: Run,
        drilling: Drilling,
        executor: Executor,
        page: LivePage | None,
        stale_after: float,
    ) -> None:
        self.run, self.drilling, self.executor, self.page = run, drilling, executor, page
        self._stale_after = stale_after
        self._last: Arrival | None = None
        self._shown: tuple[SectionView, xr.Dataset] | None = None
        self._problem: str | None = None  # of the files
        self._of_data = Health.of(Concern(Level.NOT_CURRENT, "Waiting for the first data."))
        self._told = self._of_data
        self._recorded, self._published, self._is_published = 0, 0.0, True

    def complain(self, problem: str | None) -> None:
        self._problem = problem
        is_silent = self._last and time.time() > self.drilling.saved.logged + self._stale_after
        problem = problem or ("The log is silent." if is_silent else None)
        waiting = [Concern(Level.NOT_CURRENT, problem)] if problem else []
        health = Health.of(*self._of_data.concerns, *waiting)
        if (health.level, health.reasons) != (self._told.level, self._told.reasons):
            console.note(str(health), "yellow" if health.level else None)
        self._tell(health)

    def take(self, arrival: Arrival) -> None:
        drilling, shown = self.drilling, self._shown
        self._last, self._problem = arrival, None
        for line in [] if shown else [*arrival.log.account, *arrival.notes]:
            console.note(line)
        is_news = drilling.is_news(arrival)
        if shown and not is_news:
            self._of_data = drilling.health(arrival, shown[0])
            return self.complain(None)
        if self.page:
            self.page.begin(Health.of(*self._of_data.concerns, *arrival.concerns))
        shown = drilling.update(self.executor, arrival) if is_news else drilling.shown(arrival)
        self._show(shown)
        console.say(wording.update_line(*shown, self._of_data, time.time() - arrival.noticed))
        self._tell(self._of_data)

    def finish(self, truth: Lateral | None) -> SectionReport:
        if self._last is None:
            raise InputError(f"No usable data arrived. {self._problem or ''}".strip())
        if self.drilling.saved.unsettled < len(self._last.well):
            self._show(self.drilling.update(self.executor, self._last, settle=True))
        waiting = [Concern(Level.NOT_CURRENT, self._problem)] if self._problem else []
        self._tell(Health.of(*self._of_data.concerns, *waiting))
        return self.drilling.report(self._last, truth, self._told)

    def _show(self, shown: tuple[SectionView, xr.Dataset]) -> None:
        assert self._last
        self._shown, self._of_data = shown, self.drilling.health(self._last, shown[0])
        if self.page:
            self.page.show(*shown, self._of_data, self.drilling.saved.logged)
        for row in self.drilling.history.rows[self._recorded :]:
            self.run.journal.log(*metrics(row))
        self._recorded, self._is_published = len(self.drilling.history.rows), False

    def _tell(self, health: Health) -> None:
        told, self._told = self._told, health
        if self.page:
            self.page.health = health
        for note in health.notes:
            if all(note != concern.text for concern in told.concerns):
                console.note(f"Warning: {note}", "yellow")
        if health != told:
            self.run.journal.tags["distinv.health"] = health.level.label
            self.run.describe([str(health), *health.notes])
            self._is_published = False
        is_due = time.monotonic() > self._published + _SECONDS_BETWEEN_RECORDS
        if health.level != told.level or (is_due and not self._is_published):
            self.run.publish()
            self._published, self._is_published = time.monotonic(), True
