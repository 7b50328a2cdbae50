"""Compiling that gives every process the same machine code, and so the same last digits.

numba's code depends on what its process compiled before, since helpers keep the fast-math flags of
their first caller. Fresh code also differs from its cached copy. So an entry point is compiled by a
process that does nothing else, and is always run from the cache.

numba's cache watches only the entry point's own file. Here its name holds a digest of every source
that the file imports from its package, so that changed physics never runs as old machine code.
"""

import ast
import hashlib
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any

import numba
from numba.core import event

_COMPILE = """
import pickle, pkgutil, sys
sys.path[:], name = pickle.load(sys.stdin.buffer)
pkgutil.resolve_name(name).dispatcher.compile(pickle.load(sys.stdin.buffer))
"""


class _NotCached(Exception):
    pass


class _Refusal(event.Listener):
    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher

    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] is self.dispatcher:
            raise _NotCached

    def on_end(self, compilation: Any) -> None:
        pass


def entry_point(**options: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Like `njit`, for a module's function that Python calls with one set of types."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        if numba.config.DISABLE_JIT:
            return function
        function.__qualname__ += f"_{_digest_of_sources(function.__module__)}"
        dispatcher = numba.njit(nogil=True, cache=True, **options)(function)
        lock = threading.Lock()

        @wraps(function)
        def call(*arguments: Any) -> Any:
            with lock:
                if not dispatcher.signatures:
                    _load(dispatcher, tuple(map(numba.typeof, arguments)))
            return dispatcher(*arguments)

        vars(call)["dispatcher"] = dispatcher
        return call

    return decorate


def _digest_of_sources(entry: str) -> str:
    package, waiting, sources = entry.partition(".")[0], [entry], {}
    while waiting:
        name = waiting.pop()
        path = Path(getattr(sys.modules.get(name), "__file__", None) or "")
        if name in sources or name.partition(".")[0] != package or path.suffix != ".py":
            continue
        sources[name] = path.read_bytes()
        if path.stem != "__init__":  # a package imports more than the entry point uses
            waiting += _imports(sources[name])
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:16]


def _imports(source: bytes) -> Iterator[str]:
    """Every name in its import statements that may be a module's."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def _load(dispatcher: Any, signature: tuple[Any, ...]) -> None:
    with suppress(_NotCached), event.install_listener("numba:compile", _Refusal(dispatcher)):
        dispatcher.compile(signature)
        return
    name = f"{dispatcher.__module__}:{dispatcher.__name__}"
    request = pickle.dumps((sys.path, name)) + pickle.dumps(signature)
    subprocess.run([sys.executable, "-P", "-c", _COMPILE], input=request, capture_output=True)
    dispatcher.compile(signature)  # if that failed, this compiles it here or says why not
