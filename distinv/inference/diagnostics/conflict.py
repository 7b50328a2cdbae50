"""Priors that their data contradict.

What the data and the other priors say of an unknown is compared with its own prior, as in the
node splitting of Presanis et al. (2013), with both taken as Gaussian.
"""

from statistics import NormalDist

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference.likelihood.observations import Observations
from distinv.inference.priors import Prior, columns
from distinv.inference.result import Result

_FALSE_ALARMS = 0.003  # in a run whose priors are all right
_LEAST_LEARNT = 0.1  # share of the prior's variance; a smaller one is lost in the sampling error
_MOST_LINEARISED = 200  # unknowns


def conflicts(result: Result, prior: Prior, observations: Observations) -> dict[str, str]:
    """A warning for each parameter whose bell-shaped prior the data contradict.

    Uniform priors are left to `broken_bounds`.
    """
    is_bell = np.isfinite(prior.scale)
    if not is_bell.any():
        return {}
    members = prior.coordinates(result.posterior[: len(result.posterior_predictions)])
    standard = (members - prior.mean) / prior.std
    mean, variance = standard.mean(axis=0), standard.var(axis=0)
    # A smoother's members understate the pull of the data: FlexIES takes it for model error.
    if "draws" not in result.assessment and prior.size <= min(_MOST_LINEARISED, len(members) / 5):
        mean, variance = _linearised(standard, result, prior, observations)
    learnt = np.maximum(1 - variance, max(_LEAST_LEARNT, 5 / np.sqrt(len(members))))
    apart = is_bell * np.abs(mean) / np.sqrt(learnt)
    limit = NormalDist().inv_cdf(1 - _FALSE_ALARMS / 2 / is_bell.sum())
    found = {}
    for name, span in columns.spans(prior.names, prior.shapes).items():
        if apart[n := span.start + int(apart[span].argmax())] > limit:
            label = result.labels([n])[0]
            label = f"log10 {label}" if prior.is_log[n] else label
            centre = prior.mean[n] + prior.std[n] * mean[n] / learnt[n]
            spread = prior.std[n] * np.sqrt(variance[n] / learnt[n])
            found[name] = (
                f"The prior of {name} conflicts with the data: it puts {label} at "
                f"{prior.mean[n]:.4g} +- {prior.std[n]:.2g}, and they say about {centre:.4g} +- "
                f"{spread:.2g}, which is {apart[n]:.1f} deviations away. The posterior is a "
                "compromise. Check the prior, the noise and the model."
            )
    return found


def _linearised(
    standard: Floats, result: Result, prior: Prior, observations: Observations
) -> tuple[Floats, Floats]:
    """The posterior's mean and variance under the plane that fits the members' predictions.

    What the plane misses, and what no point on it can fit, count as noise.
    """
    residuals = observations.residuals(result.posterior_predictions)
    terms = np.column_stack([np.ones(len(standard)), standard])
    plane = np.linalg.lstsq(terms, residuals)[0]
    plane /= np.sqrt(1 + np.mean((residuals - terms @ plane) ** 2, axis=0))
    at_mean, slopes = plane[0], plane[1:]
    step, _, rank, _ = np.linalg.lstsq(slopes.T, at_mean)
    temperature = max(1, np.sum((at_mean - step @ slopes) ** 2) / max(len(at_mean) - rank, 1))
    drawn = prior.coordinates(result.prior[: len(standard)])
    correlation = np.cov((drawn - prior.mean) / prior.std, rowvar=False).reshape(prior.size, -1)
    system = np.eye(prior.size) + correlation @ slopes @ slopes.T / temperature
    covariance = np.linalg.lstsq(system, correlation)[0]
    return -covariance @ slopes @ at_mean / temperature, np.diag(covariance).clip(0)
