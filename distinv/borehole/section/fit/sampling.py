"""Earths drawn from the posterior about a fit.

The roughness is drawn first, and the strata are fitted again. A draw from
Laplace's approximation there fits the logs only to first order. So it is simulated, and moved until
it fits them as well as that approximation promised. This is randomised maximum likelihood (Oliver,
He and Reynolds 1996), with the fit's own Jacobian.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_ndtr, logsumexp

from distinv.borehole.section.correlation.responses import THICKNESS
from distinv.borehole.section.earth.lateral_prior import fold_shapes
from distinv.borehole.section.earth.profiles import Profiles
from distinv.borehole.section.earth.strata import Strata
from distinv.borehole.section.fit.fitter import Fit, Fitter
from distinv.borehole.section.stretch import Stretch
from distinv.common.arrays import Floats
from distinv.inference.fitting.terms import GaussianTerm
from distinv.inference.fitting.variances import AMPLITUDE_SPREAD

_PASSES = 4
_LEEWAY = 2.0  # a draw may add this many times the misfit that its first order does


@dataclass(frozen=True)
class Draw:
    strata: Strata
    texture: Floats  # (cells,): by how much log10 Rh is higher in the upper half of each
    is_mirrored: bool  # in the well
    logs: Floats  # (positions, channels): what the tool reads, without its noise
    stretch: float  # of the beds past the column's ends, over their thickness in the type log
    mirror_doubt: float  # the chance that its mirror image is the true one, or a half if unknown

    def type_depth(self, well: Stretch) -> Floats:
        return self.strata.column_depth(well) + self.strata.grid.to_type_log

    def offsets(self, well: Stretch, type_depths: Floats) -> Floats:
        return self.strata.offsets(well, type_depths - self.strata.grid.to_type_log, self.stretch)

    def profiles(self, well: Stretch) -> Profiles:
        cells = self.strata.profiles(well)
        edges = np.pad(cells.boundaries, [(0, 0), (1, 1)], "reflect", reflect_type="odd")
        halves = np.stack([(edges[:, 1:] + edges[:, :-1]) / 2, edges[:, 1:]], axis=-1)
        boundaries = halves.reshape(len(well), -1)[:, :-1]
        texture = np.outer(self.texture, [1, -1]).ravel()
        rh = cells.log10_rh.repeat(2, axis=1) + texture
        rv = np.maximum(cells.log10_rv.repeat(2, axis=1) + texture, rh)
        if not self.is_mirrored:
            return Profiles(boundaries, rh, rv, cells.dip)
        dip = 180 - 2 * well.inclination - cells.dip
        return Profiles(-boundaries[:, ::-1], rh[:, ::-1], rv[:, ::-1], dip)


def draws(fitter: Fitter, fit: Fit, count: int, rounds: int, first: int) -> Iterator[Draw]:
    """`count` earths, in `rounds` that each draw a roughness of their own.

    Their logs are simulated, and corrected, from position `first` on.
    """
    rng, chance, doubt = fitter.rng, 0.0, 0.0
    if not fitter.prior.is_sided(fit.strata):
        of_gamma = _gamma_mirror_odds(fit)
        chance = float(expit(_fold_mirror_odds(fitter, fit) + of_gamma))
        # The fold alone is no proof, since any one stretch of it may be mirrored.
        doubt = max(min(chance, 1 - chance), float(expit(-abs(of_gamma))))
    for share in np.array_split(np.arange(count), min(rounds, count)):
        trial = fitter.refitted(fit, 4, is_draw=True)
        # A roughness that the descent could not follow is no place to linearise.
        hope = trial.laplace.descent @ trial.laplace.step / 2
        fit = trial if hope < np.sqrt(2 * fit.logs.residuals.size) else fit
        for strata, logs in corrected_draws(fit, len(share), first, rng):
            texture, is_mirrored = _texture(strata.log10_rh, rng), rng.random() < chance
            stretch = 1.0 if strata.grid.tie is None else rng.lognormal(0, THICKNESS)
            yield Draw(strata, texture, is_mirrored, logs, stretch, doubt)


def corrected_draws(
    fit: Fit, count: int, first: int, rng: np.random.Generator
) -> Iterator[tuple[Strata, Floats]]:
    """Draws from Laplace's approximation, each moved until it fits, and their logs."""
    laplace, mode, checked = fit.laplace, fit.logs, fit.logs.term.from_position(first)
    wanted = laplace.deviations(rng.standard_normal((len(laplace.point), count)))
    steps, linear = wanted.copy(), mode.changes(wanted)
    allowed = _LEEWAY * (linear[:, first:] ** 2).sum(axis=(1, 2)) / 2 + 1
    best, least, errors = wanted.copy(), np.full(count, np.inf), np.zeros(linear.shape)
    logs, pending = np.zeros((count, *checked.well.data.shape)), np.arange(count)
    for _ in range(_PASSES):
        for index in pending:
            strata = fit.strata.with_vector(laplace.point + steps[:, index])
            perfect = checked.logs(strata)
            change = (mode.residuals[first:] - checked.residuals(strata, perfect)) * mode.weights[
                first:
            ]
            errors[index, first:] = linear[index, first:] - change
            if (added := (change**2).sum() / 2) < least[index]:
                best[:, index], least[index] = steps[:, index], added
                logs[index] = checked.read(strata, perfect)
            else:  # too far out for the correction to converge
                wanted[:, index] /= 2
                errors[index] /= 4
        if not len(pending := np.flatnonzero(least > allowed)):
            break
        steps[:, pending] = wanted[:, pending] + laplace.solve(mode.pull(errors[pending]))
        linear[pending] = mode.changes(steps[:, pending])
    for step, own in zip(best.T, logs, strict=True):
        yield fit.strata.with_vector(laplace.point + step), own


