"""The helper processes that draw reports."""

from collections.abc import Iterator
from contextlib import contextmanager

from distinv.app.background.helper_process import HelperProcesses
from distinv.results.reports import plotting

_started_early: list[HelperProcesses] = []


def start_painters(count: int) -> HelperProcesses:
    """The caller closes them."""
    if count == 1 and _started_early:
        return _started_early.pop()
    return HelperProcesses(count, plotting.warm_up)


@contextmanager
def early_painter() -> Iterator[None]:
    """Start one now, so that it loads Matplotlib while the driver is still reading its config."""
    _started_early.append(start_painters(1))
    try:
        yield
    finally:
        while _started_early:
            _started_early.pop().close()
