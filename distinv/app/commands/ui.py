"""`distinv ui`: MLflow's web interface, on the store that runs write to."""

import os
import socket
import subprocess
import sys
import tempfile

import psutil

from distinv.app import console
from distinv.app.config.composition import compose
from distinv.common.errors import InputError
from distinv.execution.process_tree import kill, with_descendants
from distinv.results import tracking


def main(arguments: list[str], port: int) -> int:
    config = compose(arguments).tracking
    uri = tracking.resolve_uri(config.uri)
    if (artifacts := tracking.artifact_root(uri)) is None:
        console.say(f"Runs are logged to a server. Open {tracking.without_password(uri)}")
        return 0
    if (path := tracking.store_path(uri)) and not path.exists():
        raise InputError(
            f"There is no MLflow store at {path}. Run `distinv ui` in the folder where you ran "
            "distinv, or set tracking.uri."
        )
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Cannot listen on port {port}: {error}. Choose one with --port."
        ) from None
    page = _page_of_runs(uri, config.experiment)
    console.say(f"MLflow is starting at http://127.0.0.1:{port}/{page} (Ctrl-C stops it)")
    options = ["--backend-store-uri", uri, "--host", "127.0.0.1", "--port", str(port)]
    options += ["--workers", "1", "--no-serve-artifacts", "--uvicorn-opts", "--log-level warning"]
    options += ["--default-artifact-root", artifacts]
    if last_words := _serve(options):
        raise tracking.TrackingError(tracking.without_password(f"MLflow stopped: {last_words}"))
    return 0


def _page_of_runs(uri: str, name: str) -> str:
    """The address of an experiment's list of runs, or else of the latest experiment's.

    MLflow's own start page is about traces of language models.
    """
    try:
        found = tracking.client(uri).search_experiments(order_by=["last_update_time DESC"])
    except Exception:  # the server will say what is wrong with the store
        found = []
    chosen = min(found, key=lambda each: (each.name != name, each.name == "Default"), default=None)
    runs = f"/{chosen.experiment_id}/runs" if chosen else ""
    return f"#/experiments{runs}?workflowType=machine_learning"


def _serve(options: list[str]) -> str | None:
    """Run the server, and return the end of its log if it fails. Otherwise the log is dropped."""
    variables = {**tracking.ENVIRONMENT, **tracking.SERVER_ENVIRONMENT, **os.environ}
    command = [sys.executable, "-P", "-m", "mlflow", "server", *options]
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        server = psutil.Popen(command, env=variables, stdout=log, stderr=subprocess.STDOUT)
        try:
            if status := server.wait():
                log.seek(0)
                return "".join(log.readlines()[-3:]).strip() or f"exit status {status}."
        finally:
            kill(with_descendants([server]))
    return None
