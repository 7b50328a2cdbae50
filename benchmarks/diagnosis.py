"""How often the sweep's diagnosis is right, over random truths.

The right verdict comes from what the diagnosis cannot see. ESMDA has reached the truth's basin if
it fits about as well as the proxy does at the truth. Then it is a good fit where the proxy made
the data, and model error where the simulator did. Otherwise, it had too few iterations if sixteen
reach the basin, and met multi-modality if they do not. Some truths have one resistivity moved
a tenth to a quarter of the prior's width outside it.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.common import Rows, case, draws, solved
from distinv import ESMDA, FlexIES
from distinv.execution.executor import LocalExecutor
from distinv.inference.diagnostics import diagnosis as verdicts
from distinv.inference.diagnostics.diagnosis import Diagnosis, diagnose, pressed_by_both
from distinv.results.stored.summary import summarise

SETTINGS = (  # one that tends to give each verdict
    ("resistivity", "proxy", 8),
    ("resistivity", "simulator", 8),
    ("joint", "simulator", 8),
    ("wide", "proxy", 8),
    ("resistivity", "proxy", 2),
    ("resistivity", "proxy", 8),  # with the truth outside the prior, from here on
    ("joint", "proxy", 8),
)
FIRST_OUTSIDE = 5
TRUTHS, MEMBERS = 8, 300


def trials(seed: int) -> Iterator[tuple[str, Diagnosis]]:
    executor = LocalExecutor()
    for index, (name, source, iterations) in enumerate(SETTINGS):
        given = f"case={name}", f"observations.source={source}", f"ensemble.size={MEMBERS}"
        setup = case(*given, "noise.scale=1")
        evaluate = executor.bind(setup.forward, setup.size)
        for number, truth in enumerate(draws(setup, TRUTHS, 100 * seed + index)):
            rng = np.random.default_rng([seed, index, number])
            if index >= FIRST_OUTSIDE:
                layer, beyond = rng.integers(3), rng.uniform(0.1, 0.25) * setup.prior.width[0]
                truth[layer] = rng.choice(
                    [setup.prior.low[0] - beyond, setup.prior.high[0] + beyond]
                )
            problem = setup.synthetic(executor, truth, rng)
            basin = 1.15 * problem.observations.chi2(evaluate(truth[None]).predictions)[0]
            esmda, flexies = (
                solved(replace(setup, method=method(iterations)), problem, executor, number)
                for method in (ESMDA, FlexIES)
            )
            if index >= FIRST_OUTSIDE:
                right = verdicts.EXCLUDING_PRIOR
            elif esmda.chi2 <= basin:
                right = verdicts.GOOD_FIT if source == "proxy" else verdicts.MODEL_ERROR
            else:
                longer = solved(replace(setup, method=ESMDA(16)), problem, executor, number)
                right = (
                    verdicts.TOO_FEW_ITERATIONS if longer.chi2 <= basin else verdicts.MULTI_MODALITY
                )
            pressed = pressed_by_both(*(summarise(r)["parameters"] for r in (esmda, flexies)))
            yield right, diagnose(esmda.history, flexies.history, pressed)


def measure() -> Rows:
    pairs = Counter((right, found.verdict) for right, found in trials(seed=1))
    names = (
        verdicts.GOOD_FIT,
        verdicts.MODEL_ERROR,
        verdicts.MULTI_MODALITY,
        verdicts.TOO_FEW_ITERATIONS,
        verdicts.EXCLUDING_PRIOR,
    )
    yield "right verdict", *names
    for right in names:
        yield right, *(str(pairs[right, given]) for given in names)
    yield "right", f"{sum(pairs[name, name] for name in names)} of {pairs.total()}"
