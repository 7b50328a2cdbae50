"""`distinv calibrate`: invert truths drawn from the prior, and score the methods.

Overrides with several values multiply the contenders, as in a sweep. Each sees the same truths.
"""

import warnings
from pathlib import Path
from typing import Any

from distinv.app import console
from distinv.app.applications import prepare
from distinv.app.applications.methods import METHODS
from distinv.app.applications.protocol import Application
from distinv.app.background.recorder import Recorder
from distinv.app.config.arguments import key_of, merged
from distinv.app.config.composition import Job, multirun
from distinv.app.runs.executors import build_executor
from distinv.app.runs.folders import claimed_folder
from distinv.app.runs.record import Run
from distinv.app.runs.side_by_side import job_count, side_by_side
from distinv.common import settings
from distinv.common.errors import InputError, PriorWarning
from distinv.files import storage
from distinv.inference.diagnostics.calibration import means_and_errors
from distinv.results.reports.calibration_report import write_calibration_report

_TRIALS, _FORMAT_VERSION = "trials.json", 1


def main(arguments: list[str]) -> int:
    defaults = [f"method={','.join(METHODS)}", "noise.scale=1"]
    if any(key_of(argument) == "model_error.estimate" for argument in arguments):
        defaults = ["method=esmda,multifidelity", "noise.scale=1"]  # FlexIES refuses the key
    multirun(merged(defaults, arguments), lambda jobs: _calibrate(jobs, arguments))
    return 0


def _calibrate(jobs: list[Job], arguments: list[str]) -> None:
    config, contenders = jobs[0].config, _contenders(jobs)
    truths = settings.count("calibrate.truths", config.calibrate.truths, at_least=2)
    name, executor = f"calibrate {config.name}", build_executor(config.executor)
    identity = {"calibrate.truths": str(truths), "contenders": "; ".join(contenders)}
    for index, application in enumerate(contenders.values()):
        own = application.identity().items()
        identity |= {
            f"{index}.{k}" if k in identity else k: v for k, v in own if identity.get(k) != v
        }

    with claimed_folder(config, name) as folder, Recorder(config) as recorder:
        run = Run.open(folder, recorder, config, arguments, identity, kind="calibration", name=name)
        done = _read_trials(folder) or {contender: {} for contender in contenders}
        todo = [(c, n) for n in range(truths) for c in contenders if str(n) not in done[c]]
        total = truths * len(contenders)
        with run.active(), warnings.catch_warnings():
            warnings.simplefilter("ignore", PriorWarning)  # here it holds every truth
            with executor as pool, console.progress_bar(name, total, total - len(todo)) as advance:
                count = job_count(pool, list(contenders.values()))
                with side_by_side(
                    lambda item: contenders[item[0]].trial(pool, item[1]), todo, pool, count
                ) as finished:
                    for (contender, number), trial in finished:
                        done[contender][str(number)] = trial
                        content = {"format_version": _FORMAT_VERSION, "trials": done}
                        storage.write_json(folder / _TRIALS, content)
                        advance(1, contender)
            trials = {c: [each[str(n)] for n in range(truths)] for c, each in done.items()}
            notes = [f"Times are with {count} inversion(s) at once (executor.jobs)."]
            table = recorder.paint(write_calibration_report, folder, name, trials, notes)
            for contender, each in trials.items():
                means = means_and_errors(each).items()
                run.journal.log({f"{contender}/{key}": mean for key, (mean, _) in means})
        console.say(table)
        console.say(*notes, f"Report: {folder / 'report.html'}")


def _contenders(jobs: list[Job]) -> dict[str, Application[Any]]:
    """The methods to compare, named by what they vary. Keys that a method ignores add none."""
    contenders = {}
    for job in jobs:
        if job.config.observations.path or job.config.observations.data:
            raise InputError("Calibration simulates its own data. Set observations.path=null.")
        application = prepare(job.config, needs_truth=False)
        words, used = [application.method_name], application.identity()
        for key, value in job.varied.items():
            if key.partition(".")[0] != "method" or (key != "method.name" and key in used):
                words.append(f"{key.removeprefix('method.')}={value}")
        if job.config.model_error.estimate and "model_error.estimate" not in job.varied:
            words.append("model_error.estimate=true")
        contenders[" ".join(words)] = application
    return contenders


def _read_trials(folder: Path) -> dict[str, dict[str, Any]]:
    path = folder / _TRIALS
    return storage.read_json(path, _FORMAT_VERSION)["trials"] if path.exists() else {}
