"""`distinv`: one inversion."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager

from distinv.app import console, inversion
from distinv.app.composition import compose
from distinv.app.folders import claimed_folder
from distinv.app.preparation import Setup, prepare
from distinv.app.run import Run
from distinv.app.services import Services, build_executor
from distinv.execution.executor import Executor
from distinv.inference.result import Result
from distinv.results import summary as summaries
from distinv.results.summary import Summary


def main(arguments: list[str]) -> int:
    config = compose(arguments)
    setup, executor = prepare(config), build_executor(config.executor)
    name = f"{config.name} {config.method.name}"
    with claimed_folder(config, name) as folder, Services(config) as services:
        identity = inversion.identity(setup)
        run = Run.open(folder, services, config, arguments, identity, kind="inversion", name=name)
        for line in setup.well.log.account if setup.well else []:
            console.note(line)
        with run.active():
            if inversion.is_finished(run):
                console.note("This run had already finished.")
                summary = summaries.read_summary(folder)
                inversion.record(run, summary)
            else:
                summary = _invert(run, setup, executor)
        console.show(summaries.parameter_table(summary))
        if crossings := summaries.crossing_table(summary):
            console.show(crossings)
        console.say(*summaries.verdict(summary), *summaries.steering_lines(summary))
        seconds = summary["seconds"]["inversion"]
        console.say(f"Inverted in {seconds:.1f} s. Report: {folder / 'report.html'}")
    return 0


def _invert(run: Run, setup: Setup, executor: AbstractContextManager[Executor]) -> Summary:
    shown = 0

    def on_iteration(result: Result) -> None:
        nonlocal shown
        done, misfit = len(result.history) - 1, result.history[-1]["misfit"]
        advance(done - shown, f"misfit {misfit:.3g}")
        shown = done

    # The simulator loads while Ray starts, and the report is drawn while Ray stops.
    with ThreadPoolExecutor(1) as meanwhile:
        if setup.simulates_physics and setup.config.executor.name == "ray":
            meanwhile.submit(setup.source.load, "cpu")
        with executor as running:
            with console.progress_bar(run.journal.name, setup.method.steps) as advance:
                result = inversion.compute(run, setup, running, on_iteration)
            summary = meanwhile.submit(inversion.finish, run, setup, result)
        return summary.result()
