"""What a command runs on: an executor, MLflow, and the processes that draw reports."""

import shlex
import time
import warnings
from concurrent.futures import Future
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, Self

from distinv import settings
from distinv.app.schema import Config, ExecutorConfig
from distinv.app.sidecar import Sidecars
from distinv.errors import DistinvError, DistinvWarning, InputError
from distinv.execution.cluster import ClusterError
from distinv.execution.executor import Executor, LocalExecutor
from distinv.execution.pool import RayPool
from distinv.results.journal import Journal
from distinv.results.tracking import resolve_uri

_SECONDS_BEFORE_RETRY = 30


def build_executor(config: ExecutorConfig) -> AbstractContextManager[Executor]:
    """Checked, but not yet started."""
    if config.jobs is not None:
        settings.count("executor.jobs", config.jobs)
    if settings.choice("executor", config.name, ("ray", "local")) == "ray":
        return RayPool(
            config.address,
            config.actors,
            1 if config.threads is None else config.threads,
            config.gpus,
            config.batch_size,
            config.shard_timeout,
            config.actor_timeout,
        )
    if config.address:
        raise InputError("executor.address joins a Ray cluster, so it needs executor=ray.")
    if config.gpus:
        import torch

        if not torch.cuda.is_available():
            raise ClusterError("executor.gpus asks for a GPU, but PyTorch sees none here.")
    device = "cuda" if config.gpus else "cpu"
    return nullcontext(LocalExecutor(config.threads, device, config.batch_size))


class Services:
    """Start it early: its processes do their importing while Ray and the actors start."""

    def __init__(self, config: Config, painters: int = 1) -> None:
        self.uri = resolve_uri(config.tracking.uri)
        self._tracker = None
        if config.tracking.enabled:
            self._tracker = Sidecars(1, "distinv.results.tracking:warm_up", self.uri)
        self._painters = Sidecars(painters, "distinv.results.report:warm_up") if painters else None
        self._failed_at = -float(_SECONDS_BEFORE_RETRY)
        self._latest: dict[Path, Future[Any]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            self._wait_for_mlflow()
        finally:
            for sidecars in (self._tracker, self._painters):
                if sidecars:
                    sidecars.close()

    def paint(self, function: str, *arguments: Any) -> Any:
        assert self._painters
        return self._painters.call(f"distinv.results.{function}", *arguments).result()

    def publish(self, folder: Path, journal: Journal) -> None:
        """Mirror a journal to MLflow in the background. A later call makes up for a failed one."""
        is_down = time.monotonic() < self._failed_at + _SECONDS_BEFORE_RETRY
        if self._tracker is None or (is_down and journal.status == "RUNNING"):
            return
        if folder in self._latest:
            self._latest[folder].cancel()  # if it still waits, this one covers it
        call = "distinv.results.tracking:mirror"
        self._latest[folder] = self._tracker.call(call, folder, journal, self.uri)
        self._latest[folder].add_done_callback(self._note_outcome)

    def _note_outcome(self, call: Future[Any]) -> None:
        if not call.cancelled() and call.exception():
            self._failed_at = time.monotonic()

    def _wait_for_mlflow(self) -> None:
        for call in self._latest.values():
            try:
                call.result()
            except DistinvError as error:
                top = min(self._latest, key=lambda path: len(path.parts))
                command = shlex.join(["distinv", "log", str(top)])
                warnings.warn(
                    f"{error}\nThe results are safe. Log them later with: {command}",
                    DistinvWarning,
                    stacklevel=2,
                )
                return
