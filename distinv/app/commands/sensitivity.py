"""`distinv sensitivity RUN`: which of a finished run's conclusions rest on its prior."""

from dataclasses import replace
from pathlib import Path

from distinv.app import console
from distinv.app.applications import prepare
from distinv.app.applications.inversion import Inversion
from distinv.app.background.recorder import Recorder
from distinv.app.config.arguments import key_of
from distinv.app.config.composition import Job
from distinv.app.config.prior_grid import prior_grid
from distinv.app.runs.finished import FinishedRun
from distinv.app.runs.folders import claimed_folder
from distinv.app.runs.prior_study import PriorStudy
from distinv.app.runs.sweep_jobs import WarmExecutor
from distinv.common.errors import InputError
from distinv.files.printed_table import PrintedTable, write_csv
from distinv.results.reports.page import Chapter, write_page

_OWN_KEYS = ("executor", "tracking", "derived", "hydra.searchpath")
_PRIOR_KEYS = ("prior", "parameters", "geology", "case", "sweep")
_SHOWN_COLUMNS = 4  # of the table of priors, beside the keys that vary


def main(arguments: list[str], folder: Path) -> int:
    own = [argument for argument in arguments if key_of(argument).startswith(_OWN_KEYS)]
    others = [argument for argument in arguments if argument not in own]
    if wrong := [key for key in map(key_of, others) if not key.startswith(_PRIOR_KEYS)]:
        raise InputError(
            f"`distinv sensitivity` varies only priors, and not {wrong[0]}. Sweep that with -m."
        )
    run = FinishedRun.open(folder, own)
    with (
        claimed_folder(replace(run.config, resume=str(run.folder)), ""),
        Recorder(run.config) as recorder,
        WarmExecutor() as warm,
    ):
        jobs, ignored = prior_grid(run.arguments, others) if others else ([], [])
        if ignored:
            console.note(f"Only the sweep's priors are used, and not its {', '.join(ignored)}.")
        if run.is_section:
            from distinv.app.runs.section_study import study_section

            told = study_section(run, jobs, recorder, warm)
        else:
            told = _study_parameters(run, jobs, recorder, warm)
        recorder.publish(run.folder, run.journal)  # which uploads the new files
    console.say(*told, f"Report: {run.folder / 'sensitivity' / 'report.html'}")
    return 0


def _study_parameters(
    run: FinishedRun, jobs: list[Job], recorder: Recorder, warm: WarmExecutor
) -> list[PrintedTable | str]:
    application = prepare(run.config)
    assert isinstance(application, Inversion)
    verdicts, priors = PriorStudy(run, application, warm).conclude(jobs)
    verdicts.write_table(run.folder)
    chapters = [verdicts.chapter()]
    told: list[PrintedTable | str] = [verdicts.table(), *verdicts.lines()]
    (run.folder / "priors.csv").unlink(missing_ok=True)
    if priors:
        write_csv(run.folder / "priors.csv", priors.header, priors.rows)
        chapters.append(Chapter("Other priors", table=priors))
        shown = slice(len(jobs[0].varied) + _SHOWN_COLUMNS)
        told.insert(0, PrintedTable(priors.header[shown], [row[shown] for row in priors.rows]))
    title, warnings = f"What {run.journal.name} rests on", run.summary["warnings"]
    recorder.paint(
        write_page, run.folder / "sensitivity", title, verdicts.lines(), warnings, chapters
    )
    for warning in warnings:
        console.note(f"The run warned: {warning}", "yellow")
    return told
