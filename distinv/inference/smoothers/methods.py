"""ESMDA (Emerick and Reynolds 2013) and FlexIES (Rammay, Elsheikh and Chen 2021)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import ClassVar

import numpy as np

from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError
from distinv.inference.likelihood.observations import Observations
from distinv.inference.method import Iteration, State, Task
from distinv.inference.problem import Problem
from distinv.inference.smoothers.bounds import bounds_rule
from distinv.inference.smoothers.correction import Correction
from distinv.inference.smoothers.ensembles import Evaluated, evaluated
from distinv.inference.smoothers.final_checks import checked
from distinv.inference.smoothers.localisation import Localisation

MAX_ITERATIONS = 10_000


@dataclass(frozen=True)
class ESMDA:
    """The ensemble smoother with multiple data assimilation (Emerick and Reynolds 2013).

    It takes the forward model to be exact, unless `invert` is given a `model_error`.

    Args:
        iterations: the number of updates, each with the noise variance inflated by that number. Or
            a list with an inflation factor for each update, which is scaled so that the reciprocals
            sum to one.
        truncation: the share of the variance of the whitened predictions that an update uses.
            Weaker directions are kept too if they clearly respond to the unknowns. A localised
            update is not truncated.
        localisation: `CorrelationLocalisation()` or `DistanceLocalisation(radius, locations)`, for
            problems with many unknowns and data but few members.
        bounds: how an unknown with bounds is updated. "scores" updates its normal scores, so that
            no member reaches a bound. "clip" updates the unknown itself and then clips it, as
            Rammay et al. (2022) do.
    """

    iterations: int | Sequence[float] = 8
    truncation: float = 0.99
    localisation: Localisation | None = None
    bounds: str = "scores"

    name: ClassVar[str] = "esmda"

    def __post_init__(self) -> None:
        self.inflation()
        settings.choice("bounds", self.bounds, ("scores", "clip"))
        if not 0 < settings.finite("truncation", self.truncation) <= 1:
            raise InputError(f"truncation must be above 0 and at most 1, not {self.truncation}.")
        if not isinstance(self.localisation, Localisation | None):
            raise InputError(
                "localisation must be CorrelationLocalisation() or DistanceLocalisation(radius, "
                f"locations), not {self.localisation!r}."
            )

    @property
    def steps(self) -> int:
        return len(self.inflation())

    def inflation(self) -> Floats:
        given = self.iterations
        if isinstance(given, Integral | str) or not isinstance(given, Sequence | np.ndarray):
            count = settings.count("iterations", given, at_most=MAX_ITERATIONS)
            return np.full(count, float(count))
        settings.count("The number of inflation weights", len(given), at_most=MAX_ITERATIONS)
        weights = np.array([settings.positive("Each inflation weight", w) for w in given])
        return weights * np.sum(1 / weights)

    def check(self, problem: Problem) -> None:
        if self.localisation:
            self.localisation.check(problem.prior, problem.observations)

    def iterate(self, task: Task, first: int, state: State) -> Iterator[Iteration]:
        self.check(task.problem)
        model_error = task.problem.model_error
        correction = Correction(task, model_error, self.steps, state) if model_error else None
        for index in range(first, self.steps + 1):
            iteration = self._iteration(task, index, state, correction)
            if correction:
                iteration = correction.told(iteration, index == self.steps)
            elif index == self.steps:
                iteration = checked(task, iteration, trusts_model=not isinstance(self, FlexIES))
            state = iteration.state
            yield iteration
            del iteration  # frees its predictions before the next ones are made

    def _iteration(
        self, task: Task, index: int, state: State, correction: Correction | None
    ) -> Iteration:
        ensemble = state["ensemble"] if index else task.prior_ensemble()
        typical_chi2 = float(state["typical_chi2"]) if index else None
        is_last = index == self.steps
        # A run from before there were scores has members on its bounds, and goes on clipping.
        in_scores = bool(state.get("in_scores", False)) if index else self.bounds == "scores"
        rule = bounds_rule(task.prior, in_scores)
        revise = partial(correction.observations, index) if correction else None
        with evaluated(
            task, ensemble, typical_chi2, self.truncation, self.localisation, rule, is_last, revise
        ) as members:
            found = members.screened()
            if is_last:
                return Iteration(*found[:3], {}, {}, found.dropped, found.failure)
            split, memory = self._split(members, task.observations, state)
            # Above 1, the split parameter would push the ensemble away from the data.
            updated = members.updated(index, self.inflation()[index], min(split, 1))
        state = {
            "ensemble": _replenished(updated, len(ensemble) - found.dropped, task.members),
            "typical_chi2": np.array(found.typical_chi2),
            "in_scores": np.array(in_scores),
            **memory,
        }
        metrics = {"split_parameter": split}
        return Iteration(*found[:3], state, metrics, found.dropped, found.failure)

    def _split(
        self, members: Evaluated, observations: Observations, state: State
    ) -> tuple[float, State]:
        return 0.0, {}


def _replenished(ensemble: Floats, survivors: int, members: int) -> Floats:
    """With copies in place of remote members, and of failed ones too once half have failed.

    The next update parts each copy from its original, by its own perturbation.
    """
    size = survivors if 2 * survivors >= members else members
    return ensemble if len(ensemble) == size else np.resize(ensemble, (size, ensemble.shape[1]))


@dataclass(frozen=True)
class FlexIES(ESMDA):
    """The flexible iterative ensemble smoother, which allows for an unknown model error.

    It takes a share of the residual, called the split parameter, to be model error, and does not
    try to fit that share. Its intervals therefore stay wide when the model cannot fit the data.
    With whitened residuals R, the share starts at `|mean R| / |max abs R|`, and is afterwards the
    ratio of `|mean R|` to its previous value. The arguments are those of `ESMDA`.
    """

    name: ClassVar[str] = "flexies"

    def check(self, problem: Problem) -> None:
        if problem.model_error is not None:
            raise InputError(
                "FlexIES has the paper's own rule for model error, and takes no other. To estimate "
                "the error, use the method esmda or multifidelity."
            )
        super().check(problem)

    def _split(
        self, members: Evaluated, observations: Observations, state: State
    ) -> tuple[float, State]:
        norm = np.linalg.norm(observations.residuals(members.mean_prediction()))
        if "residual_norm" in state:
            reference = float(state["residual_norm"])
        else:
            reference = float(np.linalg.norm(members.largest_residuals()))
        # A residual that has not shrunk is all model error, and no residual is none.
        split = float(norm / reference) if reference else float(norm > 0)
        return split, {"residual_norm": np.array(norm)}
