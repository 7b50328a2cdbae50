"""The ways in which a well's logs can be laid over a type log.

Paths are drawn, the errors of the type log are estimated along them, and they are drawn again. The
gain of the gamma tool is summed over.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logsumexp

from distinv.borehole.section import gamma
from distinv.borehole.section.correlation.abruptness import fault_log_odds
from distinv.borehole.section.correlation.chain import CELL, Chain, Filtered
from distinv.borehole.section.correlation.comparing import Compared, Comparison
from distinv.borehole.section.correlation.mismatch import Errors, unrelated_evidence
from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.simulator.sensitivities import Sensitivities
from distinv.common.arrays import Floats, Integers

SHIFT = 15.0  # metres: the scale of the Cauchy prior of the type log's error in depth
GAIN = 0.1  # the deviation of the logarithm of root gamma's gain: a fifth, in API
_REACH = 60.0  # metres of shift, either way, that are tried
_STEPS = 16  # in the lateral scale
_GAINS = np.linspace(-2.4, 2.4, 9) * GAIN
_ROUNDS, _TRIAL_PATHS = 3, 24
# Of the channels' log likelihood. They are predicted without the true anisotropy and thicknesses.
_HEEDED = 0.5
_KNOWN_TO = 0.5  # metres: the scale of a Cauchy distribution about each of `first_depths`
_TRUST = 5.0  # the log odds, before any data, that a type log describes the well
_MARGIN = 8.0  # metres beyond the paths of one round, within which the next one looks


class Paths(NamedTuple):
    shift: Floats  # (paths, positions): true vertical depth less the depth in the type log
    throw: Floats  # (paths, positions): of a fault since the position before
    gain: Floats  # (paths,), of root gamma
    match: float  # the probability that the type log explains the logs better than none does


@dataclass(frozen=True)
class Correlator:
    well: Stretch
    type_log: TypeLog
    geology: Geology
    model: Sensitivities
    rng: np.random.Generator
    first_depths: Floats | None = None  # draws of the first position's, from the logs before it

    @cached_property
    def _step(self) -> float:
        return min(self.geology.lateral_scale, 160) / _STEPS

    @cached_property
    def _step_of(self) -> Integers:
        return ((self.well.md - self.well.md[0]) // self._step).astype(int)

    @cached_property
    def _middles(self) -> Floats:
        return self.well.md[0] + self._step * (np.arange(self._step_of[-1] + 1) + 0.5)

    @cached_property
    def _fault_odds(self) -> Floats:
        """The odds of a fault between each position and the next."""
        well, scaled = self.well, self.well.data / self.well.noise
        if well.has_gamma:
            values = gamma.readings(well.gamma)
            scaled = np.hstack([scaled, values / gamma.noise(values)])
        return np.diff(well.md) / self.geology.fault_spacing * np.exp(fault_log_odds(scaled))

    @cached_property
    def _fault_step(self) -> Integers:
        """For each gap between positions, the step that would be the first past a fault there."""
        between = (self.well.md[1:] + self.well.md[:-1]) / 2
        return np.searchsorted(self._middles, between).clip(1, len(self._middles) - 1)

    @cached_property
    def _shifts(self) -> Floats:
        """The shifts that are tried: those near zero that bring the well into the type log."""
        (top, base), tvd = self.type_log.extent, self.well.tvd
        low, high = tvd.min() - base, tvd.max() - top
        first, last = -_REACH, _REACH
        if self.first_depths is not None:
            known = tvd[0] - self.first_depths
            first, last = known.min() - _REACH / 2, known.max() + _REACH / 2
        moved = max(low - first, 0) + min(high - last, 0)
        first, last = (low, high) if high - low <= last - first else (first + moved, last + moved)
        return np.arange(first, last, CELL)

    @property
    def _start(self) -> Floats:
        """The prior of the first shift. Draws from earlier logs leave some room for any other."""
        weights = 1 / (1 + (self._shifts / SHIFT) ** 2)
        if self.first_depths is not None:
            away = (self._shifts[:, None] - (self.well.tvd[0] - self.first_depths)) / _KNOWN_TO
            weights = np.mean(1 / (1 + away**2), axis=1)
        return weights / weights.sum()

    def paths(self, count: int) -> Paths:
        shifts = self._shifts
        comparison = Comparison(self.well, self.type_log, self._step_of, shifts)
        compared = [
            comparison.of_channels(self.model, self.geology, self.rng),
            comparison.of_gamma(),
        ]
        curves = [each.is_logged.shape[1] for each in compared]
        errors = [Errors.usual(n) for n in curves]
        gains = _GAINS[::2] if compared[1].is_logged.any() else np.zeros(1)
        descent = np.diff(np.interp(self._middles, self.well.md, self.well.tvd), prepend=np.nan)
        odds = np.bincount(self._fault_step, self._fault_odds, len(descent)).astype(float)
        chain = Chain(self.geology, self._step, np.nan_to_num(descent), odds, self._start)
        # With many curves, errors that are learned along a wrong path go on to favour it. So some
        # of the paths are then those of the first round, which has the usual errors.
        early = count // 3 if compared[0].is_logged.any() else 0
        drawn: list[tuple[Floats, Floats, Floats]] = []
        for left in reversed(range(_ROUNDS)):
            wanted = max(_TRIAL_PATHS, early * (not drawn)) if left else count - early
            cells, jumps, gain, evidence = self._drawn(chain, compared, errors, gains, wanted)
            drawn.append((shifts[cells], jumps * CELL, gain))
            if not left:
                break
            crossed = chain.descent - CELL * np.diff(cells, prepend=cells[:, :1])
            of_channels = Errors.along(compared[0], cells, crossed, np.ones(wanted))
            of_gamma = Errors.along(compared[1], cells, crossed, np.exp(gain))
            errors = [of_channels._replace(worth=of_channels.worth * _HEEDED), of_gamma]
            margin = int(_MARGIN / CELL)
            near = slice(max(cells.min() - margin, 0), cells.max() + margin)
            shifts, compared = shifts[near], [each.cut(near) for each in compared]
            chain = replace(chain, start=chain.start[near])
            is_near = np.abs(_GAINS - _GAINS.clip(*np.quantile(gain, [0.1, 0.9]))) < 0.7 * GAIN
            gains = _GAINS[is_near] if len(gains) > 1 else gains
        unrelated = sum(map(unrelated_evidence, compared, errors))
        order = self.rng.permutation(count) if early else np.arange(count)
        at_steps, faults, gain = (
            np.concatenate([first[:early], last])[order]
            for first, last in zip(drawn[0], drawn[-1], strict=True)
        )
        shift, throw = self._at_positions(at_steps, faults)
        return Paths(shift, throw, np.exp(gain), float(expit(_TRUST + evidence - unrelated)))

    def _drawn(
        self,
        chain: Chain,
        compared: list[Compared],
        errors: list[Errors],
        gains: Floats,
        count: int,
    ) -> tuple[Integers, Integers, Floats, float]:
        """Each path's cells, its jumps and its log gain; and the log evidence."""
        channels, gammas = compared
        residuals = channels.residuals()
        shared = [
            errors[0].log_likelihoods(chain, channels, residuals, k) for k in range(len(residuals))
        ]

        def filtered(gain: float) -> Filtered:
            residuals, scales = gammas.residuals(float(np.exp(gain))), []

            def likelihoods(step: int) -> tuple[Floats, Floats]:
                own = errors[1].log_likelihoods(chain, gammas, residuals, step)
                onward, afresh = (one + other for one, other in zip(shared[step], own, strict=True))
                scales.append(max(onward.max(), afresh.max()))
                onward, afresh = ((each - scales[-1]).clip(-40) for each in (onward, afresh))
                return np.exp(onward), np.exp(afresh)

            found = chain.filtered(likelihoods)
            stretched = gain * float(gammas.is_logged.sum(axis=0) @ errors[1].worth)
            return found._replace(log_evidence=found.log_evidence + sum(scales) - stretched)

        cells, jumps = np.zeros((2, count, len(residuals)), int)
        chosen, total = np.zeros(count), -np.inf
        # Each gain takes over its share of the paths, so that only one is held at a time.
        for gain in gains[np.argsort(np.abs(gains), kind="stable")]:
            found = filtered(gain)
            weight = found.log_evidence - (gain / GAIN) ** 2 / 2
            total = float(np.logaddexp(total, weight))
            if len(own := np.flatnonzero(self.rng.random(count) < np.exp(weight - total))):
                cells[own], jumps[own] = chain.drawn(found, len(own), self.rng)
                chosen[own] = gain
        return cells, jumps, chosen, total - float(logsumexp(-((_GAINS / GAIN) ** 2) / 2))

    def _at_positions(self, shifts: Floats, jumps: Floats) -> tuple[Floats, Floats]:
        """Shifts and throws at the positions, from those at the middles of the steps.

        A fault is most often put where the logs jump.
        """
        well, throw = self.well, np.zeros((len(shifts), len(self.well)))
        folds = shifts - jumps.cumsum(axis=1) + CELL * self.rng.uniform(-0.5, 0.5, (len(shifts), 1))
        for path, step in np.argwhere(jumps):
            if (odds := self._fault_odds * (self._fault_step == step)).any():
                row = 1 + self.rng.choice(len(odds), p=odds / odds.sum())
                throw[path, row] += jumps[path, step]
        fold = np.array([np.interp(well.md, self._middles, each) for each in folds])
        return fold + throw.cumsum(axis=1), throw
