"""Running a method on a problem, and turning each of its iterations into a `Result`."""

import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError, PriorWarning
from distinv.common.forward import Evaluate, Evaluator, ForwardModel
from distinv.inference import scores
from distinv.inference.diagnostics.checks import (
    broken_bounds,
    by_number,
    posterior_warnings,
    prior_warnings,
    unreachable,
)
from distinv.inference.diagnostics.conflict import conflicts
from distinv.inference.diagnostics.model_check import model_warnings
from distinv.inference.method import Iteration, Method, Task
from distinv.inference.model_error.findings import with_inferred_error
from distinv.inference.problem import Problem
from distinv.inference.result import KEPT_PREDICTIONS, Result

_SCORED_MIDWAY = 16_384  # members


def check_settings(problem: Problem, members: int, seed: int, max_failed_share: float) -> None:
    problem.check_size(members)
    settings.count("The seed", seed, at_least=0)
    if not 0 <= max_failed_share <= 1:
        raise InputError(f"max_failed_share must be from 0 to 1, not {max_failed_share}.")


def solve(
    problem: Problem,
    method: Method,
    bind: Callable[[ForwardModel, int], Evaluator],
    *,
    members: int,
    seed: int,
    max_failed_share: float = 0.1,
    resume: Result | None = None,
    describe_data: Callable[[list[int]], str] | None = None,
) -> Iterator[Result]:
    """Yield the result so far after each iteration. Any of them can be given as `resume`.

    `bind` is an executor's, and `describe_data` names observations, by index, in warnings.
    """
    check_settings(problem, members, seed, max_failed_share)
    task = _task(problem, method, bind, members, seed, max_failed_share, describe_data or by_number)
    early = [] if resume else model_warnings(task)
    for warning in early:
        warnings.warn(warning, stacklevel=2)
    result, started = resume, time.perf_counter()
    first, state = (len(resume.history), resume.state) if resume else (0, {})
    for iteration in method.iterate(task, first, state):
        notes = []
        if result is None:
            result = _before_any_update(problem, method, seed, iteration)
            result = replace(result, warnings=[*map(str, early)])
            notes += prior_warnings(result, describe_data, method)
        result = task.failures.moved_into(_advanced(result, problem, iteration), problem.prior)
        del iteration  # frees its predictions before the next ones are made
        if result.finished:
            observations = with_inferred_error(problem.observations, result.assessment)
            contradicted = conflicts(result, problem.prior, observations)
            result = replace(
                result, conflicts=[*contradicted, *broken_bounds(result, problem.prior)]
            )
            notes += map(PriorWarning, contradicted.values())
            notes += posterior_warnings(result, problem.prior)
        for note in notes:
            warnings.warn(note, stacklevel=2)
        seconds, started = time.perf_counter() - started, time.perf_counter()
        told = [*result.warnings, *map(str, notes)]
        result = replace(result, warnings=told, seconds=result.seconds + seconds)
        yield result


def _task(
    problem: Problem,
    method: Method,
    bind: Callable[[ForwardModel, int], Evaluator],
    members: int,
    seed: int,
    max_failed_share: float,
    describe_data: Callable[[list[int]], str],
) -> Task:
    prior, size = problem.prior, len(problem.observations)

    def parameters(coordinates: Floats) -> Floats:
        return prior.with_fixed(prior.values(coordinates))

    def on_coordinates(evaluate: Evaluate) -> Evaluate:
        return lambda coordinates: evaluate(parameters(coordinates))

    def jumps(coordinates: Floats, rng: np.random.Generator) -> Floats:
        assert problem.jumps is not None
        moved = problem.jumps(parameters(coordinates), rng)
        bounded = np.clip(prior.without_fixed(moved), prior.values(prior.low), None)
        return prior.clip(prior.coordinates(bounded))

    forward = bind(problem.forward, size)
    exact = problem.exact
    return Task(
        prior,
        problem.observations,
        None if exact is None else on_coordinates(bind(exact, size)),
        jumps if problem.jumps else None,
        members,
        seed,
        max_failed_share,
        problem,
        bind,
        forward,
        describe_data,
    )


def _before_any_update(problem: Problem, method: Method, seed: int, first: Iteration) -> Result:
    prior, observations = problem.prior, problem.observations
    ensemble, predictions = (
        prior.values(first.ensemble),
        first.predictions[:KEPT_PREDICTIONS].copy(),
    )
    bounds = prior.values(np.array([prior.low, prior.high]))
    return Result(
        method=method.name,
        seed=seed,
        names=prior.names,
        prior=ensemble,
        posterior=ensemble,
        prior_predictions=predictions,
        posterior_predictions=predictions,
        observed=observations.values,
        noise=np.array(observations.std),
        bounds=bounds,
        prior_width=prior.value_width,
        shapes=prior.shapes,
        spacings=prior.spacings,
        groups=problem.curves.groups,
        coordinates=problem.curves.coordinates,
        truth=problem.truth,
        unreachable=unreachable(predictions, observations),
        history=[],
        steps=method.steps,
        seconds=0.0,
    )


def _advanced(result: Result, problem: Problem, iteration: Iteration) -> Result:
    posterior = problem.prior.values(iteration.ensemble)
    dropped = result.dropped + iteration.dropped
    # Midway, these scores only show progress, and would be most of the driver's work.
    scored = slice(None if len(result.history) == result.steps else _SCORED_MIDWAY)
    metrics = {
        **iteration.metrics,
        "chi2": float(iteration.chi2.min()),
        "misfit": float(np.sqrt(np.median(iteration.chi2))),
        "spread": float(np.mean(iteration.ensemble[scored].std(axis=0) / problem.prior.std)),
        "dropped": dropped,
    }
    if problem.truth is not None:
        crps = scores.crps(posterior[scored], problem.truth)
        metrics["crps"] = float(np.mean(crps / result.prior_width))
    return replace(
        result,
        posterior=posterior,
        posterior_predictions=iteration.predictions[:KEPT_PREDICTIONS].copy(),
        history=[*result.history, metrics],
        dropped=dropped,
        failure=result.failure or iteration.failure,
        assessment=dict(iteration.assessment),
        state=dict(iteration.state),
    )
