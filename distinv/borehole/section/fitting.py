"""The best earth with a given number of beds and faults, and how probable such earths are.

Levenberg-Marquardt finds the mode, as in laterally constrained inversion (Auken and Christiansen
2004), and Laplace's approximation gives its covariance and its evidence (MacKay 1992).
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from distinv.borehole.section.beds import Beds
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.stretch import Frame
from distinv.borehole.simulator.sensitivities import Sensitivities
from distinv.common.arrays import Booleans, Floats
from distinv.inference.likelihood.robust import Robust, robust_fit

_LEEWAY = 1.5  # metres: how far a boundary that the data hardly see may stray from its place
_PARSIMONY = 1.0  # log odds against each boundary, since those that are not seen are sampled apart
_CONFORMITY = 0.8  # the correlation between the swelling of neighbouring boundaries
_WALL = 0.03  # the deviation of log10(Rv / Rh) below zero
_SETTLED = 0.3  # a gain in log probability that is not worth another step
_WORSE = 0.7  # a rise of `Fit.surprise` that calls for an explanation
_LN_10 = np.log(10)


class Layout(NamedTuple):
    """The prior of an earth's vector, and where things are in it."""

    mean: Floats
    precision: Floats  # without the leeway
    leeway: Floats  # the diagonal that it adds
    log_determinant: float
    places: Any  # a `Beds` of each unknown's index


@dataclass(frozen=True)
class Fit:
    beds: Beds
    frame: Frame
    logs: Floats  # (positions, channels)
    residuals: Floats  # the same, in stated deviations
    slopes: Floats  # (positions, channels, 3 beds), of the logs in their own units
    robust: Robust
    layout: Layout
    loss: float  # minus the log posterior density

    @cached_property
    def jacobian(self) -> Floats:
        """(data, unknowns), weighted."""
        return jacobian(self.beds, self.frame, self.slopes, self.gain)

    @cached_property
    def gain(self) -> Floats:
        """What weighs a change of each datum, in its own unit."""
        return np.sqrt(self.robust.weights) * self.frame.stretch.precision

    @cached_property
    def weighted_residuals(self) -> Floats:
        return (np.sqrt(self.robust.weights) * self.residuals).ravel()

    @cached_property
    def normal_equations(self) -> tuple[Floats, Floats]:
        """The Hessian's lower triangle, and the direction of descent."""
        layout, vector = self.layout, self.beds.vector
        wall = np.zeros(len(vector))
        wall[-len(self.beds) :] = (self.beds.log10_anisotropy < 0) / _WALL**2
        hessian = blas.dsyrk(1.0, self.jacobian.T, lower=1) + layout.precision
        hessian[np.diag_indices(len(vector))] += layout.leeway + wall
        pull = layout.precision @ (vector - layout.mean) + wall * vector
        return hessian, self.weighted_residuals @ self.jacobian - pull

    @cached_property
    def cholesky(self) -> Floats:
        return _factored(self.normal_equations[0])

    def solve(self, right: Floats) -> Floats:
        """The covariance times `right`."""
        return lapack.dpotrs(self.cholesky, right, lower=1)[0]

    def deviations(self, normal: Floats) -> Floats:
        """Draws (unknowns, count) about the mode, from standard normal ones."""
        return lapack.dtrtrs(self.cholesky, normal, lower=1, trans=1)[0]

    @cached_property
    def redundancy(self) -> float:
        """How many data are worth one independent datum, as the residuals run along the well."""
        residuals = self.weighted_residuals.reshape(self.residuals.shape)
        residuals = residuals[np.any(residuals, axis=1)]
        # Residuals that are far below the noise count for nothing, however smooth they are.
        power = (residuals**2).sum() + 0.2 * residuals.size + 1e-9
        correlation = (residuals[1:] * residuals[:-1]).sum() / power
        return float(max((1 + correlation) / (1 - correlation), 1))

    @cached_property
    def cost(self) -> float:
        """Minus the log evidence: lower is more probable."""
        geology, md = self.frame.geology, self.frame.stretch.md
        occam = np.log(self.cholesky.diagonal()).sum() - self.layout.log_determinant / 2
        boundary = max(_PARSIMONY - np.log(np.sqrt(2 * np.pi) * _LEEWAY / geology.thickness), 0.2)
        fault = np.log1p(geology.fault_spacing * (len(md) - 1) / (md[-1] - md[0] + 1e-9))
        return float(
            self.loss
            + occam
            + boundary * len(self.beds)
            + fault * len(self.beds.faults) * self.redundancy
        )

    @cached_property
    def surprise(self) -> Floats:
        """By position: about 0.5 where the data are fitted within their stated noise."""
        count = np.count_nonzero(self.frame.stretch.precision, axis=1)
        return np.log1p(self.residuals**2).sum(axis=1) / np.maximum(count, 1)

    def troubled(self, side: int = 1) -> Booleans:
        """By position, in this direction: whether it is fitted far worse than the others."""
        return self.surprise[::side] > np.quantile(self.surprise, 0.4) + _WORSE


