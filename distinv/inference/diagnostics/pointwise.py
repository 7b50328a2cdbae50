"""What ArviZ's checks need: each datum's log likelihood, log priors, and replicated data."""

import numpy as np

from distinv.inference.likelihood.observations import Observations
from distinv.inference.priors import Distribution, Prior
from distinv.inference.priors.density import has_density, log_density
from distinv.inference.result import Result

_MOST_VALUES = 2 * 10**7  # members times data


def pointwise(result: Result, prior: Prior, observations: Observations) -> dict[str, np.ndarray]:
    """For `Result.assessment`. `log_prior` is (members, parameters), and the rest (members, data).

    Where the noise is correlated, the likelihood's terms are those of the whitened data.
    """
    found: dict[str, np.ndarray] = {}
    predictions, parts = result.posterior_predictions, prior.parts(Distribution)
    if all(has_density(each) for _, each, _ in parts):
        values = result.posterior[: len(predictions)]
        coordinates = prior.coordinates(values)
        stretch = np.log(np.log(10) * values, out=np.zeros(values.shape), where=prior.is_log)
        terms = [log_density(d, coordinates[:, at]) - stretch[:, at].sum(1) for _, d, at in parts]
        found["log_prior"] = np.column_stack(terms)
    if predictions.size > _MOST_VALUES:
        return found
    inflation = float(result.assessment.get("noise_inflation", 1))
    logs = np.log(observations.std)
    logs += (observations.log_determinant / 2 - logs.sum()) / len(logs)
    squares = (observations.residuals(predictions) / inflation) ** 2
    found["log_likelihood"] = -(squares + np.log(2 * np.pi * inflation**2)) / 2 - logs
    rng, offset = np.random.default_rng([result.seed, 7]), result.observed - observations.values
    for group, clean in (("posterior", predictions), ("prior", result.prior_predictions)):
        noise = inflation * observations.colour(rng.standard_normal(clean.shape))
        found[f"{group}_replicates"] = (clean + offset + noise).astype(np.float32)
    return found
