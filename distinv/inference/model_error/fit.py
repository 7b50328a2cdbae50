"""The size of every component, and of the noise, that one residual implies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distinv.common.arrays import Floats, Integers
from distinv.inference.likelihood.amplitudes import (
    LEAST,
    infer_amplitudes,
    noise_scale,
    weights_posterior,
)
from distinv.inference.likelihood.components import Component
from distinv.inference.likelihood.observations import Observations

_FIRST_PASSES, _LATER_PASSES = 3, 2
_SWEEPS = 1
_SETTLED = 1.15  # the most by which a pass may change a noise scale, and be the last


@dataclass(frozen=True)
class ErrorFit:
    """Each component's amplitude and presence, and what the data then say of its values."""

    stated: Observations
    components: Sequence[Component]
    amplitudes: Floats
    presence: Floats
    inflation: Floats  # (data,), of the noise
    means: Floats  # (components, data), of the posterior
    std: Floats  # (data,), of the posterior of their sum

    @property
    def mean(self) -> Floats:
        """The error's mean before the data are seen."""
        return np.zeros(len(self.stated)) + sum(each.mean for each in self.components)

    @cached_property
    def factor(self) -> Floats:
        return np.vstack(list(self.factors()))

    def factors(self) -> Iterator[Floats]:
        """Each component's, at the size that the likelihood gives it."""
        for amplitude, each in zip(self.amplitudes, self.components, strict=True):
            yield amplitude * each.factor[: None if amplitude > LEAST else 0]

    @property
    def widening(self) -> Floats:
        """The factor on each datum's noise: its inflation, and what the components miss."""
        pairs = zip(self.components, self.factors(), strict=True)
        missed = sum(each.roughness**2 * np.sum(factor**2, axis=0) for each, factor in pairs)
        return np.sqrt(self.inflation**2 + missed / self.stated.scales**2)

    @cached_property
    def observations(self) -> Observations:
        """The observations with the error in their noise, so that any method integrates it out."""
        return self.stated.with_error(self.mean, self.factor, self.widening)


def fit_error(
    stated: Observations,
    components: Sequence[Component],
    signal: Component,
    groups: Sequence[Integers],
    amplitudes: Floats | None,
    inflation: Floats,
    largest: float,
) -> ErrorFit:
    """`signal` is the predictions' mean and covariance. `amplitudes` and `inflation` are a start,
    and no amplitude goes above `largest`."""
    parts = [*components, signal]
    residual = stated.values - sum(each.mean for each in parts)
    is_known = np.array([each.is_known for each in parts])
    is_doubted = np.array([each.is_last_resort for each in parts])
    ranks = np.array([len(each.factor) for each in parts])
    owner, factor = np.repeat(np.arange(len(parts)), ranks), np.vstack([p.factor for p in parts])
    rms = np.where(is_doubted, LEAST, 1) if amplitudes is None else np.append(amplitudes, 1)
    presence = np.zeros(len(parts))

    for passes_left in reversed(range(_FIRST_PASSES if amplitudes is None else _LATER_PASSES)):
        rows, misfit = stated.whiten(factor / inflation), stated.whiten(residual / inflation)
        # Most of the last resorts are absent, and stay out of the large system.
        is_in = ~is_doubted | (rms > LEAST)
        active = rows[is_in[owner]]
        information, pull = active @ active.T, active @ misfit
        given = ranks[is_in], rms[is_in], is_known[is_in], _SWEEPS, is_doubted[is_in]
        rms[is_in], presence[is_in] = infer_amplitudes(information, pull, *given, largest)
        sizes = rms[owner[is_in[owner]]]
        weights, covariance = weights_posterior(information, pull, sizes)
        active *= sizes[:, None]
        left, spread = misfit - weights @ active, covariance @ active
        if not passes_left:
            break
        admitted = False
        for index in np.flatnonzero(~is_in):
            own = rows[owner == index]
            reached = own.any(axis=0)  # one group's data, unless the noise is correlated
            own = own[:, reached]
            seen = own @ own.T - (own @ active[:, reached].T) @ (spread[:, reached] @ own.T)
            found = infer_amplitudes(
                seen, own @ left[reached], [len(own)], None, None, 1, np.ones(1, bool), largest
            )
            (rms[index],), (presence[index],) = found
            admitted |= bool(rms[index] > LEAST)
        freedom, scales = 1 - np.einsum("ij,ij->j", active, spread), inflation.copy()
        for group in groups:
            squares = np.sum((left[group] * inflation[group]) ** 2)
            scales[group] = noise_scale(squares, freedom[group].sum())
        if not admitted and np.abs(np.log(scales / inflation)).max() < np.log(_SETTLED):
            break
        inflation = scales

    used, factor = owner[is_in[owner]], factor[is_in[owner]] * sizes[:, None]
    means = [p.mean + weights[used == n] @ factor[used == n] for n, p in enumerate(components)]
    own = used < len(components)
    variance = np.einsum("ij,ij->j", factor[own], covariance[np.ix_(own, own)] @ factor[own])
    std = np.sqrt(variance.clip(0))
    return ErrorFit(stated, components, rms[:-1], presence[:-1], inflation, np.array(means), std)
