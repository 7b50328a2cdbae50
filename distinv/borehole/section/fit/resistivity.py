"""The electromagnetic logs, as a term of the fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from distinv.borehole.section.earth.profiles import Profiles
from distinv.borehole.section.earth.strata import Strata
from distinv.borehole.section.fit.felt import FaultEffects
from distinv.borehole.section.fit.layering import Layering
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.simulator.sensitivities import Sensitivities
from distinv.common.arrays import Floats
from distinv.inference.fitting.robust import Robust, robust_fit
from distinv.inference.fitting.terms import Block

_BLOCK = 20  # positions, which share few enough unknowns for their products to be cheap
_LN_10 = np.log(10)


@dataclass(frozen=True)
class ResistivityLogs:
    model: Sensitivities
    well: Stretch
    start: Strata  # an earth on the grid, which decides how its cells are merged
    faults: FaultEffects
    reach: float
    centre: Floats  # (channels,), the reading about which the gain acts
    unit: Floats  # (channels,), of the zero error and the drift
    correlation: Floats | float  # (channels,): how many data are worth an independent one
    correction: Floats | float = 0.0  # (positions, channels): what merging takes from the logs

    @cached_property
    def layering(self) -> Layering:
        return Layering.of(self.start, self.well, self.model.tool, self.reach)

    @cached_property
    def _drift(self) -> Floats:
        return self.start.grid.coarse.at(self.well.md)[..., None] * self.unit

    @cached_property
    def widening(self) -> Floats:
        """(positions, channels): the factor by which the faults' model error raises the noise."""
        return np.sqrt(1 + self.faults.variance * self.well.precision**2)

    @cached_property
    def precision(self) -> Floats:
        return self.well.precision / self.widening

    def from_position(self, first: int) -> "ResistivityLogs":
        if not first:
            return self
        correction = np.broadcast_to(self.correction, self.well.data.shape)[first:]
        faults = self.faults.from_position(first)
        return replace(self, well=self.well[first:], faults=faults, correction=correction)

    def corrected(self) -> "ResistivityLogs":
        """This term, corrected for the merging of cells into fewer layers.

        The correction comes from simulating `start` with every cell in reach as a layer, so the
        logs are exact there and nearly exact close by.
        """
        tool, start = self.model.tool, self.start
        unmerged = Layering.of(start, self.well, tool, self.reach, most=len(start.log10_rh))
        exact, merged = (self._simulated(start, each) for each in (unmerged, self.layering))
        return replace(self, correction=np.nan_to_num(tool.difference(exact, merged)))

    def _simulated(self, strata: Strata, layering: Layering) -> Floats:
        columns = layering.merged(strata.profiles(self.well)).columns(self.well.inclination)
        return self.model.logs(columns, strata.dielectric[0])

    def logs(self, strata: Strata) -> Floats:
        """What a perfect tool would read, of shape (positions, channels)."""
        return self._simulated(strata, self.layering) + self._added(strata)

    def _added(self, strata: Strata) -> Floats:
        return self.faults.of_each(strata).sum(axis=0) + self.correction

    def errors(self, logs: Floats) -> Floats:
        """What a unit of each error of calibration adds to the logs.

        The shape is (positions, rows of `Strata.calibration`, channels). The gain acts on the
        predicted logs, since on the observed ones it could explain them all away.
        """
        swings = self.model.tool.difference(logs, self.centre)[:, None]
        return np.concatenate([0 * swings + self.unit, swings, self._drift], axis=1)

    def read(self, strata: Strata, logs: Floats) -> Floats:
        """What this tool reads where a perfect one would read `logs`."""
        logs = np.nan_to_num(logs, nan=1e9, posinf=1e9, neginf=1e9)
        return logs + (self.errors(logs) * strata.calibration).sum(axis=1)

    def residuals(self, strata: Strata, logs: Floats) -> Floats:
        """Observed minus predicted, in deviations of the widened noise.

        A value that was off scale has no residual if the earth would read off scale too.
        """
        well = self.well
        found = self.model.tool.difference(well.values, self.read(strata, logs)) * self.precision
        return np.where(well.is_off_scale & (found * self.model.resistive_side < 0), 0, found)

    def rough_misfit(self, strata: Strata) -> Floats:
        """The `forgiving` misfit at each position."""
        return forgiving(self.residuals(strata, self.logs(strata)))

    def at(self, point: Floats) -> "LogFit":
        strata = self.start.with_vector(point)
        cells = strata.profiles(self.well)
        layers = self.layering.merged(cells)
        columns = layers.columns(self.well.inclination)
        logs, jacobian = self.model.linearised(columns, strata.dielectric[0])
        logs += self._added(strata)
        if not np.isfinite(jacobian.sum() + logs.sum()):
            logs[:], jacobian[:] = 1e9, 0
        residuals = self.residuals(strata, logs)
        robust = robust_fit(residuals, np.isfinite(self.well.data).sum(axis=0))
        robust = robust._replace(losses=robust.losses + np.log(self.widening).sum(axis=0))
        return LogFit(self, strata, cells, layers, logs, jacobian, residuals, robust)


