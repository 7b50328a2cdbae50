"""The inclination that keeps the most of the hole ahead in the target.

As in Alyaev et al. (2019), each choice is scored in every earth of the posterior, and the advice
is the one that does best on average. Here a choice is one turn, and later ones are left to later
updates.
"""

import numpy as np

from distinv.borehole.section.stretch import Stretch
from distinv.common.arrays import Floats

HORIZON = 60.0  # metres past the bit
_DOGLEG_METRES = 30.0
_CHOICES = 25
_AS_GOOD = 0.01  # a share of the horizon that the samples cannot tell from none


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
