"""An EM logging tool: coils, and channels that read ratios of their couplings.

Depth points down. At angle t to the bed normal, the tool's axis is (sin t, 0, cos t), its high
side is (cos t, 0, -sin t), and its side is (0, 1, 0). Coils are point magnetic dipoles, and time
goes as exp(+iwt).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add, mul
from typing import Any

import numpy as np

from distinv.common import settings
from distinv.common.arrays import Booleans, Complexes, Floats

Direction = tuple[float, float, float]  # a unit vector: high side, side, axial
DIRECTIONS: dict[str, Direction] = {"high_side": (1, 0, 0), "side": (0, 1, 0), "axial": (0, 0, 1)}
READINGS: dict[str, Callable[[Complexes], Floats]] = {
    "attenuation": lambda ratio: 20 * np.log10(np.abs(ratio)),
    "phase": lambda ratio: np.angle(ratio, deg=True),
    "real": np.real,
    "imaginary": np.imag,
}
UNITS = {"attenuation": "dB", "phase": "deg", "real": "", "imaginary": ""}


@dataclass(frozen=True, order=True)
class Coil:
    offset: float  # metres along the axis, ahead of the measure point
    direction: Direction = DIRECTIONS["axial"]


@dataclass(frozen=True, order=True)
class Coupling:
    """The field at one coil from a unit dipole at another."""

    frequency: float
    transmitter: Coil
    receiver: Coil

    @property
    def spacing(self) -> float:
        return abs(self.transmitter.offset - self.receiver.offset)

    @property
    def is_crossed(self) -> bool:
        """Whether it responds differently to a bed above and to its mirror image below."""
        (high, _, axial), other = self.transmitter.direction, self.receiver.direction
        return bool(high * other[2] or axial * other[0])

    def in_uniform_earth(self) -> float:
        """The coupling's size in uniform rock at low frequency, relative to a coaxial pair's."""
        (*across, along), other = self.transmitter.direction, self.receiver.direction
        return float(along * other[2] - np.dot(across, other[:2]) / 2)


Sum = tuple[tuple[float, Coupling], ...]  # couplings, each with its factor


@dataclass(frozen=True)
class Ratio:
    """A product of sums of couplings, over another."""

    numerator: tuple[Sum, ...]
    denominator: tuple[Sum, ...]

    @property
    def sums(self) -> tuple[Sum, ...]:
        return self.numerator + self.denominator

    def of(self, field: Mapping[Coupling, Complexes]) -> Complexes:
        def total(terms: Sum) -> Complexes:
            return reduce(
                add, (field[c] if factor == 1 else factor * field[c] for factor, c in terms)
            )

        return reduce(mul, map(total, self.numerator)) / reduce(mul, map(total, self.denominator))


@dataclass(frozen=True)
class Channel:
    """The mean reading of one or more ratios."""

    name: str
    reading: str
    ratios: tuple[Ratio, ...]
    noise: float  # one standard deviation, in the channel's unit

    @property
    def unit(self) -> str:
        return UNITS[self.reading]

    @property
    def couplings(self) -> set[Coupling]:
        return {c for ratio in self.ratios for terms in ratio.sums for _, c in terms}


@dataclass(frozen=True)
class Tool:
    name: str
    channels: tuple[Channel, ...]

    @property
    def channel_names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    @property
    def noise(self) -> Floats:
        return np.array([channel.noise for channel in self.channels])

    @cached_property
    def is_phase(self) -> Booleans:
        return np.array([channel.reading == "phase" for channel in self.channels])

    @cached_property
    def couplings(self) -> list[Coupling]:
        """Every distinct coupling that a channel needs, ordered by frequency."""
        return sorted({c for channel in self.channels for c in channel.couplings})

    @cached_property
    def depth_of_detection(self) -> float:
        """Roughly how far from the well, in metres, a boundary still shows in the logs."""
        return max(2.5, 0.7 * max(coupling.spacing for coupling in self.couplings))

    @cached_property
    def is_directional(self) -> bool:
        return any(coupling.is_crossed for coupling in self.couplings)

    def physics(self) -> dict[str, Any]:
        """What determines each channel's response. A proxy is valid for exactly this."""
        return {
            channel.name: {
                "reading": channel.reading,
                "ratios": [[_plain(r.numerator), _plain(r.denominator)] for r in channel.ratios],
            }
            for channel in self.channels
        }

    def select(self, names: list[str]) -> "Tool":
        """The same tool with only the named channels, in the order given."""
        by_name = dict(zip(self.channel_names, self.channels, strict=True))
        chosen = (settings.choice("A channel", name, self.channel_names) for name in names)
        return replace(self, channels=tuple(by_name[name] for name in chosen))

    def read(self, fields: Complexes) -> Floats:
        """Channels (..., channels, positions) from fields (..., couplings, positions)."""
        field = dict(zip(self.couplings, np.moveaxis(fields, -2, 0), strict=True))
        logs = np.zeros((*fields.shape[:-2], len(self.channels), fields.shape[-1]))
        for index, channel in enumerate(self.channels):
            for ratio in channel.ratios:
                reading = READINGS[channel.reading](ratio.of(field))
                logs[..., index, :] += reading / len(channel.ratios)
        return logs

    def difference(self, first: Floats, second: Floats) -> Floats:
        """`first` minus `second`, both (..., channels), with phases compared modulo 360 degrees."""
        return wrapped(first - second, self.is_phase)


def wrapped(difference: Floats, is_phase: Booleans) -> Floats:
    """Phase differences, brought within 180 degrees of zero."""
    return difference - np.round(difference / 360) * 360 * is_phase


def _plain(product: tuple[Sum, ...]) -> Any:
    """A ratio in the form that proxy files hold.

    A lone coupling stands for itself, and a usual direction is given by its name.
    """
    names = {vector: name for name, vector in DIRECTIONS.items()}

    def coil(coil: Coil) -> dict[str, Any]:
        return {"offset": coil.offset, "direction": names.get(coil.direction, list(coil.direction))}

    def coupling(c: Coupling) -> dict[str, Any]:
        return {
            "frequency": c.frequency,
            "transmitter": coil(c.transmitter),
            "receiver": coil(c.receiver),
        }

    sums = [[[factor, coupling(c)] for factor, c in terms] for terms in product]
    return (
        sums[0][0][1] if [[factor for factor, _ in terms] for terms in product] == [[1]] else sums
    )
