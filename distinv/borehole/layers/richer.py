"""Earths with more in them than plane, uniform beds, each a small step from such an earth.

Every kind is a function of the plain scenes and of weights (earths, count), which are standard
normal where the kind has its usual size.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from distinv.borehole.path.trajectory import Trajectory
from distinv.borehole.scenes import Scenes
from distinv.common.arrays import Floats
from distinv.inference.likelihood.components import smooth_basis

# The usual sizes, about which the real ones are inferred.
_ANISOTROPY = 0.2  # of ln(Rv / Rh)
_TEXTURE = 0.1  # decades
_RAMP, _WAVE, _WANDER = 0.15, 0.1, 0.05  # metres
_DIP = 0.1  # degrees
_SLABS, _SLAB_CORRELATION = 12, 0.6  # in each bed, and between neighbours
# Logs cannot tell where one rough bed ends, so a bed's value is its slabs' mean only roughly.
_CENTRING = 0.5
_MOST_SLABS = 240
_WAVE_LENGTHS = np.array([12.0, 40.0])  # correlation lengths in metres
_MOST_LENGTHS = 16  # in a log


@dataclass(frozen=True)
class Kind:
    weights: int
    enrich: Callable[[Scenes, Floats], Scenes]


@dataclass(frozen=True)
class RicherEarths:
    well: Trajectory
    layers: int
    reach: float  # the tool's depth of detection, metres

    @property
    def kinds(self) -> dict[str, Kind]:
        boundaries, waves = self.layers - 1, len(self._waves)
        kinds = {
            "anisotropy": Kind(self.layers, self._anisotropic),
            "texture": Kind(self.layers * self._slabs, self._textured),
            "gradual boundaries": Kind(boundaries, self._gradual),
            "wavy boundaries": Kind(boundaries * waves, self._wavy),
            "dip or depth": Kind(1 + waves, self._misplaced),
        }
        return {name: kind for name, kind in kinds.items() if kind.weights}

    @property
    def _slabs(self) -> int:
        return int(np.clip(_MOST_SLABS // self.layers, 2, _SLABS))

    @cached_property
    def _waves(self) -> Floats:
        """(count, positions): a basis for smooth curves of variance 1 along the well."""
        along = self.well.measured_depth
        lengths = _WAVE_LENGTHS * max(1, np.ptp(along) / _MOST_LENGTHS / _WAVE_LENGTHS[0])
        bases = np.vstack([smooth_basis(along, length) for length in lengths]) / np.sqrt(2)
        variances, vectors = np.linalg.eigh(bases @ bases.T)
        waves = vectors[:, variances > 1e-3 * variances[-1]].T @ bases
        return waves * np.where(waves[:, :1] < 0, -1, 1)  # an eigenvector's sign is arbitrary

    def _anisotropic(self, plain: Scenes, weights: Floats) -> Scenes:
        return replace(plain, rv=plain.rv * np.exp(_ANISOTROPY * np.abs(weights)))

    def _textured(self, plain: Scenes, weights: Floats) -> Scenes:
        """Divide each bed into thin slabs, whose log resistivities vary about the bed's."""
        count, margin = self._slabs, self.reach / 4
        top = np.hstack([plain.boundaries - margin, plain.depth]).min(axis=1, keepdims=True)
        bottom = np.hstack([plain.boundaries + margin, plain.depth]).max(axis=1, keepdims=True)
        edges = np.hstack([top, plain.boundaries, bottom])
        # Each earth cuts its beds at other places, which the last digits of its weights decide.
        cuts = np.arange(count) + (1e4 * weights % 1 - 0.5).reshape(len(plain), -1, count)
        tops = (
            edges[:, :-1, None] + np.diff(edges)[..., None] * cuts * (np.arange(count) > 0) / count
        )
        lags = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
        root = np.linalg.cholesky(_SLAB_CORRELATION**lags)
        decades = _TEXTURE * weights.reshape(tops.shape) @ root.T
        factors = 10 ** (decades - _CENTRING * decades.mean(axis=2, keepdims=True))
        rh, rv = ((r[..., None] * factors).reshape(len(plain), -1) for r in (plain.rh, plain.rv))
        return replace(plain, boundaries=tops.reshape(len(plain), -1)[:, 1:], rh=rh, rv=rv)

    def _gradual(self, plain: Scenes, weights: Floats) -> Scenes:
        """Turn each boundary into three steps in log resistivity."""
        room = np.diff(plain.boundaries, prepend=-np.inf, append=np.inf) * 0.49
        # A ramp's effect grows as the square of its width.
        widths = _RAMP * np.sqrt(np.abs(weights))
        widths = np.minimum(widths, np.minimum(room[:, :-1], room[:, 1:]))
        boundaries = plain.boundaries[..., None] + widths[..., None] * [-1, 0, 1]

        def stepped(values: Floats) -> Floats:
            steps = values[:, :-1, None] * (values[:, 1:] / values[:, :-1])[..., None] ** (
                np.array([0, 0.25, 0.75])
            )
            return np.hstack([steps.reshape(len(plain), -1), values[:, -1:]])

        rh, rv = stepped(plain.rh), stepped(plain.rv)
        return replace(plain, boundaries=boundaries.reshape(len(plain), -1), rh=rh, rv=rv)

    def _wavy(self, plain: Scenes, weights: Floats) -> Scenes:
        """Let the boundaries rise and fall along the well, so each position has its own earth."""
        shifts = _WAVE * weights.reshape(len(plain), self.layers - 1, -1) @ self._waves
        boundaries = np.maximum.accumulate(plain.boundaries[..., None] + shifts, axis=1)
        rh, rv = (np.repeat(values, len(self.well), axis=0) for values in (plain.rh, plain.rv))
        depth, angle = plain.depth.reshape(-1, 1), plain.angle.reshape(-1, 1)
        return Scenes(boundaries.mT.reshape(len(rh), -1), rh, rv, depth, angle)

    def _misplaced(self, plain: Scenes, weights: Floats) -> Scenes:
        """The beds tilt, and the well wanders. Depths are measured from its first position."""
        dip, wander = _DIP * weights[:, :1], _WANDER * weights[:, 1:] @ self._waves
        drift = wander - np.radians(dip) * self.well.horizontal_distance
        return replace(plain, depth=plain.depth + drift - drift[:, :1], angle=plain.angle + dip)
