"""The prior of all that varies along the well: the fold, the swell, the change and the drifts."""

import numpy as np

from distinv.borehole.section.correlation.responses import THICKNESS
from distinv.borehole.section.earth.covariances import markov, matern, of_slope
from distinv.borehole.section.earth.strata import Strata
from distinv.borehole.section.geology import FOLD_SLOPE, REGIONAL_SLOPE, Geology
from distinv.borehole.tools.miscalibration import DRIFT, GAIN, ZERO
from distinv.common.arrays import Floats, Integers
from distinv.inference.fitting.variances import VarianceComponents

# The usual sizes of the smooth parts. Their real sizes are inferred, as multiples of these.
_RIPPLE_SLOPE = np.radians(0.3)
_STRETCH = 0.1  # the share by which the whole column thickens
_SWELL = 0.15  # metres by which one metre of it thickens; they add up as a random walk does
_CHANGE = 0.05  # log10 ohm.m
_GAMMA_DRIFT = 0.02  # root gamma


def fold_shapes(geology: Geology, knots: Floats, anchor: float) -> dict[str, Floats]:
    scale = geology.lateral_scale
    return {
        "regional dip": REGIONAL_SLOPE**2 * np.outer(knots - anchor, knots - anchor),
        "fold": of_slope(FOLD_SLOPE, knots, 1.5 * scale),
        "ripples": of_slope(_RIPPLE_SLOPE, knots, scale / 4),
    }


def lateral_parts(strata: Strata, geology: Geology, reach: float) -> list[VarianceComponents]:
    grid, places = strata.grid, strata.places
    levels, thickness = grid.depths(grid.levels), geology.thickness
    long, medium, short = (
        matern(grid.coarse.knots, share * geology.lateral_scale) for share in (1.5, 1, 0.5)
    )
    knot, level = np.nonzero(grid.is_free)

    def product(along: Floats, down: Floats) -> Floats:
        return along[knot][:, knot] * down[level][:, level]

    swell = {
        "stretch": product(long, of_slope(_STRETCH, levels, reach)),
        "swell": product(long, _SWELL**2 * reach / 2 * markov(levels, reach)),
    }
    if grid.tie is not None:
        always = np.ones_like(long)
        swell["type thickness"] = product(always, of_slope(THICKNESS, levels, reach))
        swell["type swell"] = product(always, THICKNESS**2 * reach / 2 * markov(levels, reach))
    change = {
        "change": product(long, _CHANGE**2 * markov(levels, 2 * thickness)),
        "lenses": product(medium, _CHANGE**2 * matern(levels, thickness / 4)),
        "patches": product(short, (_CHANGE / 4) ** 2 * markov(levels, thickness)),
    }
    channels = np.eye(strata.calibration.shape[1])
    parts: list[tuple[Integers, dict[str, Floats]]] = [
        (places.fold, fold_shapes(geology, grid.fine.knots, grid.anchor)),
        (places.calibration[0], {"tool zero": ZERO**2 * channels}),
        (places.calibration[1], {"tool gain": GAIN**2 * channels}),
        (places.calibration[2:], {"tool drift": np.kron(DRIFT**2 * short, channels)}),
        (places.free("swell"), swell),
        (places.free("change"), change),
    ]
    if len(strata.gamma):
        scale, size = geology.lateral_scale, np.diag([1, 1 / 4]) * _GAMMA_DRIFT**2
        drift = {
            "gamma drift": np.kron(matern(grid.fine.knots, scale), size),
            "gamma patches": np.kron(markov(grid.fine.knots, scale / 8), size / 4),
        }
        parts.append((places.gamma_drift, drift))
    amplitudes = strata.roughness.amplitudes
    return [VarianceComponents(each.ravel(), shapes, amplitudes) for each, shapes in parts]
