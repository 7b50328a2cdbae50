"""The model error as a smoother infers it, from some of the members at each iteration."""

from dataclasses import replace

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference.likelihood.amplitudes import ORDINARY
from distinv.inference.likelihood.components import Component
from distinv.inference.likelihood.error_sources import ModelError, usable_rows
from distinv.inference.likelihood.observations import Observations
from distinv.inference.method import Iteration, State, Task
from distinv.inference.model_error.estimator import ErrorEstimator
from distinv.inference.model_error.findings import error_assessment, error_metrics
from distinv.inference.model_error.fit import ErrorFit
from distinv.inference.smoothers.final_checks import with_network_error

_MEMBERS = 128  # that stand for the predictions' covariance
_ANCHORS = 4
_CURVATURE_SHARE = 0.6  # of its deviation
_DRAWN_AT = (0, 1 / 2)  # shares of the way through the iterations


class Correction:
    _fit: ErrorFit
    _chi2: Floats
    _network: Floats | None = None

    def __init__(self, task: Task, model: ModelError, steps: int, state: State) -> None:
        self._exact, self._estimator = task.exact, ErrorEstimator(task, model, state)
        self._stated, spare = task.observations, model.exact_runs - _ANCHORS * len(_DRAWN_AT)
        self._exact_runs = min(_MEMBERS, max(2, spare // (steps + 1)))
        self._steps, self._draws = steps, {round(share * steps) for share in _DRAWN_AT}

    def observations(self, iteration: int, ensemble: Floats, predictions: Floats) -> Observations:
        """The observations, with the error that these members imply."""
        if iteration in self._draws:
            self._move(iteration, ensemble, predictions)
        predictions = predictions[:_MEMBERS].astype(float)
        if self._exact:
            plain, failure = self._exact(ensemble[: self._exact_runs])
            self._network = usable_rows("exact model", plain - predictions[: len(plain)], failure)
        signal = Component.of_samples("signal", predictions)
        curvature = _curvature(ensemble[: len(predictions)], signal.factor)
        largest = np.inf if _is_spanned(self._stated.whiten(curvature)) else ORDINARY
        self._fit = fit = self._estimator.fit(signal, self._network, largest)
        if iteration == self._steps:  # no update follows
            return fit.observations
        factor = np.vstack([fit.factor, _CURVATURE_SHARE * curvature])
        observations = fit.stated.with_error(fit.mean, factor, fit.widening)
        self._chi2 = observations.chi2(predictions)
        return observations

    def _move(self, iteration: int, ensemble: Floats, predictions: Floats) -> None:
        """To the members that fit best, since the rest of a wide ensemble have other errors."""
        best = np.argsort(self._stated.chi2(predictions), kind="stable")[:_ANCHORS]
        plain, failure = self._exact(ensemble[best]) if self._exact else (predictions[best], None)
        anchors = ensemble[best][np.isfinite(plain).all(axis=1)]
        self._estimator.move(iteration, anchors, usable_rows("exact model", plain, failure))

    def told(self, iteration: Iteration, is_last: bool) -> Iteration:
        """The iteration, with the error last found. Its chi-squares count that as noise."""
        fit, state = self._fit, {**iteration.state, **self._estimator.state}
        metrics = iteration.metrics | error_metrics(fit)
        if not is_last:
            return replace(iteration, chi2=self._chi2, state=state, metrics=metrics)
        found = error_assessment(fit, iteration.ensemble, iteration.predictions)
        chi2 = fit.observations.chi2(iteration.predictions)
        last = replace(iteration, chi2=chi2, metrics=metrics, assessment=found)
        if self._network is None:
            return last
        return with_network_error(last, self._network, fit.stated, fit.observations)


def _is_spanned(curvature: Floats) -> bool:
    """Whether the members show all the ways in which the predictions bend above the noise.

    Until they do, the part of the misfit that they lack passes for an error. Were that believed at
    any size, it would excuse the ensemble from ever reaching the data.
    """
    variances = np.linalg.eigvalsh(curvature @ curvature.T).clip(0)
    return bool(np.sum(variances / (1 + variances)) <= len(curvature) / 2)


def _curvature(ensemble: Floats, anomalies: Floats) -> Floats:
    """The predictions' anomalies less their regression on the unknowns: the update's own error.

    It recurs at every iteration, and so must be inflated as the noise is.
    """
    if 3 * ensemble.shape[1] > len(ensemble):
        return anomalies[:0]
    basis = np.linalg.qr(ensemble - ensemble.mean(axis=0))[0]
    return anomalies - basis @ (basis.T @ anomalies)
