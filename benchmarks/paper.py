"""The paper's experiments on the reference well, over ten seeds."""

import numpy as np

from benchmarks.common import Rows, case, solved
from distinv.execution.executor import LocalExecutor
from distinv.inference import scores

EXPERIMENTS = (
    ("resistivity", "proxy"),
    ("resistivity", "simulator"),
    ("joint", "simulator"),
    ("wide", "proxy"),
)
SEEDS = range(10)


def measure() -> Rows:
    executor = LocalExecutor()
    yield (
        "case",
        "data",
        "method",
        "CRPS",
        "lower in",
        "99% covers",
        "spread",
        "worst median",
        "top split",
    )
    for name, source in EXPERIMENTS:
        results = {}
        for method in ("esmda", "flexies"):
            setup = case(f"case={name}", f"observations.source={source}", f"method={method}")
            problem = setup.problem(executor)
            results[method] = [solved(setup, problem, executor, seed) for seed in SEEDS]
        crps = {m: np.array([r.history[-1]["crps"] for r in runs]) for m, runs in results.items()}
        for method, runs in results.items():
            covered = [int(scores.covers(r.posterior, r.truth, 0.99).sum()) for r in runs]
            errors = [np.abs(np.median(r.posterior, axis=0) - r.truth)[:6].max() for r in runs]
            splits = [max(r.split_parameter) for r in runs]
            yield (
                name,
                source,
                method,
                f"{crps[method].mean():.4f}",
                f"{np.sum(crps[method] == np.min(list(crps.values()), axis=0))} of {len(runs)}",
                f"{min(covered)} to {max(covered)} of {len(runs[0].names)}",
                f"{np.median([r.history[-1]['spread'] for r in runs]):.2g}",
                f"{max(errors):.2g}",
                f"{min(splits):.3f} to {max(splits):.3f}",
            )
