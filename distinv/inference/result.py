"""The outcome of an inversion, or of its iterations so far: plain data."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from distinv.common.arrays import Floats
from distinv.common.errors import InputError
from distinv.inference import scores
from distinv.inference.priors import columns

KEPT_PREDICTIONS = 5000  # members; enough for any band, where all of them could fill the memory


@dataclass(frozen=True)
class Result:
    """The prior and posterior ensembles of an inversion, with their predictions and history.

    An ensemble has a row for each member and a column for each unknown, in the order of `names`. An
    array parameter takes a column for each element, and fixed parameters are left out. The methods
    below return a dictionary by parameter, with each array in its own shape.

    Attributes:
        names: the names of the unknown parameters.
        prior: the prior ensemble, of shape (members, unknowns).
        posterior: the posterior ensemble, without the members for which the model failed.
        prior_predictions: the data that the first 5000 prior members predict, without noise.
        posterior_predictions: the same for the posterior.
        observed: the data, of shape (data,).
        noise: the standard deviation of each datum's noise.
        history: a dictionary of metrics for each iteration. The first is the prior's.
        warnings: the text of each warning about this result.
        conflicts: the names of the parameters whose prior the data contradict.
        failed: up to 5000 members for which a model failed, or None if there were none.
        failure_causes: why each of those failed.
    """

    method: str
    seed: int
    names: list[str]
    prior: Floats  # (members, unknowns)
    posterior: Floats  # (members that did not fail, unknowns)
    prior_predictions: Floats  # (members, data)
    posterior_predictions: Floats  # (members, data)
    observed: Floats  # (data,)
    noise: Floats  # (data,) standard deviations
    bounds: Floats  # (low or high, unknowns), infinite for a normal prior
    prior_width: Floats  # (unknowns,); for a normal prior, that of a uniform with its variance
    truth: Floats | None  # (unknowns,)
    unreachable: list[int]  # observations far outside everything that the prior predicts
    history: list[dict[str, float]]  # metrics by iteration, the prior's first
    steps: int  # iterations planned after the prior's
    seconds: float
    dropped: int = 0  # members for which the forward model failed
    failure: str | None = None  # why it first did
    warnings: list[str] = field(default_factory=list)
    # From a method that samples by modes: `modes` (modes, unknowns), `mode_weights`, `mode_chi2`,
    # `crowded` (if it had no room for more modes), `noise_inflation`, and with two models
    # `model_error` (members, data), exact minus cheap. The members are resampled
    # from `draws`, with `draw_weights`; `draw_costs` is minus twice their log likelihood.
    # A smoother with two models has `model_error` too, and `network_shifts` (unknowns,): how far
    # that moves each, in posterior deviations. With an estimated model error, `error_names` are its
    # components, with `error_means` (components, data), `error_presence` (probabilities), and
    # `error_dependence` (components, unknowns), their shares of each posterior variance.
    # `error_std` (data,) is of their sum. See `with_inferred_error` for the rest.
    assessment: dict[str, np.ndarray] = field(default_factory=dict)
    state: dict[str, np.ndarray] = field(default_factory=dict, repr=False)  # to resume from
    shapes: dict[str, list[int]] = field(default_factory=dict)  # of the parameters that are arrays
    spacings: dict[str, list[float]] = field(default_factory=dict)  # along their axes
    failed: Floats | None = None  # (members, unknowns): up to 5000 that a model failed for
    failure_causes: list[str] = field(default_factory=list)  # of each
    conflicts: list[str] = field(default_factory=list)  # parameters whose prior the data contradict
    # A case's derived quantities, (members, ...) by name, of the prior, posterior and `draws`.
    prior_derived: dict[str, np.ndarray] = field(default_factory=dict)
    posterior_derived: dict[str, np.ndarray] = field(default_factory=dict)
    draws_derived: dict[str, np.ndarray] = field(default_factory=dict)
    groups: list[str] | None = None  # each datum's curve
    coordinates: Floats | None = None  # (data,) or (data, axes), along it

    @property
    def finished(self) -> bool:
        """Whether the last iteration is done. It is true of any result that `invert` returns."""
        return len(self.history) > self.steps

    @property
    def chi2(self) -> float:
        """The best member's mean squared residual, in units of the noise. A good fit gives 1."""
        return self.history[-1]["chi2"]

    @property
    def split_parameter(self) -> list[float]:
        """The share of the residual that FlexIES took for model error, at each iteration.

        The values are those before the cap at 1. They are 0 for ESMDA.
        """
        return [row["split_parameter"] for row in self.history if "split_parameter" in row]

    def samples(self) -> dict[str, Floats]:
        """Each parameter's posterior members, as an array whose first axis is the member."""
        return self.by_name(self.posterior)

    def median(self) -> dict[str, Any]:
        """Each parameter's posterior median."""
        return self._named(np.median(self.posterior, axis=0))

    def interval(self, level: float = 0.9) -> dict[str, tuple[Any, Any]]:
        """Each parameter's central interval, (low, high), which holds the share `level`."""
        if not 0 < level <= 1:
            raise InputError(f"An interval's level is a share, such as 0.9, and not {level}.")
        return self._named_pairs(scores.interval(self.posterior, level))

    def crps(self) -> dict[str, Any]:
        """Each parameter's continuous ranked probability score against the `truth`."""
        if self.truth is None:
            raise InputError("CRPS needs the true values, and this inversion was given none.")
        return self._named(scores.crps(self.posterior, self.truth))

    def share_at_bounds(self) -> dict[str, tuple[Any, Any]]:
        """For each parameter, the shares of the members that lie on its low and high bounds."""
        shares = np.zeros(self.bounds.shape)
        for share, bound in zip(shares, self.bounds, strict=True):
            real = np.isfinite(bound)
            share[real] = np.isclose(self.posterior[:, real], bound[real], 1e-12, 0).mean(axis=0)
        return self._named_pairs(shares)

    def prior_range(self) -> Floats:
        """The low and high ends of each unknown's prior, as an array of shape (2, unknowns).

        Where the prior has no bound, the end is about four standard deviations from its centre.
        """
        low, middle, high = np.quantile(self.prior, [0.025, 0.5, 0.975], axis=0)
        ends = np.array([low + (low - middle), high + (high - middle)])  # four deviations
        # A prior with only a bound at zero may be log-normal, and reach much further up.
        is_positive = (self.bounds[0] == 0) & (middle > 0)
        ends[1, is_positive] = high[is_positive] ** 2 / middle[is_positive]
        return np.where(np.isfinite(self.bounds), self.bounds, ends)

    def by_name(self, values: Floats) -> dict[str, Floats]:
        """Split an array whose last axis is the unknowns, such as `prior`, by parameter."""
        return columns.by_name(values, self.names, self.shapes)

    def labels(self, unknowns: Iterable[int]) -> list[str]:
        """The names of the columns with these indices, such as `rate` and `field[3,4]`."""
        return columns.labels(unknowns, self.names, self.shapes)

    def _named(self, values: Floats) -> dict[str, Any]:
        return {name: v if v.ndim else float(v) for name, v in self.by_name(values).items()}

    def _named_pairs(self, rows: Floats) -> dict[str, tuple[Any, Any]]:
        low, high = map(self._named, rows)
        return {name: (low[name], high[name]) for name in self.names}
