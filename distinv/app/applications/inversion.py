"""The base of the applications whose unknowns are a fixed list of parameters."""

import warnings
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from distinv.app.applications.model_error import build_model_error
from distinv.app.applications.protocol import Report
from distinv.app.config.identity import flat, identity_of
from distinv.app.config.schema import Config
from distinv.common.arrays import Floats
from distinv.common.errors import ForwardModelError, ModelWarning
from distinv.common.forward import Evaluate, Evaluator, ForwardModel
from distinv.execution.executor import Executor
from distinv.files.printed_table import PrintedTable
from distinv.inference.diagnostics.calibration import score_trial
from distinv.inference.diagnostics.checks import by_number
from distinv.inference.diagnostics.pointwise import pointwise
from distinv.inference.likelihood.curves import Curves
from distinv.inference.likelihood.error_sources import ModelError
from distinv.inference.likelihood.observations import Observations
from distinv.inference.method import Method
from distinv.inference.model_error.findings import with_inferred_error
from distinv.inference.priors import Prior
from distinv.inference.problem import Problem
from distinv.inference.result import Result
from distinv.inference.smoothers.methods import ESMDA
from distinv.inference.solve import check_settings, solve
from distinv.results.reports import wording
from distinv.results.reports.inversion_report import InversionReport
from distinv.results.stored.summary import Summary

if TYPE_CHECKING:
    from distinv.app.applications.derived import Derived

_SECTIONS = (
    "seed",
    "ensemble",
    "forward",
    "exact",
    "parameters",
    "prior",
    "observations",
    "noise",
    "model_error",
)
_MEMBERS_CHECKED = 20  # a trial's best fits, run again through the model that made the data


