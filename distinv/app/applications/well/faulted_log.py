"""The `fault` keys: a vertical fault across the well that `distinv simulate` logs."""

from dataclasses import replace

import numpy as np

from distinv.app.applications.well.inputs import Well
from distinv.app.config.schema import FaultConfig
from distinv.borehole.faults.simulator import ANGLES, FaultSimulator, Passage
from distinv.borehole.faults.stack import Stack
from distinv.borehole.simulator import Simulator
from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError

_MOST_SKEW = 60.0  # degrees


def faulted_log(fault: FaultConfig, well: Well, truth: Floats) -> Floats:
    """The log's data. The fault is normal to the beds, and its throw is measured along it."""
    log, path = well.log, well.log.well
    if fault.md is None or fault.throw is None:
        raise InputError("A fault needs both fault.md and fault.throw.")
    md, throw = settings.finite("fault.md", fault.md), settings.finite("fault.throw", fault.throw)
    if not abs(fault.skew) <= _MOST_SKEW:
        raise InputError(f"fault.skew must be within {_MOST_SKEW:g} degrees, not {fault.skew:g}.")
    scenes = well.earth.scenes(truth[None], path)
    (depth,), (angle,) = scenes.depth, scenes.angle
    if angle.min() < ANGLES[0] or angle.max() > ANGLES[1]:
        raise InputError(
            f"Across a fault, the well must lie {ANGLES[0]:g} to {ANGLES[1]:g} degrees from the "
            f"beds' normal. This one lies {angle.min():.0f} to {angle.max():.0f}."
        )
    at = Passage((path.measured_depth - md) * np.sin(np.radians(angle)), depth, angle)
    stack = Stack(scenes.boundaries[0], scenes.rh[0], scenes.rv[0])
    (plane,) = Simulator(log.tool).simulate(
        replace(scenes, depth=depth - throw * (at.past > 0)[None])
    )
    effects = FaultSimulator(log.tool).effects(stack, stack.lowered(throw), at, fault.skew)
    return (plane + effects.T).ravel()[log.kept]
