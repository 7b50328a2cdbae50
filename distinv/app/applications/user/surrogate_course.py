"""The training of a surrogate for a user's own model, over the case's prior."""

from __future__ import annotations

import shlex
import warnings
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from distinv.app.applications.user.application import UserInversion
from distinv.app.config.identity import identity_of
from distinv.app.config.schema import Config, ForwardConfig, UserModelConfig
from distinv.common.arrays import Floats
from distinv.common.errors import ForwardModelError, InputError, ModelWarning
from distinv.execution.executor import Executor
from distinv.files.printed_table import PrintedTable
from distinv.inference.failures import NOT_FINITE
from distinv.inference.priors import Distribution, Prior, PriorEnsemble
from distinv.inference.problem import MAX_ENSEMBLE_VALUES
from distinv.inference.surrogate.model import Surrogate, SurrogateCard, layout_of
from distinv.inference.surrogate.training_set import Simulation

if TYPE_CHECKING:
    from distinv.inference.surrogate.network import PerceptronFit
    from distinv.inference.surrogate.training import Stage, TrainingPlan

_WIDER = 1.3  # than a prior without bounds, so that an ensemble's tails are in range too
_MOST_WIDTH = 4096  # unknowns or data, since the optimiser factors matrices of that size
_WORST_SHOWN = 8


@dataclass
class SurrogateCourse:
    case: UserInversion  # whose `forward` is the model to learn
    failure: str = NOT_FINITE
    arrays: dict[str, np.ndarray] = field(default_factory=dict)  # for the file, beside the weights

    file = "network.safetensors"
    held_out = 1000
    defaults: ClassVar = {"samples": 10_000, "batch_size": 512, "width": 96, "depth": 3}

    @classmethod
    def from_config(cls, config: Config) -> Self:
        if config.exact.target:  # `forward` may name the very network that is to be made
            forward = ForwardConfig(**asdict(config.exact), name="user")
            config = replace(config, forward=forward, exact=UserModelConfig())
        case = UserInversion.from_config(config, needs_truth=False)
        if case.prior.parts(PriorEnsemble):
            raise InputError("Training draws from the prior, so no prior can be an ensemble.")
        if (widest := max(case.size, case.prior.size)) > _MOST_WIDTH:
            raise InputError(f"A network takes {_MOST_WIDTH} unknowns or data, and not {widest}.")
        if widest * (config.train.samples or 0) > MAX_ENSEMBLE_VALUES / 4:
            raise InputError(f"Samples of {widest} values are too large for so many train.samples.")
        return cls(case)

    @property
    def subject(self) -> str:
        return self.case.config.name

    def identity(self) -> dict[str, str]:
        own = ("seed", "forward.", "parameters.", "prior.", "noise.", "observations.")
        found = {key: value for key, value in self.case.identity().items() if key.startswith(own)}
        return found | identity_of(self.case.config, ("train",))

    def simulation(self, executor: Executor) -> Simulation:
        evaluate, prior = executor.bind(self.case.forward, self.case.size), self.case.prior
        open_ended = {
            name: each.adjusted(_WIDER)
            for name, each, span in prior.parts(Distribution)
            if np.isinf([prior.low[span], prior.high[span]]).any()
        }
        wider = Prior(prior.distributions | open_ended)

        def simulate(coordinates: Floats) -> Floats:
            predictions, failure = evaluate(prior.with_fixed(prior.values(coordinates)))
            self.failure = failure or self.failure
            if not np.isfinite(predictions).all(axis=1).any():  # lest the chunk be saved
                raise ForwardModelError(f"The model failed for every sample. Cause: {self.failure}")
            return predictions

        return Simulation(wider.sample, simulate, 1000)

    def fit(self, sets: list[tuple[Floats, Floats]], recipe: TrainingPlan) -> PerceptronFit:
        from distinv.inference.surrogate.network import PerceptronFit

        case, prior, sets = self.case, self.case.prior, self._without_failures(sets)
        inputs, outputs = sets[0][0], sets[0][1].astype(float)
        # Without data, noise that is relative to them is taken from the prior's typical size.
        typical = np.median(np.abs(outputs), axis=0) if case.data is None else case.data
        noise = case.observations(typical).std
        mean, std = outputs.mean(axis=0), np.maximum(outputs.std(axis=0), noise)
        bounds, reached = np.array([prior.low, prior.high]), np.quantile(inputs, [0, 1], axis=0)
        if len(inputs) < (1 - 1e-3) * (case.config.train.samples or 0):
            bounds[:] = np.inf  # the model may fail short of them
        low, high = prior.with_fixed(prior.values(np.where(np.isfinite(bounds), bounds, reached)))
        self.arrays = {
            "low": low,
            "high": high,
            "unknowns": np.flatnonzero(low < high),
            "is_log": prior.is_log,
            "input_mean": prior.mean,
            "input_std": prior.std,
            "output_mean": mean,
            "output_std": std,
        }
        samples, held_out = (
            (((x - prior.mean) / prior.std).astype("f4"), ((y - mean) / std).astype("f4"))
            for x, y in sets
        )
        return PerceptronFit(samples, held_out, noise / std, recipe)

    def save(self, fit: PerceptronFit, last: Stage, command: str, path: Path) -> None:
        shape = fit.recipe.width, fit.recipe.depth
        card = SurrogateCard(layout_of(self.case.prior), *shape, last.errors, command)
        Surrogate.of(card, last.weights(), **self.arrays).save(path)

    def closing(self, path: Path) -> list[PrintedTable | str]:
        errors = Surrogate.open(path).card.errors
        worst = sorted(errors, key=lambda name: -errors[name]["rms"])[:_WORST_SHOWN]
        rows = [[name, f"{errors[name]['r2']:.5f}", errors[name]["rms"]] for name in worst]
        rms = np.sqrt(np.mean([each["rms"] ** 2 for each in errors.values()]))
        told = f"On held-out samples, the network is off by {rms:.3g} noise deviations RMS."
        if rms > 1:
            told += " Raise train.samples and train.steps, or keep `exact` to correct it."
        return [
            PrintedTable(["worst data", "R^2", "RMS error / noise"], rows),
            told,
            f"Use it with: {shlex.quote(f'forward.target={path}')}",
        ]

    def _without_failures(self, sets: list[tuple[Floats, Floats]]) -> list[tuple[Floats, Floats]]:
        works = [np.isfinite(outputs).all(axis=1) for _, outputs in sets]
        failed, allowed = 1 - works[0].mean(), self.case.config.ensemble.max_failed_share
        told = f"The model failed for {np.sum(~works[0])} of the {works[0].size} training samples"
        if failed > allowed:
            raise ForwardModelError(
                f"{told}, and {allowed:.0%} may fail (ensemble.max_failed_share). "
                f"Cause: {self.failure}"
            )
        if failed:
            message = f"{told}, where the network will only guess. Cause: {self.failure}"
            warnings.warn(message, ModelWarning, stacklevel=2)
        return [(x[kept], y[kept]) for (x, y), kept in zip(sets, works, strict=True)]
