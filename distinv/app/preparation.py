"""From a config to a checked problem. Nothing heavy runs until data must be simulated."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from distinv import settings
from distinv.app import priors
from distinv.app.noise import build_noise
from distinv.app.schema import Config, MethodConfig, ParameterConfig
from distinv.app.user_model import UserModel
from distinv.app.wells import Well, build_well
from distinv.arrays import Floats
from distinv.borehole.files import read_table
from distinv.errors import ForwardModelError, InputError
from distinv.execution.executor import Executor, LocalExecutor
from distinv.execution.replica import Replica
from distinv.inference.method import Method
from distinv.inference.multifidelity import Multifidelity
from distinv.inference.observations import Observations
from distinv.inference.priors import Prior
from distinv.inference.problem import Problem
from distinv.inference.smoothers import ESMDA, FlexIES
from distinv.inference.solve import check_settings

METHODS: dict[str, Any] = {method.name: method for method in (FlexIES, ESMDA, Multifidelity)}
NEGLIGIBLE_NOISE = 1e-7  # the scale of the paper's synthetic cases


@dataclass(frozen=True)
class Setup:
    config: Config
    method: Method
    prior: Prior
    forward: Any
    exact: Any  # None if `forward` is all there is
    source: Any  # the model that makes synthetic data
    size: int  # of the data
    data: Floats | None  # None if they are synthetic
    truth: Floats | None  # every parameter's true value
    noise_scale: float
    well: Well | None  # None for a user's own model

    @property
    def simulates_physics(self) -> bool:
        return bool(self.well and self.source) and self.config.observations.source != "proxy"

    def observations(self, data: Floats) -> Observations:
        log = self.well.log if self.well else None
        return Observations(data, build_noise(self.config.noise, self.noise_scale, data, log))

    def problem(self, executor: Executor) -> Problem:
        if self.data is not None:
            return self._problem(self.observations(self.data), None)
        assert self.truth is not None
        return self.synthetic(executor, self.truth, np.random.default_rng([self.config.seed, 2]))

    def synthetic(self, executor: Executor, truth: Floats, rng: np.random.Generator) -> Problem:
        """The problem whose data are the noisy response of `truth`."""
        # One well is quicker here than on actors that would each have to load the simulator.
        executor = LocalExecutor(1) if self.simulates_physics else executor
        evaluate = executor.bind(self.source, self.size)
        (clean,), failure = evaluate(truth[None])
        if not np.isfinite(clean).all():
            raise ForwardModelError(f"The model fails at the true values: {failure or 'NaN'}")
        exact = self.observations(clean.astype(float))
        noisy = exact.values + exact.colour(rng.standard_normal(self.size))
        return self._problem(Observations(noisy, exact.noise), self.prior.without_fixed(truth))

    def _problem(self, observations: Observations, truth: Floats | None) -> Problem:
        jumps = self.well.jumps if self.well else None
        return Problem(self.prior, observations, self.forward, self.exact, truth, jumps)


def build_method(config: MethodConfig) -> Method:
    method = METHODS[settings.choice("method", config.name, list(METHODS))]
    given = {field.name: getattr(config, field.name) for field in fields(method)}
    return method(**{name: value for name, value in given.items() if value is not None})


def prepare(config: Config, needs_truth: bool = True) -> Setup:
    """Read and check everything, so that bad input is refused before Ray or MLflow starts."""
    method, well, data = build_method(config.method), None, None
    if config.forward.name == "user":
        entries, data = config.parameters, _user_data(config)
        forward: Any = UserModel.from_config("forward", config.forward)
        exact: Any = UserModel.from_config("exact", config.exact) if config.exact.target else None
        source = forward if exact is None or config.observations.source == "proxy" else exact
        prior = priors.build_prior(entries, config.prior)
        middle = prior.with_fixed(prior.values(prior.mean[None]))
        size = Replica(source, "cpu", 1).count_outputs(middle) if data is None else len(data)
    else:
        well = build_well(config)
        entries = priors.earth_entries(well.earth, config.parameters)
        prior = priors.build_prior(entries, config.prior)
        priors.check_physical(prior)
        forward, data, size = well.model(config.forward.name), well.log.values, len(well.log.kept)
        exact = well.model("simulator") if config.forward.name == "proxy" else None
        source = well.model(config.observations.source) if data is None else None

    scale = config.noise.scale
    if scale is None:
        scale = 1.0
        if well and data is None:
            scale = NEGLIGIBLE_NOISE
            well.log.account.append(
                "The synthetic data have the paper's negligible noise, so any misfit is huge in "
                "noise deviations. For the tool's own noise, set noise.scale=1."
            )
    truth = true_values(entries) if data is None and needs_truth else None
    setup = Setup(config, method, prior, forward, exact, source, size, data, truth, scale, well)
    problem = setup._problem(setup.observations(np.ones(size) if data is None else data), None)
    check_settings(problem, config.ensemble.size, config.seed, config.ensemble.max_failed_share)
    return setup


def true_values(entries: dict[str, ParameterConfig]) -> Floats:
    values = []
    for name, entry in entries.items():
        value = entry.value if entry.truth is None else entry.truth
        if value is None:
            raise InputError(
                f"Synthetic data need parameters.{name}.truth. To invert your own data, set "
                "observations.path."
            )
        values.append(settings.finite(f"parameters.{name}.truth", value))
    return np.array(values)


def _user_data(config: Config) -> Floats | None:
    given = config.observations
    if given.path is None:
        return None if given.data is None else np.array(given.data, float)
    table = read_table(Path(given.path), given.null_value)
    if given.column is None and len(table.columns) > 1:
        raise InputError(f"Set observations.column to one of: {', '.join(table.columns)}.")
    return table.column(given.column or next(iter(table.columns)))
