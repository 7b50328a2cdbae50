"""From the modes to a sample: by importance sampling or, where that falls short, by chains."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from distinv.common.arrays import Floats, Integers
from distinv.common.errors import ForwardModelError
from distinv.inference.multifidelity import sampling
from distinv.inference.multifidelity.assessment import mode_labels
from distinv.inference.multifidelity.chains import CHAINS, run_chains
from distinv.inference.multifidelity.descent import Candidates
from distinv.inference.multifidelity.evidence import Evidence, mean_weight
from distinv.inference.multifidelity.models import CHECKING_RUNS, CountedModel, squared_norm
from distinv.inference.multifidelity.target import Target
from distinv.inference.multifidelity.weights import effective_size, flattened, resampled

MOST_FOR_IMPORTANCE = 60  # unknowns; with more, a few samples take all the weight
# The share of the samples that must be effective. At 0.45, a ridge's far end can still be missing.
_TRUSTED_SHARE = 0.7
_FEWEST_CHAIN_RUNS = 40 * CHAINS
_FEWEST_WEIGHED = 300
_LOST = 50  # effective samples from chains, below which importance sampling may be the better guess
_FITS = 3  # of the cheap model's error


class Posterior(NamedTuple):
    points: Floats
    residuals: Floats
    weights: Floats  # they sum to one
    mode: Integers  # a label for each point
    effective: float
    evidence: Evidence
    is_exact: bool  # whether the residuals are the exact model's
    by_chains: bool


@dataclass(frozen=True)
class Sampler:
    cheap: CountedModel
    exact: CountedModel | None
    modes: Candidates
    temperature: float
    budget: int  # of the exact model's runs, those so far included
    rng: np.random.Generator

    def draw(self, samples: int, chain_runs: int) -> Posterior:
        if self.modes.points.shape[1] > MOST_FOR_IMPORTANCE:
            return self._by_chains(None, samples, max(chain_runs, 10 * samples))
        first = self._by_importance(samples)
        if first.effective >= _TRUSTED_SHARE * samples or chain_runs < _FEWEST_CHAIN_RUNS:
            return first
        starts = first.points[resampled(first.points, first.weights, CHAINS, self.rng)]
        second = self._by_chains(starts, samples, chain_runs)
        if second.effective < _LOST < first.effective:
            return first._replace(effective=second.effective)
        return second

    def model_error(self, drawn: Posterior, members: Integers) -> tuple[Floats, float]:
        """Cheap minus exact residuals, for as many members as the budget allows.

        Also the share of the sample that would stay effective, were the exact model to weigh it.
        """
        assert self.exact
        members = members if drawn.is_exact else members[: self._spare]
        points, sampled = drawn.points[members], drawn.residuals[members]
        exact = sampled if drawn.is_exact else self.exact(points)
        error = self.cheap(points) - exact
        usable = np.isfinite(error[:, 0])
        log_weights = (squared_norm(sampled) - squared_norm(exact))[usable] / self.temperature / 2
        return error[usable], float(np.exp(-log_weights.var())) if usable.any() else 1.0

    @property
    def _spare(self) -> int:
        return max(0, self.budget - self.exact.runs) if self.exact else 0

    def _by_importance(self, samples: int) -> Posterior:
        modes, precision = self.modes, self.modes.precision(self.temperature)

        def offsets(points: Floats) -> Floats:
            gaps = points[:, None] - modes.points
            nearest = np.einsum("nki,kij,nkj->nk", gaps, precision, gaps).argmin(axis=1)
            return modes.offsets[nearest]

        model = self.cheap
        if self.exact and self._spare >= samples:
            model, modes = self.exact, replace(modes, offsets=0 * modes.offsets)
        correction = offsets if modes.offsets.any() else lambda points: 0.0
        drawn = sampling.sample(model, correction, modes, self.temperature, samples, self.rng)
        labels = mode_labels(drawn, self.temperature)
        found = drawn.points, drawn.residuals, drawn.weights, labels, drawn.effective
        return Posterior(*found, drawn.evidence, is_exact=model is self.exact, by_chains=False)

    def _by_chains(self, starts: Floats | None, samples: int, runs: int) -> Posterior:
        """On the cheap model plus its error, which the exact runs that weigh the draws refine."""
        limit, error = self.cheap.runs + runs, self._tangent_error()
        for fits_left in range(_FITS, 0, -1):
            target = Target(self.cheap, self.temperature, error)
            draws = run_chains(target, self.modes.points, starts, limit - self.cheap.runs, self.rng)
            count = min(samples, max(self._spare // min(fits_left, 2), _FEWEST_WEIGHED))
            is_weighed = count <= self._spare
            kept = self.rng.permutation(len(draws.points))[: count if is_weighed else samples]
            points, labels = draws.points[kept], draws.mode[kept]
            rough = self.cheap(points) + target.offsets(points)
            residuals = self.exact(points) if self.exact and is_weighed else rough
            costs = squared_norm(residuals)
            if not (usable := np.isfinite(costs)).any():
                raise ForwardModelError("The exact model failed for every member of the posterior.")
            log_weights = (
                np.where(usable, squared_norm(rough) - costs, -np.inf) / self.temperature / 2
            )
            even = effective_size(log_weights)
            can_refit = self._spare >= _FEWEST_WEIGHED and self.cheap.runs < limit
            if error is None or even > usable.sum() / 2 or not can_refit:
                break
            terms = np.column_stack([np.ones(len(points)), points])[usable]
            error += np.linalg.lstsq(terms, (residuals - rough)[usable])[0]
            starts = points[resampled(points, flattened(log_weights), CHAINS, self.rng)]
        found = points, residuals, flattened(log_weights), labels, min(draws.effective, even)
        (log, error_of_chains), correction = draws.evidence, mean_weight(log_weights)
        evidence = Evidence(
            log + correction.log, float(np.hypot(error_of_chains, correction.error))
        )
        return Posterior(*found, evidence, is_exact=is_weighed, by_chains=True)

    def _tangent_error(self) -> Floats | None:
        """Exact minus cheap residuals as an affine function, at the best mode."""
        if self.exact is None:
            return None
        best = self.modes[:1]
        rough, unknowns = self.cheap(best.points), best.points.shape[1]
        derivatives = np.zeros((unknowns, rough.shape[1]))
        if self._spare >= unknowns + CHECKING_RUNS:
            stiffness = np.diag(best.curvature[0]) / self.temperature
            derivatives += self.exact.jacobians(best.points, best.residuals, stiffness)[0]
            derivatives -= self.cheap.jacobians(best.points, rough, stiffness)[0]
        return np.vstack([best.residuals - rough - best.points @ derivatives, derivatives])
