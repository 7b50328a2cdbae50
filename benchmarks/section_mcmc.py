"""A small section's samples, beside a long Markov chain on the same posterior.

Both keep the roughness of one fit, so this tests Laplace's approximation and the correction of its
draws, and not the search. The chain is preconditioned Crank-Nicolson about that approximation,
which is exact whatever it is preconditioned with.
"""

import numpy as np

from benchmarks.common import Rows
from benchmarks.laterals import random_laterals
from distinv.app.config.composition import compose
from distinv.borehole.section.fit import sampling
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.section.tasks import Search, Window, model_of
from distinv.borehole.tools.description import parse_tool
from distinv.inference.fitting.robust import robust_fit

STEPS, OFFSETS = 40_000, np.arange(-4.875, 5, 0.25)


def measure() -> Rows:
    tool, (_, log, _) = parse_tool(compose([]).tool), next(random_laterals(range(1, 2), 12))
    data = log[tool.channel_names].to_numpy()
    well = Stretch(
        *log[["MD", "TVD", "INC"]].to_numpy().T, data, 0 * data + tool.noise, data[:, :0]
    )
    window, model = Window(well, Geology()), model_of(tool)
    fitter = window.fitter(model, (1,))
    fit = fitter.refitted(fitter.in_detail(Search(window, (0,), 6).run(model).strata), 8, 3, True)
    laplace, logs, rng = fit.laplace, fit.logs.term, fitter.rng

    def earth(normal):
        return fit.strata.with_vector(laplace.point + laplace.deviations(normal))

    def excess(normal):
        """Minus the log posterior, less that of the approximation."""
        strata = earth(normal)
        residuals = logs.residuals(strata, logs.logs(strata))
        loss = robust_fit(residuals, np.full(data.shape[1], len(well))).losses.sum()
        return loss + sum(t.at(strata.vector).loss for t in fit.terms[1:]) - normal @ normal / 2

    here, size, chain = np.zeros(len(laplace.point)), 0.1, []
    level = excess(here)
    for step in range(STEPS):
        trial = np.sqrt(1 - size**2) * here + size * rng.standard_normal(len(here))
        is_taken = level - (proposed := excess(trial)) > np.log(rng.random())
        here, level = (trial, proposed) if is_taken else (here, level)
        if step < STEPS // 5:
            size = min(size * np.exp((is_taken - 0.25) / 50), 1)
        elif not step % 100:
            chain.append(earth(here))
    drawn = [strata for strata, _ in sampling.corrected_draws(fit, 400, 0, rng)]
    ours, theirs = (
        np.array([strata.profiles(well).at(OFFSETS)[0] for strata in earths])
        for earths in (drawn, chain)
    )
    yield "The chain's step, of 1", f"{size:.2f}"
    halves = np.array_split(theirs, 2)
    for name, one, other in (("Samples", ours, theirs), ("The chain's first half", *halves)):
        low, high = np.quantile(one, [0.05, 0.95], axis=0)
        shift = np.abs(one.mean(axis=0) - other.mean(axis=0)) / other.std(axis=0)
        yield (
            name,
            f"{np.median(one.std(axis=0) / other.std(axis=0)):.2f} of the other's deviation",
            f"means {np.median(shift):.2f} deviations apart",
            f"the 90% intervals hold {((low <= other) & (other <= high)).mean():.0%} of it",
        )
