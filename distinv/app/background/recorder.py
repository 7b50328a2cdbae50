"""The helpers of a command: they draw its reports, and mirror its journals to MLflow."""

import shlex
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any, Self

from distinv.app.background.helper_process import Arguments, HelperProcesses, Reply
from distinv.app.background.painters import start_painters
from distinv.app.config.schema import Config
from distinv.common.errors import DistinvError, InputError, RecordWarning
from distinv.results import tracking
from distinv.results.stored.journal import Journal

_SECONDS_BEFORE_RETRY = 30


class Recorder:
    """Owns a command's helper processes.

    Create it early, so that they do their importing while Ray and the actors start.
    """

    def __init__(self, config: Config, painters: int = 1) -> None:
        try:
            self.uri = tracking.resolve_uri(config.tracking.uri)
        except InputError:
            if config.tracking.enabled:
                raise
            self.uri = config.tracking.uri or ""
        self._tracker = None
        if config.tracking.enabled:
            self._tracker = HelperProcesses(1, partial(tracking.warm_up, self.uri))
        self._painters = start_painters(painters) if painters else None
        self._failed_at = -float(_SECONDS_BEFORE_RETRY)
        self._latest: dict[Path, tuple[Journal, Future[Any]]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            self._wait_for_mlflow()
        finally:
            self.close()

    def close(self) -> None:
        for helpers in (self._tracker, self._painters):
            if helpers:
                helpers.close()

    def paint(
        self,
        function: Callable[Arguments, Reply],
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Reply:
        assert self._painters
        return self._painters.call(function, *arguments, **named).result()

    def publish(self, folder: Path, journal: Journal) -> None:
        """Mirror a journal to MLflow in the background. A later call makes up for a failed one."""
        is_down = time.monotonic() < self._failed_at + _SECONDS_BEFORE_RETRY
        if self._tracker is None or (is_down and journal.status == "RUNNING"):
            return
        if folder in self._latest:
            self._latest[folder][1].cancel()  # if it still waits, this one covers it
        self._latest[folder] = journal, self._mirror(folder, journal)

    def _mirror(self, folder: Path, journal: Journal) -> Future[Any]:
        assert self._tracker
        call = self._tracker.call(tracking.mirror, folder, journal, self.uri)
        call.add_done_callback(self._note_outcome)
        return call

    def _note_outcome(self, call: Future[Any]) -> None:
        if not call.cancelled() and call.exception():
            self._failed_at = time.monotonic()

    def _wait_for_mlflow(self) -> None:
        note = None
        for folder, (journal, call) in self._latest.items():
            try:
                # The server may have come back since a sweep's job ended without it.
                is_behind = call.done() and call.exception()
                note = (self._mirror(folder, journal) if is_behind else call).result()
            except DistinvError as error:
                top = min(self._latest, key=lambda path: len(path.parts))
                command = shlex.join(["distinv", "log", str(top)])
                warnings.warn(
                    f"{error}\nThe results are safe. Log them later with: {command}",
                    RecordWarning,
                    stacklevel=2,
                )
                return
        if note:
            warnings.warn(note, RecordWarning, stacklevel=2)
