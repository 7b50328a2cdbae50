"""The stages of the multifidelity method, one per iteration."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import ForwardModelError, InputError
from distinv.inference.diagnostics.model_check import check_model
from distinv.inference.likelihood.structure import residual_temperature
from distinv.inference.method import Iteration, State, Task
from distinv.inference.model_error.estimator import ErrorEstimator
from distinv.inference.model_error.findings import error_assessment, error_metrics
from distinv.inference.multifidelity import search
from distinv.inference.multifidelity.assessment import modes_of
from distinv.inference.multifidelity.correction import fit_at_leader, reweighed
from distinv.inference.multifidelity.descent import Candidates, descend
from distinv.inference.multifidelity.loosening import is_held_by_prior
from distinv.inference.multifidelity.models import CHECKING_RUNS, CountedModel, squared_norm
from distinv.inference.multifidelity.posterior import MOST_FOR_IMPORTANCE, Posterior, Sampler
from distinv.inference.multifidelity.weights import resampled
from distinv.inference.priors import Prior, PriorEnsemble
from distinv.inference.smoothers.screening import evaluate_screened

MAX_UNKNOWNS = 1000  # every step factors a matrix of this size
_ALL_STARTS_UP_TO = 60  # unknowns
_CHAIN_RUNS = 30_000  # by default, for each unknown and twenty more
_BUDGET_TO_CHECK = 200
_CONTENDER = 25.0  # log evidence behind the best mode, within which a mode is still sampled
_RIVAL = 2.0  # the same, within which leaving a mode out would matter
_POLISH_STEPS, _RESETTLING_STEPS = 6, 3
_OFF_PEAK = 2.0  # the search's temperature over the sample's
_ERROR_MEMBERS = 200  # at which the cheap model's error is reported


@dataclass(frozen=True)
class Multifidelity:
    """Finds the posterior's modes with the forward model, and samples them with the exact one.

    Unlike a smoother, it gives true posterior samples for a nonlinear problem, and the evidence. It
    takes up to 1000 unknowns. Without an exact model, it uses the forward model throughout.

    Args:
        iterations: the most rounds of search, plus one for sampling. The search ends early after
            two rounds without gain, or after four if nothing fits the data yet.
        starts: the number of descents in each round. There are twice as many while nothing fits,
            and proportionally fewer with over 60 unknowns.
        samples: the number of model runs for importance sampling.
        budget: the most runs of the exact model. If the search leaves fewer than `samples`, the
            sampling uses the forward model, corrected by its error at the nearest mode.
        chain_runs: the most runs of the forward model for Markov chains. These take over where
            importance sampling falls short, and stop once they agree. The default is 600,000, plus
            30,000 for each unknown.
    """

    iterations: int = 8
    starts: int = 16
    samples: int = 4000
    budget: int = 10_000
    chain_runs: int | None = None

    name: ClassVar[str] = "multifidelity"

    def __post_init__(self) -> None:
        settings.count("iterations", self.iterations, at_least=2, at_most=1000)
        settings.count("starts", self.starts, at_most=1000)
        settings.count("samples", self.samples, at_least=1000, at_most=100_000)
        settings.count("budget", self.budget, at_least=5 * self.iterations)
        if self.chain_runs is not None:
            settings.count("chain_runs", self.chain_runs, at_least=0)

    @property
    def steps(self) -> int:
        return self.iterations

    def iterate(self, task: Task, first: int, state: State) -> Iterator[Iteration]:
        _require_suitable(task.prior)
        cheap, exact = CountedModel(task, task.forward, task.problem.forward), None
        if task.exact and task.problem.exact is not None:
            exact = CountedModel(task, task.exact, task.problem.exact)
            exact.runs = int(state.get("exact_runs", 0))
        models = [cheap, exact or cheap]
        for model, is_double in zip(models, state.get("is_double", ()), strict=False):
            model.is_double = bool(is_double)
        model_error = task.problem.model_error
        estimator = model_error and ErrorEstimator(task, model_error, state)
        for index in range(first, self.steps + 1):
            if estimator and index > 1:
                iteration = self._with_error(cheap, exact, state, index, estimator)
            else:
                iteration = self._stage(cheap, exact, state, index)
            runs = exact.runs if exact else 0
            state = {**iteration.state, "exact_runs": np.array(runs)}
            state["is_double"] = np.array([model.is_double for model in models])
            yield replace(iteration, state=state, metrics={**iteration.metrics, "exact_runs": runs})

    def _stage(
        self, cheap: CountedModel, exact: CountedModel | None, state: State, index: int
    ) -> Iteration:
        if index == 0:
            return self._prior(cheap)
        if index < self.steps:
            return self._search(cheap, exact, state, index)
        return self._sample(cheap, exact, state, cheap.task.rng(index))

    def _with_error(
        self,
        cheap: CountedModel,
        exact: CountedModel | None,
        state: State,
        index: int,
        estimator: ErrorEstimator,
    ) -> Iteration:
        """A stage whose noise holds the error. Between stages, modes are under the stated noise."""
        models, stated, modes = [cheap, exact or cheap], cheap.task.observations, _candidates(state)
        is_drawn = index in (2, 4, self.steps)
        fit = fit_at_leader(estimator, cheap, modes, index if is_drawn else None)
        modes = reweighed(models, modes, fit.observations)
        # Under other noise, every mode lies elsewhere.
        modes = search.distinct(descend(cheap, modes, 1, _RESETTLING_STEPS), 1, len(modes))
        if exact and self.budget - exact.runs > 2 * self.iterations * len(modes):
            modes = search.distinct(search.corrected(cheap, exact, modes, 1, 0), 1, len(modes))
        metrics = error_metrics(fit)
        state = {**state, **modes.arrays(), "error_size": np.array(metrics["model_error"])}
        iteration = self._stage(cheap, exact, state, index)
        iteration = replace(iteration, metrics=iteration.metrics | metrics)
        if index == self.steps:
            found = error_assessment(fit, iteration.ensemble, iteration.predictions)
            return replace(iteration, assessment={**iteration.assessment, **found})
        modes = reweighed(models, _candidates(iteration.state), stated)
        return replace(iteration, state={**iteration.state, **modes.arrays(), **estimator.state})

    def _starts(self, task: Task) -> int:
        return math.ceil(self.starts * min(1, _ALL_STARTS_UP_TO / task.prior.size))

    def _prior(self, cheap: CountedModel) -> Iteration:
        task = cheap.task
        prior = evaluate_screened(task, task.prior_ensemble(), None)
        best = np.argsort(prior.chi2, kind="stable")[: 3 * self._starts(task)]
        points = cheap.points(prior.ensemble[best])
        residuals = cheap(points)  # a point leaves out the finest detail of a smooth field
        starts = Candidates.at(points, residuals, np.zeros_like(residuals))
        state = {**starts.arrays(), "idle_rounds": np.array(0)}
        return Iteration(*prior[:3], state, {}, prior.dropped, prior.failure)

    def _search(
        self, cheap: CountedModel, exact: CountedModel | None, state: State, index: int
    ) -> Iteration:
        known, idle = _candidates(state), int(state["idle_rounds"])
        temperature = search.working_temperature(known)
        fits = residual_temperature(known.residuals[0]) == 1
        # An error that is larger than the noise may stand in for a mode that is yet to be found.
        patience = 2 if fits and state.get("error_size", 0) < 1 else 4
        exact_runs = int(0.8 * self.budget) // self.iterations
        if index == 1:
            # The prior's misfit says nothing of the noise, and would pull every start inward.
            modes = search.explore(cheap, exact, known, max(1, temperature / 1e3), exact_runs)
        elif idle < patience:
            count = self._starts(cheap.task) * (1 if fits else 2)
            starts = search.hop(cheap, known, count, temperature, cheap.task.rng(index))
            # The leader goes along, to finish its own descent.
            leader = search.explore(cheap, exact, known[:1], temperature, 2)
            modes = (
                known + leader + search.explore(cheap, exact, starts, temperature, exact_runs - 2)
            )
        else:
            modes = known
        if not np.isfinite(modes.cost(1)).any():
            raise ForwardModelError("The exact model failed at every mode that the search found.")
        temperature = search.working_temperature(modes)
        modes = search.distinct(modes, temperature, search.KEPT_MODES)
        gain = modes.log_evidence(temperature)[0] - known.log_evidence(temperature)[0]
        settled = index > 1 and gain < 3
        state = {**modes.arrays(), "idle_rounds": np.array(idle + 1 if settled else 0)}
        return _iteration(cheap, modes.points, modes.residuals, state)

    def _sample(
        self,
        cheap: CountedModel,
        exact: CountedModel | None,
        state: State,
        rng: np.random.Generator,
    ) -> Iteration:
        task, modes, notes = cheap.task, _candidates(state), []
        unknowns, temperature = task.prior.size, search.working_temperature(modes)
        room = self.samples // (20 * min(unknowns, MOST_FOR_IMPORTANCE))
        room = min(search.KEPT_MODES, max(1, room))
        crowded = len(_contenders(modes, temperature, _RIVAL)) >= max(room, 2)
        if exact and self.budget >= _BUDGET_TO_CHECK:
            notes = check_model(task, exact.predict, "exact")
        modes = self._polished(cheap, exact, modes[:room], temperature)
        best = modes[squared_norm(modes.residuals).argmin(axis=0, keepdims=True)]
        order = task.problem.curves.order(len(task.observations))
        searched_at, temperature = temperature, residual_temperature(best.residuals[0, order])
        if temperature > 1 and is_held_by_prior(cheap, best):
            temperature = 1.0
        if searched_at > _OFF_PEAK * temperature:  # the search left each mode too near the prior
            modes = replace(modes, offsets=np.nan_to_num(modes.residuals - cheap(modes.points)))
            modes = self._polished(cheap, exact, descend(cheap, modes, temperature, 8), temperature)
        modes = _contenders(modes, temperature, _CONTENDER)

        allowed = (self.chain_runs, task.problem.spare_runs, _CHAIN_RUNS * (unknowns + 20))
        sampler = Sampler(cheap, exact, modes, temperature, self.budget, rng)
        drawn = sampler.draw(self.samples, next(runs for runs in allowed if runs is not None))
        chosen = resampled(drawn.points, drawn.weights, task.members, rng)
        typical, weights = modes_of(drawn.points, drawn.weights, drawn.mode)
        assessment = {
            "modes": task.prior.values(cheap.coordinates(drawn.points[typical])),
            "mode_weights": weights,
            "mode_chi2": np.mean(drawn.residuals[typical] ** 2, axis=1),
            # A ridge looks like many modes, until the chains have travelled along it.
            "crowded": np.array(crowded and not (drawn.by_chains and len(weights) == 1)),
            "by_chains": np.array(drawn.by_chains),
            "noise_inflation": np.array(np.sqrt(temperature)),
            "model_warnings": np.array([str(note) for note in notes], str),
        }
        assessment |= _weighted_draws(cheap, drawn, temperature)
        effective = drawn.effective
        if exact:
            error, share = sampler.model_error(drawn, chosen[:_ERROR_MEMBERS])
            assessment["model_error"] = task.observations.colour(error)
            effective *= share
        iteration = _iteration(cheap, drawn.points[chosen], drawn.residuals[chosen], {})
        metrics = {"effective_samples": effective, "modes": len(weights)}
        metrics["residual_structure"] = temperature
        evidence = drawn.evidence.normalised(task.observations, temperature)
        if np.isfinite(evidence).all():
            metrics |= {"log_evidence": evidence.log, "log_evidence_error": evidence.error}
        return replace(iteration, metrics=metrics, assessment=assessment)

    def _polished(
        self, cheap: CountedModel, exact: CountedModel | None, modes: Candidates, temperature: float
    ) -> Candidates:
        """The contenders, at the end of their descents on the model that will be sampled."""
        if exact is None:
            polished = descend(cheap, modes, temperature, 4 * _POLISH_STEPS)
            return search.distinct(polished, temperature, len(modes))
        if self.budget - exact.runs < self.samples:
            return modes
        modes = replace(modes, offsets=0 * modes.offsets)
        # The cheap model's derivatives are too rough to finish a descent along a narrow valley.
        for steps, behind in ((2, 10 * _CONTENDER), (_POLISH_STEPS, 2 * _CONTENDER)):
            modes = _contenders(modes, temperature, behind)
            spare = max(0, self.budget - exact.runs - self.samples - CHECKING_RUNS)
            affordable = spare // (steps * (modes.points.shape[1] + 2))
            polished = descend(exact, modes[:affordable], temperature, steps)
            modes = search.distinct(polished + modes[affordable:], temperature, len(modes))
        return modes


def _weighted_draws(model: CountedModel, drawn: Posterior, temperature: float) -> State:
    """The sample that the members are taken from, which can be weighed again for another prior."""
    kept = drawn.weights > 0
    return {
        "draws": model.task.prior.values(model.coordinates(drawn.points[kept])),
        "draw_weights": drawn.weights[kept],
        "draw_costs": squared_norm(drawn.residuals[kept]) / temperature,
    }


def _require_suitable(prior: Prior) -> None:
    if prior.size > MAX_UNKNOWNS:
        raise InputError(
            f"method=multifidelity takes up to {MAX_UNKNOWNS} unknowns, and this problem has "
            f"{prior.size}. Use flexies or esmda."
        )
    if given := prior.parts(PriorEnsemble):
        raise InputError(
            f"method=multifidelity needs the prior's density, and that of '{given[0][0]}' is only "
            "an ensemble. Use flexies or esmda, or a multivariate normal prior."
        )


def _candidates(state: State) -> Candidates:
    return Candidates(**{name: state[name].copy() for name in Candidates.__dataclass_fields__})


def _contenders(modes: Candidates, temperature: float, behind: float) -> Candidates:
    evidence = modes.log_evidence(temperature)
    return modes[np.flatnonzero(evidence >= evidence.max() - behind)]


def _iteration(model: CountedModel, points: Floats, residuals: Floats, state: State) -> Iteration:
    observations = model.task.observations
    predictions = observations.values - observations.colour(residuals)
    return Iteration(model.coordinates(points), predictions, np.mean(residuals**2, axis=1), state)
