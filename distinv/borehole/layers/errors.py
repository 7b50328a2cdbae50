"""What a real well's log holds that plane layers and a perfect tool cannot explain."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from distinv.borehole.layers.earth import WellModel
from distinv.borehole.layers.richer import RicherEarths
from distinv.borehole.log import Log
from distinv.borehole.tools.miscalibration import tool_components
from distinv.common.arrays import Floats
from distinv.inference.likelihood.components import Component
from distinv.inference.likelihood.error_sources import Near

_DRAWS_PER_WEIGHT, _FEWEST_DRAWS, _MOST_DRAWS = 1.5, 24, 128
_ROUGHNESS = 0.5  # a few dozen draws miss a part of an error that is not linear
_DRAWN_SIZES = 0.5, 3.0  # the range of amplitudes at which earths are drawn


@dataclass(frozen=True)
class RicherWell:
    """A forward model. After the plain parameters it takes a kind's number, and its weights."""

    plain: WellModel
    earths: RicherEarths

    thread_safe = True

    def load(self, device: str) -> Callable[[Floats], Floats]:
        plain, kinds = self.plain, list(self.earths.kinds.values())
        predict, count = plain.logging_model.load(device), len(plain.earth.names)

        def forward(rows: Floats) -> Floats:
            kind = kinds[int(rows[0, count])]  # a batch is all of one kind
            scenes = kind.enrich(
                plain.earth.scenes(rows[:, :count], plain.well), rows[:, count + 1 :]
            )
            logs = predict(scenes)
            by_earth = logs.reshape(len(rows), -1, *logs.shape[1:]).swapaxes(1, 2)
            return plain.data(by_earth.reshape(len(rows), -1))

        return forward


@dataclass(frozen=True)
class WellErrors:
    """The tool's errors, and the approximation error (Kaipio and Somersalo 2007) of each kind."""

    plain: WellModel  # on the simulator
    log: Log
    noise: Floats  # (data,)

    @cached_property
    def richer(self) -> RicherWell:
        plain, reach = self.plain, self.log.tool.depth_of_detection
        return RicherWell(plain, RicherEarths(plain.well, plain.earth.layers, reach))

    def components(self, near: Near) -> list[Component]:
        found = self.of_tool(near.plain.mean(axis=0))
        for number, (name, kind) in enumerate(self.richer.earths.kinds.items()):
            # At the size found so far, since the logs are not linear in the earth.
            size = np.clip(near.amplitudes.get(name, 1), *_DRAWN_SIZES)
            weights = size * _balanced_normals(kind.weights, near.rng)
            extras = np.column_stack([np.full(len(weights), number), weights])
            errors = near.errors("simulator", self.richer, extras)
            found.append(
                replace(Component.of_possibilities(name, errors / size), roughness=_ROUGHNESS)
            )
        return found

    def of_tool(self, data: Floats) -> list[Component]:
        log = self.log
        channel, position = np.divmod(log.kept, len(log.well))
        columns = position * len(log.tool.channels) + channel
        found = tool_components(log.well.measured_depth, log.table(data).T, log.table(self.noise).T)
        return [replace(each, factor=each.factor[:, columns]) for each in found]


def _balanced_normals(columns: int, rng: np.random.Generator) -> Floats:
    """Draws whose second moment is as near the identity as their number allows."""
    count = int(np.clip(_DRAWS_PER_WEIGHT * columns, _FEWEST_DRAWS, _MOST_DRAWS))
    left, _, right = np.linalg.svd(rng.standard_normal((count, columns)), full_matrices=False)
    return left @ right * np.sqrt(max(count, columns))
