"""Incremental mixture importance sampling (Raftery and Bao 2010).

The proposal starts as Gaussians at the modes. Each round adds Gaussians where the weights show it
to be too thin, shaped by the local Gauss-Newton curvature as in Fasiolo et al. (2018), so that the
mixture grows along curved ridges. Every sample is weighed against the whole mixture (Owen and Zhou
2000), which also weighs the modes against each other. Up to half of the new Gaussians go where
`scouting` finds posterior that has no draws yet.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from distinv.common.arrays import Booleans, Floats, Integers
from distinv.inference.multifidelity.descent import Candidates
from distinv.inference.multifidelity.evidence import Evidence, from_importance
from distinv.inference.multifidelity.models import CountedModel, squared_norm
from distinv.inference.multifidelity.scouting import Coverage, Leads, stepped_back
from distinv.inference.multifidelity.weights import effective_size, flattened

_ROUNDS = 10
_SETTLING_ROUNDS = 2  # the last ones, which fill in what is known and try no jumps
_JACOBIAN_SHARE = 0.25  # of the runs
_MOST_ANCHORS = 32  # in a round, since every sample is weighed against each
_JUMP_SHARE = 0.1  # of a round's runs
# Each anchor gets a Gaussian per entry: the precision added where the data give little. The first
# spans the prior, and the others stay near enough for a curved ridge to look straight.
_CONFINEMENTS = np.array([1.0, 6.0, 50.0])
_WIDENING = 1.05
_OVERDRAW = 8  # draws outside the bounds cost nothing, so make spares


@dataclass(frozen=True)
class Sample:
    points: Floats
    residuals: Floats
    weights: Floats  # they sum to one
    effective: float  # sample size, before the weights were flattened
    anchors: Candidates
    owner: Integers  # for each point, the anchor whose Gaussians make it likeliest
    evidence: Evidence


@dataclass(frozen=True)
class _Component:
    """Uniform in the `flat` unknowns and Gaussian in the others, whether or not in bounds."""

    mean: Floats
    root: Floats  # L, with precision L L^T
    flat: Booleans
    draws: int = 0

    @classmethod
    def of(cls, mean: Floats, precision: Floats, flat: Booleans) -> "_Component":
        values, vectors = np.linalg.eigh(precision[np.ix_(~flat, ~flat)] / _WIDENING**2)
        # QR gives the triangular root even where rounding would make Cholesky fail.
        root = np.linalg.qr((vectors * np.sqrt(values.clip(0.5))).T).R.T
        return cls(mean[~flat], root * np.sign(np.diag(root)), flat)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        points = np.sqrt(12) * (rng.random((count, len(self.flat))) - 0.5)
        noise = rng.standard_normal((len(self.mean), count))
        points[:, ~self.flat] = self.mean + np.linalg.solve(self.root.T, noise).T
        return points

    @cached_property
    def _standardising(self) -> tuple[Floats, Floats, float]:
        """The matrix and shift that make its draws standard normal, and its greatest log term."""
        matrix = np.zeros((len(self.flat), len(self.mean)))
        matrix[~self.flat] = self.root
        scale = np.log(np.diag(self.root)).sum() + self.flat.sum() * np.log(2 * np.pi / 12) / 2
        return matrix, self.mean @ self.root, scale + np.log(max(self.draws, 1e-300))

    def log_term(self, points: Floats) -> Floats:
        """The log of the draws made from it times its density, less a constant that all share."""
        matrix, shift, peak = self._standardising
        standard = points @ matrix - shift
        return peak - np.einsum("ij,ij->i", standard, standard) / 2


def _log_terms(mixture: list[_Component], points: Floats) -> Floats:
    return np.array([component.log_term(points) for component in mixture]).T


def _log_sum(terms: Floats) -> Floats:
    peak = terms.max(axis=1)
    return peak + np.log(np.exp(terms - peak[:, None]).sum(axis=1))


def _log_density(mixture: list[_Component], points: Floats) -> Floats:
    return _log_sum(_log_terms(mixture, points))


def _components(
    model: CountedModel, point: Floats, curvature: Floats, gradient: Floats
) -> Iterator[_Component]:
    """The mixture's components at one anchor.

    An unknown that the data do not see there keeps its prior in all of them.
    """
    unseen = np.diag(curvature) < 1
    flat = unseen & np.isinf(model.task.prior.scale)
    for confinement in _CONFINEMENTS:
        precision = curvature + np.diag(np.where(unseen, 1, confinement))
        yield _Component.of(
            _bounded_step(model, point, precision, gradient + point), precision, flat
        )


def _inside(model: CountedModel, points: Floats) -> np.ndarray:
    return np.all((points >= model.low) & (points <= model.high), axis=1)


def sample(
    model: CountedModel,
    offsets: Callable[[Floats], Floats | float],
    modes: Candidates,
    temperature: float,
    runs: int,
    rng: np.random.Generator,
) -> Sample:
    """Spend at most `runs` runs of `model`, whose residuals are corrected by `offsets(points)`."""

    def run(points: Floats) -> Leads:
        residuals = model(points) + offsets(points)
        costs = squared_norm(residuals) / temperature + model.prior_cost(points)
        return Leads(points, residuals, points, costs)

    unknowns, stiffness = modes.points.shape[1], np.diag(modes.curvature[0]) / temperature
    mixture, limit = list[_Component](), model.runs + runs
    anchors, fresh, terms = modes[:0], modes, np.empty((0, 0))
    samples = leads = run(modes.points[:0])
    in_bounds = 0  # draws, whether or not there were runs left for them
    anchors_per_round = int(np.clip(_JACOBIAN_SHARE * runs / _ROUNDS / unknowns, 1, _MOST_ANCHORS))

    for rounds_left in range(_ROUNDS, 0, -1):
        jacobians = model.jacobians(
            fresh.points, fresh.residuals - offsets(fresh.points), stiffness
        )
        fresh.curvature[:] = jacobians @ jacobians.transpose(0, 2, 1)
        gradients = (jacobians @ fresh.residuals[..., None])[..., 0] / temperature
        allowed = limit - model.runs - (rounds_left - 1) * anchors_per_round * unknowns
        each = max(1, allowed // rounds_left // (len(fresh) * len(_CONFINEMENTS)))
        known, drawn = len(mixture), []
        for anchor in zip(fresh.points, fresh.curvature / temperature, gradients, strict=True):
            for component in _components(model, *anchor):
                inside = np.mean(_inside(model, component.draw(200, rng)))
                draws = component.draw(int(each / max(inside, 1 / _OVERDRAW)), rng)
                mixture.append(replace(component, draws=len(draws)))
                drawn.append(draws[_inside(model, draws)])
        origins = np.repeat(np.arange(len(drawn)) // len(_CONFINEMENTS), list(map(len, drawn)))
        kept = rng.permutation(len(origins))[: max(0, allowed)]
        new, in_bounds = run(np.vstack(drawn)[kept]), in_bounds + len(origins)

        old_terms = np.hstack([terms, _log_terms(mixture[known:], samples.points)])
        terms = np.vstack([old_terms, _log_terms(mixture, new.points)])
        samples, anchors = samples + new, anchors + fresh
        log_weights = -samples.costs / 2 - _log_sum(terms)
        weights, usable = flattened(log_weights), np.isfinite(log_weights)
        if not usable.any():
            fresh = modes[:anchors_per_round]
            continue

        usual = weights[usable] @ np.column_stack([samples.costs, log_weights])[usable]
        coverage = Coverage(partial(_log_density, mixture), *usual)
        leads += stepped_back(model, new, origins[kept], jacobians, temperature)
        leads = coverage.uncovered(leads[rng.permutation(len(leads))])
        scouted = leads[: anchors_per_round // 2]
        leads = leads[anchors_per_round // 2 :]
        if model.task.jumps and rounds_left > 1 + _SETTLING_ROUNDS:
            starts = rng.choice(samples.points, int(_JUMP_SHARE * runs / _ROUNDS), p=weights)
            jumps = run(model.points(model.task.jumps(model.coordinates(starts), rng)))
            scouted = coverage.best_jumps(jumps)[: anchors_per_round // 4] + scouted
        # Drawing by the weight's square favours the gaps that make the estimate noisy.
        ranking = np.argsort(-(2 * log_weights + rng.gumbel(size=len(weights))))
        heaviest = samples[ranking[: min(anchors_per_round, usable.sum())]]
        fresh = (scouted[: anchors_per_round // 2] + heaviest)[:anchors_per_round].anchors()

    owner = terms.argmax(axis=1) // len(_CONFINEMENTS)
    effective, evidence = (
        effective_size(log_weights),
        from_importance(model, log_weights, in_bounds),
    )
    return Sample(samples.points, samples.residuals, weights, effective, anchors, owner, evidence)


def _bounded_step(
    model: CountedModel, point: Floats, precision: Floats, gradient: Floats
) -> Floats:
    """The minimum of the local quadratic, holding at its bound each parameter that would leave."""
    step, free = np.zeros(len(point)), np.ones(len(point), bool)
    while free.any():
        pull = gradient[free] + precision[np.ix_(free, ~free)] @ step[~free]
        step[free] = -np.linalg.lstsq(precision[np.ix_(free, free)], pull)[0]
        bounded = np.clip(step, model.low - point, model.high - point)
        if np.array_equal(bounded, step):
            break
        worst = np.abs(bounded - step).argmax()
        step[worst], free[worst] = bounded[worst], False
    return point + step