@dataclass(frozen=True)
class LogFit:
    term: ResistivityLogs
    strata: Strata
    cells: Profiles
    layers: Profiles
    logs: Floats  # (positions, channels), of a perfect tool
    jacobian: Floats  # as `Sensitivities` gives it
    residuals: Floats
    robust: Robust

    @property
    def loss(self) -> float:
        return float(np.sum(self.robust.losses / self.term.correlation))

    @property
    def scaled_residuals(self) -> Floats:
        """The residuals in units of each curve's estimated noise, with outliers shrunk."""
        return np.sqrt(self.robust.weights) * self.residuals

    @cached_property
    def weights(self) -> Floats:
        """What multiplies each residual in the equivalent least-squares problem."""
        is_satisfied = self.term.well.is_off_scale & (self.residuals == 0)
        return np.sqrt(self.robust.weights / self.term.correlation) * ~is_satisfied

    @cached_property
    def blocks(self) -> list[Block]:
        """The least-squares problem, in blocks of `_BLOCK` positions."""
        return list(self._blocks())

    def changes(self, steps: Floats) -> Floats:
        """The linear change (steps, positions, channels) in the weighted logs, for each of the
        `steps` (unknowns, steps)."""
        found = np.vstack([block.jacobian @ steps[block.unknowns] for block in self.blocks])
        return found.T.reshape(-1, *self.residuals.shape)

    def pull(self, changes: Floats) -> Floats:
        """The transpose of `changes`."""
        total = np.zeros((len(self.strata.vector), len(changes)))
        for start, block in zip(range(0, len(self.logs), _BLOCK), self.blocks, strict=True):
            part = changes[:, start : start + _BLOCK].reshape(len(changes), -1)
            total[block.unknowns] += (part @ block.jacobian).T
        return total

    def summed_jacobian(self, shares: Floats) -> Floats:
        """The Jacobian (sums * channels, unknowns) of weighted sums along each curve.

        The weights are `shares`, of shape (sums, positions, channels).
        """
        total = np.zeros((len(shares), shares.shape[2], len(self.strata.vector)))
        for start, block in zip(range(0, len(self.logs), _BLOCK), self.blocks, strict=True):
            own = shares[:, start : start + _BLOCK]
            jacobian = block.jacobian.reshape(*own.shape[1:], -1)
            total[..., block.unknowns] += np.einsum("spc,pcu->scu", own, jacobian, optimize=True)
        return total.reshape(-1, total.shape[-1])

    def _blocks(self) -> Iterator[Block]:
        strata, well, layering = self.strata, self.term.well, self.term.layering
        grid, places, count = strata.grid, strata.places, self.layers.log10_rh.shape[1]
        gain = self.weights * self.term.precision
        by_fault = self.term.faults.patterns * (gain * (1 + strata.calibration[1]))
        by_fault = by_fault.transpose(2, 3, 0, 1)
        by_rh, by_rv, by_depth, by_dip, by_dielectric = np.split(
            self.jacobian * (gain * (1 + strata.calibration[1]))[..., None],
            [count, 2 * count, 3 * count - 1, 3 * count],
            axis=-1,
        )
        dip = np.radians(self.layers.dip)[:, None, None]
        by_dip = by_dip - np.sin(dip) * (by_depth @ self.layers.boundaries[..., None])
        by_slope = by_dip * np.cos(dip) ** 2 / np.sin(np.radians(well.inclination))[:, None, None]
        by_level = np.cos(dip) * by_depth @ grid.to_boundaries[layering.kept]
        surfaces = strata.surfaces(well)
        is_present = surfaces >= np.maximum.accumulate(surfaces, axis=1)
        if not is_present.all():  # a level that is pinched out moves with the one that it met
            order = np.arange(len(grid.levels))
            leader = np.maximum.accumulate(is_present * order, axis=1)
            by_level = by_level @ (leader[..., None] == order).astype(float)
        by_shift = by_level.sum(axis=-1, keepdims=True)
        share_h, share_v = layering.shares(self.cells, self.layers)
        fine, slopes = grid.fine.at(well.md), grid.fine.slopes(well.md)
        coarse, faulted = grid.coarse.at(well.md), strata.faulted(well.md)
        by_error = self.term.errors(self.logs)
        own_channel, weighted = np.eye(gain.shape[1]), self.weights * self.residuals

        for start in range(0, len(well), _BLOCK):
            rows = slice(start, start + _BLOCK)
            knots, near = _used(fine[rows]), _used(coarse[rows])
            cells, errors = _used(layering.weights[rows]), _used(np.abs(by_error[rows]).sum(axis=2))
            layer = layering.layer[rows, None, cells]
            by_anisotropy = np.take_along_axis(by_rv[rows], layer, 2)
            by_anisotropy *= _LN_10 * share_v[rows, None, cells]
            by_cell = np.take_along_axis(by_rh[rows], layer, 2)
            by_cell = by_cell * _LN_10 * share_h[rows, None, cells] + by_anisotropy
            by_change = by_cell @ grid.to_cells[cells]
            levels = _used(np.abs(by_level[rows]).sum(axis=1) + np.abs(by_change).sum(axis=1))
            knot, level = np.nonzero(grid.is_free[np.ix_(near, levels)])
            pairs, along = (near[knot], levels[level]), coarse[rows, None][..., near[knot]]
            error = by_error[rows, errors] * gain[rows, None]
            parts = [
                (places.calibration[errors], error[:, None] * own_channel[:, None]),
                (places.throws, by_shift[rows] * faulted[rows, None] + by_fault[rows, ..., 2]),
                (places.effects, by_fault[rows, ..., :2]),
                (places.dielectric, by_dielectric[rows]),
                (
                    places.fold[knots],
                    by_shift[rows] * fine[rows, None, knots]
                    + by_slope[rows] * slopes[rows, None, knots],
                ),
                (places.swell[pairs], along * by_level[rows][..., pairs[1]]),
                (places.change[pairs], along * by_change[..., pairs[1]]),
                (places.log10_anisotropy[cells], by_anisotropy),
                (places.log10_rh[cells], by_cell),
            ]
            residuals = weighted[rows].ravel()
            unknowns = np.concatenate([each.ravel() for each, _ in parts])
            jacobian = np.hstack([part.reshape(len(residuals), each.size) for each, part in parts])
            yield Block(unknowns, jacobian, residuals, _gram(jacobian, error))


def forgiving(residuals: Floats) -> Floats:
    """A misfit, summed over the last axis, in which even a large residual counts for little.

    It ranks starting earths, whose large residuals a fit may well remove.
    """
    return np.log1p(residuals**2 / 25).sum(axis=-1)


def _gram(jacobian: Floats, error: Floats) -> Floats:
    """J'J. Its first columns hold `error` (positions, kinds, channels), each in one channel's rows.

    They are nearly all zeros, and for a tool with many channels they are half of the columns.
    """
    positions, kinds, channels = error.shape
    first, gram = kinds * channels, np.empty((jacobian.shape[1],) * 2)
    by_channel = jacobian.reshape(positions, channels, -1).swapaxes(0, 1)
    gram[:first] = (error.T @ by_channel).swapaxes(0, 1).reshape(first, -1)
    gram[first:, :first] = gram[:first, first:].T
    gram[first:, first:] = jacobian[:, first:].T @ jacobian[:, first:]
    return gram


def _used(weights: np.ndarray) -> np.ndarray:
    """The columns that are not all zero."""
    return np.flatnonzero(weights.any(axis=0))
