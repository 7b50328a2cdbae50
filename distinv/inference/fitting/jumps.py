"""How rough a profile is, and where: the variance of each step along it, given the data.

Jumps of several sizes occur along the profile, each size at a rate of its own, and a step has the
size of the largest jump in it. A blocky profile has a few large jumps and nothing else, and a
gradual one has many small ones. The sizes and the rates are drawn by Gibbs sampling, with the
profile itself integrated out (George and McCulloch 1993).
"""

from dataclasses import dataclass

import numpy as np

from distinv.common.arrays import Floats, Integers

_DECADES = 0.75  # the deviation of a rate's log10
_SCORES = np.linspace(-3, 3, 41)[:, None]


@dataclass(frozen=True)
class Jumps:
    sizes: Floats  # deviations, ascending. The first is that of a step with no jump.
    usual_rates: Floats  # of the jumps of each other size. Each real rate is log-normal about it.

    def log_probabilities(self, rates: Floats, lengths: Floats) -> Floats:
        """The log prior (steps, sizes) of each size of jump, in steps of these `lengths`."""
        expected = lengths[:, None] * rates
        larger = np.cumsum(expected[:, ::-1], axis=1)[:, ::-1]
        none_larger = -np.hstack([larger, np.zeros((len(lengths), 1))])
        return none_larger + np.pad(np.log(-np.expm1(-expected)), [(0, 0), (1, 0)])

    def variances(self, rates: Floats, lengths: Floats) -> Floats:
        """The variance of each step, before any data."""
        return np.exp(self.log_probabilities(rates, lengths)) @ self.sizes**2

    def drawn(
        self,
        mean: Floats,
        covariance: Floats,
        variances: Floats,
        rates: Floats,
        lengths: Floats,
        sweeps: int,
        rng: np.random.Generator,
    ) -> tuple[Floats, Floats]:
        """The variances (sweeps, steps) after each sweep, and the rates after the last.

        `mean` and `covariance` are the steps' posterior when they have the prior `variances`.
        """
        from distinv.inference.fitting.compiled import gibbs_sweep

        mean, covariance, variances = mean.copy(), covariance.copy(), variances.copy()
        chosen, found = np.zeros(len(mean), np.int64), np.empty((sweeps, len(mean)))
        for sweep in range(sweeps):
            scores = self.log_probabilities(rates, lengths)
            scores += rng.gumbel(size=scores.shape)
            gibbs_sweep(mean, covariance, variances, self.sizes**2, scores, chosen)
            found[sweep] = variances
            rates = self._rates(chosen, lengths, rng)
        return found, rates

    def _rates(self, chosen: Integers, lengths: Floats, rng: np.random.Generator) -> Floats:
        """A draw, given the size of each step. A larger jump hides any smaller one."""
        grid = self.usual_rates * 10 ** (_DECADES * _SCORES)
        scores = rng.gumbel(size=grid.shape) - _SCORES**2 / 2
        for index, rates in enumerate(grid.T):
            found = np.log(-np.expm1(-rates[:, None] * lengths[chosen == index + 1]))
            scores[:, index] += found.sum(axis=1) - rates * lengths[chosen <= index].sum()
        return grid[scores.argmax(axis=0), np.arange(grid.shape[1])]
