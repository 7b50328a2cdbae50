"""Where the bit is, and the inclination that keeps the most of the hole ahead in the target.

As in Alyaev et al. (2019), each choice is scored in every earth of the posterior, and the advice
is the one that does best on average. Here a choice is one turn, and later ones are left to later
updates.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.tools.tool import Tool
from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError

HORIZON = 60.0  # metres past the bit
_DOGLEG_METRES = 30.0
_CHOICES = 25
_AS_GOOD = 0.01  # a share of the horizon that the samples cannot tell from none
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
        """Its measured depth: the furthest that any sensor's newest reading puts it."""
        usual = self.behind_bit.get("resistivity", 0)
        behind = [self.behind_bit.get(name, usual) for name in tool.channel_names]
        behind += [self.behind_bit.get("gamma", 0)] * well.gamma.shape[1]
        is_read = np.hstack([well.precision > 0, np.isfinite(well.gamma)])
        return float(np.where(is_read, well.md[:, None] + behind, 0).max(initial=well.md[-1]))


def advice(path: Stretch, bit: float, target: Floats, dogleg: float) -> dict[str, Floats]:
    """The choices at the measured depth `bit`, and how each fares.

    `path` begins at or behind the bit. `target` (earths, positions, 2) has the true vertical
    depths of the target's top and base along it.
    """
    heading, along = np.interp(bit, path.md, path.inclination), (path.md - bit).clip(0)
    rate = dogleg / _DOGLEG_METRES
    turns = np.linspace(-1, 1, _CHOICES)[:, None] * rate * HORIZON
    turned = np.radians(heading + turns.clip(-rate * along, rate * along))
    sinking = np.cos((turned[:, 1:] + turned[:, :-1]) / 2) * np.diff(along)
    tvd = np.interp(bit, path.md, path.tvd) + np.pad(sinking.cumsum(axis=1), [(0, 0), (1, 0)])
    tvd = np.where(along > 0, tvd, path.tvd)

    is_ahead = (along > 0) & (along <= HORIZON + 1e-6)
    top, base = np.moveaxis(target[:, None, is_ahead], -1, 0)
    hole = tvd[:, is_ahead]
    shares = ((top <= hole) & (hole <= base)).mean(axis=-1)  # (earths, choices)
    expected = shares.mean(axis=0)
    # Often many choices stay inside, or none gets there. Then the most central one is the safest.
    # The logarithm keeps a few earths whose target is far away from deciding that.
    off_centre = np.log1p((hole - (top + base) / 2) ** 2).mean(axis=(0, 2))
    best = np.where(expected >= expected.max() - _AS_GOOD, off_centre, np.inf).argmin()
    found = {
        "advised_inclination": np.array(heading + turns[best, 0]),
        "in_target": expected,
        "in_target_worst": np.quantile(shares, 0.05, axis=0),
        "target_exit": np.stack([hole < top, hole > base], axis=-1)[:, :, -1].mean(axis=0),
    }
    unknown = np.nan if np.isnan(target).any() else 0
    found = {name: values + unknown for name, values in found.items()}
    return found | {"choice": heading + turns[:, 0], "choice_tvd": tvd}
