"""Running jobs side by side. Their drivers are threads here, so they hold no cluster CPU."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from typing import Any, TypeVar

import psutil

from distinv.app.preparation import Setup
from distinv.execution.executor import Executor

Item = TypeVar("Item")
_MOST_JOBS = 32


def job_count(executor: Executor, setups: Sequence[Setup]) -> int:
    """Enough to keep every replica busy while other jobs analyse and write, memory allowing."""
    largest = max(
        setup.config.ensemble.size * (8 * setup.size + 64 * len(setup.prior.distributions))
        for setup in setups
    )
    by_memory = psutil.virtual_memory().available // (2 * largest + 2**27)
    return setups[0].config.executor.jobs or max(1, min(2 * executor.slots, by_memory, _MOST_JOBS))


class Stop(threading.Event):
    def check(self) -> None:
        """Pass an interruption on to a job, which calls this between its iterations."""
        if self.is_set():
            raise KeyboardInterrupt


@contextmanager
def side_by_side(
    work: Callable[[Item, Stop], Any], items: Sequence[Item], jobs: int
) -> Iterator[Iterator[tuple[Item, Any]]]:
    """Yields each item with its outcome, as they finish. Leaving early stops the rest."""
    stop, threads = Stop(), ThreadPoolExecutor(jobs, "distinv-job")
    try:
        futures = {threads.submit(work, item, stop): item for item in items}
        yield ((futures[future], future.result()) for future in as_completed(futures))
    finally:
        stop.set()
        threads.shutdown(cancel_futures=True)
