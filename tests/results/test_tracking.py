"""Against real MLflow stores. Remote URIs are only resolved."""

import re
import shutil
from pathlib import Path

import pytest
from helpers import QUICK

from distinv.common.errors import InputError, InputWarning
from distinv.results import tracking
from distinv.results.stored.journal import Journal


def journal_in(folder, uri, status="FINISHED"):
    journal = Journal("inversion", "run", [], {}, uri, "distinv", status=status)
    journal.log({"misfit": 2.0})
    folder.mkdir()
    journal.write(folder)
    (folder / "summary.json").write_text("{}")
    return journal


def runs_in(uri, name):
    client = tracking.client(uri)
    return client.search_runs([client.get_experiment_by_name(name).experiment_id])


@pytest.mark.parametrize(
    "uri",
    [
        "databricks",
        "databricks-uc",
        "databricks://profile",
        "arn:aws:sagemaker:eu-north-1:000000000000:mlflow-tracking-server/name",
        "https://mlflow.invalid",
        "postgresql+psycopg://user@db.invalid/mlflow",
    ],
)
def test_a_remote_uri_is_left_to_mlflow(uri):
    assert tracking.resolve_uri(uri) == uri
    assert (tracking.artifact_root(uri) is None) != uri.startswith("postgresql")


def test_a_local_uri_names_its_file_or_is_refused(tmp_path):
    for uri in ("a b", "a b/mlflow.db", "sqlite+pysqlite:///a b/mlflow.db"):
        assert tracking.resolve_uri(uri) == f"sqlite:///{tmp_path}/a b/mlflow.db"
    for uri in ("file:./a b", f"file:{tmp_path}/a b", f"file://localhost{tmp_path}/a%20b"):
        with pytest.warns(InputWarning, match="file store"):
            assert tracking.resolve_uri(uri) == f"sqlite:///{tmp_path}/a b/mlflow.db"
    assert tracking.store_path(tracking.resolve_uri("sqlite:///a.db?timeout=9")).name == "a.db"
    for uri in ("localhost:5000", "127.0.0.1:5000", "http:/host", "sqlite://", "sqlite:a.db"):
        with pytest.raises(InputError, match="incomplete"):
            tracking.resolve_uri(uri)


def test_a_databases_artifacts_stay_out_of_the_current_folder(tmp_path, monkeypatch, empty_store):
    # SQLite stands in for PostgreSQL, under a spelling that is not recognised as a file.
    shutil.copy(empty_store, tmp_path / "db")
    uri = f"sqlite+pysqlite:///{tmp_path}/db"
    monkeypatch.setattr("distinv.results.tracking.store._DATABASE", re.compile("sq"))
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    tracking.mirror(tmp_path / "a", journal_in(tmp_path / "a", uri), uri)
    assert list(tmp_path.glob("home/distinv/artifacts/**/summary.json"))
    assert {path.name for path in Path().iterdir()} == {"a", "db", "home"}


def test_a_failed_upload_still_ends_the_run(distinv, tmp_path, store):
    journal_in(tmp_path / "a", store)
    (blocker := tracking.store_path(store).with_name("artifacts")).write_text("not a folder")
    assert "Cannot log to MLflow" in distinv("log", "a", status=1)
    (run,) = runs_in(store, "distinv")
    assert (run.info.status, run.data.metrics) == ("FINISHED", {"misfit": 2})
    blocker.unlink()
    distinv("log", "a")
    assert tracking.client(store).list_artifacts(run.info.run_id)[0].path == "summary.json"


def test_an_experiment_that_is_deleted_stays_so_and_blocks_nothing(distinv, tmp_path, store):
    client, journal = tracking.client(store), journal_in(tmp_path / "a", store, "RUNNING")
    assert tracking.mirror(tmp_path / "a", journal, store) is None
    client.delete_experiment(client.get_experiment_by_name("distinv").experiment_id)
    journal.status = "FINISHED"
    journal.write(tmp_path / "a")
    assert "runs go to 'distinv-2'" in distinv("log", "a")
    distinv("log", "a", "tracking.experiment=other")
    for name in ("distinv-2", "other"):
        (run,) = runs_in(store, name)
        assert (run.info.status, run.data.metrics) == ("FINISHED", {"misfit": 2})
    assert client.get_experiment_by_name("distinv").lifecycle_stage == "deleted"


def test_a_resumed_run_follows_a_new_experiment(distinv, toy, tmp_path, store, undrawn):
    distinv(toy, *QUICK, "method.iterations=1", "tracking.uri=unused:1", "output.dir=a")
    moved = [f"tracking.uri={store}", "tracking.experiment=new one"]
    distinv("resume=a", "tracking.enabled=true", *moved)
    assert [run.info.status for run in runs_in(store, "new one")] == ["FINISHED"]
    distinv("resume=a")
    assert Journal.read(tmp_path / "a").experiment == "new one"


def test_a_long_name_is_cut_to_what_postgresql_holds(tmp_path, store):
    journal = journal_in(tmp_path / "a", store)
    journal.name = "key=value, " * 40
    tracking.mirror(tmp_path / "a", journal, store)
    assert [run.info.run_name for run in runs_in(store, "distinv")] == [journal.name[:250]]
