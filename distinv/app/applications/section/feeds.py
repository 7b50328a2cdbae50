"""Where the growing log of `distinv follow` comes from."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from distinv.app.applications.section import inputs
from distinv.app.config.schema import Config
from distinv.borehole.drilling.bit import Plan, checked_plan, lag_concerns
from distinv.borehole.drilling.current import CurrentHole
from distinv.borehole.drilling.health import Concern, Level
from distinv.borehole.drilling.sensors import as_logged
from distinv.borehole.log import Log
from distinv.borehole.path.survey import read_stations
from distinv.borehole.section import intake
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.tools.description import parse_tool
from distinv.common.errors import InputError, InputWarning
from distinv.files import NoDataYet, read_table

Complain = Callable[[str | None], None]  # hears why the files cannot be used, or None if they can
_POLL_SECONDS = 0.1
_REWRITE_SECONDS = 10.0  # after which a log that has shrunk is believed
_NAMED_LINES = 3  # the newest broken ones, while drilling. The report names all.


@dataclass(frozen=True)
class Arrival:
    """The log of the hole that the bit is in, as it stood at one time."""

    log: Log
    well: Stretch
    notes: list[str]  # what the section leaves out of the log
    broken: list[str]  # the lines that the log leaves out of its file
    concerns: list[Concern]
    plan: Plan | None
    noticed: float  # seconds since the epoch
    logged: float  # when the log's file last changed


def row_step(config: Config) -> float:
    return config.observations.step or intake.FINEST_STEP


class Replay:
    """Feeds a finished log, one position after another."""

    def __init__(self, config: Config) -> None:
        self._pause, self._plan = config.follow.pause, _read_plan(config)
        self._broken: list[str] = []
        with _noted() as self._concerns:
            if config.observations.path:
                current = _read_hole(config, has_stopped=True)
                given, self._broken = (
                    inputs.WellInputs.measured(config, current.log),
                    current.broken,
                )
                # They hold for the whole file, and not for the position that is shown.
                self._concerns += [replace(each, level=Level.GOOD) for each in current.concerns]
            else:
                given = inputs.WellInputs.synthetic(config)
        self._log, self.type_log, self.truth = given.log, given.type_log, given.truth
        self._behind_bit = inputs.build_steering(config, self.type_log).behind_bit
        self._well = inputs.stretch_of(config, self._log)
        self._depths = intake.usable(self._well, self._log.tool)[0].md

    def arrivals(self, after: float, complain: Complain) -> Iterator[Arrival]:
        for depth in self._depths[self._depths >= min(after, self._depths[-1])]:
            time.sleep(self._pause)
            now, count = time.time(), np.searchsorted(self._well.md, depth) + 1
            logged = self._well[:count]
            if depth < self._depths[-1]:
                logged = as_logged(logged, self._log.tool, self._behind_bit)
            well, notes = intake.usable(logged, self._log.tool)
            plan, of_plan = checked_plan(self._plan, well)
            concerns = [*self._concerns, *of_plan]
            yield Arrival(self._log, well, notes, self._broken, concerns, plan, now, now)


class Watch:
    """Feeds a rig's log, survey and plan, and reads them again whenever one changes."""

    truth = None

    def __init__(self, config: Config) -> None:
        if config.observations.path is None:
            raise InputError(
                "Name the log to follow in observations.path, or try a random lateral with "
                "follow.replay=true."
            )
        self._config = config
        named = (config.observations.path, config.well.survey, config.follow.plan)
        self._paths = [Path(name) for name in named if name]
        self._broken_at: dict[str, float] = {}  # the depth of the bit when each line was first seen
        # A wrong setting is refused now. Later, a file that cannot be read is waited out.
        _read_plan(config)
        with _noted() as self._of_type_log:
            self.type_log, self._account = inputs.read_type_log(config)
        inputs.build_steering(config, self.type_log)
        with suppress(NoDataYet, intake.NotLateral):
            self.read()

    def arrivals(self, after: float, complain: Complain) -> Iterator[Arrival]:
        """Yield the log each time it changes, until the files are quiet for `follow.stop_after`.

        `complain` is called at every poll, with the present problem if there is one.
        """
        seen, changed_at, patience = None, time.monotonic(), self._config.follow.stop_after
        problem: str | None = None
        size, shrunk_at = 0, None
        while True:
            now, stamps = time.monotonic(), self._stamps()
            is_due = shrunk_at is not None and now > shrunk_at + _REWRITE_SECONDS
            is_last = stamps == seen and patience is not None and now > changed_at + patience
            if stamps == seen and not (is_due or is_last):
                complain(problem)
                time.sleep(_POLL_SECONDS)
                continue
            try:
                arrival, rows = self.read(has_stopped=is_last)
            except (InputError, OSError) as error:
                problem, shrunk_at = str(error), None
                complain(problem)
            else:
                has_shrunk = arrival.well.md[-1] < after and (rows < size or not size)
                if has_shrunk and not (is_due or is_last):
                    shrunk_at = shrunk_at or now
                    problem = "The log is shorter than before, and may be half rewritten."
                else:
                    problem, shrunk_at, size, after = None, None, rows, arrival.well.md[-1]
                    yield arrival
            if is_last and self._stamps() == stamps:
                return
            seen, changed_at = stamps, time.monotonic()

    def read(self, has_stopped: bool = False) -> tuple[Arrival, int]:
        """The arrival that the files hold now, and the number of rows in the log's file."""
        config, now = self._config, time.time()
        with _noted() as concerns:
            current = _read_hole(config, has_stopped)
            log = replace(current.log, account=[*current.log.account, *self._account])
            well, notes = intake.usable(inputs.stretch_of(config, log), log.tool)
            try:
                plan, of_plan = checked_plan(_read_plan(config), well)
            except (InputError, OSError) as error:
                text = f"The plan cannot be read, so the forecast goes straight on: {error}"
                plan, of_plan = None, [Concern(Level.CAUTION, text)]
        concerns += [*current.concerns, *of_plan, *self._of_type_log]
        concerns += lag_concerns(current.rows, current.hole, well, row_step(config))
        for line in current.broken[-_NAMED_LINES:]:
            is_newest = self._broken_at.setdefault(line, well.md[-1]) == well.md[-1]
            concerns.append(Concern(Level.CAUTION if is_newest else Level.GOOD, line))
        logged = min(now, self._paths[0].stat().st_mtime)
        arrival = Arrival(log, well, notes, current.broken, concerns, plan, now, logged)
        return arrival, len(current.rows.depth)

    def _stamps(self) -> list[tuple[int, ...]]:
        stamps: list[tuple[int, ...]] = []
        for path in self._paths:
            with suppress(OSError):
                status = path.stat()
                stamps.append(
                    (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
                )
        return stamps


def _read_hole(config: Config, has_stopped: bool) -> CurrentHole:
    request = replace(inputs.section_request(config), growing=True, has_stopped=has_stopped)
    return CurrentHole.read(request, parse_tool(config.tool))


def _read_plan(config: Config) -> Plan | None:
    if config.follow.plan is None:
        return None
    stations = read_stations(read_table(Path(config.follow.plan)), config.well.depth_unit)
    return stations.measured_depth, np.degrees(np.arccos(stations.direction[:, 2].clip(-1, 1)))


@contextmanager
def _noted() -> Iterator[list[Concern]]:
    """Turns the block's warnings about its input into notes, which the page shows too."""
    notes: list[Concern] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield notes
    for warning in caught:
        if issubclass(warning.category, InputWarning):
            notes.append(Concern(Level.GOOD, str(warning.message)))
        else:
            warnings.warn(warning.message, stacklevel=2)
