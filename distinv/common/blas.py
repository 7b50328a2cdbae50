"""BLAS rounds differently on different numbers of threads, so tasks always give it one."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

_lock, _users = threading.Lock(), 0
_limit: Any = None


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The limit is the whole process's, so it holds until the last thread that needs it leaves."""
    global _limit, _users
    with _lock:
        if not _users:
            with _control() as libraries:
                _limit = libraries.limit(limits=1, user_api="blas")
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                with _control():
                    _limit.restore_original_limits()


@contextmanager
def _control() -> Iterator[Any]:
    """Once a thread has set a limit, threadpoolctl ignores others until it leaves such a block."""
    libraries = _libraries(len(sys.modules))
    with libraries.select(user_api=[]).limit():  # of no library, so it restores nothing
        yield libraries


@lru_cache(1)
def _libraries(modules: int) -> Any:
    """Finding them takes milliseconds, so they are sought again only after an import."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
