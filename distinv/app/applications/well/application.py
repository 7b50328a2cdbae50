"""The inversion of a stretch of log for plane layers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from distinv.app.applications import priors
from distinv.app.applications.inversion import Inversion
from distinv.app.applications.methods import build_method
from distinv.app.applications.well.inputs import Well, build_well, log_noise
from distinv.app.applications.well.parameters import check_physical, earth_entries
from distinv.app.config.identity import identity_of
from distinv.app.config.schema import Config, ObservationsConfig
from distinv.borehole.layers.earth import WellModel
from distinv.borehole.layers.errors import WellErrors
from distinv.borehole.layers.imperfect import KINDS, imperfect_data
from distinv.borehole.proxy import Proxy
from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.blas import single_threaded_blas
from distinv.common.errors import InputError
from distinv.common.forward import Evaluator, ForwardModel
from distinv.execution.executor import Executor, LocalExecutor
from distinv.files.printed_table import PrintedTable
from distinv.inference import scores
from distinv.inference.likelihood.curves import Curves
from distinv.inference.likelihood.observations import Observations
from distinv.inference.problem import Problem
from distinv.inference.result import Result
from distinv.inference.smoothers.methods import ESMDA
from distinv.results.reports.well import wording
from distinv.results.reports.well.quantities import WellView
from distinv.results.reports.well.report import WellReport
from distinv.results.stored.summary import Summary

NEGLIGIBLE_NOISE = 1e-7  # the scale of the paper's synthetic cases
_PROFILE_STEP = 0.25  # metres


@dataclass(frozen=True)
class WellInversion(Inversion):
    forward: WellModel
    exact: WellModel | None
    source: WellModel | None
    well: Well
    estimated_noise: Floats | None

    @classmethod
    def from_config(cls, config: Config, needs_truth: bool = True) -> Self:
        method, well = build_method(config.method), build_well(config)
        entries = earth_entries(well.earth, config.parameters)
        prior, data = priors.build_prior(entries, config.prior), well.log.values
        check_physical(prior)
        _check_observations(config.observations)
        scale = config.noise.scale
        if scale is None and data is None:
            scale = NEGLIGIBLE_NOISE
            well.log.account.append(
                "The synthetic data have the paper's negligible noise, so any misfit is huge in "
                "noise deviations. For the tool's own noise, set noise.scale=1."
            )
        estimated = None
        if config.noise.estimate:
            if data is None:
                raise InputError("noise.estimate needs a log. Set observations.path.")
            from distinv.borehole.section.noise import estimated_noise  # slow to import

            stated = log_noise(config.noise, 1.0 if scale is None else scale, well.log, data)
            with single_threaded_blas():
                estimated, notes = estimated_noise(
                    well.log, stated, settings.count("The seed", config.seed, at_least=0)
                )
            well.log.account.extend(notes)
        return cls(
            config,
            method,
            prior,
            forward=well.model(config.forward.name),
            exact=well.model("simulator") if config.forward.name == "proxy" else None,
            source=well.model(config.observations.source) if data is None else None,
            size=len(well.log.kept),
            data=data,
            truth=priors.true_values(entries) if data is None and needs_truth else None,
            noise_scale=1.0 if scale is None else scale,
            account=well.log.account,
            well=well,
            estimated_noise=estimated,
        ).checked()

    @property
    def _simulates_physics(self) -> bool:
        return self.source is not None and self.config.observations.source != "proxy"

    def identity(self) -> dict[str, str]:
        found = super().identity() | identity_of(self.config, ("earth", "well", "tool"))
        for model in (self.forward, self.source):
            if model and isinstance(model.logging_model, Proxy):
                found["proxy.sha256"] = model.logging_model.sha256
        return found

    def preload(self) -> None:
        if self.source and self._simulates_physics:
            self.source.load("cpu")

    def observations(self, data: Floats) -> Observations:
        if self.estimated_noise is not None:
            return Observations(data, self.estimated_noise)
        return Observations(
            data, log_noise(self.config.noise, self.noise_scale, self.well.log, data)
        )

    @property
    def curves(self) -> Curves:
        log = self.well.log
        names = np.array(log.tool.channel_names)[log.channel_of]
        return Curves(names.tolist(), log.well.measured_depth[log.kept % len(log.well)])

    def describe(self, data: list[int]) -> str:
        return self.well.log.describe(data)

    def posed(self, observations: Observations, truth: Floats | None) -> Problem:
        log, observed = self.well.log, observations.values
        phases = np.flatnonzero(log.tool.is_phase[log.channel_of])
        # Phases are compared modulo 360 degrees. Rounded, the centres let a sweep share its models.
        wrapping = phases, 90 * np.round(observed[phases] / 90) + 0.0
        error = self.model_error
        if error:
            plain = replace(self.well.model("simulator"), phases=wrapping)
            error = replace(error, sources=[WellErrors(plain, log, observations.std)])
        return replace(
            super().posed(observations, truth),
            model_error=error,
            forward=replace(self.forward, phases=wrapping),
            exact=self.exact and replace(self.exact, phases=wrapping),
            jumps=self.well.jumps,
            spare_runs=0,  # Markov chains would take minutes here, so they run only on request
        )

    def bind(self, executor: Executor, model: ForwardModel, outputs: int) -> Evaluator:
        """A smoother's check of the proxy is too short to load the simulator on every actor."""
        is_exact = self.exact and getattr(model, "logging_model", None) is self.exact.logging_model
        is_check = is_exact and isinstance(self.method, ESMDA) and not self.model_error
        return (LocalExecutor(1) if is_check else executor).bind(model, outputs)

    def iterations(
        self, problem: Problem, executor: Executor, seed: int, resume: Result | None = None
    ) -> Iterator[Result]:
        # The proxy sets this limit for the whole process. Held throughout, it cannot come and go
        # with another job of a sweep, and so change this one's rounding.
        with single_threaded_blas():
            yield from super().iterations(problem, executor, seed, resume)

    def response(self, executor: Executor, truth: Floats, rng: np.random.Generator) -> Floats:
        if (kind := self.config.observations.error or "none") != "none":
            assert self.source
            kind = str(rng.choice(KINDS)) if kind == "any" else kind
            return imperfect_data(self.source, truth, kind, self.well.log.tool.noise, rng)
        # One well is quicker here than on actors that would each have to load the simulator.
        return super().response(
            LocalExecutor(1) if self._simulates_physics else executor, truth, rng
        )

    def own_scores(self, result: Result, truth: Floats) -> dict[str, float]:
        """The CRPS of log10 Rh against depth, which does not care how layers are numbered."""
        earth, depth = self.well.earth, self.well.log.well.vertical_depth
        depths = np.arange(np.floor(depth.min()) - 1, np.ceil(depth.max()) + 3.01, _PROFILE_STEP)
        profiles = earth.profile(self.prior.with_fixed(result.posterior[:5000]), depths)
        true_profile = earth.profile(self.prior.with_fixed(truth), depths)[0]
        return {"profile_crps": float(scores.crps(profiles, true_profile).mean())}

    def report(self, done: Result) -> WellReport:
        well = self.well
        view = WellView(done, well.earth, self.prior, well.log)
        if isinstance(proxy := self.forward.logging_model, Proxy):
            scenes = well.earth.scenes(view.parameters(done.prior), well.log.well)
            notes = [
                f"The prior goes outside the proxy's training ranges: {violation}."
                for violation in proxy.card.domain.violations(scenes)
            ]
            done = replace(done, warnings=done.warnings + notes)
        view = replace(view, result=done)
        _ = view.detection  # here the simulator is loaded already, and in the helper it is not
        return WellReport(done, view)

    def verdict(self, summary: Summary) -> list[str]:
        return [*super().verdict(summary), *wording.fit_lines(summary)]

    def closing(self, summary: Summary) -> list[PrintedTable | str]:
        parameters, *verdict = super().closing(summary)
        crossings = filter(None, [wording.crossing_table(summary)])
        return [parameters, *crossings, *verdict, *wording.steering_lines(summary)]


def _check_observations(given: ObservationsConfig) -> None:
    settings.choice("observations.error", given.error or "none", ("none", "any", *KINDS))
    if given.error and given.path:
        raise InputError("observations.error is for synthetic logs. Unset observations.path.")
    if given.groups is not None or given.coordinates is not None:
        raise InputError("A log's groups and coordinates are its channels and their depths.")
