"""Random laterals with known earths. They are made of waves, unlike the prior that inverts them."""

from dataclasses import dataclass, replace

import numpy as np

from distinv.borehole.path.trajectory import Trajectory
from distinv.borehole.section.earth.profiles import Profiles
from distinv.borehole.simulator import Simulator
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Floats

_METRES_PER_FAULT = 450.0
_LAMINA, _HALF_SPACE = 0.3, 12.0  # metres


@dataclass(frozen=True)
class Lateral:
    well: Trajectory
    truth: Profiles
    faults: Floats  # measured depths
    throws: Floats  # metres

    @property
    def bed_boundaries(self) -> Floats:
        """The boundaries of `truth` across which Rh changes by a tenth of a decade or more."""
        steps = np.abs(np.diff(self.truth.log10_rh, axis=1)).mean(axis=0)
        return self.truth.boundaries[:, steps >= 0.1]

    def logs(self, tool: Tool) -> Floats:
        """(positions, channels), without noise. A fault is not felt before it is reached."""
        columns = self.truth.columns(self.well.inclination)
        return Simulator(tool).simulate(columns.scenes())[..., 0]


def random_lateral(length: float, step: float, rng: np.random.Generator) -> Lateral:
    """10 to 13 beds that fold, swell, pinch out and drift, and a well that wanders among them."""
    along = np.arange(0, length, step)

    def waves(count: int, shortest: float, longest: float) -> Floats:
        """(positions, count), each of unit variance."""
        wavelength = np.exp(rng.uniform(np.log(shortest), np.log(longest), (count, 3)))
        phase = 2 * np.pi * (along[:, None, None] / wavelength + rng.random((count, 3)))
        return np.sqrt(2 / 3) * np.sin(phase).sum(axis=-1)

    def integral(slope: Floats) -> Floats:
        return np.concatenate([[0], np.cumsum(slope[1:] + slope[:-1]) * step / 2])

    beds = int(rng.integers(10, 14))
    typical = np.exp(rng.uniform(np.log(0.8), np.log(9), beds - 2))
    thickness = (typical + rng.uniform(0.3, 1.3, beds - 2) * waves(beds - 2, 200, 900)).clip(0)
    stack = np.pad(thickness.cumsum(axis=1), [(0, 0), (1, 0)])
    stack -= stack[:, [beds // 2 - 1]]
    is_sand = (rng.integers(2) + np.cumsum(rng.random(beds) < 0.8)) % 2 == 1
    level = np.where(is_sand, rng.uniform(1.1, 2.2, beds), rng.uniform(0.05, 0.8, beds))
    log10_rh = level + 0.06 * waves(beds, 200, 900)
    anisotropy = np.where(is_sand, rng.uniform(0, 0.3, beds), rng.uniform(0.15, 0.6, beds))

    dip = rng.uniform(1.5, 3.5) * waves(1, 180, 700)[:, 0]
    count = rng.binomial(int(np.ceil(length / 300)), min(length, 300) / _METRES_PER_FAULT)
    faults = np.sort(rng.uniform(0.08, 0.92, count)) * length
    throws = rng.choice([-1, 1], count) * rng.uniform(1, 6, count)
    # The driller follows the folds, and makes up for a fault over the next 200 m or so.
    past = (along[:, None] - faults).clip(0) / 80
    folds, wander = (
        integral(np.tan(np.radians(dip))),
        rng.uniform(2, 4.5) * waves(1, 220, 700)[:, 0],
    )
    tvd = folds + wander + (1 - (1 + past) * np.exp(-past)) @ throws + rng.uniform(-2, 2)
    boundaries = (folds + (past > 0) @ throws - tvd)[:, None] + stack
    inclination = np.arccos(np.gradient(tvd, along).clip(-0.5, 0.5))
    well = Trajectory(
        3000 + along, 2000 + tvd, integral(np.sin(inclination)), np.degrees(inclination)
    )
    return Lateral(
        well, Profiles(boundaries, log10_rh, log10_rh + anisotropy, dip), 3000 + faults, throws
    )


def graded(lateral: Lateral, rng: np.random.Generator) -> Lateral:
    """The same beds in thin laminae, which grade into each other, vary, and hold stringers."""
    beds, along = lateral.truth, lateral.well.measured_depth[:, None]
    ends = beds.boundaries[:, :1] - _HALF_SPACE, beds.boundaries[:, -1:] + _HALF_SPACE
    edges = np.hstack([ends[0], beds.boundaries, ends[1]])
    counts = np.ceil(np.diff(edges).mean(axis=0) / _LAMINA).astype(int).clip(1)
    bed = np.repeat(np.arange(len(counts)), counts)
    share = np.concatenate([np.arange(count) / count for count in counts])
    tops, depth = edges[:, bed] + share * np.diff(edges)[:, bed], _LAMINA * np.arange(len(bed))

    def waves(lateral_wavelength: float) -> Floats:
        """(positions, laminae), of unit variance, and 0.8 to 8 m long down the strata."""
        phases = [
            depth / np.exp(rng.uniform(np.log(0.8), np.log(8)))
            + along * rng.uniform(-1, 1) / lateral_wavelength
            + rng.random()
            for _ in range(12)
        ]
        return np.sin(2 * np.pi * np.array(phases)).sum(axis=0) / np.sqrt(6)

    blur = np.exp(-(((depth[:, None] - depth) / rng.uniform(0.2, 0.9)) ** 2) / 2)
    rh, rv = (each[:, bed] @ (blur / blur.sum(axis=0)) for each in (beds.log10_rh, beds.log10_rv))
    stringers = (rng.random(len(bed)) < 0.04) * rng.normal(0, 0.7, len(bed))
    texture = rng.uniform(0.05, 0.2) * waves(np.inf) + 0.05 * waves(400) + stringers
    rv = np.maximum(rv + 0.06 * waves(np.inf), rh)
    return replace(lateral, truth=Profiles(tops[:, 1:], rh + texture, rv + texture, beds.dip))


def miscalibrated(
    logs: Floats, noise: Floats, well: Trajectory, rng: np.random.Generator
) -> Floats:
    """`logs` (positions, channels), each with a zero error, a slow wave and a wrong gain."""
    size, channels = rng.uniform(0.5, 1.5), logs.shape[1]
    phase = well.measured_depth[:, None] / rng.uniform(150, 900, channels) + rng.random(channels)
    offsets = 2 * rng.standard_normal(channels) + np.sin(2 * np.pi * phase)
    gains = 0.015 * rng.standard_normal(channels)
    return logs + size * (offsets * noise.mean(axis=0) + gains * (logs - logs.mean(axis=0)))