@dataclass(frozen=True)
class Fitter:
    model: Sensitivities

    def residuals(self, frame: Frame, logs: Floats) -> Floats:
        data = frame.stretch
        return self.model.tool.difference(np.nan_to_num(data.data), logs) * data.precision

    def at(self, beds: Beds, frame: Frame) -> Fit:
        columns = beds.profiles(frame).columns(frame.stretch.inclination)
        logs, slopes = self.model.linearised(columns)
        if not np.isfinite(slopes.sum() + logs.sum()):
            logs, slopes[:] = np.nan_to_num(logs, nan=1e9, posinf=1e9, neginf=1e9), 0
        logs[:, : len(beds.bias)] += frame.stretch.bias * beds.bias
        residuals = self.residuals(frame, logs)
        robust = robust_fit(residuals, np.count_nonzero(frame.stretch.precision, axis=0))
        layout = _layout(frame.geology, frame.span, len(beds.bias), len(beds), len(beds.faults))
        away = beds.vector - layout.mean
        below = beds.log10_anisotropy.clip(None, 0) / _WALL
        loss = robust.loss + (away @ layout.precision @ away + below @ below) / 2
        return Fit(beds, frame, logs, residuals, slopes, robust, layout, float(loss))

    def fit(self, beds: Beds, frame: Frame, steps: int, rival: float = np.inf) -> Fit:
        """Stops early once it is clear that the cost will not come below `rival`."""
        fit, damping = self.at(beds, frame), 0.0
        for step in range(steps):
            hessian, descent = fit.normal_equations
            trust = damping * (fit.layout.precision + np.diag(fit.layout.leeway))
            factor = _factored(hessian + trust) if damping else fit.cholesky
            change = lapack.dpotrs(factor, descent, lower=1)[0]
            hope = descent @ change / 2
            if hope < _SETTLED or (step and not damping and fit.cost - 3 * hope > rival):
                break
            change /= max(1, _stride(fit, change))
            trial = self.at(fit.beds.with_vector(fit.beds.vector + change), frame)
            gain = fit.loss - trial.loss
            if gain > 0:
                fit = trial
            if gain < 0.25 * hope:
                damping = max(6 * damping, 0.5 + 0.1 * hope**0.75)
            else:
                damping = damping / 5 if damping > 1 else 0
            if step > 2 and fit.cost - (steps - step) * max(gain, hope / 2) > rival:
                break
        return fit


