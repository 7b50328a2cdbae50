"""The tool's response with its exact derivatives, for wells far from the bed normal."""

from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
from scipy.constants import epsilon_0

from distinv.borehole.scenes import Columns
from distinv.borehole.simulator import hankel
from distinv.borehole.simulator.dielectric import excess_permittivity
from distinv.borehole.tools.tool import Coupling, Tool
from distinv.common.arrays import Floats

ANGLES = (15.0, 165.0)  # degrees from the bed normal; nearer to it, the grid misses long waves
_LONGEST_WAVE = 0.05  # the smallest k r
_REACH = 100.0  # the largest k r
# A channel changes by the real part of this, times the relative change of its ratio. The real and
# imaginary readings have the ratio itself as one more factor.
_GAINS = {"attenuation": 20 / np.log(10), "phase": -180j / np.pi, "real": 1, "imaginary": -1j}


class Sensitivities:
    def __init__(self, tool: Tool) -> None:
        self.tool = tool
        bands = groupby(tool.couplings, key=lambda coupling: coupling.frequency)
        self._bands = [_band(list(couplings)) for _, couplings in bands]
        ratios = [(n, c, ratio) for n, c in enumerate(tool.channels) for ratio in c.ratios]
        sums = list(dict.fromkeys(terms for *_, ratio in ratios for terms in ratio.sums))
        self._factors = np.zeros((len(sums), len(tool.couplings)), complex)
        for row, terms in enumerate(sums):
            for factor, coupling in terms:
                self._factors[row, tool.couplings.index(coupling)] += factor
        self._powers = np.array(
            [[r.numerator.count(s) - r.denominator.count(s) for s in sums] for *_, r in ratios],
            complex,
        )
        self._gains = np.array([_GAINS[channel.reading] for _, channel, _ in ratios])
        self._is_linear = np.array([not channel.unit for _, channel, _ in ratios])
        self._means = np.zeros((len(tool.channels), len(ratios)))
        for column, (row, channel, _) in enumerate(ratios):
            self._means[row, column] = 1 / len(channel.ratios)
        # Every way in which a coupling reaches a channel, through one sum of one ratio.
        paths = self._powers[:, :, None] * self._factors * self._means.sum(axis=0)[:, None, None]
        self._link_ratio, self._link_sum, coupling_of = np.nonzero(paths)
        self._link_factor = paths[paths != 0]
        self._links = np.column_stack([self._means.argmax(axis=0)[self._link_ratio], coupling_of])

    @cached_property
    def resistive_side(self) -> Floats:
        """(channels,): 1 where a reading rises with the resistivity of uniform rock, or else -1."""
        rh = np.array([[30.0], [300.0]])
        low, high = self.logs(Columns(rh[:, :0], rh, rh, np.full(2, 90.0)))
        return np.where(self.tool.difference(high, low) > 0, 1.0, -1.0)

    def logs(self, columns: Columns, dielectric: float = 0.0) -> Floats:
        """The readings (columns, channels). `dielectric` multiplies `excess_permittivity`."""
        return self._solved(columns, dielectric, with_jacobian=False)[0]

    def linearised(self, columns: Columns, dielectric: float = 0.0) -> tuple[Floats, Floats]:
        """The logs, and their Jacobian (columns, channels, 3 layers + 1).

        Derivatives are by each ln Rh, each ln Rv, each boundary's depth, the angle in radians, and
        `dielectric`.
        """
        return self._solved(columns, dielectric, with_jacobian=True)

    def _solved(
        self, columns: Columns, dielectric: float, with_jacobian: bool
    ) -> tuple[Floats, Floats]:
        from distinv.borehole.simulator.columns.solver import chained, column_fields

        count, layers = columns.rh.shape
        depths, rh, rv = (
            np.array(a, float, order="C") for a in (columns.boundaries, columns.rh, columns.rv)
        )
        angle = np.radians(np.clip(columns.angle, *ANGLES))
        fields = np.empty((count, len(self.tool.couplings)), complex)
        jacobian = np.zeros((count * with_jacobian, fields.shape[1], 3 * layers + 1), complex)
        start = 0
        for band in self._bands:
            frequency, own = band[0], slice(start, start + len(band[-1]))
            excess, by_rh = excess_permittivity(frequency, rh)
            permittivity = 1 + dielectric * excess
            column_fields(*band, depths, rh, rv, permittivity, angle, start, fields, jacobian)
            if with_jacobian and excess.any():
                # The fields are analytic in the complex conductivity, so that one derivative
                # serves for both of its parts.
                by_layer = jacobian[:, own, :layers] * rh[:, None]
                by_layer += jacobian[:, own, layers : 2 * layers] * rv[:, None]
                by_layer *= -2j * np.pi * frequency * epsilon_0
                jacobian[:, own, :layers] += by_layer * (dielectric * by_rh)[:, None]
                jacobian[:, own, -1] = (by_layer @ excess[..., None])[..., 0]
            start = own.stop

        sums = fields @ self._factors.T
        sums[sums == 0] = 1e-300  # crossed coils in a uniform earth
        logarithm = (np.log(np.abs(sums)) + 1j * np.angle(sums)) @ self._powers.T
        ratio = np.exp(logarithm)
        principal = logarithm.real + 1j * np.angle(ratio)
        logs = (self._gains * np.where(self._is_linear, ratio, principal)).real @ self._means.T
        if not with_jacobian:
            return logs, np.empty(0)
        gains = self._gains * np.where(self._is_linear, ratio, 1)
        by_link = gains[:, self._link_ratio] / sums[:, self._link_sum] * self._link_factor
        return logs, chained(jacobian, np.ascontiguousarray(by_link), self._links, logs.shape[1])


