"""`distinv predict RUN`: a function of the members, evaluated on a finished run."""

from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from distinv.app import console
from distinv.app.applications import prepare
from distinv.app.config.arguments import key_of, merged
from distinv.app.runs.executors import build_executor
from distinv.app.runs.finished import FinishedRun
from distinv.app.runs.folders import claimed_folder
from distinv.common.errors import InputError
from distinv.results.reports.derived import write_prediction
from distinv.results.stored.ensembles import read_groups

_KEYS = ("derived.", "executor", "tracking.", "out", "hydra.searchpath")


def main(arguments: list[str], folder: Path) -> int:
    if wrong := [key for key in map(key_of, arguments) if not key.startswith(_KEYS)]:
        raise InputError(f"`distinv predict` takes derived, executor and out, not {wrong[0]}.")
    run = FinishedRun.open(folder, merged(["out=null"], arguments))
    if run.is_section:
        raise InputError("A section has no list of parameters to derive anything from.")
    if not run.config.derived.target:
        raise InputError("Name the function: distinv predict RUN derived.target=file.py:name")
    application: Any = prepare(run.config)
    derived, prior = application.derived, application.prior
    groups = read_groups(run.folder, "prior", "posterior")
    unused = (path for n in count(1) if not (path := run.folder / f"prediction_{n}").exists())
    chosen = run.config.out or run.config.output.dir or str(next(unused))
    claim = replace(run.config, output=replace(run.config.output, dir=chosen))
    with claimed_folder(claim, "") as out, build_executor(run.config.executor) as executor:
        (before, _), (after, failures) = (derived.of_named(executor, prior, g) for g in groups)
        warnings = [*failures, *(f"The run warned: {text}" for text in run.summary["warnings"])]
        table = write_prediction(out, f"Predicted from {run.journal.name}", before, after, warnings)
    for warning in warnings:
        console.note(warning, "yellow")
    console.say(table, f"Report: {out / 'report.html'}")
    return 0
