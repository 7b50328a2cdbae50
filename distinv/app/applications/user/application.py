"""The inversion of a user's own model."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from distinv.app.applications import priors
from distinv.app.applications.inversion import Inversion
from distinv.app.applications.methods import build_method
from distinv.app.applications.model_error import build_model_error
from distinv.app.applications.noise import build_noise
from distinv.app.applications.user.model import UserModel, model_from
from distinv.app.config.schema import Config
from distinv.common.arrays import Floats
from distinv.common.errors import InputError
from distinv.execution.replica import Replica
from distinv.files import Table, read_table
from distinv.inference.likelihood.curves import Curves
from distinv.inference.likelihood.error_sources import ModelError
from distinv.inference.likelihood.observations import Observations
from distinv.inference.priors import Prior
from distinv.inference.result import Result
from distinv.inference.surrogate.model import Surrogate


@dataclass(frozen=True)
class UserInversion(Inversion):
    forward: UserModel | Surrogate
    exact: UserModel | Surrogate | None

    @classmethod
    def from_config(cls, config: Config, needs_truth: bool = True) -> Self:
        method, data = build_method(config.method), _user_data(config)
        forward = model_from("forward", config.forward)
        exact = model_from("exact", config.exact) if config.exact.target else None
        source = forward if exact is None or config.observations.source == "proxy" else exact
        prior = priors.build_prior(config.parameters, config.prior)
        if isinstance(forward, Surrogate):
            forward.require_suited(prior, None if data is None else len(data))
        middle = prior.with_fixed(prior.values(prior.mean[None]))
        size = Replica(source, "cpu", 1).count_outputs(middle) if data is None else len(data)
        is_synthetic = data is None and needs_truth
        truth = priors.true_values(config.parameters, prior) if is_synthetic else None
        scale = 1.0 if config.noise.scale is None else config.noise.scale
        return cls(
            config, method, prior, forward, exact, source, size, data, truth, scale, []
        ).checked()

    def identity(self) -> dict[str, str]:
        models: dict[str, object] = {"forward": self.forward, "exact": self.exact}
        models |= {"model_error.richer": self.model_error and self.model_error.richer}
        return super().identity() | {
            f"{key}.code.sha256": model.code.sha256
            for key, model in models.items()
            if isinstance(model, UserModel) and model.code
        }

    @cached_property
    def model_error(self) -> ModelError | None:
        given = self.config.model_error
        richer = model_from("model_error.richer", given.richer) if given.richer.target else None
        return build_model_error(given, richer)

    @cached_property
    def curves(self) -> Curves:
        given = self.config.observations
        if given.error:
            raise InputError("observations.error is for synthetic well logs, not your own model.")
        groups, places = given.groups, given.coordinates
        if isinstance(groups, str):
            groups = _texts(self._table("groups"), groups)
        if isinstance(places, str):
            places = [places]
        if isinstance(places, list) and places and isinstance(places[0], str):
            table = self._table("coordinates")
            places = np.column_stack([table.column(str(name)) for name in places])
        return Curves.checked(self.size, groups, places)

    def _table(self, key: str) -> Table:
        given = self.config.observations
        if given.path is None:
            raise InputError(f"observations.{key} names a column, so it needs observations.path.")
        return read_table(Path(given.path), given.null_value)

    def doubts(self, done: Result, prior: Prior) -> list[str]:
        if isinstance(self.forward, Surrogate):
            for group, members in (("posterior", done.posterior), ("prior", done.prior)):
                if outside := self.forward.outside(prior.with_fixed(members)):
                    return [
                        f"The {group}'s members go outside the range that the network was trained "
                        f"on, where its error is unknown: {'; '.join(outside)}. Train it over a "
                        "wider prior."
                    ]
        return []

    def observations(self, data: Floats) -> Observations:
        noise = self.config.noise
        if noise.absolute is None and noise.relative is None and not noise.covariance:
            raise InputError(
                "Your own model needs noise.absolute, noise.relative or noise.covariance."
            )
        return Observations(
            data, build_noise(noise, self.noise_scale, np.zeros(len(data)), np.abs(data))
        )


def _texts(table: Table, name: str) -> list[str]:
    if (found := table.labels.get(table.require(name))) is not None:
        return list(found)
    return [f"{value:.15g}" for value in table.column(name)]


def _user_data(config: Config) -> Floats | None:
    given = config.observations
    if given.path is None:
        return None if given.data is None else np.array(given.data, float)
    table = read_table(Path(given.path), given.null_value)
    if given.column is None and len(table.columns) > 1:
        raise InputError(f"Set observations.column to one of: {', '.join(table.columns)}.")
    return table.column(given.column or next(iter(table.columns)))
