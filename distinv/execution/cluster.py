"""Starting a private Ray cluster, or joining one."""

import gc
import logging
import os
import secrets
import signal
import socket
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import psutil

from distinv.common.errors import DistinvError
from distinv.execution.lean_head import without_observers
from distinv.execution.process_tree import kill, with_descendants

# Only replies in flight live in the object store, and a few terms of a sum for each actor.
_STORE_BYTES, _STORE_BYTES_PER_CPU = 256 * 2**20, 16 * 2**20
_START_ATTEMPTS = 3  # on a busy machine, Ray gives up on its own slow agents


class ClusterError(DistinvError):
    """The cluster cannot be reached, or cannot do the work."""


@contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            os.environ.pop(name, None)
            if value is not None:
                os.environ[name] = value


def private_head_environment(folder: Path) -> dict[str, str]:
    """Variables under which a Ray head keeps to loopback and out of the user's home."""
    # Without this file in HOME, a head queries the cloud providers' metadata addresses.
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    return {
        "HOME": str(folder),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
        # `ray start` sends one report even when they are disabled.
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        # On one machine, a small shard comes back sooner in the reply than through the store.
        "RAY_max_direct_call_object_size": str(2**21),
        # Packages installed with `pip --user` must stay importable under the other HOME.
        "PYTHONUSERBASE": os.environ.get("PYTHONUSERBASE", str(Path.home() / ".local")),
    }


@contextmanager
def connection(address: str | None, cpus: int) -> Iterator[dict[str, str]]:
    """Connect to Ray, and yield the variables that actors must restore.

    With no address, use the caller's own connection if there is one, or else start a cluster.
    """
    with environment({"RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}):
        import ray

    if ray.is_initialized():
        yield {}
    elif address:
        _join(address)
        try:
            yield {}
        finally:
            _disconnect()
    else:
        with _embedded(cpus):
            yield {"HOME": str(Path.home())}


def require_listening(address: str, what: str) -> None:
    """Fail at once if nothing listens at an address. Ray's clients would retry for minutes."""
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        if parts.port:
            socket.create_connection((parts.hostname, parts.port), timeout=5).close()
    except (OSError, ValueError) as error:
        raise ClusterError(f"Cannot reach {what} at {address}: {error}.") from None


def _join(address: str) -> None:
    import ray

    require_listening(address, "a Ray cluster")
    try:
        _init(address=address)
    except (ConnectionError, ValueError, RuntimeError, ray.exceptions.RayError) as error:
        raise ClusterError(f"Cannot join the Ray cluster at {address}: {error}") from None


def _init(**options: Any) -> None:
    import ray

    handler = signal.getsignal(signal.SIGTERM)
    try:
        ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)
    finally:
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)  # Ray installs one that exits at once


def _disconnect() -> None:
    """Disconnect from Ray while garbage collection is paused.

    Ray ends the process, without a word, if another thread frees a reference meanwhile. Any
    thread's garbage collection could do so, because the error of a lost actor holds references in a
    cycle.
    """
    import ray

    was_collecting = gc.isenabled()
    gc.disable()
    try:
        ray.shutdown()
    finally:
        if was_collecting:
            gc.enable()


@contextmanager
def _embedded(cpus: int) -> Iterator[None]:
    from ray._private import ray_constants
    from ray._raylet import AuthenticationTokenLoader

    own_children = set(psutil.Process().children())
    ray_children: set[psutil.Process] = set()
    token = {"RAY_AUTH_TOKEN": secrets.token_hex(32)}
    # Ray reads its loopback switch on import, and caches the token that it last saw.
    routable, ray_constants.ENABLE_RAY_CLUSTER = ray_constants.ENABLE_RAY_CLUSTER, False
    with tempfile.TemporaryDirectory(prefix="distinv-") as home, environment(token):
        AuthenticationTokenLoader.instance().reset_cache()
        try:
            with environment(private_head_environment(Path(home))):
                _start_head(cpus, own_children)
            ray_children = set(psutil.Process().children()) - own_children
            yield
        finally:
            _stop(ray_children)
            ray_constants.ENABLE_RAY_CLUSTER = routable
            AuthenticationTokenLoader.instance().reset_cache()


def _start_head(cpus: int, own_children: set[psutil.Process]) -> None:
    store = _STORE_BYTES + cpus * _STORE_BYTES_PER_CPU
    options = {"include_dashboard": False, "object_store_memory": store}
    for attempt in range(_START_ATTEMPTS):
        try:
            with nullcontext() if attempt else without_observers():
                return _init(address="local", num_cpus=cpus, **options)
        except Exception as error:  # Ray raises plain ones
            cause = error
            _stop(set(psutil.Process().children()) - own_children)
    raise ClusterError(f"Ray failed to start: {cause} Try again, or use executor=local.")


def _stop(children: set[psutil.Process]) -> None:
    family = with_descendants(children)
    _disconnect()
    kill(family)  # agents and busy workers outlive a shutdown
