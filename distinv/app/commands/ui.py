"""`distinv ui`: MLflow's web interface, on the store that runs write to."""

import os
import socket
import sys

from distinv.app import console
from distinv.app.composition import compose
from distinv.errors import InputError
from distinv.results import tracking

_PAGE = "#/experiments?workflowType=machine_learning"


def main(arguments: list[str], port: int) -> int:
    uri = tracking.resolve_uri(compose(arguments).tracking.uri)
    if uri.startswith(("http://", "https://")):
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
    console.say(f"MLflow is starting at http://127.0.0.1:{port}/{_PAGE} (Ctrl-C stops it)")
    server = ["server", "--backend-store-uri", uri, "--host", "127.0.0.1", "--port", str(port)]
    server += ["--workers", "1", "--no-serve-artifacts", "--uvicorn-opts", "--log-level warning"]
    if path:
        server += ["--default-artifact-root", (path.parent / "artifacts").as_uri()]
    variables = {**tracking.ENVIRONMENT, **tracking.SERVER_ENVIRONMENT, **os.environ}
    os.execve(sys.executable, [sys.executable, "-P", "-m", "mlflow", *server], variables)
