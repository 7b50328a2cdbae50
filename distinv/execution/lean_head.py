"""A private Ray head without the processes that serve only its observers.

The autoscaler's monitor, the log monitor, the dashboard and its agent take seconds of CPU
to start, some of them one after another. `ray.init` has no switch for them.
"""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from subprocess import list2cmdline
from typing import Any

_OBSERVERS = ("start_monitor", "start_log_monitor", "start_api_server")
# A raylet must have an agent, so it gets one without ports, which only waits for it to end.
_WAIT = "import os, time\nwhile os.getppid() == int(os.environ['RAY_RAYLET_PID']): time.sleep(0.2)"
_NO_AGENT = [
    f"--dashboard_agent_command={list2cmdline([sys.executable, '-S', '-c', _WAIT])}",
    "--dashboard_agent_listen_port=-1",
    "--metrics-agent-port=-1",
    "--metrics_export_port=-1",
]


@contextmanager
def without_observers() -> Iterator[None]:
    """Within this block, `ray.init` starts a head without those processes.

    It depends on Ray's internals, so a start that fails is tried again in the ordinary way.
    """
    from ray._private import node, services, utils

    start = services.start_ray_process

    def start_lean(command: list[str], *arguments: Any, **named: Any) -> Any:
        is_raylet = any(word.startswith("--dashboard_agent_command=") for word in command)
        return start(command + _NO_AGENT if is_raylet else command, *arguments, **named)

    with ExitStack() as undo:

        def replace(owner: Any, name: str, stand_in: Any) -> None:
            undo.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, stand_in)

        replace(services, "start_ray_process", start_lean)
        # Ray would import the dashboard's packages, only to see whether they are installed.
        replace(utils, "get_dashboard_dependency_error", ImportError)
        for name in _OBSERVERS:
            replace(node.Node, name, lambda *arguments, **named: None)
        yield
