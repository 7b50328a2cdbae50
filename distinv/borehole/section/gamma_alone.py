"""The section of a log that has gamma and no resistivity.

Gamma sees only the rock at the well, so there is nothing to fit beyond the correlation. Each drawn
correlation is one earth, whose resistivities are the type log's with the errors of their prior.
"""

from dataclasses import dataclass

import numpy as np

from distinv.borehole.section import gamma
from distinv.borehole.section.correlation.paths import Correlator
from distinv.borehole.section.correlation.responses import LIKENESS, THICKNESS
from distinv.borehole.section.correlation.type_log import TypeLog, in_api
from distinv.borehole.section.description import Arrays, Wanted, described_earths, unfitted
from distinv.borehole.section.earth.profiles import Profiles
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.simulator.sensitivities import Sensitivities
from distinv.common.arrays import Floats

_CELL = 0.25  # metres


@dataclass(frozen=True)
class _Correlated:
    """An earth along `md`, which is the type log hung from the well."""

    md: Floats
    depth: Floats  # of the well in the type log
    dip: Floats
    is_matched: bool  # if not, the rock is the geology's and the type log says nothing
    stretch: float  # how much thicker the beds are here
    edges: Floats  # of cells, in the type log
    log10_rh: Floats
    log10_anisotropy: Floats

    def profiles(self, well: Stretch) -> Profiles:
        depth, dip = (np.interp(well.md, self.md, each) for each in (self.depth, self.dip))
        rh = np.broadcast_to(self.log10_rh, (len(well), len(self.log10_rh)))
        boundaries = (self.edges[1:-1] - depth[:, None]) * self.stretch
        return Profiles(boundaries, rh, rh + self.log10_anisotropy, dip)

    def type_depth(self, well: Stretch) -> Floats:
        return np.interp(well.md, self.md, self.depth) + (0 if self.is_matched else np.nan)

    def offsets(self, well: Stretch, type_depths: Floats) -> Floats:
        return (type_depths - self.type_depth(well)[:, None]) * self.stretch


@dataclass(frozen=True)
class GammaSampling:
    """A task: draws of the whole well, described as `Sampling` describes them."""

    well: Stretch
    geology: Geology
    type_log: TypeLog
    seed: tuple[int, ...]
    count: int
    wanted: Wanted

    def run(self, model: Sensitivities) -> Arrays:
        rng, wanted, well = np.random.default_rng(self.seed), self.wanted, self.well
        path = well if wanted.ahead is None else well + wanted.ahead
        paths = Correlator(path, self.type_log, self.geology, model, rng).paths(self.count)
        earths = [
            self._earth(path, shift, throw, rng.random() < paths.match, rng)
            for shift, throw in zip(paths.shift, paths.throw, strict=True)
        ]
        rows = slice(wanted.first, len(well))
        cells = (path.tvd - paths.shift)[:, rows, None] + gamma.RESOLUTION * np.array([-1.7, 1.7])
        read = in_api(paths.gain[:, None] * self.type_log.root_gamma(cells)[..., 0])
        return described_earths(earths, well[rows], wanted) | unfitted(
            well[rows],
            paths.throw[:, rows],
            np.ma.median(np.ma.masked_invalid(read), axis=0).filled(np.nan),
        )

    def _earth(
        self,
        path: Stretch,
        shift: Floats,
        throw: Floats,
        is_matched: bool,
        rng: np.random.Generator,
    ) -> _Correlated:
        from scipy.ndimage import gaussian_filter1d

        geology, depth, reach = self.geology, path.tvd - shift, 2 * self.wanted.offsets[-1]
        visited = depth[self.wanted.first :]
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
        base, fold = geology.lateral_scale / 8, shift - throw.cumsum()
        ends = (path.md + base * np.array([[-1], [1]])).clip(*path.md[[0, -1]])
        slope = np.diff(np.interp(ends, path.md, fold), axis=0) / np.diff(ends, axis=0).clip(1e-3)
        dip, stretch = np.degrees(np.arctan(slope[0])), float(np.exp(THICKNESS * rng.normal()))
        return _Correlated(path.md, depth, dip, is_matched, stretch, edges, log10_rh, anisotropy)
