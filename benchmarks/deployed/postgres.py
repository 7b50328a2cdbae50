"""A sweep of 24 jobs against compose.yaml's MLflow server, which is killed and restarted midway."""

import os
import secrets
import shutil
import subprocess
import urllib.request
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import yaml

from benchmarks.deployed.common import DEPLOY, output, running, wait_until, write_case
from distinv.results import tracking
from distinv.results.stored.journal import Journal

_URI = "http://127.0.0.1:5000"
_JOBS = 24


@contextmanager
def _database(folder: Path, password: str) -> Iterator[str]:
    """It yields its version."""
    programs, home = Path(output("pg_config", "--bindir")), folder / "postgres"
    home.mkdir()
    (home / "password").write_text(password)
    shutil.chown(home, "postgres")
    owner = {"user": "postgres", "cwd": home}
    login = ["--username=mlflow", "--auth=scram-sha-256", "--pwfile=password"]
    output(programs / "initdb", "data", *login, **owner)
    server = [programs / "postgres", "-Ddata", "-h127.0.0.1", f"-k{home}"]
    with running(folder / "postgres.log", *server, **owner) as process:
        ready = [programs / "pg_isready", "--quiet", "--host=127.0.0.1"]
        wait_until("PostgreSQL is up", lambda: subprocess.call(ready) == 0, 60)
        given = ["--host=127.0.0.1", "--username=mlflow", "mlflow"]
        output(programs / "createdb", *given, env=os.environ | {"PGPASSWORD": password})
        yield output(programs / "postgres", "--version")
        process.terminate()  # so that it gives back its shared memory
        process.wait(30)


@contextmanager
def _server(folder: Path, password: str) -> Iterator[None]:
    service = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]["mlflow"]
    command = " ".join(service["command"]).replace("0.0.0.0", "127.0.0.1")
    command = command.replace("@postgres/", "@127.0.0.1/").replace("/home/distinv", str(folder))
    environment = os.environ | service["environment"] | {"PGPASSWORD": password}

    def is_up() -> bool:
        assert server.poll() is None, "the MLflow server has ended"
        with suppress(OSError):
            return urllib.request.urlopen(f"{_URI}/health", timeout=2).status == 200
        return False

    with running(folder / "mlflow.log", *command.split(), env=environment, cwd=folder) as server:
        wait_until("MLflow is up", is_up)
        yield


def check(folder: Path) -> str:
    password, sweep = secrets.token_hex(16), folder / "sweep"
    # The second note makes a job's name longer than PostgreSQL lets it be.
    notes = f"++forward.arguments.note=short,{'long' * 70}"
    swept = [f"seed=range({_JOBS // 2})", notes, "executor=local"]
    command = ["distinv", "-m", write_case(folder, 32, 2), *swept, "executor.jobs=2"]
    command += [f"tracking.uri={_URI}", f"output.dir={sweep}"]

    def finished() -> int:
        assert driver.poll() is None, "the sweep has ended too early"
        return len(list(sweep.glob("*/summary.json")))

    with _database(folder, password) as version, ExitStack() as stack:
        with _server(folder, password):
            driver = stack.enter_context(running(folder / "sweep.log", *command))
            wait_until("a third of the jobs are done", lambda: finished() >= _JOBS // 3)
            (folder / "slow").touch()
        before = finished()
        wait_until("jobs have ended without a server", lambda: finished() >= before + 2)
        driver.suspend()  # or it could be over before the server is back
        with _server(folder, password):
            (folder / "slow").unlink()
            driver.resume()
            assert driver.wait(600) == 0
            _compare(sweep)
    return f"on {version}, all {_JOBS} jobs are logged whole, and once, with no further command."


def _compare(sweep: Path) -> None:
    client = tracking.client(_URI)
    runs = client.search_runs([client.get_experiment_by_name("distinv").experiment_id])
    assert [run.info.status for run in runs] == ["FINISHED"] * (_JOBS + 1), len(runs)
    by_id = {run.data.tags["distinv.id"]: run for run in runs}
    parent = by_id[Journal.read(sweep).id].info.run_id
    for path in sweep.glob("*/run.json"):
        journal = Journal.read(path.parent)
        run = by_id[journal.id]
        assert run.data.tags["mlflow.parentRunId"] == parent
        logged = sorted(m.step for m in client.get_metric_history(run.info.run_id, "misfit"))
        assert logged == [step for key, *_, step in journal.metrics if key == "misfit"]
        assert "report.html" in {each.path for each in client.list_artifacts(run.info.run_id)}
