"""Where the growing log of `distinv follow` comes from."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from distinv.app.applications.section import inputs
from distinv.app.config.schema import Config
from distinv.borehole.log import Log
from distinv.borehole.path.survey import read_stations
from distinv.borehole.section import intake
from distinv.borehole.section.forecast import Plan
from distinv.borehole.section.stretch import Stretch
from distinv.common.errors import InputError
from distinv.files import NoDataYet, read_table

_POLL_SECONDS = 0.1
_REWRITE_SECONDS = 10.0  # after which a log that has shrunk is believed


@dataclass(frozen=True)
class Arrival:
    """The whole log, as it stood at one time."""

    log: Log
    well: Stretch
    notes: list[str]
    plan: Plan | None
    noticed: float  # seconds since the epoch
    logged: float  # when the log's file last changed


def read_plan(config: Config) -> Plan | None:
    if config.follow.plan is None:
        return None
    stations = read_stations(read_table(Path(config.follow.plan)), config.well.depth_unit)
    return stations.measured_depth, np.degrees(np.arccos(stations.direction[:, 2].clip(-1, 1)))


class Replay:
    """A finished log, one position after another."""

    def __init__(self, config: Config) -> None:
        self.truth, self._pause, self._plan = None, config.follow.pause, read_plan(config)
        if config.observations.path:
            self._log = inputs.measured_log(config)
        else:
            self._log, self.truth = inputs.synthetic_log(
                config, np.random.default_rng([config.seed, 2])
            )
        self._well = inputs.stretch_of(config, self._log)
        self._depths = intake.usable(self._well, self._log.tool)[0].md

    def arrivals(self, after: float, complain: Callable[[str | None], None]) -> Iterator[Arrival]:
        for depth in self._depths[self._depths >= after]:
            time.sleep(self._pause)
            now, count = time.time(), np.searchsorted(self._well.md, depth) + 1
            yield Arrival(
                self._log, *intake.usable(self._well[:count], self._log.tool), self._plan, now, now
            )


class Watch:
    """A log, a survey and a plan, read anew whenever one of them changes."""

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
        # A wrong setting is refused now. Later, a file that cannot be read is waited out.
        with suppress(NoDataYet, intake.NotLateral):
            self._read()

    def arrivals(self, after: float, complain: Callable[[str | None], None]) -> Iterator[Arrival]:
        """`complain` hears why the files cannot be used, and None when they can again."""
        seen, changed_at, patience = None, time.monotonic(), self._config.follow.stop_after
        shorter: Arrival | None = None
        while True:
            quiet = time.monotonic() - changed_at
            if (stamps := self._stamps()) != seen:
                seen, shorter = stamps, None
                try:
                    arrival = self._read()
                except (InputError, OSError) as error:
                    complain(str(error))
                else:
                    if arrival.well.md[-1] < after:
                        shorter = arrival
                        complain("The log is shorter than before, and may be half rewritten.")
                    else:
                        complain(None)
                        yield arrival
                        after = arrival.well.md[-1]
                changed_at = time.monotonic()
            elif shorter and quiet > _REWRITE_SECONDS:
                complain(None)
                yield replace(shorter, noticed=time.time())
                after, shorter = shorter.well.md[-1], None
            elif patience is not None and quiet > patience:
                return
            else:
                time.sleep(_POLL_SECONDS)

    def _stamps(self) -> list[tuple[int, ...]]:
        stamps: list[tuple[int, ...]] = []
        for path in self._paths:
            with suppress(OSError):
                status = path.stat()
                stamps.append(
                    (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
                )
        return stamps

    def _read(self) -> Arrival:
        config, now = self._config, time.time()
        log = inputs.measured_log(config, growing=True)
        well, notes = intake.usable(inputs.stretch_of(config, log), log.tool)
        return Arrival(
            log, well, notes, read_plan(config), now, min(now, self._paths[0].stat().st_mtime)
        )
