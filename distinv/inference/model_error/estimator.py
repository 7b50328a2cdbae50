"""The model error through a run: drawn near the posterior as that moves, and sized by the data."""

from dataclasses import replace

import numpy as np

from distinv.common.arrays import Floats
from distinv.common.forward import Evaluation, Evaluator, ForwardModel
from distinv.inference.likelihood.components import Component
from distinv.inference.likelihood.error_sources import ModelError, Near
from distinv.inference.method import State, Task
from distinv.inference.model_error.fit import ErrorFit, fit_error
from distinv.inference.model_error.remainder import smooth_components

NETWORK = "network"
_FAINTEST = 0.03  # noise variances, in a direction that is still kept
_PREFIX = "error."  # of its entries in a method's state


class ErrorEstimator:
    """Its `state` says where the errors were drawn, so a resumed run draws the same ones again."""

    def __init__(self, task: Task, model: ModelError, state: State) -> None:
        self._task, self._model = task, model
        self.state = {key: value for key, value in state.items() if key.startswith(_PREFIX)}
        stated, curves = task.observations, task.problem.curves
        self._groups = [rows for _, rows, _ in curves.each(len(stated))]
        given = model.samples, model.richer, task.problem.exact, model.sources or None
        is_all_there_is = all(each is None for each in given)
        self._remainder = smooth_components(curves, stated.std, not is_all_there_is)
        self._drawn: list[Component] | None = None
        self._loaded: dict[int, tuple[ForwardModel, Evaluator]] = {}

    def move(self, iteration: int, anchors: Floats, plain: Floats) -> None:
        """Draw from now on at these coordinates, where the plain model predicts `plain`."""
        sizes = self.state.get(f"{_PREFIX}amplitudes", np.empty(0))
        names = self.state.get(f"{_PREFIX}names", np.empty(0, str))
        self._keep(drawn_in=iteration, anchors=anchors, plain=plain, sizes=sizes, sized=names)
        self._drawn = None

    def fit(
        self, signal: Component, network: Floats | None = None, largest: float = np.inf
    ) -> ErrorFit:
        """Given the predictions' mean and covariance, and samples of exact minus cheap ones."""
        stated, components = self._task.observations, self._components()
        if network is not None:
            components.append(Component.of_samples(NETWORK, network, True).compressed(stated.std))
        found = fit_error(
            stated,
            components,
            replace(signal, is_known=True).compressed(stated.std, _FAINTEST),
            self._groups,
            self.state.get(f"{_PREFIX}amplitudes"),
            self.state.get(f"{_PREFIX}inflation", np.ones(len(stated))),
            largest,
        )
        names = [component.name for component in components]
        self._keep(amplitudes=found.amplitudes, names=names, inflation=found.inflation)
        return found

    def _keep(self, **values: object) -> None:
        self.state = self.state | {_PREFIX + key: np.array(value) for key, value in values.items()}

    def _components(self) -> list[Component]:
        task, kept = self._task, {key.removeprefix(_PREFIX): v for key, v in self.state.items()}
        if self._drawn is None:
            near = Near(
                task.prior.with_fixed(task.prior.values(kept["anchors"])),
                kept["plain"],
                dict(zip(kept["sized"].tolist(), kept["sizes"].tolist(), strict=True)),
                self._run,
                np.random.default_rng([task.seed, 16, int(kept["drawn_in"])]),
            )
            drawn = self._model.components(near)
            self._drawn = [each.compressed(task.observations.std, _FAINTEST) for each in drawn]
        return [*self._drawn, *self._remainder]

    def _run(self, model: ForwardModel, parameters: Floats) -> Evaluation:
        if id(model) not in self._loaded:
            self._loaded[id(model)] = model, self._task.bind(model, len(self._task.observations))
        return self._loaded[id(model)][1](parameters)
