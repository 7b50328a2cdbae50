import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import urllib.request
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import no_spinning  # noqa: F401
import psutil
import pytest
from helpers import STARTED, is_alive, wait_until, write_toy

from distinv.app.background import painters, recorder
from distinv.app.background.helper_process import HelperProcesses
from distinv.app.cli import main
from distinv.execution.process_tree import kill, with_descendants
from distinv.files import storage
from distinv.results import tracking
from distinv.results.reports import page, plotting

os.environ.update(tracking.ENVIRONMENT)
for name in ("MLFLOW_TRACKING_URI", "RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"):
    os.environ.pop(name, None)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def nothing_left_running(tmp_path):
    """What a failed test leaves would hold the cluster's cores, and the next would wait."""
    yield
    (tmp_path / "gate").unlink(missing_ok=True)
    while STARTED:
        if (process := STARTED.pop()).poll() is None:
            kill(with_descendants({psutil.Process(process.pid)}))


FORGET_MIRRORED_RUNS = """
import sys
if mirror := sys.modules.get("distinv.results.tracking.mirror"):
    mirror._mirrored.clear()
    mirror._experiment.cache_clear()
    mirror.client.cache_clear()
"""


@pytest.fixture(scope="session", autouse=True)
def shared_helpers():
    """Commands in this process share their helpers, since each would take seconds to load."""
    started = {}

    def helpers(count, warm_up):
        if (is_painter := warm_up is plotting.warm_up) not in started:
            started[is_painter] = HelperProcesses(1, warm_up)
        if not is_painter:  # each command must find its runs in the store, as a new helper would
            started[False].call(exec, FORGET_MIRRORED_RUNS, {})
        return SimpleNamespace(call=started[is_painter].call, close=lambda: None)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recorder, "HelperProcesses", helpers)
        patch.setattr(painters, "HelperProcesses", helpers)
        yield
    for helper in started.values():
        helper.close()


@pytest.fixture
def undrawn(monkeypatch):
    """Reports with empty figures, for a test that runs many and looks at none."""
    monkeypatch.setattr(recorder.Recorder, "paint", lambda _, write, *given: write(*given))
    monkeypatch.setattr(page, "_save", lambda draw, path: storage.write_bytes(path, b""))


@pytest.fixture
def distinv(capsys):
    """The command, in this process. It returns everything that was printed."""

    def run(*arguments, status=0):
        handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
        try:
            returned = main([str(argument) for argument in arguments])
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
        output = "".join(capsys.readouterr())
        assert returned == status, output
        return output

    return run


@pytest.fixture
def toy(tmp_path):
    return write_toy(tmp_path)


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    path = tmp_path_factory.mktemp("store") / "mlflow.db"
    tracking.client(f"sqlite:///{path}")
    return path


@pytest.fixture
def store(tmp_path, empty_store):
    """The default store of the scratch folder, without the seconds that creating one takes."""
    path = tmp_path / "outputs" / "mlflow" / "mlflow.db"
    path.parent.mkdir(parents=True)
    shutil.copy(empty_store, path)
    return f"sqlite:///{path}"


@pytest.fixture(scope="session")
def free_port():
    def find():
        """Above Ray's workers, and below the ports that any new connection could take."""
        for port in random.SystemRandom().sample(range(20_000, 32_000), 100):
            with suppress(OSError), socket.create_server(("127.0.0.1", port)):
                return port

    return find


@pytest.fixture
def mlflow_server(tmp_path, store, free_port):
    """A context manager that runs a real server, always at one address and on one store."""
    port = free_port()
    uri = f"http://127.0.0.1:{port}"
    command = [sys.executable, "-m", "mlflow", "server", "--backend-store-uri", store]
    command += ["--artifacts-destination", str(tmp_path / "served"), "--workers", "1"]

    log = tmp_path / "mlflow_server.log"

    def is_up():
        with suppress(OSError):
            return urllib.request.urlopen(f"{uri}/health", timeout=2).status == 200

    @contextmanager
    def running():
        with log.open("w") as output:
            server = psutil.Popen(
                [*command, "--host", "127.0.0.1", "--port", str(port)],
                env=os.environ | tracking.SERVER_ENVIRONMENT,
                start_new_session=True,
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        try:
            with suppress(AssertionError):
                wait_until(lambda: server.poll() is not None or is_up(), seconds=120)
            assert server.poll() is None and is_up(), f"MLflow did not start:\n{log.read_text()}"
            yield uri
        finally:
            family = with_descendants({server})
            kill(family)
            wait_until(lambda: not any(map(is_alive, family)))  # so that the port is free again

    return running


@pytest.fixture
def mlflow_runs():
    def runs(uri):
        client = tracking.client(uri)
        experiment = client.get_experiment_by_name("distinv")
        found = client.search_runs([experiment.experiment_id]) if experiment else []
        assert len({run.data.tags["distinv.id"] for run in found}) == len(found)
        return found

    return runs
