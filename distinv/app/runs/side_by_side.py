"""Running jobs side by side. Their drivers are threads here, so they hold no cluster CPU."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from typing import Any, TypeVar

from distinv.app.applications.protocol import Application
from distinv.execution.cores import available_memory
from distinv.execution.executor import Executor

Item = TypeVar("Item")
_MOST_JOBS = 32


def job_count(executor: Executor, applications: Sequence[Application[Any]]) -> int:
    """How many jobs to run at once: enough to keep every replica busy, if memory allows."""
    largest = max(application.memory for application in applications)
    by_memory = available_memory() // (2 * largest + 2**27)
    return applications[0].config.executor.jobs or max(
        1, min(2 * executor.slots, by_memory, _MOST_JOBS)
    )


@contextmanager
def side_by_side(
    work: Callable[[Item], Any], items: Sequence[Item], executor: Executor, jobs: int
) -> Iterator[Iterator[tuple[Item, Any]]]:
    """Yields each item with its outcome, as they finish. An error interrupts the rest."""
    threads = ThreadPoolExecutor(jobs, "distinv-job")
    try:
        futures = {threads.submit(work, item): item for item in items}
        yield ((futures[future], future.result()) for future in as_completed(futures))
    except BaseException:
        threads.shutdown(wait=False, cancel_futures=True)
        executor.interrupt()
        raise
    finally:
        threads.shutdown()
