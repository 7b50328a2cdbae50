import os
import shutil
import signal
import socket
import subprocess
import sys
import urllib.request
from contextlib import contextmanager, suppress

import pytest
from helpers import wait_until, write_toy

from distinv.app.cli import main
from distinv.results import tracking

os.environ.update(tracking.ENVIRONMENT)
for name in ("MLFLOW_TRACKING_URI", "RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"):
    os.environ.pop(name, None)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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
        with socket.create_server(("127.0.0.1", 0)) as server:
            return server.getsockname()[1]

    return find


@pytest.fixture
def mlflow_server(tmp_path, store, free_port):
    """A context manager that runs a real server, always at one address and on one store."""
    port = free_port()
    uri = f"http://127.0.0.1:{port}"
    command = [sys.executable, "-m", "mlflow", "server", "--backend-store-uri", store]
    command += ["--artifacts-destination", str(tmp_path / "served"), "--workers", "1"]

    def is_up():
        with suppress(OSError):
            return urllib.request.urlopen(f"{uri}/health", timeout=2).status == 200

    @contextmanager
    def running():
        server = subprocess.Popen(
            [*command, "--host", "127.0.0.1", "--port", str(port)],
            env=os.environ | tracking.SERVER_ENVIRONMENT,
            start_new_session=True,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        try:
            wait_until(is_up)
            yield uri
        finally:
            os.killpg(server.pid, signal.SIGKILL)
            server.wait()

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
