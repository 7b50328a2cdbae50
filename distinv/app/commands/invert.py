"""`distinv`: one inversion."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from typing import Any

from distinv.app import console
from distinv.app.applications import prepare
from distinv.app.applications.protocol import Application, Progress
from distinv.app.background.recorder import Recorder
from distinv.app.config.composition import compose
from distinv.app.runs import lifecycle
from distinv.app.runs.executors import build_executor
from distinv.app.runs.folders import claimed_folder
from distinv.app.runs.record import Run
from distinv.execution.executor import Executor
from distinv.results.stored.summary import Summary, read_summary


def main(arguments: list[str]) -> int:
    config = compose(arguments)
    with ExitStack() as stack:
        recorder = Recorder(config)  # first, so that its helpers load while the inputs are read
        stack.callback(recorder.close)
        application, executor = prepare(config), build_executor(config.executor)
        name = f"{config.name} {application.method_name}"
        folder = stack.enter_context(claimed_folder(config, name))
        stack.enter_context(recorder)
        identity = application.identity()
        run = Run.open(folder, recorder, config, arguments, identity, kind="inversion", name=name)
        for line in application.account:
            console.note(line)
        with run.active():
            if lifecycle.is_finished(run):
                console.note("This run had already finished.")
                summary = read_summary(folder)
                lifecycle.record(run, application, summary)
            else:
                summary = _invert(run, application, executor)
        console.say(*application.closing(summary))
        seconds = summary["seconds"]["inversion"]
        console.say(f"Inverted in {seconds:.1f} s. Report: {folder / 'report.html'}")
    return 0


def _invert(
    run: Run, application: Application[Any], executor: AbstractContextManager[Executor]
) -> Summary:
    shown = 0

    def on_step(progress: Progress) -> None:
        nonlocal shown
        done, misfit = len(progress.history) - 1, progress.history[-1].get("misfit")
        advance(done - shown, "" if misfit is None else f"misfit {misfit:.3g}")
        shown = done

    # The driver's models load while Ray starts, and the report is drawn while Ray stops.
    with ThreadPoolExecutor(1) as meanwhile:
        if application.config.executor.name == "ray":
            meanwhile.submit(application.preload)
        with executor as running:
            with console.progress_bar(run.journal.name, application.steps) as advance:
                done = lifecycle.compute(run, application, running, on_step)
            summary = meanwhile.submit(lifecycle.finish, run, application, done)
        return summary.result()
