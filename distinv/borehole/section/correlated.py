"""Earths made of the type log itself, placed along the well by each drawn correlation.

They have two uses. Gamma sees only the rock at the well, so for a log without resistivity they are
the whole section. And where there is a fit, they give half of the draws of the type depth. A few
linearised fits hold too few of the ways in which a well may lie in a type log.
"""

from dataclasses import dataclass

import numpy as np

from distinv.borehole.section import gamma
from distinv.borehole.section.correlation.paths import Correlator
from distinv.borehole.section.correlation.responses import LIKENESS, THICKNESS
from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.borehole.section.description import (
    Arrays,
    Wanted,
    described_earths,
    in_type_log,
    unfitted,
)
from distinv.borehole.section.earth.profiles import Profiles
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.simulator.sensitivities import Sensitivities
from distinv.common.arrays import Floats

_CELL = 0.25  # metres


@dataclass(frozen=True)
class _Hung:
    md: Floats
    depth: Floats  # of the well in the type log
    stretch: float  # how much thicker the beds are here

    def type_depth(self, well: Stretch) -> Floats:
        return np.interp(well.md, self.md, self.depth)

    def offsets(self, well: Stretch, type_depths: Floats) -> Floats:
        return (type_depths - self.type_depth(well)[:, None]) * self.stretch


@dataclass(frozen=True)
class _Rock:
    hung: _Hung
    dip: Floats
    edges: Floats  # of cells, in the type log
    log10_rh: Floats
    log10_anisotropy: Floats

    def profiles(self, well: Stretch) -> Profiles:
        rh = np.broadcast_to(self.log10_rh, (len(well), len(self.log10_rh)))
        boundaries = self.hung.offsets(well, self.edges[1:-1])
        dip = np.interp(well.md, self.hung.md, self.dip)
        return Profiles(boundaries, rh, rh + self.log10_anisotropy, dip)


@dataclass(frozen=True)
class CorrelatedSampling:
    """A task that draws such earths, and describes them as `Sampling` describes its own."""

    well: Stretch
    geology: Geology
    type_log: TypeLog
    seed: tuple[int, ...]
    count: int
    wanted: Wanted
    is_alone: bool  # whether there is no fit, so that the rock is wanted too
    first_depths: Floats | None = None  # see `Correlator`

    def run(self, model: Sensitivities) -> Arrays:
        rng, wanted, well = np.random.default_rng(self.seed), self.wanted, self.well
        path = well if wanted.ahead is None else well + wanted.ahead
        correlator = Correlator(path, self.type_log, self.geology, model, rng, self.first_depths)
        paths, rows = correlator.paths(self.count), slice(wanted.first, len(well))
        hung = [_Hung(path.md, path.tvd - s, rng.lognormal(0, THICKNESS)) for s in paths.shift]
        found = in_type_log(hung, well[rows], wanted)
        if not self.is_alone:
            return found
        is_matched, folds = (
            rng.random(self.count) < paths.match,
            paths.shift - paths.throw.cumsum(1),
        )
        earths = [self._rock(*each, rng) for each in zip(hung, folds, is_matched, strict=True)]
        cells = found["type_depth"][..., None] + gamma.RESOLUTION * np.array([-1.7, 1.7])
        read = gamma.in_api(paths.gain[:, None] * self.type_log.root_gamma(cells)[..., 0])
        fitted = np.ma.median(np.ma.masked_invalid(read), axis=0).filled(np.nan)
        found["type_match"] = found["type_match"] & is_matched[:, None]
        found |= unfitted(well[rows], paths.throw[:, rows], fitted)
        return found | described_earths(earths, well[rows], wanted)

    def _rock(self, hung: _Hung, fold: Floats, is_matched: bool, rng: np.random.Generator) -> _Rock:
        """The type log's rock with random errors, or the prior's if the type log does not match."""
        from scipy.ndimage import gaussian_filter1d

        geology, visited = self.geology, hung.depth[self.wanted.first :]
        reach = 2 * self.wanted.offsets[-1]
        edges = np.arange(visited.min() - reach, visited.max() + reach, _CELL)

        def varied(spread: Floats | float) -> Floats:
            width = geology.thickness / 4 / _CELL
            noise = gaussian_filter1d(rng.standard_normal(len(edges) - 1), width, mode="wrap")
            return spread * noise * np.sqrt(2 * np.sqrt(np.pi) * max(width, 0.3))

        logged = self.type_log.log10_rh(edges)
        is_logged, (mean, spread) = np.isfinite(logged) & is_matched, geology.log10_rh
        log10_rh = np.where(is_logged, logged, mean) + varied(spread * LIKENESS**is_logged)
        anisotropy = (geology.log10_anisotropy[0] + varied(geology.log10_anisotropy[1])).clip(0)
        # The chain's slopes are whole cells, so the dip is taken over a longer base.
        ends = (hung.md + geology.lateral_scale / 8 * np.array([[-1], [1]])).clip(*hung.md[[0, -1]])
        slope = np.diff(np.interp(ends, hung.md, fold), axis=0) / np.diff(ends, axis=0).clip(1e-3)
        return _Rock(hung, np.degrees(np.arctan(slope[0])), edges, log10_rh, anisotropy)


def with_correlations(fitted: Arrays, correlated: Arrays) -> Arrays:
    """The fits' draws, with every other type depth replaced by a correlation's.

    The correlations also fill in for fits that do without the type log. If all the fits do, they
    fill in only the forecast, since a fit that has lost its place past a fault needs it most.
    """
    found = dict(fitted)
    for name in sorted(correlated.keys() - {"type_match", "type_thickness"}):
        own = fitted[name].copy()
        is_unsaid = np.isnan(own).all(axis=0) & (not name.startswith("ahead."))
        own[1::2] = np.nan
        found[name] = np.where(np.isnan(own) & ~is_unsaid, correlated[name], own)
    return found
