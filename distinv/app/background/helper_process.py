"""Helper processes for MLflow and for figures.

Both take seconds to import and hold the interpreter's lock as they work, so the driver keeps them
out of its own process. A helper ends when its driver does, however that happens.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar

from distinv.app.background.interpreter_tuning import collect_garbage_rarely
from distinv.common.errors import DistinvError

Arguments = ParamSpec("Arguments")
Reply = TypeVar("Reply")


class HelperProcesses:
    """Runs functions in helper processes. With one process, they run in the order given."""

    def __init__(self, count: int, warm_up: Callable[[], None]) -> None:
        self._threads = ThreadPoolExecutor(count, "distinv-helper")
        self._processes: list[subprocess.Popen[bytes]] = []
        self._idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()
        for _ in range(count):
            self._idle.put(self._start())
            self.call(warm_up)

    def call(
        self,
        function: Callable[Arguments, Reply],
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Future[Reply]:
        """`function` must pickle, and should do its heavy importing when it is called."""
        return self._threads.submit(self._exchange, pickle.dumps((function, arguments, named)))

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for process in self._processes:
            process.kill()
        self._threads.shutdown()
        for process in self._processes:
            with suppress(OSError, ValueError):
                process.communicate()

    def _start(self) -> "subprocess.Popen[bytes]":
        # Its own session spares it the terminal's Ctrl-C, which it must outlive to record.
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        )
        self._processes.append(process)
        return process

    def _exchange(self, request: bytes) -> Any:
        process = self._idle.get()
        assert process.stdin and process.stdout
        try:
            process.stdin.write(request)
            process.stdin.flush()
            reply = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise DistinvError("A helper process was lost, perhaps for lack of memory.") from None
        finally:
            self._idle.put(process)
        if isinstance(reply, Exception):
            raise reply
        return reply


def _serve() -> None:
    collect_garbage_rarely()
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a scheduler signals every process of a job
    if hasattr(os, "nice"):
        os.nice(5)  # the inversion comes first
    replies = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)  # nothing that a library prints may pass for a reply
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            function, arguments, named = pickle.load(sys.stdin.buffer)
            try:
                reply = function(*arguments, **named)
            except DistinvError as error:
                reply = error
            except Exception:
                reply = RuntimeError(traceback.format_exc())
            pickle.dump(reply, replies)


if __name__ == "__main__":
    _serve()
