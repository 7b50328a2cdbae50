"""The chance of a fault ahead, from what the deep channels feel of it.

The newest deep readings are taken out of the fit, to first order, and predicted from the rest. Each
place and throw of a fault is then weighed by how well its effect explains what they really were.
So whatever a change of dip, of thickness or of the tool's zero could explain counts for nothing.
"""

import numpy as np
from scipy.special import logsumexp, ndtri

from distinv.borehole.section.earth.grids import hats
from distinv.borehole.section.earth.prior import STRENGTH
from distinv.borehole.section.fit.felt import hypothetical_effects
from distinv.borehole.section.fit.fitter import Fit, Fitter
from distinv.borehole.section.geology import Geology
from distinv.common.arrays import Floats, Integers
from distinv.inference.fitting.robust import FREEDOM

THROWS = ndtri((np.arange(32) + 0.5) / 32)  # in the prior's deviations, and all as likely
_STRENGTHS = np.array([0, 0.5, 1, 1.5])
_MOST_POSITIONS = 12
_STEPS = 30  # that hold one fault at most. The logs speak only for the first so many.


def fault_chances(fitter: Fitter, fit: Fit, md: Floats) -> Floats:
    """The chance of a fault in each step from the last position to `md`, for each of `THROWS`."""
    edges, geology = np.r_[fit.well.md[-1], md], fitter.prior.geology
    odds = np.log(prior_chances(edges, geology))
    if fitter.faults.network:
        places = (edges[1:] + edges[:-1])[:_STEPS] / 2
        odds[:_STEPS] += _log_bayes_factors(fitter, fit, places, geology.throw * THROWS)
    return np.vstack([np.exp(each - np.logaddexp(0, logsumexp(each))) for each in _parts(odds)])


def prior_chances(edges: Floats, geology: Geology) -> Floats:
    return np.outer(np.diff(edges) / geology.fault_spacing, np.full(len(THROWS), 1 / len(THROWS)))


def throw_quantiles(chances: Floats, quantiles: Floats) -> Floats:
    """Quantiles of the throw in the prior's deviations, given a fault in the first steps."""
    below = np.r_[0, np.cumsum(chances[:_STEPS].sum(axis=0) + 1e-12)]
    return ndtri(np.interp(quantiles, below / below[-1], np.linspace(0, 1, len(below))))


def drawn_faults(chances: Floats, rng: np.random.Generator) -> list[tuple[int, float]]:
    """Random faults ahead: the step of each, and its throw in the prior's deviations."""
    found = []
    for number, part in enumerate(_parts(chances)):
        if (index := int(np.searchsorted(part.cumsum(), rng.random()))) < part.size:
            step, throw = divmod(index, len(THROWS))
            found.append((number * _STEPS + step, ndtri((throw + rng.random()) / len(THROWS))))
    return found


def _parts(by_step: Floats) -> list[Floats]:
    return np.split(by_step, np.arange(_STEPS, len(by_step), _STEPS))


def _log_bayes_factors(fitter: Fitter, fit: Fit, places: Floats, throws: Floats) -> Floats:
    physics, well, strata = fitter.faults, fit.well, fit.strata
    is_read = (fit.logs.weights * well.precision > 0) & physics.is_deep
    rows = np.flatnonzero(is_read.any(axis=1) & (well.md[-1] - well.md < 1.4 * physics.length))
    if not len(rows):
        return np.zeros((len(places), len(throws)))
    rows = rows[:: -int(np.ceil(len(rows) / _MOST_POSITIONS))][::-1]
    row, channel = np.nonzero(is_read[rows])
    residuals, covariance = _foreseen(fit, rows[row], channel)
    nodes = np.linspace(places[0], places[-1], len(places) // 2 + 1)  # for half of the time
    effects = hypothetical_effects(physics, strata, well[rows], nodes, throws, 1)
    effects = np.tensordot(hats(places, nodes), effects, 1)
    errors = (physics.share * physics.size(effects))[..., row, channel] ** 2
    # This root mixes the data least, so that a spike stays one outlier.
    deviations = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / np.outer(deviations, deviations))
    whitening = (vectors / np.sqrt(values)) @ vectors.T / deviations
    surprise, explained = whitening @ residuals, effects[..., row, channel] @ whitening.T
    errors = errors @ whitening.T**2

    def log_likelihood(strength: float) -> Floats:
        variances = 1 + strength**2 * errors
        squares = (surprise - strength * explained) ** 2 / (FREEDOM * variances)
        return -((FREEDOM + 1) * np.log1p(squares) + np.log(variances)).sum(axis=-1) / 2

    found = np.array([log_likelihood(strength) for strength in _STRENGTHS])
    beforehand = np.exp(-(((_STRENGTHS - STRENGTH[0]) / STRENGTH[1]) ** 2) / 2)
    return logsumexp(found - found[0], axis=0, b=beforehand[:, None, None] / beforehand.sum())


def _foreseen(fit: Fit, rows: Integers, channels: Integers) -> tuple[Floats, Floats]:
    """These data minus what the others predict if no fault is ahead, and its covariance."""
    logs, laplace, strata, term = fit.logs, fit.laplace, fit.strata, fit.logs.term
    picks = np.zeros((len(rows), *logs.residuals.shape))
    picks[np.arange(len(rows)), rows, channels] = 1
    jacobian = logs.pull(picks)  # (unknowns, data), weighted
    is_ahead, plain = strata.faults > fit.well.md[-1], jacobian.copy()
    plain[strata.places.throws[is_ahead]] = plain[strata.places.effects[is_ahead]] = 0
    moves, plain_moves = np.hsplit(laplace.solve(np.hstack([jacobian, plain])), 2)
    weighted = (logs.weights * logs.residuals)[rows, channels]
    gain = np.linalg.solve(np.eye(len(rows)) - jacobian.T @ moves, moves.T @ plain).T
    change = laplace.step @ plain - gain @ (weighted - laplace.step @ jacobian)
    spread = plain.T @ plain_moves + gain @ (moves.T @ plain)
    unit = 1 / (logs.weights * term.precision)[rows, channels]
    felt = term.faults.of_each(strata)[is_ahead].sum(axis=0)
    noise = fit.well.noise**2 + term.faults.variances[~is_ahead].sum(axis=0)
    noise *= logs.robust.scales**2 * term.correlation
    return (
        (weighted - change) * unit + felt[rows, channels],
        (spread + spread.T) / 2 * np.outer(unit, unit) + np.diag(noise[rows, channels]),
    )
