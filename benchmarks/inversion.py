"""The default inversion: against a peer that drives the same proxy, and across executors."""

from functools import partial

import iterative_ensemble_smoother
import numpy as np

from benchmarks.common import Rows, case, draws, fastest, solved
from distinv.execution.cluster import connection
from distinv.execution.executor import LocalExecutor
from distinv.execution.pool import RayPool


def measure() -> Rows:
    setup, local = case(), LocalExecutor(2)
    problem, evaluate = setup.problem(local), local.bind(setup.forward, setup.size)
    prior, observations = setup.prior, problem.observations

    def peer() -> None:
        given = (a.astype(np.float32) for a in (observations.std**2, observations.values))
        smoother = iterative_ensemble_smoother.ESMDA(*given, alpha=8, seed=0)
        ensemble = prior.without_fixed(draws(setup, 1000))
        for _ in range(8):
            predictions = evaluate(prior.with_fixed(ensemble)).predictions
            smoother.prepare_assimilation(Y=predictions.T, truncation=0.99, overwrite=True)
            ensemble = prior.clip(smoother.assimilate_batch(X=ensemble.T.astype(np.float32)).T)
        evaluate(prior.with_fixed(ensemble))

    # Actors reserve CPUs, so three logical ones let both pools stay up. One works at a time.
    with connection(None, 3), RayPool(actors=1) as one, RayPool(actors=2) as two:
        executors = {"one": one, "two": two, "local": local}
        work = {k: lambda e=e: solved(setup, problem, e) for k, e in executors.items()}
        seconds = fastest({**work, "peer": peer}, 4)
        timings = {"inversion": seconds}
        bound = {k: e.bind(setup.forward, setup.size) for k, e in executors.items()}
        for size, rounds in ((1000, 30), (20_000, 4)):
            members = draws(setup, size)
            passes = {k: partial(forward, members) for k, forward in bound.items()}
            timings[f"a forward pass of {size} members"] = fastest(passes, rounds)
    yield "Default inversion, two actors", f"{seconds['two']:.2f} s"
    ratio = seconds["peer"] / seconds["local"]
    yield "In-process, against the peer", f"{seconds['local']:.2f} s: {ratio:.2f}x"
    for name, times in timings.items():
        yield (
            f"Two actors, {name}",
            f"{times['two']:.2f} s: {times['one'] / times['two']:.2f}x one actor, "
            f"{times['two'] / times['local'] - 1:+.0%} on in-process",
        )
