"""`distinv follow`: keep the section of a growing log current, and look ahead of the tool."""

import time
from contextlib import nullcontext
from typing import TYPE_CHECKING

from distinv.app import console
from distinv.app.applications.section import inputs
from distinv.app.applications.section.drilling import Drilling
from distinv.app.applications.section.feeds import Arrival, Replay, Watch
from distinv.app.background.recorder import Recorder
from distinv.app.config.composition import compose
from distinv.app.config.schema import Config
from distinv.app.runs.executors import build_executor
from distinv.app.runs.folders import claimed_folder
from distinv.app.runs.record import Run
from distinv.common import settings
from distinv.common.errors import InputError
from distinv.execution.executor import Executor
from distinv.results.reports.section import wording
from distinv.results.reports.section.live import LivePage
from distinv.results.reports.section.view import SectionView

if TYPE_CHECKING:
    import xarray as xr

_SECONDS_BETWEEN_RECORDS = 10


def main(arguments: list[str]) -> int:
    config = compose(arguments)
    identity, follow = _identity(config), config.follow
    feed = Replay(config) if follow.replay else Watch(config)
    executor = build_executor(config.executor)
    name = f"{config.name} follow"
    page = None if follow.port is None else LivePage(name, follow.port, follow.stale_after)
    with (
        page or nullcontext(),
        claimed_folder(config, name) as folder,
        Recorder(config) as recorder,
    ):
        run = Run.open(folder, recorder, config, arguments, identity, kind="following", name=name)
        console.note(f"Files: {folder}" + (f"\nLive page: {page.address}" if page else ""))
        with run.active(), executor as running:
            follower = _Follower(run, Drilling(config, folder, name), running, page)
            follower.drilling.warm_up(running)
            for arrival in feed.arrivals(follower.drilling.depth, follower.complain):
                follower.take(arrival)
            report = follower.finish().report(follower.last, feed.truth)
            summary = recorder.paint(report.write, folder, name, True)
            run.describe([*wording.verdict(summary), *summary["warnings"]])
        for doubt in summary["warnings"]:
            console.note(f"Warning: {doubt}", "yellow")
        console.say(*wording.verdict(summary), f"Report: {folder / 'report.html'}")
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
    """Passes each update on to the terminal, the page and MLflow."""

    def __init__(
        self, run: Run, drilling: Drilling, executor: Executor, page: LivePage | None
    ) -> None:
        self.run, self.drilling, self.executor, self.page = run, drilling, executor, page
        self._last: Arrival | None = None
        self._problem: str | None = None
        self._recorded, self._published = 0, 0.0

    @property
    def last(self) -> Arrival:
        if self._last is None:
            raise InputError(f"No usable data arrived. {self._problem or ''}".strip())
        return self._last

    def complain(self, problem: str | None) -> None:
        if problem and problem != self._problem:
            console.note(f"Waiting: {problem}", "yellow")
        self._problem = problem
        if self.page:
            self.page.problem = problem

    def take(self, arrival: Arrival) -> None:
        drilling, is_first = self.drilling, self._last is None
        self._last = arrival
        for line in [*arrival.log.account, *arrival.notes] if is_first else []:
            console.note(line)
        is_news = drilling.is_news(arrival)
        if not (is_news or is_first):
            return
        if self.page:
            self.page.busy_since = time.time()
        view, ahead = (
            drilling.update(self.executor, arrival) if is_news else drilling.shown(arrival)
        )
        if self.page:
            self.page.show(view, ahead, drilling.saved.logged)
        console.say(_line(view, ahead, time.time() - arrival.noticed))
        for row in drilling.saved.rows[self._recorded :]:
            self.run.journal.log(*drilling.metrics(row))
        self._recorded = len(drilling.saved.rows)
        if time.monotonic() > self._published + _SECONDS_BETWEEN_RECORDS:
            self.run.publish()
            self._published = time.monotonic()

    def finish(self) -> Drilling:
        if self.drilling.saved.unsettled < len(self.last.well):
            self.drilling.update(self.executor, self.last, settle=True)
        return self.drilling


def _line(view: SectionView, ahead: "xr.Dataset", seconds: float) -> str:
    newest = wording.newest(view)
    words = [f"{newest['md']:.1f} m", f"Rh {newest['rh'][1]:.3g}"]
    for side, (low, median, high) in newest["distances"].items():
        detection = newest["detection"][side]
        upper = "more" if high > detection else f"{high:.1f}"
        seen = f"{median:.1f} m ({low:.1f} to {upper})"
        words.append(
            f"{side} none within {detection:.1f} m" if median > detection else f"{side} {seen}"
        )
    top, base = ahead.exit_probability.sel(turn=0).values[-1]
    words.append(f"out within 30 m: top {top:.0%}, base {base:.0%}")
    return " | ".join([*words, f"chi2 {float(view.section.chi2[-1]):.2g}", f"{seconds:.1f} s"])
