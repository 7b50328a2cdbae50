"""A log's gamma: the total, and what the high and the low side of the hole see."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from distinv.borehole import mnemonics
from distinv.borehole.measured.request import LogRequest
from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError
from distinv.files import Table

_HOTTEST = 5000.0  # API: more is a null such as 9999
_REACH = 0.5  # metres from a position to a sample, if none lies within its step
_FEWEST_SECTORS = 4
_SECTOR = re.compile(r"(?i)(a?z?_?(?:gr|gam)\D*)(\d{1,3})(\D*)")  # GRAS0M, GR_SEC_03, AGR[7]


@dataclass(frozen=True)
class GammaCurves:
    """The columns that hold it."""

    total: str | None = None
    up: str | None = None
    down: str | None = None
    sectors: Sequence[str] = ()  # in order around the hole
    high_side: float = 0.0  # among the sectors, counted from zero

    @classmethod
    def of(cls, table: Table, request: LogRequest) -> Self:
        """The curves that the request names, or else those with well-known names."""

        def chosen(given: str | None, names: Sequence[str]) -> str | None:
            if given:
                table.column(given)  # it must be there, and hold numbers
                return table.require(given)
            found = filter(None, map(table.find, names))
            return next((name for name in found if (table.columns[name] > 0).any()), None)

        sectors = [table.require(name) for name in request.gamma_sectors or ()]
        if 0 < len(sectors) < _FEWEST_SECTORS:
            raise InputError(
                f"observations.gamma_sectors needs {_FEWEST_SECTORS} or more curves, in order "
                "around the hole. For two, set observations.gamma_up and observations.gamma_down."
            )
        total = chosen(request.gamma, mnemonics.GAMMA)
        up = chosen(request.gamma_up, () if sectors else mnemonics.GAMMA_UP)
        down = chosen(request.gamma_down, () if sectors else mnemonics.GAMMA_DOWN)
        sectors = [] if up and down else sectors or _sectors(table)
        high_side = settings.finite("observations.high_side", request.high_side or 0)
        return cls(total, up, down, sectors, high_side)

    @property
    def names(self) -> list[str]:
        return [*filter(None, (self.total, self.up, self.down)), *self.sectors]

    @property
    def account(self) -> str:
        parts = {"Gamma is": self.total, "Up gamma is": self.up, "Down gamma is": self.down}
        told = [f"{words} {name}." for words, name in parts.items() if name]
        if self.sectors:
            place = self.high_side % len(self.sectors)
            top = self.sectors[int(place)] if place.is_integer() else f"sector {place:g}"
            told.append(
                f"Up and down gamma come from the sectors {self.sectors[0]} to {self.sectors[-1]}, "
                f"with {top} as the high side (observations.high_side)."
            )
        return " ".join(told)

    def values(self, table: Table) -> Floats:
        """(rows, 3): total, up and down. Without a total of its own, it is their mean."""
        total, up, down = (possible_gamma(table, name) for name in (self.total, self.up, self.down))
        around: Floats = (up + down) / 2
        if self.sectors:
            image = np.column_stack([possible_gamma(table, name) for name in self.sectors])
            count = len(self.sectors)
            upward = np.cos(2 * np.pi * (np.arange(count) - self.high_side) / count)
            up = up if self.up else _weighted(image, upward.clip(0))
            down = down if self.down else _weighted(image, (-upward).clip(0))
            around = _weighted(image, np.ones(count))
        return np.column_stack([total if self.total else around, up, down])


def possible_gamma(table: Table, name: str | None) -> Floats:
    values = np.full(len(table), np.nan) if name is None else table.columns[name]
    return np.where((values > 0) & (values < _HOTTEST), values, np.nan)


def averaged(depth: Floats, values: Floats, positions: Floats, step: float) -> Floats:
    """A curve's mean over each position's stretch of hole, which is at most `step` long."""
    if not (known := np.isfinite(values)).any():
        return np.full(len(positions), np.nan)
    depth, values = depth[known], values[known]
    between = np.r_[-np.inf, (positions[1:] + positions[:-1]) / 2, np.inf]
    ends = (
        np.maximum(between[:-1], positions - step / 2),
        np.minimum(between[1:], positions + step / 2),
    )
    first, stop = np.searchsorted(depth, np.subtract(ends, 1e-6))
    sums = np.r_[0, np.cumsum(values)]
    after = np.searchsorted(depth, positions).clip(max=len(depth) - 1)
    nearest = np.abs(depth[[after, np.maximum(after - 1, 0)]] - positions).min(axis=0)
    bridged = np.where(nearest <= _REACH, np.interp(positions, depth, values), np.nan)
    return np.where(stop - first > 1, (sums[stop] - sums[first]) / (stop - first).clip(1), bridged)


def _weighted(image: Floats, weights: Floats) -> Floats:
    """The mean of the sectors that have a value, if they hold most of the weight."""
    present = np.isfinite(image) @ weights
    return np.nan_to_num(image) @ weights / np.where(present > weights.sum() / 2, present, np.nan)


def _sectors(table: Table) -> list[str]:
    """The largest family of gamma curves that are numbered from 0 or 1 without a gap."""
    families: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for name in table.columns:
        if found := _SECTOR.fullmatch(name):
            families[found[1], found[3]][int(found[2])] = name
    images = []
    for (stem, _), family in families.items():
        names = [family[number] for number in sorted(family)]
        is_whole = min(family) <= 1 and max(family) - min(family) == len(names) - 1
        # GR1 to GR4 may as well be four detectors, or four runs.
        label = " ".join([stem, *table.aliases.get(names[0], ())])
        is_image = len(names) >= 8 or re.search("(?i)sec|az|im|bin|quad", label)
        has_values = any((table.columns[name] > 0).any() for name in names)
        if is_whole and is_image and has_values and len(names) % _FEWEST_SECTORS == 0:
            images.append(names)
    return max(images, key=len, default=[])
