"""What the driller aims for, and where the bit is."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.tools.tool import Tool
from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError

_FURTHEST_SENSOR = 100.0  # metres


@dataclass(frozen=True)
class Steering:
    """What the driller aims for, and how the sensors sit behind the bit.

    Args:
        target: its top and base. Each is the name of a formation top, or a depth in the type log.
        dogleg: the fastest turn, in degrees per 30 m.
        behind_bit: metres from the bit back to each sensor. A key is a channel's name,
            "resistivity" for every channel, or "gamma".
    """

    target: tuple[str | float, str | float] | None = None
    dogleg: float = 3.0
    behind_bit: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.target is not None:
            if isinstance(self.target, str) or np.shape(np.array(self.target, object)) != (2,):
                raise InputError(f"steering.target must be [top, base], not {self.target!r}.")
            object.__setattr__(self, "target", tuple(self.target))
        if settings.positive("steering.dogleg", self.dogleg) > 30:
            raise InputError(f"steering.dogleg is {self.dogleg:g} degrees per 30 m, over 30.")
        for name, metres in settings.mapping("steering.behind_bit", self.behind_bit).items():
            if not 0 <= settings.finite(f"steering.behind_bit.{name}", metres) <= _FURTHEST_SENSOR:
                raise InputError(
                    f"steering.behind_bit.{name} must be 0 to {_FURTHEST_SENSOR:g} m, not {metres}."
                )

    def check_sensors(self, tool: Tool) -> None:
        known = ["gamma", "resistivity", *tool.channel_names]
        settings.mapping("steering.behind_bit", self.behind_bit, (), known)

    def target_depths(self, type_log: TypeLog | None) -> Floats:
        """The target's top and base in the type log, or nothing if there is no target."""
        if self.target is None:
            return np.zeros(0)
        if type_log is None:
            raise InputError("steering.target is given in a type log. Set type_log.path.")
        if not type_log.tops and any(isinstance(end, str) for end in self.target):
            raise InputError("steering.target names a top, but there are none. Set type_log.tops.")
        top, base = (
            type_log.tops[settings.choice("A top of steering.target", end, list(type_log.tops))]
            if isinstance(end, str)
            else settings.finite("A depth of steering.target", end)
            for end in self.target
        )
        first, last = type_log.extent
        if not top < base:
            raise InputError(
                f"steering.target's top, {top:g} m, is not above its base, {base:g} m."
            )
        if base < first or top > last:
            raise InputError(
                f"steering.target, {top:g} to {base:g} m, lies outside the type log, which covers "
                f"{first:g} to {last:g} m."
            )
        return np.array([top, base])

    def bit_depth(self, well: Stretch, tool: Tool) -> float:
        """The bit's measured depth: the furthest that any sensor's newest reading puts it."""
        usual = self.behind_bit.get("resistivity", 0)
        behind = [self.behind_bit.get(name, usual) for name in tool.channel_names]
        behind += [self.behind_bit.get("gamma", 0)] * well.gamma.shape[1]
        is_read = np.hstack([well.precision > 0, np.isfinite(well.gamma)])
        return float(np.where(is_read, well.md[:, None] + behind, 0).max(initial=well.md[-1]))
