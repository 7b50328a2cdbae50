"""What the faults add to the logs of the plane layers under each position.

The effect is worked out once for each fit, from the earth that it starts with. The fit may then
scale it, slide it along the well and follow the throw to first order. What that leaves wrong is
model error, in proportion to the effect.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from distinv.borehole.faults.physics import FaultPhysics
from distinv.borehole.faults.simulator import Passage
from distinv.borehole.faults.stack import Stack
from distinv.borehole.section.earth.strata import LOG10_RH_LIMITS, Strata
from distinv.borehole.section.stretch import Stretch
from distinv.common.arrays import Floats

_NUDGE = 0.3  # metres of throw, for its derivative
_LEAST_SLIDE = 0.7  # metres


@dataclass(frozen=True)
class FaultEffects:
    # (faults, 3, positions, channels): the effect, and its change with the slide and the throw
    patterns: Floats
    throws: Floats  # (faults,), at which the patterns were found
    variances: Floats  # (faults, positions, channels), of their error

    @classmethod
    def of(
        cls, physics: FaultPhysics, strata: Strata, well: Stretch, is_exact: bool
    ) -> "FaultEffects":
        patterns = np.zeros((len(strata.faults), 3, *well.data.shape))
        variances = np.zeros((len(strata.faults), *well.data.shape))
        for index, (md, throw) in enumerate(zip(strata.faults, strata.throws, strict=True)):
            if not len(rows := np.flatnonzero(np.abs(well.md - md) < physics.reach)):
                continue
            stack, at = surroundings(strata, well[rows], md)
            at = replace(at, depth=at.depth + throw * (at.past > 0))  # as the near side has it
            # The fault lies anywhere between two positions, and need not be vertical.
            slide = max(np.sort(np.abs(at.past))[:2].sum() / np.sqrt(12), _LEAST_SLIDE)
            slide = slide if well.md[0] < md < well.md[-1] else 2 * _LEAST_SLIDE
            slid = at + _slid(at, slide) + _slid(at, -slide)
            quick = physics.quick(
                stack, throw + _NUDGE * np.repeat([0, 0, 0, 1, -1], len(at)), slid + at + at
            )
            effect, onward, back, more, less = np.split(quick, 5)
            if is_exact:
                effect, onward, back = np.split(physics.exact(stack, throw, slid), 3)
            strength = strata.effects[index, 0]
            patterns[index, :, rows] = np.stack(
                [effect, (onward - back) / 2, strength * (more - less) / (2 * _NUDGE)], axis=1
            )
            error = physics.error(stack, throw, at, effect, is_exact)
            variances[index, rows] = (strength * error) ** 2
        return cls(patterns, strata.throws, variances)

    def from_position(self, first: int) -> "FaultEffects":
        return FaultEffects(self.patterns[:, :, first:], self.throws, self.variances[:, first:])

    def of_each(self, strata: Strata) -> Floats:
        """Each fault's effect on the logs, of shape (faults, positions, channels)."""
        amounts = np.column_stack([strata.effects, strata.throws - self.throws])
        return np.einsum("fk,fkpc->fpc", amounts, self.patterns)

    @cached_property
    def variance(self) -> Floats:
        return self.variances.sum(axis=0)


def surroundings(strata: Strata, well: Stretch, md: float) -> tuple[Stack, Passage]:
    """The beds at `md` as a level stack, without fold or faults, and the well's place in it."""
    grid = strata.grid
    place = grid.coarse.at(np.clip([md], well.md.min(), well.md.max()))[0]
    levels = grid.depths(grid.levels)
    surfaces = np.maximum.accumulate(levels + place @ strata.swell)
    log10_rh = np.clip(strata.log10_rh + grid.to_cells @ (place @ strata.change), *LOG10_RH_LIMITS)
    log10_rv = log10_rh + strata.log10_anisotropy.clip(-0.3, 2)
    depth, angle = strata.column_depth(well), well.inclination + strata.dips(well)
    depth += np.interp(depth, levels, surfaces - levels)
    return (
        Stack(grid.to_boundaries @ surfaces, 10**log10_rh, 10**log10_rv),
        Passage((well.md - md) * np.sin(np.radians(angle)), depth, angle),
    )


def hypothetical_effects(
    physics: FaultPhysics, strata: Strata, well: Stretch, places: Floats, throws: Floats, side: int
) -> Floats:
    """The effects (places, throws, positions, channels) that one more fault would have.

    The fault would move only the beds on one `side` of it.
    """
    stack, at = surroundings(strata, well, float(places.mean()))
    place, throw, row = np.indices((len(places), len(throws), len(well))).reshape(3, -1)
    past = (well.md[row] - places[place]) * np.sin(np.radians(at.angle[row]))
    every = Passage(past, at.depth[row] + throws[throw] * (side < 0), at.angle[row])
    return physics.quick(stack, throws[throw], every).reshape(
        len(places), len(throws), len(well), -1
    )


def _slid(at: Passage, distance: float) -> Passage:
    """The passage if the fault lay `distance` further on. No position changes sides."""
    past = at.past - distance
    return replace(at, past=np.where(past * at.past > 0, past, 1e-3 * at.past))
