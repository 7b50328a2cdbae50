"""How a well's curves differ from what a type log predicts.

The difference belongs to the rock, so it lasts while the well stays in one stratum, and is renewed
as the well moves on. Each curve's residuals are therefore a first-order autoregression, with heavy
tails, whose memory fades with the strata that a step crosses.
"""

from typing import NamedTuple, Self

import numpy as np

from distinv.borehole.section.correlation.chain import CELL, Chain
from distinv.borehole.section.correlation.comparing import Compared
from distinv.common.arrays import Floats, Integers
from distinv.inference.fitting.robust import correlation_factors

_FREEDOM = 5.0
_MEMORIES = 1 - np.geomspace(1, 0.002, 16)
_DEPTHS = np.geomspace(0.25, 4, 5)  # metres
_USUAL_MEMORY, _USUAL_DEPTH = 0.8, 1.0
_PRIOR_STEPS = 6  # of data, that the expected spread is worth


class Errors(NamedTuple):
    """The autoregression of each curve's residuals, in units of their expected spread."""

    scale: Floats
    memory: Floats  # their correlation from one step to the next, within a stratum
    depth: Floats  # metres of strata over which that fades
    worth: Floats  # of a curve, given what it shares with the others

    @classmethod
    def usual(cls, curves: int) -> Self:
        return cls(*np.outer([1, _USUAL_MEMORY, _USUAL_DEPTH, 1 / curves], np.ones(curves)))

    @classmethod
    def along(cls, compared: Compared, cells: Integers, crossed: Floats, gain: Floats) -> Self:
        """The likeliest errors along paths `cells` (paths, steps), which have `crossed` so many
        metres of strata in each step."""
        steps, is_logged = np.arange(cells.shape[1]), compared.is_logged
        expected, spread = (each[steps, :, cells] for each in (compared.expected, compared.spread))
        residuals = (compared.observed[..., 0] / gain[:, None, None] - expected) / spread
        follows = np.vstack([is_logged[:1] & False, is_logged[1:] & is_logged[:-1]])
        before, count = np.roll(residuals, 1, axis=1), is_logged.sum(axis=0) + _PRIOR_STEPS
        trials = []
        for depth in _DEPTHS:
            for memory in _MEMORIES:
                kept = _kept(memory, depth, crossed)[..., None] * follows
                news = (residuals - kept * before) / np.sqrt(1 - kept**2)
                variance = np.ones(len(count))
                for _ in range(4):  # the scale of Student's t, by reweighting
                    tamed = news**2 * (_FREEDOM + 1) / (_FREEDOM + news**2 / variance)
                    variance = (tamed.mean(axis=0).sum(axis=0) + _PRIOR_STEPS) / count
                news = news / np.sqrt(variance)
                fit = (_log_t(news) - np.log(1 - kept**2) / 2).mean(axis=0).sum(axis=0)
                fit -= (count * np.log(variance) + _PRIOR_STEPS / variance) / 2
                fit -= (
                    np.log(depth / _USUAL_DEPTH) ** 2
                    + np.log((1 - memory) / (1 - _USUAL_MEMORY)) ** 2 / 4
                ) / 2
                trials.append((fit, np.sqrt(variance), memory + 0 * fit, depth + 0 * fit, news))
        best = np.argmax([trial[0] for trial in trials], axis=0)
        scale, memory, depth, news = (
            np.stack([trials[index][part][..., curve] for curve, index in enumerate(best)], axis=-1)
            for part in range(1, 5)
        )
        return cls(
            scale, memory, depth, 1 / correlation_factors(news.clip(-4, 4).reshape(-1, len(count)))
        )

    def log_likelihoods(
        self, chain: Chain, compared: Compared, residuals: Floats, step: int
    ) -> tuple[Floats, Floats]:
        """The logarithms of `chain.Likelihoods`."""
        afresh = np.zeros(residuals.shape[-1], np.float32)
        onward = np.zeros((len(chain.slopes), len(afresh)), np.float32)
        crossed = chain.descent[step] - CELL * chain.slopes[:, None]
        widths, narrowing = afresh.copy(), np.zeros(crossed.shape, np.float32)
        for curve in np.flatnonzero(compared.is_logged[step]):
            scale, memory, depth, worth = (float(each[curve]) for each in self)
            memory *= bool(step and compared.is_logged[step - 1, curve])
            kept = _kept(memory, depth, crossed).astype(np.float32)
            now, left = residuals[step, curve] / scale, np.sqrt(1 - kept**2)
            news = (now - kept * chain.earlier(residuals[step - 1, curve] / scale)) / left
            width = np.log(compared.spread[step, curve] * scale)
            afresh += worth * (_log_t(now) - width)
            onward += worth * _log_t(news)
            widths, narrowing = widths + worth * width, narrowing + worth * np.log(left)
        return onward - widths - narrowing, afresh


def unrelated_evidence(compared: Compared, errors: Errors) -> float:
    """The log evidence of the same curves as autoregressions about their own means."""
    total = 0.0
    for curve, worth in enumerate(errors.worth):
        values = compared.observed[compared.is_logged[:, curve], curve, 0].astype(float)
        if len(values) > 2 and values.std() > 0:
            values = values - values.mean()
            memory = min(values[1:] @ values[:-1] / (values @ values), 0.98)
            news = values[1:] - memory * values[:-1]
            scales = max(news.std(), 1e-9) * np.geomspace(0.2, 1, 9)
            fit = _log_t(news[:, None] / scales).sum(axis=0) - len(values) * np.log(scales)
            total += worth * (fit.max() - 1.5 * np.log(len(values)))  # three numbers were fitted
    return float(total)


def _kept(memory: float, depth: float, crossed: Floats) -> Floats:
    """The correlation from one step to the next. No path is known to better than a cell."""
    return memory * np.exp(-(crossed**2 + CELL**2) / (2 * depth**2))


def _log_t(residuals: Floats) -> Floats:
    return np.log(_FREEDOM + residuals * residuals) * (-(_FREEDOM + 1) / 2)
