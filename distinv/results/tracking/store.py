"""Finding an MLflow store or server, and connecting to it."""

import logging
import os
import re
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

from distinv.common.errors import InputError, warn_of_input

_SQLITE = "sqlite:///"
_DATABASE = re.compile(r"(postgresql|mysql|mssql)(\+\w+)?://")
_ELSEWHERE = re.compile(r"(?!sqlite)[\w.+-]+://|arn:|databricks(-uc)?$")
_OPTIONAL = ("pandas", "pyarrow", "scipy")
ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_DISABLE_AGENT_HINT": "true",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    # By default a dead server costs minutes of retries.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
}
# Without job execution and the model catalogue, a server starts sooner and asks nothing of the web.
SERVER_ENVIRONMENT = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "MLFLOW_MODEL_CATALOG_URI": ""}


def resolve_uri(uri: str | None) -> str:
    """A server's or a database's address as it is, or a SQLite store's with an absolute path."""
    uri = uri or os.environ.get("MLFLOW_TRACKING_URI")
    uri = uri or os.environ.get("DISTINV_STORE") or "outputs/mlflow"
    if found := re.fullmatch(r"sqlite(?:\+pysqlite)?:///(?!:memory:)([^?]+)(.*)", uri):
        return f"{_SQLITE}{Path(found[1]).expanduser().absolute()}{found[2]}"
    if uri.startswith("file:"):
        resolved = _in_folder(url2pathname(urlsplit(uri).path))
        message = f"MLflow has retired its file store, so {uri} is taken to mean {resolved}."
        warn_of_input(message)
        return resolved
    if _ELSEWHERE.match(uri):
        return uri
    if re.match(r"[\w.+-]{2,}:", uri) and not Path(uri).exists():
        raise InputError(
            f"The tracking URI '{without_password(uri)}' is incomplete. Write http://HOST:PORT for "
            "a server, sqlite:///FILE for a store, or ./NAME for a folder with a colon in its name."
        )
    return _in_folder(uri)


def _in_folder(name: str) -> str:
    path = Path(name).expanduser().absolute()
    return f"{_SQLITE}{path if path.suffix in ('.db', '.sqlite') else path / 'mlflow.db'}"


def artifact_root(uri: str) -> str | None:
    """Where a new experiment's artifacts go, or None for a server, which chooses for itself.

    Left to itself with a database, MLflow would use the current folder.
    """
    if path := store_path(uri):
        return (path.parent / "artifacts").as_uri()
    return (Path.home() / "distinv" / "artifacts").as_uri() if _DATABASE.match(uri) else None


def without_password(text: str) -> str:
    return re.sub(r"(://[^/:@\s]*):[^/@\s]*@", r"\1:***@", text)


def store_path(uri: str) -> Path | None:
    return Path(uri.removeprefix(_SQLITE).partition("?")[0]) if uri.startswith(_SQLITE) else None


@cache
def client(uri: str) -> Any:
    _quieten()
    from filelock import FileLock
    from mlflow import MlflowClient

    for name in ("mlflow", "alembic", "urllib3"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    if (path := store_path(uri)) and not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{path}.lock"):
            if not path.exists():
                _create_store(path)
    return MlflowClient(uri)


def warm_up(uri: str) -> None:
    """Do the importing, in a process that only logs. It touches no store."""
    _quieten()
    # MLflow takes up its optional packages if it finds them, which is a third of its start.
    hidden = [name for name in _OPTIONAL if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        with suppress(ImportError):
            import_module("mlflow")
            if store_path(uri) or _DATABASE.match(uri):
                import_module("mlflow.store.tracking.sqlalchemy_store")
    finally:
        for name in hidden:
            del sys.modules[name]


def _quieten() -> None:
    for name, value in ENVIRONMENT.items():
        os.environ.setdefault(name, value)


def _create_store(path: Path) -> None:
    """Create a SQLite store under another name, and then rename it.

    A migration that is raced or cut short would corrupt the store.
    """
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    scratch = path.with_name(f".partial-{path.name}")
    scratch.unlink(missing_ok=True)
    SqlAlchemyStore(f"{_SQLITE}{scratch}", artifact_root(f"{_SQLITE}{path}")).engine.dispose()
    scratch.replace(path)
