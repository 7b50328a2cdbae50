"""One application, from its checkpoints to its files: what a single run and a sweep's job share."""

import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from distinv.app.applications.protocol import Application, Done
from distinv.app.runs.record import Run
from distinv.common.errors import RecordWarning
from distinv.execution.executor import Executor
from distinv.files import storage
from distinv.results.stored import checkpoint
from distinv.results.stored import summary as summaries
from distinv.results.stored.summary import Summary


def is_finished(run: Run) -> bool:
    return (run.folder / summaries.FILE).exists()


def compute(
    run: Run,
    application: Application[Done],
    executor: Executor,
    on_step: Callable[[Done], None] = lambda done: None,
) -> Done:
    """Go from the last checkpoint, if there is one, to the end."""

    def keep(done: Done) -> None:
        try:
            checkpoint.save(run.folder, done)
        except storage.WriteError as error:
            warnings.warn(f"{error} The run goes on without it.", RecordWarning, stacklevel=2)
        run.journal.log(done.history[-1], len(done.history) - 1)
        run.publish()
        on_step(done)

    done = checkpoint.load(run.folder, application.progress_type)
    if done is None or not done.finished:
        remaining = application.solve(executor, done)
        # A step is written while the next one runs, so that no actor waits for the disk.
        with ThreadPoolExecutor(1, "distinv-keeper") as keeper:
            kept = keeper.submit(lambda: None)
            for done in remaining:
                kept.result()
                kept = keeper.submit(keep, done)
            kept.result()
    assert done is not None
    return done


def finish(run: Run, application: Application[Done], done: Done) -> Summary:
    name, alone = run.journal.name, not run.journal.in_sweep
    summary = run.recorder.paint(application.report(done).write, run.folder, name, alone)
    checkpoint.discard(run.folder)
    record(run, application, summary)
    return summary


def record(run: Run, application: Application[Any], summary: Summary) -> None:
    """Put a finished run's figures in its journal."""
    history = summary["history"]
    for step, metrics in enumerate(history):
        run.journal.log(metrics, step)
    final = {"seconds": summary["seconds"]["inversion"]}
    final |= {f"coverage_{level}": share for level, share in summary.get("coverage", {}).items()}
    final |= {
        f"truth_crps.{name}": value for name, value in list(summary.get("crps", {}).items())[:200]
    }
    shifts = list(summary.get("network_shifts", {}).items())[:200]
    final |= {f"network_shift.{name}": shift for name, shift in shifts}
    run.journal.log(final | summaries.estimates(summary), len(history) - 1)
    run.describe([*application.verdict(summary), *summary["warnings"]])