def jacobian(beds: Beds, frame: Frame, slopes: Floats, gain: Floats) -> Floats:
    """(data, unknowns), from the slopes (positions, channels, 3 beds) of each position's column."""
    count, shapes, slopes = len(beds), frame.shapes, slopes * gain[..., None]
    by_rh, by_rv, by_depth = np.split(slopes[..., :-1], [count, 2 * count], axis=-1)
    surfaces, dip = beds.surfaces(frame), beds.profiles(frame).dip
    ordered = np.maximum.accumulate(surfaces, axis=1)
    cos, sin = np.cos(np.radians(dip))[:, None], np.sin(np.radians(dip))[:, None]
    by_dip = slopes[..., -1] - sin * (by_depth @ ordered[..., None])[..., 0]
    by_depth = by_depth * cos[..., None]
    if (surfaces < ordered).any():  # a pinched-out bed's base moves with its top
        leader = np.maximum.accumulate((surfaces >= ordered) * np.arange(count - 1), axis=1)
        by_depth = by_depth @ (leader[..., None] == np.arange(count - 1)).astype(float)
    by_shift = by_depth.sum(axis=-1, keepdims=True)
    by_slope = by_dip * cos**2 / np.sin(np.radians(frame.stretch.inclination))[:, None]

    def spread(by_layer: Floats, shape: Floats) -> Floats:
        return (by_layer.reshape(len(shape), -1, 1) @ shape[:, None]).reshape(*slopes.shape[:2], -1)

    parts = [
        gain[..., None] * frame.stretch.bias[:, None] * np.eye(gain.shape[1], len(beds.bias)),
        by_shift * shapes.fold[:, None] + by_slope[..., None] * shapes.slope[:, None],
        by_shift * beds.faulted(frame)[:, None],
        spread(by_depth, shapes.swell),
        spread(_LN_10 * (by_rh + by_rv), shapes.drift),
        _LN_10 * by_rv,
    ]
    whole = np.concatenate(parts, axis=-1)
    return whole.reshape(-1, whole.shape[-1])


def _stride(fit: Fit, change: Floats) -> float:
    """A step's length, where 1 is as far as a linearisation is worth trying."""
    step, shapes = fit.beds.with_vector(change), fit.frame.shapes
    depth = np.abs(shapes.swell @ step.boundaries.T + (shapes.fold @ step.fold)[:, None])
    return max(np.abs(shapes.drift @ step.log10_rh.T).max() / 0.8, depth.max(initial=0) / 3)


def _factored(hessian: Floats) -> Floats:
    factor, failed = lapack.dpotrf(hessian, lower=1)
    if failed:  # rounding, with data far more precise than the prior
        factor = lapack.dpotrf(hessian + np.diag(1e-9 * hessian.diagonal()), lower=1)[0]
    return factor


@lru_cache(256)
def _layout(geology: Geology, span: float, curves: int, beds: int, faults: int) -> Layout:
    fold, _, swell, drift = (shape.shape[1] for shape in geology.shapes(span, np.zeros(1)))
    sizes = (curves,), (fold,), (faults,), (faults,), (beds - 1, swell), (beds, drift), (beds,)
    blank = Beds(*map(np.zeros, sizes))
    indices: Any = np.arange(len(blank.vector))
    places: Any = blank.with_vector(indices)
    mean, variance = np.zeros(len(blank.vector)), np.ones(len(blank.vector))
    variance[places.throws] = geology.throw**2
    for where, (centre, spread) in (
        (places.log10_rh[:, 0], geology.log10_rh),
        (places.log10_anisotropy, geology.log10_anisotropy),
    ):
        mean[where], variance[where] = centre, spread**2
    precision, leeway = np.diag(1 / variance), np.zeros(len(mean))
    order = np.arange(beds - 1)
    conforming = np.linalg.inv(_CONFORMITY ** np.abs(order[:, None] - order))
    for term, where in enumerate(places.boundaries.T):
        precision[np.ix_(where, where)] = conforming if term else 0
    leeway[places.boundaries[:, 0]] = 1 / _LEEWAY**2
    log_determinant = np.linalg.slogdet(precision + np.diag(leeway))[1]
    return Layout(mean, precision, leeway, log_determinant, places)