@dataclass(frozen=True)
class Inversion(ABC):
    config: Config
    method: Method
    prior: Prior
    forward: ForwardModel
    exact: ForwardModel | None  # None if `forward` is all there is
    source: ForwardModel | None  # the model that makes synthetic data
    size: int  # of the data
    data: Floats | None  # None if they are synthetic
    truth: Floats | None  # every parameter's true value
    noise_scale: float
    account: list[str]
    derived: "Derived | None" = field(default=None, kw_only=True)

    progress_type = Result

    @property
    def method_name(self) -> str:
        return self.method.name

    @property
    def steps(self) -> int:
        return self.method.steps

    @property
    def memory(self) -> int:
        return self.config.ensemble.size * (8 * self.size + 64 * self.prior.columns)

    @cached_property
    def model_error(self) -> ModelError | None:
        return build_model_error(self.config.model_error)

    @property
    @abstractmethod
    def curves(self) -> Curves: ...

    def checked(self) -> Self:
        data, ensemble = (
            np.ones(self.size) if self.data is None else self.data,
            self.config.ensemble,
        )
        problem = self.posed(self.observations(data), None)
        check_settings(problem, ensemble.size, self.config.seed, ensemble.max_failed_share)
        if isinstance(self.method, ESMDA):
            self.method.check(problem)
        return self

    def identity(self) -> dict[str, str]:
        found = identity_of(self.config, _SECTIONS)
        del found["ensemble.max_failed_share"]  # raising it is one way to get a failed run going
        found |= flat({"method": {"name": self.method.name, **vars(self.method)}})
        return found | {"noise.scale": str(self.noise_scale)}

    def preload(self) -> None:
        """The models run on the executor, so the driver needs nothing."""
        return

    @abstractmethod
    def observations(self, data: Floats) -> Observations:
        """`data`, with the configured noise."""

    def describe(self, data: list[int]) -> str:
        """Name some data, given by index, in the user's terms."""
        return by_number(data)

    def posed(self, observations: Observations, truth: Floats | None) -> Problem:
        own: dict[str, Any] = {"model_error": self.model_error, "curves": self.curves}
        return Problem(self.prior, observations, self.forward, self.exact, truth, **own)

    def problem(self, executor: Executor) -> Problem:
        if self.data is not None:
            return self.posed(self.observations(self.data), None)
        assert self.truth is not None
        return self.synthetic(executor, self.truth, np.random.default_rng([self.config.seed, 2]))

    def synthetic(self, executor: Executor, truth: Floats, rng: np.random.Generator) -> Problem:
        """The problem whose data are the noisy response of `truth`."""
        exact = self.observations(self.response(executor, truth, rng))
        noisy = exact.values + exact.colour(rng.standard_normal(self.size))
        return self.posed(exact.with_values(noisy), self.prior.without_fixed(truth))

    def response(self, executor: Executor, truth: Floats, rng: np.random.Generator) -> Floats:
        (clean,), failure = self._source_on(executor)(truth[None])
        if not np.isfinite(clean).all():
            raise ForwardModelError(f"The model fails at the true values: {failure or 'NaN'}")
        return clean.astype(float)

    def solve(self, executor: Executor, resume: Result | None) -> Iterator[Result]:
        problem = self.problem(executor)
        for result in self.iterations(problem, executor, self.config.seed, resume):
            if result.finished:
                terms = pointwise(result, problem.prior, self.likelihood(problem, result))
                result = replace(result, assessment=result.assessment | terms)
                result = self.concluded(result, problem.prior, executor)
            yield result

    def likelihood(self, problem: Problem, done: Result) -> Observations:
        """The observations, with all the error that the posterior allowed for."""
        return with_inferred_error(problem.observations, done.assessment)

    def concluded(self, done: Result, prior: Prior, executor: Executor) -> Result:
        """Add the case's derived quantities and the application's own warnings to a result."""
        notes, found = self.doubts(done, prior), dict[str, Any]()
        groups = {"prior": done.prior, "posterior": done.posterior, **done.assessment}
        for group in ("prior", "posterior", "draws"):
            if self.derived and group in groups:
                members = prior.with_fixed(groups[group])
                found[f"{group}_derived"], failures = self.derived.evaluate(executor, members)
                notes += failures if group == "posterior" else []
        for note in notes:
            warnings.warn(note, ModelWarning, stacklevel=2)
        return replace(done, warnings=done.warnings + notes, **found)

    def doubts(self, done: Result, prior: Prior) -> list[str]:
        return []

    def bind(self, executor: Executor, model: ForwardModel, outputs: int) -> Evaluator:
        return executor.bind(model, outputs)

    def iterations(
        self, problem: Problem, executor: Executor, seed: int, resume: Result | None = None
    ) -> Iterator[Result]:
        return solve(
            problem,
            self.method,
            partial(self.bind, executor),
            members=self.config.ensemble.size,
            seed=seed,
            max_failed_share=self.config.ensemble.max_failed_share,
            resume=resume,
            describe_data=self.describe,
        )

    def trial(self, executor: Executor, number: int) -> dict[str, Any]:
        prior, rng = self.prior, np.random.default_rng([self.config.seed, 3, number])
        truth = prior.values(prior.sample(1, rng))
        problem = self.synthetic(executor, prior.with_fixed(truth)[0], rng)
        (result,) = deque(self.iterations(problem, executor, int(rng.integers(2**31))), maxlen=1)
        chi2 = problem.observations.chi2
        best = np.argsort(chi2(result.posterior_predictions))[:_MEMBERS_CHECKED]
        exact = self._source_on(executor)(prior.with_fixed(result.posterior[best]))
        lowest = np.nan_to_num(chi2(exact.predictions), nan=1e30).min()
        return score_trial(result, truth[0], float(lowest)) | self.own_scores(result, truth)

    def own_scores(self, result: Result, truth: Floats) -> dict[str, float]:
        return {}

    def report(self, done: Result) -> Report:
        return InversionReport(done)

    def verdict(self, summary: Summary) -> list[str]:
        return wording.verdict(summary)

    def closing(self, summary: Summary) -> list[PrintedTable | str]:
        return [wording.parameter_table(summary), *self.verdict(summary)]

    def _source_on(self, executor: Executor) -> Evaluate:
        assert self.source is not None
        return executor.bind(self.source, self.size)
