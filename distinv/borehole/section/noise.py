"""The real noise of a short log, for an inversion that takes its noise as given."""

import numpy as np

from distinv.borehole.log import Log
from distinv.borehole.section import intake
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.method import Options, SectionProblem
from distinv.borehole.section.tasks import model_of
from distinv.common.arrays import Floats

_SPIKE = 4.0  # scales
_IGNORED = 1e4  # times the stated noise


def estimated_noise(log: Log, stated: Floats, seed: int) -> tuple[Floats, list[str]]:
    """Each datum's deviation, from the residuals of a quick section; and what changed, in words."""
    logged = intake.stretch_of(log, stated)
    well, notes = intake.usable(logged, log.tool)
    problem = SectionProblem(well, log.tool, Geology(), Options(seed=seed))
    factors, spikes = np.ones(logged.data.shape), np.zeros(logged.data.shape, bool)
    for number, stretch in enumerate(problem.stretches):
        window = problem.window(stretch, [])
        fits = [each.fit(model_of(log.tool)) for each in problem.searches(window, (8, number), 2)]
        logs = max(fits, key=lambda fit: fit.log_evidence).logs
        rows, scales = np.searchsorted(logged.md, window.well.md), logs.robust.scales
        spikes[rows] = np.abs(logs.residuals) > _SPIKE * scales
        factors[rows] = np.where(spikes[rows], 3 * np.abs(logs.residuals), scales)
        factors[rows] *= window.well.noise / logged.noise[rows]
        factors[rows] = np.where(np.isnan(window.well.data), _IGNORED, factors[rows])
    for name, factor, spiked, is_logged in zip(
        log.tool.channel_names, factors.T, spikes.T, np.isfinite(logged.data.T), strict=True
    ):
        usual = np.median(factor[is_logged]) if is_logged.any() else 1
        if 1.5 < usual < _IGNORED:
            notes.append(f"{name} is {usual:.1f} times as noisy as stated.")
        if spiked.any():
            notes.append(f"{name} has {spiked.sum()} spiked value(s), which are passed over.")
    return stated * factors.T.ravel()[log.kept], notes
