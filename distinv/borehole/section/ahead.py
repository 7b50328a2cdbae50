"""The forecast past the last position, as statistics and as `ahead.nc`. See docs/follow.md."""

from typing import TYPE_CHECKING, Any

import numpy as np

from distinv.borehole.section import forecast, lookahead
from distinv.borehole.section.advice import advice
from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.borehole.section.dataset import QUANTILES, described_dataset, quantiles
from distinv.borehole.section.description import Arrays
from distinv.borehole.section.earth.grids import hats
from distinv.borehole.section.fit.faulting import SMALLEST_THROW
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.steering import Steering
from distinv.borehole.section.stretch import Stretch
from distinv.common.arrays import Floats

if TYPE_CHECKING:
    import xarray as xr

_BANDED = ("md", "quantile")
_VARIABLES = {
    "log10_rh": ((*_BANDED, "offset"), "log10(ohm.m)"),
    "exit_probability": (("turn", "within", "side"), "1"),
    "fault_probability": ("md", "1"),
    "throw": ("quantile", "m"),
    "bit_md": ((), "m"),
    "bit_tvd": ((), "m"),
    "bit_inclination": ((), "deg"),
    "type_depth": (_BANDED, "m"),
    "type_match": ((), "1"),
    "bit_type_depth": ("quantile", "m"),
    "top_tvd": ((*_BANDED, "top"), "m"),
    "target_tvd": ((*_BANDED, "side"), "m"),
    "bit_to_target": (("quantile", "side"), "m"),
    "bit_in_target": ((), "1"),
    "advised_inclination": ((), "deg"),
    "in_target": ("choice", "1"),
    "in_target_worst": ("choice", "1"),
    "target_exit": (("choice", "side"), "1"),
    "choice_tvd": (("choice", "md"), "m"),
}


def ahead_statistics(
    samples: Arrays, path: Stretch, bit: float, steering: Steering, geology: Geology
) -> Arrays:
    """What the draws say along `path`, which begins at the last position.

    `bit` is the bit's measured depth.
    """
    at_bit = hats(np.array([bit]), path.md)[0]
    found = {
        "log10_rh": quantiles(samples["ahead.log10_rh"]),
        "exit_probability": samples["ahead.exits"].mean(axis=0),
        "bit_md": np.array(bit),
        "bit_tvd": np.array(at_bit @ path.tvd),
        "bit_inclination": np.array(at_bit @ path.inclination),
    }
    found |= _faults_ahead(samples, path, geology)
    if "ahead.type_depth" not in samples:
        return found
    depth, markers = samples["ahead.type_depth"], samples["ahead.markers"] + path.tvd[:, None]
    tops, target = np.split(markers, [markers.shape[-1] - 2 * bool(steering.target)], axis=-1)
    found["type_match"] = np.array(samples["type_match"][:, -1].mean())
    found["type_depth"] = quantiles(depth[:, 1:])
    found["bit_type_depth"] = quantiles(depth @ at_bit[:, None])[0]
    if tops.size:
        found["top_tvd"] = quantiles(tops[:, 1:])
    if target.size:
        inside = (at_bit @ target - found["bit_tvd"]) * [-1, 1]
        found |= advice(path, bit, target, steering.dogleg)
        found |= {
            "target_tvd": quantiles(target[:, 1:]),
            "bit_to_target": quantiles(inside[:, None])[0],
            "bit_in_target": np.array(np.heaviside(inside.min(axis=1), 1).mean()),
            "choice_tvd": found["choice_tvd"][:, 1:],
        }
    return found


def _faults_ahead(samples: Arrays, path: Stretch, geology: Geology) -> Arrays:
    """The chance of a fault in each step of the path, and its throw if one is near."""
    chances = lookahead.prior_chances(path.md, geology)
    chances = samples["ahead.faults"].mean(axis=0) if "ahead.faults" in samples else chances
    chances = chances * (np.abs(lookahead.THROWS) * geology.throw > SMALLEST_THROW)
    throw = geology.throw * lookahead.throw_quantiles(chances, QUANTILES)
    return {"fault_probability": chances.sum(axis=1), "throw": throw}


def ahead_dataset(
    path: Stretch, offsets: Floats, type_log: TypeLog | None, found: Arrays
) -> "xr.Dataset":
    """The content of `ahead.nc`, from the `ahead_statistics`."""
    variables: dict[str, Any] = {
        name: (dims, found[name], unit)
        for name, (dims, unit) in _VARIABLES.items()
        if name in found
    }
    variables |= {"tvd": ("md", path.tvd, "m"), "inclination": ("md", path.inclination, "deg")}
    coordinates: dict[str, Any] = {"md": path.md, "offset": offsets, "side": ["top", "base"]}
    coordinates |= {"turn": forecast.TURNS, "within": forecast.WITHIN}
    if type_log and type_log.tops:
        coordinates["top"] = list(type_log.tops)
    if "choice" in found:
        coordinates["choice"] = found["choice"]
    return described_dataset(variables, **coordinates)
