"""`distinv calibrate`: invert truths drawn from the prior, and score the methods.

Overrides with several values multiply the contenders, as in a sweep. Each sees the same truths.
"""

import warnings
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np

from distinv import settings, storage
from distinv.app import console, inversion
from distinv.app.arguments import merged
from distinv.app.composition import Job, multirun
from distinv.app.concurrency import job_count, side_by_side
from distinv.app.folders import claimed_folder
from distinv.app.preparation import METHODS, Setup, prepare
from distinv.app.run import Run
from distinv.app.services import Services, build_executor
from distinv.arrays import Floats
from distinv.errors import InputError
from distinv.execution.executor import Executor
from distinv.inference import scores
from distinv.inference.calibration import means_and_errors, score_trial
from distinv.inference.result import Result

_TRIALS, _FORMAT_VERSION = "trials.json", 1
_MEMBERS_CHECKED = 20  # the best fits, run again through the model that made the data
_PROFILE_STEP = 0.25  # metres


def main(arguments: list[str]) -> int:
    defaults = [f"method={','.join(METHODS)}", "noise.scale=1"]
    multirun(merged(defaults, arguments), lambda jobs: _calibrate(jobs, arguments))
    return 0


def _calibrate(jobs: list[Job], arguments: list[str]) -> None:
    config, contenders = jobs[0].config, _contenders(jobs)
    truths = settings.count("calibrate.truths", config.calibrate.truths, at_least=2)
    name, executor = f"calibrate {config.name}", build_executor(config.executor)
    identity = {"calibrate.truths": str(truths), "contenders": "; ".join(contenders)}
    for index, setup in enumerate(contenders.values()):
        own = inversion.identity(setup).items()
        identity |= {
            f"{index}.{k}" if k in identity else k: v for k, v in own if identity.get(k) != v
        }

    with claimed_folder(config, name) as folder, Services(config) as services:
        run = Run.open(folder, services, config, arguments, identity, kind="calibration", name=name)
        done = _read_trials(folder) or {contender: {} for contender in contenders}
        todo = [(c, n) for n in range(truths) for c in contenders if str(n) not in done[c]]
        total = truths * len(contenders)
        with run.active(), warnings.catch_warnings():
            # These doubt the prior, which here holds every truth.
            warnings.filterwarnings("ignore", "The data are not fitted|No prior member comes near")
            with executor as pool, console.progress_bar(name, total, total - len(todo)) as advance:
                count = job_count(pool, list(contenders.values()))
                with side_by_side(
                    lambda item: _trial(contenders[item[0]], item[1], pool), todo, pool, count
                ) as finished:
                    for (contender, number), trial in finished:
                        done[contender][str(number)] = trial
                        content = {"format_version": _FORMAT_VERSION, "trials": done}
                        storage.write_json(folder / _TRIALS, content)
                        advance(1, contender)
            trials = {c: [each[str(n)] for n in range(truths)] for c, each in done.items()}
            notes = [f"Times are with {count} inversion(s) at once (executor.jobs)."]
            report = "calibration_report:write_calibration_report"
            table = services.paint(report, folder, name, trials, notes)
            for contender, each in trials.items():
                means = means_and_errors(each).items()
                run.journal.log({f"{contender}/{key}": mean for key, (mean, _) in means})
        console.show(table)
        console.say(*notes, f"Report: {folder / 'report.html'}")


def _contenders(jobs: list[Job]) -> dict[str, Setup]:
    """Named by what they vary. A method is not run twice for a key that it ignores."""
    contenders = {}
    for job in jobs:
        if job.config.observations.path or job.config.observations.data:
            raise InputError("Calibration simulates its own data. Set observations.path=null.")
        setup = prepare(job.config, needs_truth=False)
        words = [setup.method.name]
        for key, value in job.varied.items():
            section, _, leaf = key.partition(".")
            if section != "method" or (leaf and leaf != "name" and hasattr(setup.method, leaf)):
                words.append(f"{key.removeprefix('method.')}={value}")
        contenders[" ".join(words)] = setup
    return contenders


def _read_trials(folder: Path) -> dict[str, dict[str, Any]]:
    path = folder / _TRIALS
    return storage.read_json(path, _FORMAT_VERSION)["trials"] if path.exists() else {}


def _trial(setup: Setup, number: int, executor: Executor) -> dict[str, Any]:
    prior, rng = setup.prior, np.random.default_rng([setup.config.seed, 3, number])
    truth = prior.values(prior.sample(1, rng))
    problem = setup.synthetic(executor, prior.with_fixed(truth)[0], rng)
    steps = inversion.iterations(setup, problem, executor, int(rng.integers(2**31)))
    (result,) = deque(steps, maxlen=1)
    best = np.argsort(problem.observations.chi2(result.posterior_predictions))[:_MEMBERS_CHECKED]
    exact = executor.bind(setup.source, setup.size)(prior.with_fixed(result.posterior[best]))
    chi2 = np.nan_to_num(problem.observations.chi2(exact.predictions), nan=1e30).min()
    return score_trial(result, truth[0], float(chi2)) | _profile_crps(setup, result, truth)


def _profile_crps(setup: Setup, result: Result, truth: Floats) -> dict[str, float]:
    """Of log10 Rh against depth, which does not care which layer carries which number."""
    if setup.well is None:
        return {}
    earth, depth = setup.well.earth, setup.well.log.well.vertical_depth
    depths = np.arange(np.floor(depth.min()) - 1, np.ceil(depth.max()) + 3.01, _PROFILE_STEP)
    profiles = earth.profile(setup.prior.with_fixed(result.posterior[:5000]), depths)
    true_profile = earth.profile(setup.prior.with_fixed(truth), depths)[0]
    return {"profile_crps": float(scores.crps(profiles, true_profile).mean())}
