"""A private Ray head without the processes that serve only its observers.

The autoscaler's monitor, the log monitor, the dashboard and its agent take seconds of CPU
to start, some of them one after another. `ray.init` has no switch for them. The agent for runtime
environments, which distinv's own actors never need, starts only when it is asked for one.
"""

import re
import socket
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
# Holds a port, and becomes the given command at the first call. The raylet then calls again.
_ON_DEMAND = """
import os, select, socket, sys
with socket.create_server(('127.0.0.1', int(sys.argv[1]))) as server:
    while not select.select([server], [], [], 0.2)[0]:
        if os.getppid() != int(os.environ['RAY_RAYLET_PID']):
            sys.exit()
os.execvp(sys.argv[2], sys.argv[2:])
"""


def _lean_raylet(command: list[str]) -> list[str]:
    """With a port chosen for it, the raylet does not wait for its agent to name one."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = str(server.getsockname()[1])
    option = "--runtime_env_agent_command="
    on_demand = list2cmdline([sys.executable, "-S", "-c", _ON_DEMAND, port])
    command = [re.sub(r"(?<=runtime.env.agent.port=)0\b", port, word) for word in command]
    return [word.replace(option, f"{option}{on_demand} ") for word in command] + _NO_AGENT


@contextmanager
def without_observers() -> Iterator[None]:
    """Within this block, `ray.init` starts a head without those processes.

    It depends on Ray's internals, so a start that fails is tried again in the ordinary way.
    """
    from ray._private import node, services, utils

    start = services.start_ray_process

    def start_lean(command: list[str], *arguments: Any, **named: Any) -> Any:
        is_raylet = any(word.startswith("--dashboard_agent_command=") for word in command)
        return start(_lean_raylet(command) if is_raylet else command, *arguments, **named)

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
