"""BLAS rounds differently on different numbers of threads, so tasks always give it one."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import Any

_lock, _limit, _users = threading.Lock(), ExitStack(), 0


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The limit is the whole process's, so it holds until the last thread that needs it leaves."""
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_libraries(len(sys.modules)).limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()


@lru_cache(1)
def _libraries(modules: int) -> Any:
    """Finding them takes milliseconds, so they are sought again only after an import."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
