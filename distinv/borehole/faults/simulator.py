"""The effect of a vertical fault on a tool's logs, by numerical mode matching (Chew et al. 1991).

The fields are transformed along strike. For each wavenumber, the modes of the two stacks are
matched on the fault's plane, and that one system serves every position. The effect is the faulted
log minus that of the plane layers under the measure point, both in the same basis, so that most of
the basis's error cancels. Displacement currents are left out of it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np
from scipy.constants import mu_0

from distinv.borehole.faults.modes import Basis, Modes
from distinv.borehole.faults.stack import Stack
from distinv.borehole.tools.tool import Channel, Coil, Tool
from distinv.common.arrays import Complexes, Floats, Integers, RowArrays

ANGLES = (45.0, 135.0)  # degrees from the bed normal: a steeper tool needs too many modes
_REACH = 6.0  # spacings from the nearest coil, beyond which a fault is taken to have no effect
_DESCENT = 0.8  # spacings of depth, for which one basis serves
_FADED = -25.0  # the exponent past which a mode is dropped, before products of it underflow
_ALIKE = 2.5  # the ratio of spacings that may share a basis


@dataclass(frozen=True)
class Passage(RowArrays):
    """Where the measure point is, at some positions near a fault."""

    past: Floats  # metres along the beds, in the well's direction. It is negative before the fault.
    depth: Floats  # metres, as the stacks have it
    angle: Floats  # degrees between the tool's axis and the bed normal


@dataclass(frozen=True)
class FaultSimulator:
    tool: Tool
    size: int = 56  # of the basis
    step: float = 0.7  # between wavenumbers, in their logarithm

    def effects(self, before: Stack, beyond: Stack, at: Passage, skew: float = 0.0) -> Floats:
        """The effects (positions, channels). The well heads `skew` degrees off the normal."""
        faulted, plane = self.logs(before, beyond, at, skew)
        return self.tool.difference(faulted, plane)

    def logs(self, before: Stack, beyond: Stack, at: Passage, skew: float = 0.0) -> Floats:
        """The logs with and without the fault, of shape (2, positions, channels).

        Both are zero out of the fault's reach.
        """
        found = np.zeros((2, len(at), len(self.tool.channels)))
        for part in self._parts:
            columns = [self.tool.channel_names.index(name) for name in part.channel_names]
            for rows, basis in self._bases(part, at, skew):
                fields = _fields(part, (before, beyond), at[rows], skew, basis, self.step)
                found[:, rows[:, None], columns] = part.read(fields).swapaxes(1, 2)
        return found

    @cached_property
    def _parts(self) -> list[Tool]:
        """The channels, in groups of like spacing."""
        parts, left = [], sorted(self.tool.channels, key=spacing_of)
        while left:
            alike = [c.name for c in left if spacing_of(c) <= _ALIKE * spacing_of(left[0])]
            parts.append(self.tool.select(alike))
            left = left[len(alike) :]
        return parts

    def _bases(self, part: Tool, at: Passage, skew: float) -> Iterator[tuple[Integers, Basis]]:
        """The positions that feel the fault, in groups of like depth."""
        spacing, ends = max(map(spacing_of, part.channels)), np.array(ends_of(part))
        gap = np.abs(at.past + ends.mean()) - np.ptp(ends) / 2
        if not len(near := np.flatnonzero(gap * np.cos(np.radians(skew)) < _REACH * spacing)):
            return
        depths = at.depth[near, None] + np.cos(np.radians(at.angle[near, None])) * ends
        middles = depths.mean(axis=1)
        count = int(np.ptp(middles) / (_DESCENT * spacing)) + 1
        group = np.digitize(middles, np.linspace(middles.min(), middles.max(), count + 1)[1:-1])
        for number in np.unique(group):
            low, high = depths[group == number].min(), depths[group == number].max()
            scale = float(np.hypot(0.15 * spacing, (high - low) / 2))
            yield near[group == number], Basis((low + high) / 2, scale, self.size)


def spacing_of(channel: Channel) -> float:
    return max(coupling.spacing for coupling in channel.couplings)


def ends_of(tool: Tool) -> tuple[float, float]:
    """The offsets of the hindmost and the foremost coil."""
    offsets = [c.offset for pair in tool.couplings for c in (pair.transmitter, pair.receiver)]
    return min(offsets), max(offsets)


@dataclass(frozen=True)
class _Dipole:
    """A coil at each position: x is across the fault, y along it, and z down."""

    x: Floats
    y: Floats
    moment: Floats  # (3, positions)
    sines: Floats  # the basis at its depth
    cosines: Floats

    @classmethod
    def of(cls, coil: Coil, at: Passage, skew: float, basis: Basis) -> "_Dipole":
        sin, cos = np.sin(np.radians(at.angle)), np.cos(np.radians(at.angle))
        across, along = np.cos(np.radians(skew)), np.sin(np.radians(skew))
        high, side, axial = coil.direction
        forward, past = high * cos + axial * sin, at.past + coil.offset * sin
        moment = forward * across - side * along, forward * along + side * across
        return cls(
            past * across,
            past * along,
            np.array([*moment, axial * cos - high * sin]),
            *basis.at(at.depth + coil.offset * cos),
        )


class _Side:
    """One stack's modes, at every wavenumber along strike.

    What each position needs is in single precision, which is several times as fast.
    """

    def __init__(self, modes: Modes, wavenumbers: Floats, zeta: complex) -> None:
        k, count = wavenumbers[:, None, None], len(modes.te)
        decay = np.sqrt(modes.squares + k**2)  # (wavenumbers, 1, modes)
        norms = decay * modes.squares
        norms[..., :count] *= zeta
        # Each mode's Hz and Hy on the fault, with phases that make the admittance symmetric.
        traces = np.zeros((len(wavenumbers), 2 * count + 1, 2 * count + 1), complex)
        traces[:, :count, :count] = modes.te * modes.squares[:count]
        traces[:, count:, :count] = k * modes.te_slope
        traces[:, count:, count:] = decay[..., count:] * modes.tm
        over_norms = 1 / norms
        to_fault = (traces * over_norms).swapaxes(1, 2)
        self.admittance = traces @ to_fault
        self.to_fault, self.over_norms, self.decay = map(_single, (to_fault, over_norms, decay))
        is_te = np.arange(2 * count + 1) < count
        self._across, self._along = (_single(np.where(each, decay, k)) for each in (is_te, ~is_te))
        self._level = _single(np.hstack([modes.te_slope, modes.tm]))
        self._upright = _single(np.hstack([traces[0, :count, :count], 0 * modes.tm[1:]]))

    def felt(self, dipole: _Dipole, rows: Integers, heading: int, turn: int) -> Complexes:
        """(wavenumbers, rows, modes): the field along the coil, of waves with this heading in x.

        `turn` is the sign of the wavenumber. A transmitter excites what it would feel at the other.
        """
        x, y, z = dipole.moment[:, rows, None].astype(np.float32)
        level = _single(dipole.cosines[rows]) @ self._level
        found = self._across * (x * level)
        found += _single(dipole.sines[rows]) @ self._upright * (heading * z)
        if y.any():
            found += self._along * (-1j * heading * turn * y * level)
        return found

    def fading(self, distances: Floats) -> Complexes:
        distances = distances[:, None].astype(np.float32)
        loss, phase = -self.decay.real * distances, -self.decay.imag * distances
        size = np.exp(loss.clip(_FADED)) * (loss > _FADED)
        found = np.empty(size.shape, np.complex64)
        found.real, found.imag = size * np.cos(phase), size * np.sin(phase)
        return found


def _fields(
    tool: Tool, stacks: tuple[Stack, Stack], at: Passage, skew: float, basis: Basis, step: float
) -> Complexes:
    """The fields with and without the fault, of shape (2, couplings, positions)."""
    coils = {coil for pair in tool.couplings for coil in (pair.transmitter, pair.receiver)}
    dipoles = {coil: _Dipole.of(coil, at, skew, basis) for coil in coils}
    rocks, across = [basis.rock(stack) for stack in stacks], np.cos(np.radians(skew))
    shortest = min(pair.spacing for pair in tool.couplings) * across
    # Coils that are apart along strike make the integrand oscillate.
    wavenumbers, weights = _wavenumbers(
        shortest * np.sin(np.radians(at.angle)).min(), step * across**3
    )
    # Without a part along strike, the two signs of a wavenumber give the same.
    turns = (1, -1) if any(each.moment[1].any() for each in dipoles.values()) else (1,)
    found = []
    for frequency, pairs in groupby(tool.couplings, key=lambda pair: pair.frequency):
        zeta = 2j * np.pi * frequency * mu_0
        sides = [_Side(Modes.of(basis.derivative, *r, zeta), wavenumbers, zeta) for r in rocks]
        junction = _Junction(sides, dipoles, at.past > 0)
        for pair in pairs:
            apart = np.outer(wavenumbers, dipoles[pair.receiver].y - dipoles[pair.transmitter].y)
            spectra = [
                junction.spectra(pair.transmitter, pair.receiver, turn) * np.exp(1j * turn * apart)
                for turn in turns
            ]
            found.append(weights @ np.mean(spectra, axis=0) * zeta / (2 * np.pi))
    return np.stack(found, axis=1)


class _Junction:
    """Two sides, joined on the fault's plane."""

    def __init__(self, sides: list[_Side], dipoles: dict[Coil, _Dipole], is_past: np.ndarray):
        self.sides, self.dipoles, self.is_past = sides, dipoles, is_past
        self.impedance = _single(2 * np.linalg.inv(sides[0].admittance + sides[1].admittance))
        self._waves: dict[tuple[Coil, int], tuple[Complexes, Complexes, Complexes]] = {}
        self._driven: dict[tuple[Coil, int], Complexes] = {}

    def spectra(self, transmitter: Coil, receiver: Coil, turn: int) -> Complexes:
        """The fields with and without the fault, of shape (2, wavenumbers, positions)."""
        _, sent, source = self._wave(transmitter, -turn)
        heard, _, sink = self._wave(receiver, turn)
        if (transmitter, turn) not in self._driven:
            self._driven[transmitter, turn] = source @ self.impedance
        faulted = _dot(self._driven[transmitter, turn], sink)
        first, second = self.dipoles[transmitter], self.dipoles[receiver]
        is_together = (first.x > 0) == (second.x > 0)
        faulted -= is_together * _dot(sent, heard)
        plane, heading = np.zeros_like(faulted), 1 if receiver.offset > transmitter.offset else -1
        for index, side in enumerate(self.sides):
            # Both coils may lie on one side, and the measure point on the other.
            is_direct, is_own = is_together & ((first.x > 0) == index), self.is_past == index
            rows = np.flatnonzero(is_direct | is_own)
            leaving = side.felt(first, rows, -heading, -turn) * side.over_norms
            leaving *= side.fading(np.abs(second.x - first.x)[rows])
            direct = _dot(leaving, side.felt(second, rows, heading, turn))
            faulted[:, rows] += is_direct[rows] * direct
            plane[:, rows] += is_own[rows] * direct
        return np.stack([faulted, plane])

    def _wave(self, coil: Coil, turn: int) -> tuple[Complexes, Complexes, Complexes]:
        """What a coil feels of each mode that leaves the fault; the same over the modes' norms;
        and the field that it puts on the fault."""
        if (coil, turn) not in self._waves:
            dipole, shape = self.dipoles[coil], self.impedance.shape
            waves: np.ndarray = np.empty((3, shape[0], len(dipole.x), shape[1]), np.complex64)
            felt, scaled, trace = waves
            for index, side in enumerate(self.sides):
                rows = np.flatnonzero((dipole.x > 0) == index)
                own = side.felt(dipole, rows, 2 * index - 1, turn)
                own *= side.fading(np.abs(dipole.x[rows]))
                felt[:, rows], scaled[:, rows] = own, own * side.over_norms
                trace[:, rows] = own @ side.to_fault
            self._waves[coil, turn] = felt, scaled, trace
        return self._waves[coil, turn]


def _single(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, np.complex64)


def _dot(first: Complexes, second: Complexes) -> Complexes:
    return (first[..., None, :] @ second[..., None])[..., 0, 0]


def _wavenumbers(distance: float, step: float) -> tuple[Floats, Floats]:
    """Wavenumbers along strike, and their weights in the inverse transform.

    A wave that goes `distance` across strike fades as exp(-k distance).
    """
    knee, places = 0.5 / distance, np.arange(step / 2, np.arcsinh(18 / 0.5), step)
    return knee * np.sinh(places), knee * np.cosh(places) * step
