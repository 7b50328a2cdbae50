"""The best strata near given ones, with their roughness inferred on the way."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from distinv.borehole.faults.physics import FaultPhysics
from distinv.borehole.section import gamma
from distinv.borehole.section.earth.prior import StrataPrior
from distinv.borehole.section.earth.regridding import DETAILED, ROUGH, covering
from distinv.borehole.section.earth.strata import Strata
from distinv.borehole.section.fit.felt import FaultEffects
from distinv.borehole.section.fit.gamma import GammaFit, GammaLogs
from distinv.borehole.section.fit.resistivity import LogFit, ResistivityLogs
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.simulator.sensitivities import Sensitivities
from distinv.common.arrays import Booleans, Floats
from distinv.inference.fitting.descent import descend
from distinv.inference.fitting.laplace import Laplace
from distinv.inference.fitting.robust import correlation_factors
from distinv.inference.fitting.terms import Term
from distinv.inference.fitting.variances import VarianceComponents

WORSE = 0.6  # a rise of `Fit.log_misfit` that calls for an explanation


@dataclass(frozen=True)
class Fit:
    strata: Strata
    logs: LogFit
    laplace: Laplace
    terms: list[Term]  # the logs first, then any gamma, and then the prior
    inferred_parts: list[VarianceComponents]
    damping: float = 0.0

    @property
    def well(self) -> Stretch:
        return self.logs.term.well

    @property
    def gamma(self) -> GammaFit | None:
        return part if isinstance(part := self.laplace.parts[1], GammaFit) else None

    @property
    def log_evidence(self) -> float:
        return self.laplace.log_evidence

    @cached_property
    def log_misfit(self) -> Floats:
        """The mean log(1 + r^2) at each position. It is about 0.5 for a fit within the noise."""
        count = np.count_nonzero(self.well.precision, axis=1)
        return np.log1p(self.logs.residuals**2).sum(axis=1) / np.maximum(count, 1)

    @property
    def is_troubled(self) -> Booleans:
        """Whether each position is fitted far worse than most others."""
        return self.log_misfit > np.quantile(self.log_misfit, 0.4) + WORSE


@dataclass(frozen=True)
class Fitter:
    model: Sensitivities
    faults: FaultPhysics
    prior: StrataPrior
    well: Stretch  # all of the positions, of which a fit may use some
    rng: np.random.Generator
    correlation: Floats | float = 1.0  # see `ResistivityLogs`
    false_alarms: list[float] = field(default_factory=list)  # jumps that were tried as faults

    def heeding(self, residuals: Floats) -> "Fitter":
        """A fitter that gives less weight to curves whose scaled `residuals` are correlated."""
        return replace(self, correlation=correlation_factors(residuals))

    @cached_property
    def _usual(self) -> tuple[Floats, Floats]:
        """Each channel's median reading, and its median noise."""
        data = np.ma.masked_invalid(self.well.data)
        return np.ma.median(data, axis=0).filled(0), np.median(self.well.noise, axis=0)

    @cached_property
    def _gamma_noise(self) -> Floats:
        return gamma.noise(gamma.readings(self.well.gamma))

    def logs(self, strata: Strata, well: Stretch, is_exact: bool = False) -> ResistivityLogs:
        reach, felt = self.prior.reach, FaultEffects.of(self.faults, strata, well, is_exact)
        logs = ResistivityLogs(
            self.model, well, strata, felt, reach, *self._usual, self.correlation
        )
        return logs.corrected() if is_exact else logs

    def at(self, strata: Strata, well: Stretch) -> Fit:
        """The strata as a fit to `well`, on the rough grid and quick physics that a search uses."""
        strata = covering(self.prior, strata, well, ROUGH)
        return self._posed(strata, self.logs(strata, well).at(strata.vector))

    def comparable(self, fit: Fit) -> Fit:
        """A fit from `at`, whose evidence can be compared with that of fits with other faults.

        Without a network, a search takes each effect for a large error, which counts against the
        fault. So the effects are simulated here.
        """
        if self.faults.name != "simulator" or not len(fit.strata.faults):
            return fit
        logs = self.logs(fit.strata, fit.well, is_exact=True)
        return self.descended(self._posed(fit.strata, logs.at(fit.strata.vector)), 3)

    def in_detail(self, strata: Strata, ahead: Stretch | None = None) -> Fit:
        """The strata as a fit to every position, on the detailed grid and the exact physics.

        The grid also covers the path `ahead`, if there is one.
        """
        path = self.well if ahead is None else self.well + ahead
        strata = covering(self.prior, strata, path, DETAILED)
        return self._posed(strata, self.logs(strata, self.well, is_exact=True).at(strata.vector))

    def _posed(self, strata: Strata, logs: LogFit, damping: float = 0.0) -> Fit:
        parts, well = self.prior.inferred_parts(strata), logs.term.well
        terms: list[Term] = [GammaLogs(well, strata, self._gamma_noise)] if well.has_gamma else []
        terms += [*(part.term for part in parts), *self.prior.fixed_terms(strata)]
        laplace = Laplace(strata.vector, [logs, *(term.at(strata.vector) for term in terms)])
        return Fit(strata, logs, laplace, [logs.term, *terms], parts, damping)

    def descended(self, fit: Fit, steps: int) -> Fit:
        """The fit after up to `steps` Levenberg-Marquardt steps, with its roughness fixed."""
        laplace, damping = descend(fit.terms, fit.laplace, steps, fit.strata.strides, fit.damping)
        logs = laplace.parts[0]
        assert isinstance(logs, LogFit)
        strata = fit.strata.with_vector(laplace.point)
        return replace(fit, strata=strata, logs=logs, laplace=laplace, damping=damping)

    def roughened(self, fit: Fit, is_draw: bool = False) -> Strata:
        """The fit's strata, with the roughness that the data favour."""
        found = self.prior.roughness(fit.strata, fit.inferred_parts, fit.laplace, self.rng, is_draw)
        return replace(fit.strata, roughness=found)

    def refitted(self, fit: Fit, steps: int, rounds: int = 1, is_draw: bool = False) -> Fit:
        """The fit after some `rounds`, each of which infers the roughness and then descends."""
        for _ in range(rounds):
            posed = self._posed(self.roughened(fit, is_draw), fit.logs, fit.damping)
            fit = self.descended(posed, steps)
        return fit
