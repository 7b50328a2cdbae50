"""`distinv`: one inversion."""

from distinv.app import console, inversion
from distinv.app.composition import compose
from distinv.app.folders import claimed_folder
from distinv.app.preparation import prepare
from distinv.app.run import Run
from distinv.app.services import Services, build_executor
from distinv.inference.result import Result
from distinv.results import summary as summaries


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
                with executor as running, console.progress_bar(name, setup.method.steps) as advance:
                    shown = 0

                    def on_iteration(result: Result) -> None:
                        nonlocal shown
                        done, misfit = len(result.history) - 1, result.history[-1]["misfit"]
                        advance(done - shown, f"misfit {misfit:.3g}")
                        shown = done

                    result = inversion.compute(run, setup, running, on_iteration)
                summary = inversion.finish(run, setup, result)
        console.show(summaries.parameter_table(summary))
        if crossings := summaries.crossing_table(summary):
            console.show(crossings)
        console.say(*summaries.verdict(summary), *summaries.steering_lines(summary))
        seconds = summary["seconds"]["inversion"]
        console.say(f"Inverted in {seconds:.1f} s. Report: {folder / 'report.html'}")
    return 0
