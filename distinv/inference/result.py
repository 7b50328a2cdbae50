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
    """Ensembles hold the unknowns' values, in the order of `names`.

    An array takes a column per element, and `samples` gives it back in its shape, as the other
    methods do. Predictions are those of the first `KEPT_PREDICTIONS` members.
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
        return len(self.history) > self.steps

    @property
    def chi2(self) -> float:
        """The best member's mean squared whitened residual."""
        return self.history[-1]["chi2"]

    @property
    def split_parameter(self) -> list[float]:
        """By iteration, before it is capped at 1. It is 0 for ESMDA."""
        return [row["split_parameter"] for row in self.history if "split_parameter" in row]

    def samples(self) -> dict[str, Floats]:
        """The posterior of each parameter, of shape (members, *its own shape)."""
        return self.by_name(self.posterior)

    def median(self) -> dict[str, Any]:
        return self._named(np.median(self.posterior, axis=0))

    def interval(self, level: float = 0.9) -> dict[str, tuple[Any, Any]]:
        """The central interval of each parameter."""
        if not 0 < level <= 1:
            raise InputError(f"An interval's level is a share, such as 0.9, and not {level}.")
        return self._named_pairs(scores.interval(self.posterior, level))

    def crps(self) -> dict[str, Any]:
        if self.truth is None:
            raise InputError("CRPS needs the true values, and this inversion was given none.")
        return self._named(scores.crps(self.posterior, self.truth))

    def share_at_bounds(self) -> dict[str, tuple[Any, Any]]:
        """The share of members that an update pushed onto the low and the high bound."""
        shares = np.zeros(self.bounds.shape)
        for share, bound in zip(shares, self.bounds, strict=True):
            real = np.isfinite(bound)
            share[real] = np.isclose(self.posterior[:, real], bound[real], 1e-12, 0).mean(axis=0)
        return self._named_pairs(shares)

    def prior_range(self) -> Floats:
        """(low or high, unknowns): the bounds or, at an open end, well past the prior's members."""
        low, middle, high = np.quantile(self.prior, [0.025, 0.5, 0.975], axis=0)
        ends = np.array([low + (low - middle), high + (high - middle)])  # four deviations
        # A prior with only a bound at zero may be log-normal, and reach much further up.
        is_positive = (self.bounds[0] == 0) & (middle > 0)
        ends[1, is_positive] = high[is_positive] ** 2 / middle[is_positive]
        return np.where(np.isfinite(self.bounds), self.bounds, ends)

    def by_name(self, values: Floats) -> dict[str, Floats]:
        """From (..., unknowns), such as `prior` or `truth`, to each parameter's (..., *shape)."""
        return columns.by_name(values, self.names, self.shapes)

    def labels(self, unknowns: Iterable[int]) -> list[str]:
        """The names of some columns, such as `rate` and `field[3,4]`."""
        return columns.labels(unknowns, self.names, self.shapes)

    def _named(self, values: Floats) -> dict[str, Any]:
        return {name: v if v.ndim else float(v) for name, v in self.by_name(values).items()}

    def _named_pairs(self, rows: Floats) -> dict[str, tuple[Any, Any]]:
        low, high = map(self._named, rows)
        return {name: (low[name], high[name]) for name in self.names}
