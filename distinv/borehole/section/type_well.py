"""The gamma of a random lateral, and the type log of a vertical well some way from it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtr

from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.borehole.section.earth.profiles import Profiles
from distinv.borehole.section.synthetic import Lateral
from distinv.common.arrays import Floats

TARGET = ("Target top", "Target base")
_TARGET_METRES = 3.0
_SAMPLING, _MARGIN = 0.1, 15.0  # metres: the type log's step, and its reach past the lateral's beds
_NOISE = 0.45  # API, over the square root of the reading
_SENSORS, _RESOLUTION = np.array([0, -0.15, 0.15]), 0.12  # metres: total, up and down


@dataclass(frozen=True)
class TypeWell:
    type_log: TypeLog
    gamma: Floats  # (positions, 3) of the lateral: total, up and down, in API
    type_depth: Floats  # (positions,), the truth
    boundaries: Floats  # the depth in the type log of each of the lateral's boundaries
    layer_gamma: Floats  # (positions, layers) in API, as the lateral's tool reads them


def type_well(lateral: Lateral, rng: np.random.Generator, is_exact: bool = False) -> TypeWell:
    """A nearby well, whose beds are thicker or thinner, whose depth is off, and whose tools differ.

    An exact one has the lateral's mean thicknesses and rock, and differs by its noise alone.
    """
    earth, error = lateral.truth, 0.0 if is_exact else 1.0
    thickness, rh = np.diff(earth.boundaries).mean(axis=0), earth.log10_rh.mean(axis=0)
    depth = np.r_[0, thickness.cumsum()]
    middles = np.r_[-1, (depth[1:] + depth[:-1]) / 2, depth[-1] + 1]

    def waves(places: Floats, shortest: float, longest: float) -> Floats:
        lengths = np.exp(rng.uniform(np.log(shortest), np.log(longest), 8))
        return np.sin(2 * np.pi * (places[:, None] / lengths + rng.random(8))).sum(axis=1) / 2

    # Shale is conductive and radioactive, but the two logs are far from copies of each other.
    gamma = (25 + 85 * expit(4 * (0.9 - rh))) * np.exp(0.15 * waves(middles, 0.8, 10))
    layer_gamma = (
        gamma * np.exp(error * 0.05 * waves(lateral.well.measured_depth, 60, 600))[:, None]
    )
    thickness = thickness * np.exp(error * 0.2 * waves(middles[1:-1], 4, 30)) + 1e-3
    first = np.mean(earth.boundaries[:, 0] + lateral.well.vertical_depth)
    boundaries = first + error * rng.uniform(-8, 8) + np.r_[0, thickness.cumsum()]

    samples = np.arange(boundaries[0] - _MARGIN, boundaries[-1] + _MARGIN, _SAMPLING)
    shares = _shares(boundaries - samples[:, None])
    logged_rh = -np.log10(shares @ 10**-rh) + error * 0.07 * waves(samples, 2, 30)
    logged_gamma = (
        shares @ gamma * np.exp(error * (rng.uniform(-0.2, 0.2) + 0.07 * waves(samples, 1, 20)))
    )
    type_depth = depths_in_type_log(earth, boundaries)
    top = float(np.median(type_depth)) - _TARGET_METRES / 2
    type_log = TypeLog(
        samples,
        10 ** (logged_rh + 0.01 * rng.standard_normal(len(samples))),
        _counted(logged_gamma, rng),
        dict(zip(TARGET, (top, top + _TARGET_METRES), strict=True)),
        "a random type well",
    )
    return TypeWell(
        type_log, gamma_log(earth, layer_gamma, rng), type_depth, boundaries, layer_gamma
    )


def depths_in_type_log(earth: Profiles, boundaries: Floats) -> Floats:
    """The well's depth in the type log at each position, given those of the `boundaries`."""
    beyond = earth.boundaries[:, -1].clip(None, 0) + earth.boundaries[:, 0].clip(0)
    return np.array([np.interp(0, own, boundaries) for own in earth.boundaries]) - beyond


def gamma_log(earth: Profiles, layer_gamma: Floats, rng: np.random.Generator) -> Floats:
    """(positions, 3): total, up and down, with their noise."""
    shares = _shares(earth.boundaries[:, None] - _SENSORS[:, None])
    return _counted((shares * layer_gamma[:, None]).sum(axis=-1), rng)


def _shares(boundaries: Floats) -> Floats:
    """Each layer's share of a reading, for boundaries so many metres below the sensor."""
    return np.diff(ndtr(boundaries / _RESOLUTION), prepend=0, append=1)


def _counted(gamma: Floats, rng: np.random.Generator) -> Floats:
    return np.abs(gamma + _NOISE * np.sqrt(gamma) * rng.standard_normal(gamma.shape))
