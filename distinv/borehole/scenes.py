"""The input of a logging model: layered earths, and where the tool sits in each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from distinv.common.arrays import Floats, RowArrays

MAX_LAYERS = 1000


@dataclass(frozen=True)
class Scenes(RowArrays):
    """A batch of earths in the frame of their bedding: depths run along the bed normal.

    A boundary belongs to the layer above it.
    """

    boundaries: Floats  # (earths, layers - 1), metres, ascending
    rh: Floats  # (earths, layers), horizontal resistivity in ohm.m
    rv: Floats  # (earths, layers), vertical resistivity in ohm.m
    depth: Floats  # (earths, positions), metres, of the measure point
    angle: Floats  # (earths, positions), degrees between the tool's axis and the bed normal

    def to_rows(self) -> Floats:
        """One row per single-position scene, the form in which executors shard work."""
        return np.hstack([self.boundaries, self.rh, self.rv, self.depth, self.angle])

    @classmethod
    def from_rows(cls, rows: Floats) -> "Scenes":
        layers = (rows.shape[1] - 1) // 3
        return cls(*np.hsplit(rows, [layers - 1, 2 * layers - 1, 3 * layers - 1, 3 * layers]))


@dataclass(frozen=True)
class Columns:
    """One layered earth for each position, in the frame of its bedding."""

    boundaries: Floats  # (columns, layers - 1), metres below the tool, ascending
    rh: Floats  # (columns, layers)
    rv: Floats
    angle: Floats  # (columns,), degrees

    def scenes(self) -> Scenes:
        angle = self.angle[:, None]
        return Scenes(self.boundaries, self.rh, self.rv, np.zeros_like(angle), angle)


class LoggingModel(Protocol):
    """Predicts a tool's channels. It is light to pickle, and heavy imports wait for `load`."""

    def load(self, device: str) -> Callable[[Scenes], Floats]:
        """A function from scenes to logs of shape (earths, channels, positions)."""
