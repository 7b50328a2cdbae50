"""The shift between a well and a type log, as a hidden Markov chain along the well.

A state is a shift and its slope, both on a grid. Paths are drawn by filtering forwards and
sampling backwards (Carter and Kohn 1994), which finds every correlation at once and favours none
for having been found first.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from distinv.borehole.section.correlation.responses import THICKNESS
from distinv.borehole.section.geology import FOLD_SLOPE, REGIONAL_SLOPE, Geology
from distinv.common.arrays import Booleans, Floats, Integers

CELL = 0.1  # metres of shift
_STEEPEST = np.radians(13)
_RARE = 1e-25  # a floor that keeps float32 from its slow, smallest numbers

# For a step: the likelihood (slopes, shifts) if the strata go on, and (shifts,) after a fault.
Likelihoods = Callable[[int], tuple[Floats, Floats]]


class Filtered(NamedTuple):
    states: list[Floats]  # (slopes, shifts) after each step, given the data so far
    faulted: list[Floats]  # the part of each that has just crossed a fault
    log_evidence: float


@dataclass(frozen=True)
class Chain:
    geology: Geology
    step: float  # metres along the well
    descent: Floats  # (steps,): by how much the well's vertical depth grows in each
    fault_odds: Floats  # (steps,)
    start: Floats  # (shifts,), the prior of the first

    @cached_property
    def slopes(self) -> Integers:
        """The slopes that a state may have, in cells per step."""
        most = int(np.ceil(np.tan(_STEEPEST) * self.step / CELL))
        return np.arange(-most, most + 1)

    @cached_property
    def _usual_slopes(self) -> Floats:
        deviation = np.hypot(REGIONAL_SLOPE, FOLD_SLOPE) * self.step / CELL
        return _normalised(np.exp(-((self.slopes / deviation) ** 2) / 2))

    @cached_property
    def _bending(self) -> Floats:
        """The chance of each slope (rows), given the slope a step before (columns).

        Its variance is such that a fold gains its whole slope over the lateral scale.
        """
        variance = FOLD_SLOPE**2 * self.step / self.geology.lateral_scale
        kept = np.sqrt(1 - variance / (REGIONAL_SLOPE**2 + FOLD_SLOPE**2))
        change = (self.slopes[:, None] - kept * self.slopes) * CELL / self.step
        return _normalised(np.exp(-(change**2) / (2 * variance)) + 1e-7).astype(np.float32)

    @cached_property
    def _throw_cells(self) -> int:
        """The width of a running mean which, applied twice, spreads a shift as a throw does."""
        return 2 * int(self.geology.throw * np.sqrt(6) / CELL / 2) + 1

    def _stretching(self, step: int) -> Floats:
        """The kernel by which the shift spreads in a step, since the beds that it cuts through may
        be thicker or thinner than the type log's."""
        return _bell(1.5 * THICKNESS * abs(self.descent[step]) / CELL)

    def earlier(self, values: Floats) -> Floats:
        """For each state (slopes, shifts), the entry of `values` at its shift a step before.

        `values` are by shift, or by slope and shift.
        """
        most, size = len(self.slopes) // 2, values.shape[-1]
        padded = np.zeros((*values.shape[:-1], size + 2 * most), values.dtype)
        padded[..., most:-most] = values
        # A view, in which each slope's row begins one cell further back.
        strides = ((values.ndim - 1) * padded.strides[0] - padded.itemsize, padded.itemsize)
        first = 2 * most * padded.itemsize
        return np.ndarray((len(self.slopes), size), values.dtype, padded, first, strides)

    def _moved(self, states: Floats) -> Floats:
        return self.earlier(self._bending @ states)

    def filtered(self, likelihoods: Likelihoods) -> Filtered:
        from scipy.ndimage import convolve1d, uniform_filter1d

        states: list[Floats] = []
        faults: list[Floats] = []
        log_evidence = 0.0
        now: Floats = np.outer(self._usual_slopes, self.start).astype(np.float32)
        for step in range(len(self.descent)):
            onward, afresh = likelihoods(step)
            moved, kernel = self._moved(now), self._stretching(step)
            # A fault leaves the slope as it was, which is taken to be unrelated to the shift.
            thrown = moved.sum(axis=0, dtype=float)
            for _ in range(2):
                thrown = uniform_filter1d(thrown, self._throw_cells, mode="constant")
            thrown = (thrown.clip(0) * afresh * self.fault_odds[step]).astype(np.float32)
            faulted = np.outer(_normalised(moved.sum(axis=1) + _RARE), thrown)
            moved = convolve1d(moved, kernel, mode="constant") if len(kernel) > 1 else moved
            now = moved * onward + faulted + _RARE if step else moved * afresh + _RARE
            total = float(now.sum())
            now = now / total
            states.append(now)
            faults.append(faulted / total)
            log_evidence += np.log(total)
        return Filtered(states, faults, log_evidence)

    def drawn(
        self, filtered: Filtered, count: int, rng: np.random.Generator
    ) -> tuple[Integers, Integers]:
        """Random paths: each one's shift (count, steps), and its throws, both in cells."""
        states, steps, size = filtered.states, len(filtered.states), len(self.start)
        cells, jumps = np.zeros((2, count, steps), int)
        last = states[-1].ravel().astype(float)
        slope, cell = np.divmod(rng.choice(len(last), count, p=last / last.sum()), size)
        reach = np.arange(-self._throw_cells, self._throw_cells + 1)
        throws = self._throw_cells + 1.0 - np.abs(reach)
        for step in range(steps - 1, 0, -1):
            cells[:, step], moved = cell, self._moved(states[step - 1])
            share = filtered.faulted[step][slope, cell] / states[step][slope, cell]
            is_fault, kernel = rng.random(count) < share, self._stretching(step)
            before = cell.copy()
            before[is_fault] = _source(
                moved.sum(axis=0)[None], 0 * cell[is_fault], cell[is_fault], throws, rng
            )
            before[~is_fault] = _source(moved, slope[~is_fault], cell[~is_fault], kernel, rng)
            slope[is_fault] = _chosen(moved[:, before[is_fault]].T, rng)
            jumps[:, step] = (cell - before) * is_fault
            cell = (before - self.slopes[slope]).clip(0, size - 1)
            slope = _chosen(states[step - 1][:, cell].T * self._bending[slope], rng)
        cells[:, 0] = cell
        return cells, jumps


def _source(
    values: Floats, row: Integers, cell: Integers, kernel: Floats, rng: np.random.Generator
) -> Integers:
    """For each cell, a draw of the cell in a row of `values` from which `kernel` spread to it."""
    near = cell[:, None] + np.arange(len(kernel)) - len(kernel) // 2
    is_inside: Booleans = (near >= 0) & (near < values.shape[1])
    near = near.clip(0, values.shape[1] - 1)
    return near[np.arange(len(cell)), _chosen(values[row[:, None], near] * kernel * is_inside, rng)]


def _chosen(weights: Floats, rng: np.random.Generator) -> Integers:
    """A random index for each row, in proportion to its weights."""
    running = weights.cumsum(axis=1, dtype=float)
    return (running < rng.random((len(weights), 1)) * running[:, -1:]).sum(axis=1)


def _bell(deviation: float) -> Floats:
    half = int(3 * deviation)
    return _normalised(np.exp(-((np.arange(-half, half + 1) / max(deviation, 0.1)) ** 2) / 2))


def _normalised(weights: Floats) -> Floats:
    return weights / weights.sum(axis=0)
