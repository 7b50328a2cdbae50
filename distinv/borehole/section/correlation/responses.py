"""What the tools would read at each depth of a type log, and how far from that a real well may be.

For the electromagnetic channels this is simulated, in earths that differ from the type log as
earths some way from it do.
"""

from typing import NamedTuple

import numpy as np

from distinv.borehole.scenes import Columns
from distinv.borehole.section import gamma
from distinv.borehole.section.correlation.type_log import STEP, TypeLog
from distinv.borehole.section.geology import Geology
from distinv.borehole.simulator.sensitivities import Sensitivities
from distinv.common.arrays import Floats

THICKNESS = 0.2  # the deviation of the natural logarithm of a bed's thickness, from well to well
LIKENESS = 1 / 4  # that of a stratum's properties, over their spread among all strata
_EARTHS, _SPACING = 7, 0.25  # are simulated every so many metres
_GROWTH = 1.3  # of each layer's thickness over the one nearer the well
_DIP = 3.0  # degrees


class Responses(NamedTuple):
    depth: Floats  # evenly spaced, in the type log
    mean: Floats  # (depths, curves)
    spread: Floats  # without the noise

    def filled(self) -> "Responses":
        """With the mean and spread of all its rock wherever the type log has no value."""
        mean, spread = (np.pad(each, [(1, 1), (0, 0)], constant_values=np.nan) for each in self[1:])
        known = np.ma.masked_invalid(mean)
        anything = 1.5 * np.hypot(known.std(axis=0), np.ma.masked_invalid(spread).mean(axis=0))
        is_unknown = np.isnan(mean + spread)
        return Responses(
            np.pad(self.depth, 1, "reflect", reflect_type="odd"),
            np.where(is_unknown, known.mean(axis=0).filled(np.nan), mean),
            np.where(is_unknown, anything.filled(np.nan), spread),
        )


def gamma_responses(type_log: TypeLog, depth: Floats) -> Responses:
    """The responses of the two `gamma.readings`."""
    from scipy.ndimage import gaussian_filter1d

    edges = np.arange(depth[0] - 1, depth[-1] + 1, STEP)
    smooth = gaussian_filter1d(type_log.root_gamma(edges), gamma.RESOLUTION / STEP, truncate=2.5)
    up, total, down = (
        np.interp(depth + side * gamma.SIGHT, edges[1:] - STEP / 2, smooth) for side in (-1, 0, 1)
    )
    difference = (down - up) / 2
    spread = np.hypot(LIKENESS * gamma.SPREAD * np.array([0.7, 0.2]), difference[:, None])
    return Responses(depth, np.column_stack([total, difference]), spread).filled()


def resistivity_responses(
    model: Sensitivities,
    type_log: TypeLog,
    geology: Geology,
    depth: Floats,
    inclination: float,
    rng: np.random.Generator,
) -> Responses:
    """The responses of the tool's channels, at one inclination."""
    from scipy.ndimage import uniform_filter1d

    tool, shape = model.tool, (len(depth), len(model.tool.channels))
    spacing = max(_SPACING, tool.depth_of_detection / 48)
    places = np.arange(depth[0], depth[-1] + spacing, spacing)
    places = places[np.isfinite(type_log.log10_rh(places[:, None] + [-0.5, 0.5])[:, 0])]
    if len(places) < 3:
        return Responses(depth, np.full(shape, np.nan), np.full(shape, np.nan)).filled()

    below = [spacing / 2]
    while below[-1] < max(5, 1.7 * tool.depth_of_detection):
        below.append(below[-1] + spacing * _GROWTH ** (len(below) - 1))
    edges, centres = np.r_[-np.array(below[::-1]), below], places.repeat(_EARTHS)[:, None]
    log10_rh = type_log.log10_rh(centres + edges)
    log10_rh = np.where(np.isnan(log10_rh), np.nanmean(log10_rh, axis=1, keepdims=True), log10_rh)

    def normal(size: int) -> Floats:
        """Normal draws for the earths, of which the first is the usual one. Every depth gets the
        same draws, so that the responses are no rougher than the type log itself."""
        half = rng.standard_normal((_EARTHS // 2, size))
        half /= np.sqrt((half**2).mean(axis=0))
        return np.tile(np.vstack([np.zeros(size), half, -half]), (len(places), 1))

    def varied(mean: float, spread: float) -> Floats:
        """Half of the variance is common to all the layers."""
        return mean + spread * (normal(log10_rh.shape[1]) + normal(1)) / np.sqrt(2)

    log10_rh = np.nan_to_num(log10_rh) + varied(0, LIKENESS * geology.log10_rh[1])
    log10_rv = log10_rh + varied(*geology.log10_anisotropy).clip(0)
    stretch = np.exp(THICKNESS * np.where(edges[1:-1] < 0, normal(1), normal(1)))
    angle = inclination + _DIP * normal(1)[:, 0]
    logs = model.logs(
        Columns(edges[1:-1] * stretch + spacing * normal(1), 10**log10_rh, 10**log10_rv, angle), 1
    )
    logs = np.nan_to_num(logs).reshape(len(places), _EARTHS, -1)
    away = tool.difference(logs[:, 1:], logs[:, :1])
    mean, spread = logs[:, 0], np.sqrt(uniform_filter1d((away**2).mean(axis=1), 5, axis=0).clip(0))
    is_far = np.abs(depth - places[np.searchsorted(places, depth).clip(max=len(places) - 1)]) > 1
    mean, spread = (
        np.where(is_far, np.nan, [np.interp(depth, places, curve) for curve in each.T]).T
        for each in (mean, spread)
    )
    return Responses(depth, mean, spread).filled()
