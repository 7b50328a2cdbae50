"""One inversion, from its checkpoints to its files: what a single run and a sweep's job share."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace

from distinv import storage
from distinv.app.identity import flat, identity_of
from distinv.app.preparation import Setup
from distinv.app.run import Run
from distinv.borehole.proxy import Proxy
from distinv.errors import DistinvWarning
from distinv.execution.executor import Executor
from distinv.inference.problem import Problem
from distinv.inference.result import Result
from distinv.inference.solve import solve
from distinv.results import checkpoint
from distinv.results import summary as summaries
from distinv.results.summary import Summary
from distinv.results.well_view import WellView

_SECTIONS = ("seed", "ensemble", "forward", "exact", "parameters", "prior", "observations", "noise")
_WELL_SECTIONS = ("earth", "well", "tool")


def identity(setup: Setup) -> dict[str, str]:
    found = identity_of(setup.config, _SECTIONS + (_WELL_SECTIONS if setup.well else ()))
    del found["ensemble.max_failed_share"]  # raising it is one way to get a failed run going
    found |= flat({"method": {"name": setup.method.name, **vars(setup.method)}})
    found["noise.scale"] = str(setup.noise_scale)
    for model in (setup.forward, setup.source):
        if isinstance(proxy := getattr(model, "logging_model", None), Proxy):
            found["proxy.sha256"] = proxy.sha256
    for key, model in (("forward", setup.forward), ("exact", setup.exact)):
        if code := getattr(model, "code", None):
            found[f"{key}.code.sha256"] = code.sha256
    return found


def is_finished(run: Run) -> bool:
    return (run.folder / summaries.FILE).exists()


def iterations(
    setup: Setup, problem: Problem, executor: Executor, seed: int, resume: Result | None = None
) -> Iterator[Result]:
    return solve(
        problem,
        setup.method,
        executor.bind,
        members=setup.config.ensemble.size,
        seed=seed,
        max_failed_share=setup.config.ensemble.max_failed_share,
        resume=resume,
        describe_data=setup.well.log.describe if setup.well else None,
    )


def compute(
    run: Run,
    setup: Setup,
    executor: Executor,
    on_iteration: Callable[[Result], None] = lambda result: None,
) -> Result:
    """Iterate from the last checkpoint, if there is one, to the posterior."""
    result = checkpoint.load(run.folder)
    if result is None or not result.finished:
        remaining = iterations(setup, setup.problem(executor), executor, setup.config.seed, result)
        for result in remaining:
            try:
                checkpoint.save(run.folder, result)
            except storage.WriteError as error:
                warnings.warn(f"{error} The run goes on without it.", DistinvWarning, stacklevel=2)
            run.journal.log(result.history[-1], len(result.history) - 1)
            run.publish()
            on_iteration(result)
    assert result is not None
    return result


def finish(run: Run, setup: Setup, result: Result) -> Summary:
    view = None
    if well := setup.well:
        view = WellView(result, well.earth, setup.prior, well.log)
        if isinstance(proxy := setup.forward.logging_model, Proxy):
            scenes = well.earth.scenes(view.parameters(result.prior), well.log.well)
            notes = [
                f"The prior goes outside the proxy's training ranges: {violation}."
                for violation in proxy.card.domain.violations(scenes)
            ]
            result = replace(result, warnings=result.warnings + notes)
    name, alone = run.journal.name, not run.journal.in_sweep
    summary = run.services.paint("report:write_results", run.folder, name, result, view, alone)
    checkpoint.discard(run.folder)
    record(run, summary)
    return summary


def record(run: Run, summary: Summary) -> None:
    """Put a finished inversion's figures in its journal."""
    history = summary["history"]
    for step, metrics in enumerate(history):
        run.journal.log(metrics, step)
    final = {"seconds": summary["seconds"]["inversion"]}
    final |= {f"coverage_{level}": share for level, share in summary.get("coverage", {}).items()}
    final |= {
        f"truth_crps.{name}": value for name, value in list(summary.get("crps", {}).items())[:200]
    }
    run.journal.log(final, len(history) - 1)
    run.describe([*summaries.verdict(summary), *summary["warnings"]])