def _band(couplings: list[Coupling]) -> tuple[Any, ...]:
    """The solver's arguments for couplings that share a frequency."""
    from distinv.borehole.simulator.columns.lanes import WIDTH

    coils = sorted({coil for c in couplings for coil in (c.transmitter, c.receiver)})
    offsets, places = np.unique([coil.offset for coil in coils], return_inverse=True)
    spacings = np.array([coupling.spacing for coupling in couplings])
    # Across many skin depths the integrand all but cancels, and needs a fine grid.
    skin_depths = spacings.max() * np.sqrt(couplings[0].frequency) / 503  # at 1 ohm.m
    span = np.log(_REACH / spacings.min() * spacings.max() / _LONGEST_WAVE)
    blocks = int(
        np.ceil(span / (0.35 if skin_depths < 1.5 else 0.25 if skin_depths < 8 else 0.15) / WIDTH)
    )
    step = span / (blocks * WIDTH - 1)
    grid = _LONGEST_WAVE / spacings.max() * np.exp(step * np.arange(blocks * WIDTH))

    def rows(argument: Floats) -> Floats:
        j0, j1 = hankel.band_limited_bessel(argument, step)
        weights = np.stack([j0, j1, j0, j1 / argument]) * step / (2 * np.pi)
        # Below the grid the kernel is flat and the weights shrink geometrically: fold them in.
        weights[..., 0] /= 1 - np.exp(-step * np.array([[4], [4], [2], [2]]))
        return weights

    argument = spacings[:, None] * grid
    table = np.stack([rows(argument), (rows(argument * 1.0001) - rows(argument / 1.0001)) / 2e-4])
    return (
        float(couplings[0].frequency),
        grid.reshape(blocks, WIDTH),
        table.reshape(2, 4, len(couplings), blocks, WIDTH).transpose(2, 3, 0, 1, 4).copy(),
        offsets.astype(float),
        places.astype(np.int64),
        np.array([coil.direction for coil in coils], dtype=float),
        np.array([[coils.index(c.transmitter), coils.index(c.receiver)] for c in couplings]),
    )
