"""What is known of a model's error before the data are seen."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import ForwardModelError, InputError
from distinv.common.forward import Evaluation, ForwardModel
from distinv.inference.likelihood.components import Component
from distinv.inference.likelihood.observations import rows_of_data
from distinv.inference.priors import Distribution, Prior


class Near(NamedTuple):
    """The posterior so far. Errors are drawn near it, because they depend on the parameters."""

    anchors: Floats  # (members, every parameter)
    plain: Floats  # (members, data), the predictions of the best model without the errors
    amplitudes: Mapping[str, float]  # by component, as last inferred
    run: Callable[[ForwardModel, Floats], Evaluation]  # on the executor
    rng: np.random.Generator

    def errors(self, name: str, richer: ForwardModel, extras: Floats) -> Floats:
        """A richer model's predictions less the plain ones, for each row of its extra columns."""
        turns = np.arange(len(extras)) % len(self.anchors)
        predictions, failure = self.run(richer, np.hstack([self.anchors[turns], extras]))
        return usable_rows(name, predictions - self.plain[turns], failure)


def usable_rows(name: str, errors: Floats, failure: str | None) -> Floats:
    usable = errors[np.isfinite(errors).all(axis=1)].astype(float)
    if not len(usable):
        cause = failure or "it returned NaN or infinity"
        raise ForwardModelError(f"The {name} failed for all of {len(errors)} members: {cause}")
    return usable


class ErrorSource(Protocol):
    def components(self, near: Near) -> list[Component]:
        """The same ones at every call, in the same order."""


@dataclass(frozen=True)
class ModelError:
    """Infer the forward model's error from the data, and allow for it in the posterior.

    With no arguments, the error is only assumed to be smooth within each group of observations.
    `samples`, `richer` or an `exact` model say more about it, and so give narrower intervals. A
    smooth remainder is then added only where the data show one.

    Args:
        samples: examples of the error, of shape (samples, data). Each is noise-free data minus the
            forward model's prediction.
        richer: a model that includes what `forward` leaves out. It takes the same columns, followed
            by those of `richer_prior`. It is run near the posterior, in three rounds at most.
        richer_prior: the distributions of that model's further parameters, by name.
        richer_runs: how often `richer` runs in each round.
        exact_runs: the most runs of an `exact` model that ESMDA uses to correct `forward`.
        sources: further components of the error, which distinv's own applications supply.
    """

    samples: ArrayLike | None = field(default=None, repr=False)
    richer: ForwardModel | None = None
    richer_prior: Mapping[str, Distribution] = field(default_factory=dict)
    richer_runs: int = 100
    exact_runs: int = 200
    sources: Sequence[ErrorSource] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        settings.count("richer_runs", self.richer_runs, at_least=2, at_most=2000)
        settings.count("exact_runs", self.exact_runs, at_least=20)
        if Prior(self.richer_prior).columns and self.richer is None:
            raise InputError("The model error has a richer_prior, but no richer model to take it.")

    def check(self, size: int) -> None:
        if self.samples is not None and len(rows_of_data("error samples", self.samples, size)) < 2:
            raise InputError("The error samples need two rows or more, to have a covariance.")

    def components(self, near: Near) -> list[Component]:
        found = [component for source in self.sources for component in source.components(near)]
        if self.samples is not None:
            found.append(Component.of_samples("samples", np.array(self.samples, float), True))
        if self.richer is not None:
            prior = Prior(self.richer_prior)
            extras: Floats = np.empty((self.richer_runs, 0))
            if prior.columns:
                extras = prior.with_fixed(prior.values(prior.sample(self.richer_runs, near.rng)))
            errors = near.errors("richer model", self.richer, extras)
            found.append(Component.of_samples("richer model", errors, True))
        return found
