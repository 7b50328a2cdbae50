"""Mirroring journals to MLflow."""

import re
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from itertools import chain, count
from pathlib import Path
from typing import Any

from distinv.common.errors import DistinvError, first_line
from distinv.results.stored.journal import Journal
from distinv.results.stored.run_files import ARTIFACTS
from distinv.results.tracking.store import artifact_root, client, without_password

_CHANGING_TAGS = {"mlflow.note.content", "distinv.health"}
_DELETED_MEANWHILE = ("INVALID_PARAMETER_VALUE", "RESOURCE_DOES_NOT_EXIST")
_mirrored: dict[tuple[str, str, str], tuple[str, int]] = {}  # to the run's id and its metric count


class TrackingError(DistinvError):
    """MLflow could not be brought up to date."""


def mirror(folder: Path, journal: Journal, uri: str) -> str | None:
    """Bring the journal's MLflow run up to date, creating it if need be.

    It returns a note if the run is not in the experiment that was asked for.
    """
    try:
        try:
            _mirror(client(uri), folder, journal, uri)
        except Exception as error:
            if getattr(error, "error_code", None) not in _DELETED_MEANWHILE:
                raise
            _mirrored.clear()
            _experiment.cache_clear()
            _mirror(client(uri), folder, journal, uri)
    except Exception as error:
        cause = first_line(error)[:300]
        raise TrackingError(without_password(f"Cannot log to MLflow at {uri}: {cause}")) from None
    if (name := _experiment(uri, journal.experiment).name) != journal.experiment:
        return f"The MLflow experiment '{journal.experiment}' is deleted, so runs go to '{name}'."
    return None


def _mirror(mlflow: Any, folder: Path, journal: Journal, uri: str) -> None:
    from mlflow.entities import Metric

    run_id = _run_id(mlflow, folder, journal, uri)
    with ExitStack() as ending:  # each step is taken even if another fails, the last one first
        if journal.status != "RUNNING":
            ending.callback(mlflow.set_terminated, run_id, journal.status, journal.ended)
            ending.callback(_upload, mlflow, run_id, folder)
        for key in _CHANGING_TAGS & journal.tags.keys():
            ending.callback(mlflow.set_tag, run_id, key, journal.tags[key][:5000])
        # A store ignores a metric that it already has, so sending one twice does no harm.
        unsent = journal.metrics[_mirrored[_place(uri, journal)][1] :]
        mlflow.log_batch(run_id, metrics=[Metric(_key(key), *rest) for key, *rest in unsent])
        _mirrored[_place(uri, journal)] = run_id, len(journal.metrics)


def _upload(mlflow: Any, run_id: str, folder: Path) -> None:
    """Upload a run's files, smallest first, so one that the server refuses blocks no other."""
    files = [folder / name for name in ARTIFACTS] + list(folder.glob("figures/*"))
    for path in sorted(filter(Path.is_file, files), key=lambda path: path.stat().st_size):
        mlflow.log_artifact(run_id, str(path), None if path.parent == folder else "figures")


def _place(uri: str, journal: Journal) -> tuple[str, str, str]:
    return uri, journal.experiment, journal.id


def _run_id(mlflow: Any, folder: Path, journal: Journal, uri: str) -> str:
    from mlflow.entities import Param

    if (place := _place(uri, journal)) not in _mirrored:
        experiment = _experiment(uri, journal.experiment).experiment_id
        if found := mlflow.search_runs([experiment], f"tags.`distinv.id` = '{journal.id}'"):
            run_id = found[0].info.run_id
            mlflow.update_run(run_id, status="RUNNING")
        else:
            tags = {key: value[:5000] for key, value in journal.tags.items()}
            tags |= {"distinv.id": journal.id, "distinv.kind": journal.kind}
            if journal.in_sweep and (folder.parent / "run.json").exists():
                parent = replace(Journal.read(folder.parent), experiment=journal.experiment)
                if _place(uri, parent) not in _mirrored:
                    _mirror(mlflow, folder.parent, parent, uri)
                tags["mlflow.parentRunId"] = _mirrored[_place(uri, parent)][0]
            name = journal.name[:250]  # the most that PostgreSQL takes
            run_id = mlflow.create_run(experiment, journal.started, tags, name).info.run_id
        parameters = {_key(key): value[:6000] for key, value in journal.parameters.items()}
        mlflow.log_batch(run_id, params=[Param(*item) for item in parameters.items()])
        _mirrored[place] = run_id, 0
    return _mirrored[place][0]


@cache
def _experiment(uri: str, name: str) -> Any:
    """The experiment of this name or, if it was deleted, the first of `NAME-2`, ... that is not.

    A deleted experiment keeps its name, and restoring it would bring back all its runs.
    """
    names = chain([name], (f"{name}-{number}" for number in count(2)))
    experiments = (_found_or_created(uri, each) for each in names)
    return next(each for each in experiments if each.lifecycle_stage != "deleted")


def _found_or_created(uri: str, name: str) -> Any:
    from mlflow.exceptions import MlflowException

    mlflow = client(uri)
    if mlflow.get_experiment_by_name(name) is None:
        try:
            # Without this tag, the UI opens its pages for language models.
            kind = {"mlflow.experimentKind": "custom_model_development"}
            mlflow.create_experiment(name, artifact_root(uri), kind)
        except MlflowException:
            if mlflow.get_experiment_by_name(name) is None:  # else another run won the race
                raise
    return mlflow.get_experiment_by_name(name)


def _key(name: str) -> str:
    """A name that MLflow accepts. It allows few characters, and no parts such as `..`."""
    parts = (re.sub(r"[^\w .:-]", "_", part).strip(".") or "_" for part in name.split("/"))
    return "/".join(parts)[:250]
