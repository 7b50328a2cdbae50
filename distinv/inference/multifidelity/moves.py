"""Two Metropolis-Hastings moves for a batch of chains. Both are exact for a linear model.

Each is a Crank-Nicolson step (Cotter et al. 2013): a standard normal z goes to sqrt(1 - s^2) z plus
s times fresh noise. They differ in what z is, and tune the stride s to the share that they accept.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from distinv.common.arrays import Booleans, Floats, Integers, RowArrays
from distinv.inference.multifidelity.models import squared_norm
from distinv.inference.multifidelity.target import Target

_JUMPS = 0.3  # the share of steps that may change mode
_FRESH_JACOBIANS_UP_TO = 10  # unknowns
_FEWEST_TO_LEARN_FROM = 20  # chains
_CORRECTIONS = 10
_ARRIVED = 0.01  # of a stride


@dataclass
class Chains(RowArrays):
    places: Floats  # (chains, unknowns)
    residuals: Floats  # (chains, data)

    def cost(self) -> Floats:
        return squared_norm(self.residuals) + squared_norm(self.places)

    def take(self, other: "Chains", rows: Booleans) -> None:
        self.places[rows], self.residuals[rows] = other.places[rows], other.residuals[rows]

    def accept(self, proposed: "Chains", log_odds: Floats, rng: np.random.Generator) -> Booleans:
        """`log_odds` are those of proposing the way back, against the way there."""
        with np.errstate(invalid="ignore"):  # from one failure to another
            log_odds = log_odds + (self.cost() - proposed.cost()) / 2
        self.take(proposed, taken := log_odds > -rng.exponential(size=len(log_odds)))
        return taken


class _Move:
    stride, accepted = 0.5, 0.5

    def _strides(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Strides of many sizes, since one that suits the bulk may never leave a narrow end."""
        strides = np.minimum(1, self.stride * 3 ** rng.uniform(-1, 0.5, (count, 1)))
        return np.sqrt(1 - strides**2), strides

    def _tune(self, taken: Booleans) -> None:
        if len(taken):
            tuned = self.stride * np.exp(taken.mean() - self.accepted)
            self.stride = float(np.clip(tuned, 1e-6, 1.5))


class GaussianMove(_Move):
    """z is the place, standardised by the Gaussian of a mode (Pinski et al. 2015). One run a step.

    A chain jumps to another mode by carrying its z over to that mode's Gaussian.
    """

    accepted = 0.3

    def __init__(self, target: Target, means: Floats, precisions: Floats, weights: Floats) -> None:
        self.target, self.means, self.weights = target, means.copy(), weights
        self.roots, self.inverses = _roots(precisions)

    def standardised(self, places: Floats) -> tuple[Floats, Floats]:
        """z (modes, places, unknowns), and the log of each mode's weight times its density."""
        z = (places - self.means[:, None]) @ self.roots
        scales = np.log(self.weights) + np.log(np.einsum("kii->ki", self.roots)).sum(axis=1)
        return z, scales[:, None] - squared_norm(z) / 2

    def recentre(self, history: Floats) -> None:
        """Move each Gaussian toward the mean and the scales of the chains that it holds.

        `history` is (snapshots, chains, unknowns). A skewed posterior's bulk lies off its peak.
        """
        z, terms = self.standardised(history.reshape(-1, history.shape[2]))
        homes = terms.argmax(axis=0).reshape(history.shape[:2])
        for mode, own in enumerate(z.reshape(-1, *history.shape)):
            own = own[:, (homes == mode).all(axis=0)]
            if own.shape[1] >= _FEWEST_TO_LEARN_FROM:
                shift = _significant(own.mean(axis=0))
                scales = np.sqrt(1 + _significant(np.mean((own - shift) ** 2, axis=0) - 1))
                scales = scales.clip(0.8, 1.25)
                self.means[mode] += shift @ self.inverses[mode]
                self.roots[mode] /= scales
                self.inverses[mode] *= scales[:, None]

    def step(self, chains: Chains, rng: np.random.Generator) -> None:
        count = len(chains.places)
        z, terms = self.standardised(chains.places)
        home = (terms + rng.gumbel(size=terms.shape)).argmax(axis=0)
        other = rng.choice(len(self.means), count, p=self.weights)
        away = np.where(rng.random(count) < _JUMPS, other, home)
        kept, strides = self._strides(count, rng)
        places = kept * z[home, np.arange(count)] + strides * rng.standard_normal(z.shape[1:])
        for mode in np.unique(away):
            places[away == mode] = self.means[mode] + places[away == mode] @ self.inverses[mode]
        here, there = np.logaddexp.reduce([terms, self.standardised(places)[1]], axis=1)
        taken = chains.accept(Chains(places, self.target(places)), here - there, rng)
        self._tune(taken[away == home])


