"""The work that an executor shares out: finding, improving and sampling the strata of a window."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from distinv.borehole.faults.network import FaultNetwork
from distinv.borehole.faults.physics import FaultPhysics
from distinv.borehole.scenes import Columns
from distinv.borehole.section.correlation.paths import Correlator, Paths
from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.borehole.section.description import Arrays, Wanted, described_draws, described_fit
from distinv.borehole.section.earth import stored
from distinv.borehole.section.earth.prior import StrataPrior
from distinv.borehole.section.earth.strata import Strata
from distinv.borehole.section.earth.tying import tied
from distinv.borehole.section.fit import faulting, growth, sampling
from distinv.borehole.section.fit.annealing import annealed
from distinv.borehole.section.fit.fitter import Fit, Fitter
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.simulator.sensitivities import Sensitivities
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Floats
from distinv.inference.fitting.robust import correlation_factors

Seed = tuple[int, ...]
_SCATTER_A_DATUM, _SCATTER_OF_A_CORRELATION = 0.02, 40.0
_PATHS, _MORE_FAULTS = 100, 4
_SEED_METRES = 24.0  # on each side of the position that tied strata are grown from


def most_scatter(well: Stretch, correlation: Floats | float, has_type_log: bool) -> float:
    """The most by which the log evidence may differ between searches that find the same earth."""
    data = np.sum(np.count_nonzero(well.precision, axis=0) / correlation)
    return float(max(_SCATTER_A_DATUM * data, _SCATTER_OF_A_CORRELATION * has_type_log))


class Solution(NamedTuple):
    """What one search has found."""

    strata: Strata
    log_prior: float  # the rest of the log evidence, besides the logs' own share
    losses: Floats  # (channels,): minus each curve's log likelihood, were its data independent
    log_misfit: float  # the mean of `Fit.log_misfit`
    correlation: Floats  # (channels,): how many of its residuals are worth an independent one

    @classmethod
    def of(cls, fit: Fit) -> "Solution":
        logs, misfit = fit.logs, float(fit.log_misfit.mean())
        correlation = correlation_factors(logs.scaled_residuals)
        log_prior = fit.log_evidence + logs.loss
        if fit.strata.grid.tie is not None:
            # A type log is given up only for an earth that is better by more than a search's luck.
            log_prior += most_scatter(fit.well, correlation, has_type_log=True)
        return cls(fit.strata, float(log_prior), logs.robust.losses, misfit, correlation)

    @property
    def log_evidence(self) -> float:
        """It is comparable between solutions only if they have the same `correlation`."""
        return self.log_prior - float(np.sum(self.losses / self.correlation))

    def plain(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name).tolist() for name in ("losses", "correlation")}
        return self._asdict() | arrays | {"strata": stored.plain(self.strata)}

    @classmethod
    def restored(cls, content: dict[str, Any]) -> "Solution":
        losses, correlation = np.array(content["losses"]), np.array(content["correlation"])
        strata = stored.restored(content["strata"])
        return cls(strata, content["log_prior"], losses, content["log_misfit"], correlation)


@dataclass(frozen=True)
class Window:
    """The logs of one window and the prior for them, which every task is given."""

    well: Stretch
    geology: Geology
    correlation: Floats | float = 1.0
    type_log: TypeLog | None = None
    fault_network: FaultNetwork | None = None  # in place of the shipped one

    def fitter(self, model: Sensitivities, seed: Seed) -> Fitter:
        prior = StrataPrior(self.geology, model.tool, self.type_log)
        faults, rng = FaultPhysics.of(model.tool, self.fault_network), np.random.default_rng(seed)
        return Fitter(model, faults, prior, self.well, rng, self.correlation)


@dataclass(frozen=True)
class Correlating:
    """Finds the ways in which a well may lie in the type log, for searches to begin from."""

    window: Window
    seed: Seed
    first_depths: Floats | None = None  # see `Correlator`

    def run(self, model: Sensitivities) -> Paths:
        window, rng = self.window, np.random.default_rng(self.seed)
        assert window.type_log
        # A correlation sees a fault less clearly than a fit does, so it must offer more of them.
        geology = replace(window.geology, fault_spacing=window.geology.fault_spacing / _MORE_FAULTS)
        correlator = Correlator(
            window.well, window.type_log, geology, model, rng, self.first_depths
        )
        return correlator.paths(_PATHS)


@dataclass(frozen=True)
class TiedSearch:
    """A search that starts from the type log, laid along the window by one correlation."""

    window: Window
    seed: Seed
    shift: Floats
    throw: Floats
    centre: int | None = None  # a position to grow them from instead

    def run(self, model: Sensitivities) -> Solution:
        fitter = self.window.fitter(model, self.seed)
        md = fitter.well.md
        rows = np.arange(len(md))
        if self.centre is not None:
            away = np.abs(md - md[self.centre])
            rows = rows[away <= max(_SEED_METRES, np.sort(away)[:5][-1])]
        seed = fitter.well[rows]
        start = tied(fitter.prior, seed, self.shift[rows], self.throw[rows], fitter.rng)
        fit = annealed(fitter, start, seed)
        return Solution.of(fit if len(seed) == len(md) else _completed(fitter, fit))


@dataclass(frozen=True)
class Search:
    """A search that starts from random beds at the position `centre`, and grows both ways."""

    window: Window
    seed: Seed
    centre: int

    def fit(self, model: Sensitivities) -> Fit:
        fitter = self.window.fitter(model, self.seed)
        return _completed(fitter, growth.seeded(fitter, self.centre))

    def run(self, model: Sensitivities) -> Solution:
        return Solution.of(self.fit(model))


def _completed(fitter: Fitter, fit: Fit) -> Fit:
    """Grow a fit to a few neighbouring positions into a fit to all of them."""
    low, last = np.searchsorted(fitter.well.md, fit.well.md[[0, -1]]).tolist()
    fit = growth.grown(fitter, fitter.roughened(fit), low, last + 1, is_learning=True)
    fitter = replace(fitter, correlation=fit.logs.term.correlation)
    fit = fitter.comparable(fitter.descended(fitter.at(fit.strata, fitter.well), 3))
    return fitter.refitted(fit, 3, rounds=2)


@dataclass(frozen=True)
class Extension:
    """Grows strata that fit the first `known` positions over the rest.

    For speed, it fits the newest positions and only a sample of the older ones.
    """

    window: Window
    seed: Seed
    strata: Strata
    known: int

    def run(self, model: Sensitivities) -> Solution:
        fitter = self.window.fitter(model, self.seed)
        return Solution.of(
            fitter.refitted(growth.grown(fitter, self.strata, 0, self.known, is_learning=False), 4)
        )


@dataclass(frozen=True)
class Refinement:
    """Fits strata that a search has found again, on a finer grid and with exact physics."""

    window: Window
    seed: Seed
    strata: Strata
    tries_faults: bool

    def run(self, model: Sensitivities) -> Solution:
        fitter = self.window.fitter(model, self.seed)
        fit = fitter.refitted(fitter.descended(fitter.in_detail(self.strata), 2), 3, rounds=2)
        return Solution.of(
            faulting.without_needless_faults(fitter, fit) if self.tries_faults else fit
        )


@dataclass(frozen=True)
class Sampling:
    """Draws earths from the posterior about one solution, and describes them."""

    window: Window
    seed: Seed
    strata: Strata
    count: int
    rounds: int
    wanted: Wanted
    search: int  # the solution's rank
    is_best: bool  # whether the fit itself is described too

    def run(self, model: Sensitivities) -> Arrays:
        fitter, wanted = self.window.fitter(model, self.seed), self.wanted
        fit = fitter.descended(fitter.in_detail(self.strata, wanted.ahead), 4)
        draws = list(sampling.draws(fitter, fit, self.count, self.rounds, wanted.first))
        found = described_draws(fitter, fit, draws, wanted)
        return found | described_fit(fitter, fit, wanted.first) if self.is_best else found


class WarmUp:
    """Has numba compile the solver, or load it, before anyone waits for an answer."""

    def run(self, model: Sensitivities) -> None:
        from distinv.inference.fitting.compiled import warm_up

        one = np.ones((1, 1))
        model.linearised(Columns(one[:, :0], one, one, 90 * one[0]))
        warm_up()


@dataclass(frozen=True)
class SectionWorker:
    """The `Worker` that an executor loads to run these tasks."""

    tool: Tool

    def load(self, device: str) -> Callable[[Any], Any]:
        model = model_of(self.tool)
        return lambda task: task.run(model)


@cache
def model_of(tool: Tool) -> Sensitivities:
    return Sensitivities(tool)
