"""Wells with an error that the inversion is not told of. It takes about 40 CPU-minutes.

`python -m benchmarks.model_error [TEST...]` keeps each well's scores in `model_error.jsonl`, in the
current folder, and goes on from there. `table` prints what is there so far.
"""

import csv
import json
import sys
import time
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.common import ROOT, Rows, case, solved
from distinv.borehole.layers.imperfect import KINDS
from distinv.execution.executor import LocalExecutor
from distinv.inference import scores
from distinv.inference.likelihood.error_sources import ErrorSource

_KEPT, _SHARED = Path("model_error.jsonl"), ROOT.parent / "shared" / "imperfect"
_SEED = 2018
_KEY = "model_error.estimate=true"
_COMPONENTS = {"tool": "tool", "anisotropy": "anisotropy", "rough": "texture", "folded": "wavy"}
_MIXED = [(KINDS[n % 4], n) for n in range(50)]
_PERFECT = [("none", n) for n in range(50, 60)]
_FILES = [(kind, f"{kind}_{n}") for n in (1, 2, 3) for kind in KINDS]
_WARNED = [well for pair in zip(_MIXED[::4][:10], _PERFECT, strict=True) for well in pair]
TESTS = {
    "multifidelity": (["method=multifidelity", _KEY], _MIXED),
    "esmda": (["method=esmda", _KEY], _MIXED),
    "perfect": (["method=multifidelity", _KEY], _PERFECT),
    "left_out": (["method=multifidelity", _KEY], _MIXED[:12]),
    "multifidelity_without": (["method=multifidelity"], _WARNED[:8]),
    "esmda_without": (["method=esmda"], _WARNED),
    "multifidelity_shared": (["method=multifidelity", _KEY], _FILES),
    "esmda_shared": (["method=esmda", _KEY], _FILES),
}


@dataclass(frozen=True)
class _Without:
    source: ErrorSource
    name: str

    def components(self, near):
        return [each for each in self.source.components(near) if self.name not in each.name]


def _scores(test: str, kind: str, well: int | str) -> dict[str, float]:
    executor, overrides = LocalExecutor(1), [*TESTS[test][0], "noise.scale=1"]
    if isinstance(well, str):
        setup = case(*overrides, f"observations.path={_SHARED / well}.csv")
        rows = csv.reader((_SHARED / "truths.csv").read_text().splitlines())
        truth = np.array(next(row[1:] for row in rows if row[0] == well), float)
        problem = setup.problem(executor)
    else:
        setup = case(*overrides, f"observations.error={kind}")
        rng = np.random.default_rng([_SEED, well])
        (truth,) = setup.prior.values(setup.prior.sample(1, rng))
        problem = setup.synthetic(executor, setup.prior.with_fixed(truth[None])[0], rng)
    if test == "left_out":
        sources = [_Without(each, _COMPONENTS[kind]) for each in problem.model_error.sources]
        problem = replace(problem, model_error=replace(problem.model_error, sources=sources))
    for model in (setup.forward, setup.exact):
        model.load("cpu")
    started = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        result = solved(setup, problem, executor)
    return setup.own_scores(result, truth[None]) | {
        "coverage": float(scores.covers(result.posterior, truth, 0.9).mean()),
        "warned": float(result.history[-1].get("residual_structure", 1) > 1),
        "advised": float(any("model_error.estimate" in note for note in result.warnings)),
        "seconds": time.process_time() - started,
    }


def _kept() -> list[dict]:
    return list(map(json.loads, _KEPT.read_text().splitlines())) if _KEPT.exists() else []


def run(tests: list[str]) -> None:
    """The tests advance together, so that whatever is done so far is a fair sample of each."""
    order = [(n / len(TESTS[t][1]), t, *w) for t in tests for n, w in enumerate(TESTS[t][1])]
    for _, test, kind, well in sorted(order):
        is_done = any((row["test"], row["well"]) == (test, well) for row in _kept())
        if not is_done and (isinstance(well, int) or _SHARED.exists()):
            row = {"test": test, "kind": kind, "well": well} | _scores(test, kind, well)
            with _KEPT.open("a") as file:
                print(json.dumps(row), file=file)


def table() -> Rows:
    yield (
        "test",
        "error",
        "wells",
        "profile CRPS",
        "90% covers",
        "structure",
        "key advised",
        "CPU seconds",
    )
    forms = {"profile_crps": ".4f", "coverage": ".0%", "warned": ".0%", "advised": ".0%"}
    forms |= {"seconds": ".1f"}
    for test in TESTS:
        for kind in ("all", *KINDS, "none"):
            if rows := [r for r in _kept() if r["test"] == test and kind in ("all", r["kind"])]:
                means = (format(np.mean([r[key] for r in rows]), f) for key, f in forms.items())
                yield test, kind, str(len(rows)), *means


def measure() -> Rows:
    run(list(TESTS))
    return table()


if __name__ == "__main__":
    run([test for test in sys.argv[1:] or TESTS if test != "table"])
    for row in table():
        print(f"| {' | '.join(row)} |")
