"""What was inferred of the error, as metrics and as the arrays that a result keeps."""

from collections.abc import Mapping
from itertools import compress

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference.likelihood.observations import Observations
from distinv.inference.model_error.fit import ErrorFit

_MOST_MEMBERS = 500


def error_metrics(fit: ErrorFit) -> dict[str, float]:
    """The RMS of the error and of each named part, in noise deviations."""
    names, means = _by_name(fit, fit.means / fit.stated.std)
    sizes = np.sqrt(np.mean(means**2, axis=1)).tolist()
    return {
        "model_error": float(np.sqrt(np.mean(means.sum(axis=0) ** 2))),
        "noise_scale": float(np.sqrt(np.mean(fit.inflation**2))),
    } | {f"model_error.{n.replace(' ', '_')}": size for n, size in zip(names, sizes, strict=True)}


def error_assessment(fit: ErrorFit, ensemble: Floats, predictions: Floats) -> dict[str, np.ndarray]:
    """See `Result.assessment`. `ensemble` is the posterior."""
    names, means = _by_name(fit, fit.means)
    gain, is_named = Gain(ensemble, predictions, fit.observations), _is_named(fit, names)
    factors = list(fit.factors())
    shares = [gain.explained(np.vstack(list(compress(factors, own)))) for own in is_named]
    return {
        "error_names": np.array(names),
        "error_means": means,
        "error_std": fit.std,
        "error_presence": np.max(is_named * fit.presence, axis=1),
        "error_dependence": np.array(shares),
        "error_offset": fit.mean,
        "error_factor": fit.factor,
        "error_inflation": fit.widening,
    }


def with_inferred_error(stated: Observations, found: Mapping[str, np.ndarray]) -> Observations:
    """The likelihood that a finished run used, given its assessment."""
    if "error_factor" not in found:
        return stated
    return stated.with_error(found["error_offset"], found["error_factor"], found["error_inflation"])


class Gain:
    """How a posterior would move if the data changed.

    For a linear model it is the posterior's covariance of unknowns and whitened predictions. Where
    those spread by more than the noise, as in an unsettled ensemble, it is their regression.
    """

    def __init__(self, ensemble: Floats, predictions: Floats, observations: Observations) -> None:
        count = min(len(predictions), _MOST_MEMBERS, max(50, 2**23 // len(observations)))
        unknowns = ensemble[:count] - ensemble[:count].mean(axis=0)
        data = observations.whiten(predictions[:count] - predictions[:count].mean(0, dtype=float))
        data /= np.sqrt(max(len(data) - 1, 1))
        variances, axes = np.linalg.eigh(data @ data.T)
        self._observations, self._narrowing = observations, np.maximum(variances, 1) ** -0.5
        self._data = self._narrowing[:, None] * (axes.T @ data)
        self._unknowns = axes.T @ unknowns / np.linalg.norm(unknowns, axis=0).clip(1e-300)

    def shifts(self, changes: Floats) -> Floats:
        """(rows, unknowns) in posterior deviations, for changes (rows, data) in the data."""
        return self._observations.whiten(changes) @ self._data.T * self._narrowing @ self._unknowns

    def explained(self, factor: Floats) -> Floats:
        """The share of each unknown's variance that would go, were this part of the noise known."""
        whitened = self._observations.whiten(factor)
        through = whitened @ self._data.T
        covariance = np.eye(len(factor)) - whitened @ whitened.T + through @ through.T
        weights = through.T @ np.linalg.pinv(covariance, hermitian=True) @ through
        return np.sum(self._unknowns * (weights @ self._unknowns), axis=0).clip(0, 1)


def _is_named(fit: ErrorFit, names: list[str]) -> Floats:
    return np.array([[each.name == name for each in fit.components] for name in names], float)


def _by_name(fit: ErrorFit, rows: Floats) -> tuple[list[str], Floats]:
    names = list(dict.fromkeys(each.name for each in fit.components))
    return names, _is_named(fit, names) @ rows