class _Frames(NamedTuple):
    """The linearised problem at each chain's place."""

    jacobians: Floats  # (chains, unknowns, data)
    roots: Floats  # L, with L L^T the precision
    inverses: Floats

    def z(self, seen: Chains, rows: Integers | slice = slice(None)) -> Floats:
        """The cost's gradient as these Jacobians have it, standardised."""
        gradients = self.jacobians[rows] @ seen.residuals[..., None] + seen.places[..., None]
        return (self.inverses[rows] @ gradients)[..., 0]

    def log_density(self, noise: Floats) -> Floats:
        return -np.log(np.einsum("kii->ki", self.roots)).sum(axis=1) - squared_norm(noise) / 2


class RidgeMove(_Move):
    """z is the cost's gradient, so a step must be solved for, and bends with a ridge.

    This is the manifold step of Zappa, Holmes-Cerfon and Goodman (2018) on the graph of the
    residuals (Au, Graham and Thiery 2023), and its stride does not shrink with the noise. The
    determinant of the map from z to the place is the same both ways, and cancels.
    """

    def __init__(self, target: Target, stiffness: Floats) -> None:
        self.target, self._stiffness = target, stiffness
        self._is_newton = len(stiffness) <= _FRESH_JACOBIANS_UP_TO
        self.cost = 6 * len(stiffness) if self._is_newton else len(stiffness) + 12  # runs a step

    def steps(self, chains: Chains, count: int, rng: np.random.Generator) -> None:
        frames = self._frames(chains)
        for _ in range(count):
            kept, strides = self._strides(len(chains.places), rng)
            noise = rng.standard_normal(chains.places.shape)
            start = frames.z(chains)
            proposed, arrived = self._solve(chains, frames, kept * start + strides * noise, strides)
            theirs = _Frames(*(part.copy() for part in frames))
            if arrived.any():
                for part, new in zip(theirs, self._frames(proposed[arrived]), strict=True):
                    part[arrived] = new
            back = theirs.z(chains)
            forth = (frames.z(proposed) - kept * start) / strides
            log_odds = theirs.log_density((back - kept * theirs.z(proposed)) / strides)
            log_odds -= frames.log_density(forth)
            # The step is reversible only if the same solver finds the way back.
            returned, has_returned = self._solve(proposed, theirs, back, strides)
            miss = ((returned.places - chains.places)[:, None] @ frames.roots)[:, 0]
            is_reversible = arrived & has_returned & (np.abs(miss).max(axis=1) < strides[:, 0])
            taken = chains.accept(proposed, np.where(is_reversible, log_odds, -np.inf), rng)
            for part, new in zip(frames, theirs, strict=True):
                part[taken] = new[taken]
            self._tune(taken)

    def _frames(self, chains: Chains) -> _Frames:
        jacobians = self.target.jacobians(chains.places, chains.residuals, self._stiffness)
        return _Frames(jacobians, *_roots(jacobians @ jacobians.mT + np.eye(jacobians.shape[1])))

    def _solve(
        self, start: Chains, frames: _Frames, goal: Floats, strides: Floats
    ) -> tuple[Chains, Booleans]:
        """Solve by Newton's method, or by the chord method if there are many unknowns.

        A chain for which that does not converge stays where it was.
        """
        found = Chains(start.places.copy(), start.residuals.copy())
        arrived, rows = np.zeros(len(goal), bool), np.arange(len(goal))
        for index in range(_CORRECTIONS + 1):
            gaps = goal[rows] - frames.z(found[rows], rows)
            misses = np.abs(gaps).max(axis=1)
            arrived[rows] = misses < _ARRIVED * strides[rows, 0]
            going = ~arrived[rows] & np.isfinite(misses)
            rows, gaps = rows[going], gaps[going]
            if not len(rows) or index == _CORRECTIONS:
                break
            changes = (gaps[:, None] @ frames.inverses[rows])[:, 0]
            if index and self._is_newton:
                there = found[rows]
                fresh = self.target.jacobians(there.places, there.residuals, self._stiffness)
                derivatives = frames.jacobians[rows] @ fresh.mT + np.eye(goal.shape[1])
                changes = np.linalg.solve(frames.inverses[rows] @ derivatives, gaps[..., None])[
                    ..., 0
                ]
            if index:  # a correction longer than the prior's deviation overshoots
                changes /= np.maximum(1, np.abs(changes).max(axis=1, keepdims=True))
            found.places[rows] += changes
            found.residuals[rows] = self.target(found.places[rows])
        found.take(start, ~arrived)
        return found, arrived


def _significant(by_chain: Floats) -> Floats:
    """The mean over the chains, shrunk by the share of it that may be chance."""
    mean = by_chain.mean(axis=0)
    return mean * (1 - by_chain.var(axis=0) / len(by_chain) / (mean**2).clip(1e-30)).clip(0)


def _roots(precisions: Floats) -> tuple[Floats, Floats]:
    """Lower Cholesky factors, and their inverses."""
    from scipy.linalg.lapack import dtrtri

    jitter = 1 + 1e-13 * precisions.shape[-1] * np.eye(precisions.shape[-1])  # above the rounding
    roots = np.linalg.cholesky(precisions * jitter)
    return roots, np.array([dtrtri(root, lower=True)[0] for root in roots])
