"""A layered earth as named parameters, and the logs that a tool records in it.

Layers count from the top. Each has `log10_rh_N` and `anisotropy_N` (Rv / Rh), and all but the
last a vertical `thickness_N`, measured under the first logging position. The first layer extends
upward without end, and its thickness runs from the datum. `dip` is in degrees, positive where the
beds deepen along the well.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from distinv.borehole.path.trajectory import Trajectory
from distinv.borehole.scenes import MAX_LAYERS, LoggingModel, Scenes
from distinv.common import settings
from distinv.common.arrays import Floats, Integers, beside, namespace

UNITS = {"log10_rh": "log10(ohm.m)", "thickness": "m", "anisotropy": "", "dip": "deg"}
DEFAULTS = {"anisotropy": 1.0, "dip": 0.0}


def family(name: str) -> str:
    """A parameter's name without its layer's number: `thickness` for `thickness_3`."""
    return re.sub(r"_\d+$", "", name)


def layers_named(names: Iterable[str]) -> int:
    """The fewest layers that have all of these parameters."""
    numbered = (re.fullmatch(r"(log10_rh|anisotropy|thickness)_(\d+)", name) for name in names)
    return max((int(m[2]) + (m[1] == "thickness") for m in numbered if m), default=1)


@dataclass(frozen=True)
class LayeredEarth:
    """A stack of plane layers, described by named parameters.

    Its methods take parameters of shape (members, len(names)). `scenes` takes tensors too.
    """

    layers: int
    datum: float  # true vertical depth, metres

    def __post_init__(self) -> None:
        settings.count("The number of layers", self.layers, at_most=MAX_LAYERS)
        settings.finite("earth.datum", self.datum)

    @property
    def names(self) -> list[str]:
        numbers = range(1, self.layers + 1)
        return [
            *(f"log10_rh_{n}" for n in numbers),
            *(f"thickness_{n}" for n in numbers[:-1]),
            *(f"anisotropy_{n}" for n in numbers),
            "dip",
        ]

    def split(self, parameters: Floats) -> list[Floats]:
        """log10 Rh, thickness, anisotropy and dip."""
        n = self.layers
        return [parameters[..., a:b] for a, b in pairwise([0, n, 2 * n - 1, 3 * n - 1, None])]

    def boundaries(self, parameters: Floats) -> Floats:
        """True vertical depths under the first position. A bed of negative thickness is absent."""
        thickness = self.split(parameters)[1]
        present = namespace(thickness).hstack([thickness[:, :1], thickness[:, 1:].clip(0)])
        return self.datum + present.cumsum(1)

    def scenes(self, parameters: Floats, well: Trajectory) -> Scenes:
        log10_rh, _, anisotropy, dip = self.split(parameters)
        xp = namespace(parameters)
        vertical, horizontal, inclination = (
            xp.asarray(values, device=parameters.device)
            for values in (well.vertical_depth, well.horizontal_distance, well.inclination)
        )
        cos, sin = xp.cos(xp.deg2rad(dip)), xp.sin(xp.deg2rad(dip))
        rh = 10**log10_rh
        return Scenes(
            boundaries=(self.boundaries(parameters) - self.datum) * cos,
            rh=rh,
            rv=rh * anisotropy,
            depth=(vertical - self.datum) * cos - horizontal * sin,
            angle=inclination + dip,
        )

    def profile(self, parameters: Floats, depths: Floats) -> Floats:
        """log10 Rh (members, depths) at true vertical depths under the first position."""
        layer = _layer_at(self.boundaries(parameters), np.atleast_2d(depths))
        return np.take_along_axis(self.split(parameters)[0], layer, axis=1)

    def distances(self, parameters: Floats, well: Trajectory) -> Floats:
        """(above or below, members, positions): metres along the bed normal, inf for none."""
        scenes = self.scenes(parameters, well)
        layer = _layer_at(scenes.boundaries, scenes.depth)
        padded = np.pad(scenes.boundaries, [(0, 0), (1, 1)], constant_values=(-np.inf, np.inf))
        top, bottom = (np.take_along_axis(padded, layer + side, axis=1) for side in (0, 1))
        return np.stack([scenes.depth - top, bottom - scenes.depth])


def _layer_at(boundaries: Floats, depths: Floats) -> Integers:
    layer = np.zeros((len(boundaries), depths.shape[1]), int)
    for boundary in boundaries.T:
        layer += boundary[:, None] < depths
    return layer


@dataclass(frozen=True)
class WellModel:
    """The forward model of a well: from an earth's parameters to the logs along the well.

    The data are the `kept` entries of the flattened table of (channel, position).
    """

    earth: LayeredEarth
    well: Trajectory
    logging_model: LoggingModel
    kept: Integers | None = None
    # Data that are phases, and the value within half a turn of which each is predicted.
    phases: tuple[Integers, Floats] | None = None

    thread_safe = True

    @property
    def uses_gpu(self) -> bool:
        return getattr(self.logging_model, "uses_gpu", False)

    def load(self, device: str) -> Callable[[Floats], Floats]:
        predict = self.logging_model.load(device)
        to_device = getattr(predict, "to_device", np.asarray)

        def forward(parameters: Floats) -> Floats:
            scenes = self.earth.scenes(to_device(parameters), self.well)
            return self.data(predict(scenes).reshape(len(parameters), -1))

        return forward

    def data(self, logs: Floats) -> Floats:
        """The data in each member's flat (channel, position) table. It may alter `logs`."""
        data = logs if self.kept is None else logs[:, self.kept]
        if self.phases is not None:
            places, centres = self.phases
            turns = (data[:, places] - beside(data, centres)) / 360
            data[:, places] -= 360 * namespace(data).round(turns)
        return data


@dataclass(frozen=True)
class PointModel:
    """The forward model of unrelated single positions, given as `Scenes.to_rows()`."""

    logging_model: LoggingModel

    thread_safe = True

    def load(self, device: str) -> Callable[[Floats], Floats]:
        predict = self.logging_model.load(device)
        return lambda rows: predict(Scenes.from_rows(rows))[..., 0]