def _texture(log10_rh: Floats, rng: np.random.Generator) -> Floats:
    """A random variation of log10 Rh within each cell.

    In a random walk, a point differs from its cell's mean by half of what two cells' means differ
    by. The size comes from the median of the steps nearby, which ignores a lone boundary.
    """
    from scipy.ndimage import median_filter

    steps = median_filter(np.abs(np.diff(log10_rh, prepend=log10_rh[0])), 5) / 0.6745
    return steps / 2 * rng.standard_normal(len(steps))


def _gamma_mirror_odds(fit: Fit) -> float:
    """The log odds, from up and down gamma, that this earth is upside down."""
    if not len(place := fit.strata.places.sight) or np.isnan(fit.well.gamma[:, 1:].sum(1)).all():
        return 0.0
    score = (fit.laplace.point + fit.laplace.step)[place] / np.sqrt(
        fit.laplace.covariance(place)[0]
    )
    return float(log_ndtr(-score[0]) - log_ndtr(score[0]))


def _fold_mirror_odds(fitter: Fitter, fit: Fit) -> float:
    """The log odds that this earth is upside down, from the folding that each version needs.

    The two give the same resistivity logs, so only the prior can choose.
    """
    strata, well = fit.strata, fit.well
    knots, places = strata.grid.fine.knots, np.arange(len(strata.fold))
    slope = np.cos(np.radians(well.inclination))
    tvd = np.interp(knots, well.md, well.tvd)
    tvd += (knots - well.md[0]).clip(None, 0) * slope[0] + (knots - well.md[-1]).clip(0) * slope[-1]
    shapes = fold_shapes(fitter.prior.geology, knots, strata.grid.anchor)
    scores, evidence = np.linspace(-2, 2, 5), []
    sizes = np.exp(2 * AMPLITUDE_SPREAD * scores)
    for folding, by_folding in zip(sizes, scores, strict=True):
        for ripples, by_ripples in zip(sizes, scores, strict=True):
            covariance = shapes["regional dip"] + folding * shapes["fold"]
            covariance += ripples * shapes["ripples"] + 1e4  # the level is free
            term = GaussianTerm.of(places, covariance)
            folds = strata.fold, 2 * (tvd - tvd.mean()) - strata.fold
            evidence.append([-term.at(f).loss - (by_folding**2 + by_ripples**2) / 2 for f in folds])
    same, mirrored = logsumexp(evidence, axis=0)
    return float(mirrored - same)
