"""How far a tool sees, in a given earth."""

from collections.abc import Callable

import numpy as np

from distinv.borehole.scenes import Columns
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Floats

_TARGETS = (1.0, 100.0)  # ohm.m
_DETECTED = 4.0  # noise deviations, summed in quadrature over the channels
_HALVINGS = 7
_POSITIONS = 30  # the rest are interpolated


def depth_of_detection(
    logs: Callable[[Columns], Floats], tool: Tool, columns: Columns, noise: Floats
) -> Floats:
    """(up or down, positions): the greatest distance, along the bed normal, at which a thick bed
    of 1 or of 100 ohm.m would show in the logs. `noise` is infinite where there is no datum."""
    count = len(columns.angle)
    rows = np.unique(np.linspace(0, count - 1, _POSITIONS).round().astype(int))
    columns, noise = (
        Columns(*(each[rows] for each in vars(columns).values())),
        np.broadcast_to(noise, (count, len(tool.channels)))[rows],
    )
    here, found = logs(columns), []
    for side in (-1, 1):
        near, far = (
            np.full(len(here), 0.04 * tool.depth_of_detection),
            np.full(len(here), 3 * tool.depth_of_detection),
        )
        for _ in range(_HALVINGS):
            middle = np.sqrt(near * far)
            changes = [
                tool.difference(logs(_ended(columns, side, middle, target)), here)
                for target in _TARGETS
            ]
            is_seen = np.linalg.norm(changes / noise, axis=-1).max(axis=0) > _DETECTED
            near, far = np.where(is_seen, middle, near), np.where(is_seen, far, middle)
        found.append(np.interp(np.arange(count), rows, np.sqrt(near * far)))
    return np.array(found)


def _ended(columns: Columns, side: int, distance: Floats, resistivity: float) -> Columns:
    """The columns, with a half-space in place of everything beyond a distance."""
    edge, target = side * distance[:, None], np.full((len(distance), 1), resistivity)
    nearer = np.minimum if side > 0 else np.maximum
    return Columns(
        np.hstack([nearer(columns.boundaries, edge), edge][::side]),
        np.hstack([columns.rh, target][::side]),
        np.hstack([columns.rv, target][::side]),
        columns.angle,
    )
