"""The prior of strata, as terms of a fit. docs/section.md gives it as equations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distinv.borehole.section import gamma
from distinv.borehole.section.correlation.responses import LIKENESS
from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.borehole.section.earth.column_prior import Expected, column_parts
from distinv.borehole.section.earth.lateral_prior import fold_shapes, lateral_parts
from distinv.borehole.section.earth.strata import Grid, Roughness, Strata
from distinv.borehole.section.geology import Geology
from distinv.borehole.tools.miscalibration import ZERO
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Floats
from distinv.inference.fitting.jumps import Jumps
from distinv.inference.fitting.laplace import Laplace
from distinv.inference.fitting.terms import GaussianTerm, SoftBounds, Term
from distinv.inference.fitting.variances import VarianceComponents, inferred_amplitudes

# No jump, and then four sizes up to that between two unrelated beds, in deviations of log10 Rh.
_JUMP_SIZES = np.sqrt(2) * np.array([1 / 256, 1 / 27, 1 / 9, 1 / 3, 1])
_DIELECTRIC = 0.5  # the deviation of its multiple
_BELOW_ISOTROPY = 0.03  # the deviation of log10(Rv / Rh) below zero
# A fault's effect over a vertical one's: its mean and deviation. A real one may hardly be felt.
STRENGTH = (0.7, 0.6)
_SWEEPS = 24
_OF_THE_TOOL = ("tool zero", "tool gain", "tool drift")
_INFERRED = (
    *("fold", "ripples", "stretch", "swell", "change", "lenses", "patches"),
    *("lamination", "grading", "anisotropic jumps", "anisotropic grading"),
    *("gamma jumps", "gamma lamination", "gamma grading", "gamma drift", "gamma patches"),
    *("type thickness", "type swell", "type contrast", "type detail"),
    *_OF_THE_TOOL,
)
# Conductivity added to all the rock reads almost as zero errors do, and makes the strata smoother.
# A fit would take that way out without end, so the tool's errors have a ceiling.
_WORST_TOOL = 1.25
WORST_ZERO = 2 * _WORST_TOOL * ZERO  # stated deviations


@dataclass(frozen=True)
class StrataPrior:
    geology: Geology
    tool: Tool
    type_log: TypeLog | None = None

    def expected(self, grid: Grid) -> tuple[Expected, Expected]:
        """The prior means of log10 Rh and of root gamma. A type log's end values continue."""
        usual, found = (self.geology.log10_rh[0], gamma.USUAL), []
        logged = [np.nan * grid.centres] * 2
        if grid.tie is not None and self.type_log:
            edges = grid.depths(grid.edges) + grid.to_type_log
            logged = [self.type_log.log10_rh(edges), self.type_log.root_gamma(edges)]
        for values, mean in zip(logged, usual, strict=True):
            known = np.isfinite(values)
            places = (grid.centres[known], values[known]) if known.any() else ([0], [mean])
            found.append(Expected(np.interp(grid.centres, *places), known))
        return found[0], found[1]

    @cached_property
    def reach(self) -> float:
        """Metres beyond the well to which the column is described."""
        return max(6.0, 1.7 * self.tool.depth_of_detection)

    @cached_property
    def jumps(self) -> Jumps:
        rates = np.full(len(_JUMP_SIZES) - 1, 1 / (2 * self.geology.thickness))
        return Jumps(self.geology.log10_rh[1] * _JUMP_SIZES, rates)

    @staticmethod
    def usual_amplitudes() -> dict[str, float]:
        return dict.fromkeys(_INFERRED, 1.0)

    def fold_covariance(self, strata: Strata, knots: Floats) -> Floats:
        shapes = fold_shapes(self.geology, knots, strata.grid.anchor)
        return VarianceComponents(np.zeros(0, int), shapes, strata.roughness.amplitudes).covariance

    def inferred_parts(self, strata: Strata) -> list[VarianceComponents]:
        """The parts whose size is inferred. The last is that of the column's Rh."""
        usual = self.jumps.variances(self.jumps.usual_rates, np.diff(strata.grid.centres))
        return [
            *lateral_parts(strata, self.geology, self.reach),
            *column_parts(strata, self.geology, usual, *self.expected(strata.grid)),
        ]

    def is_sided(self, strata: Strata) -> bool:
        """Whether the tool or the type log tells these strata from their mirror image."""
        return self.tool.is_directional or strata.grid.tie is not None

    def fixed_terms(self, strata: Strata) -> list[Term]:
        geology, places = self.geology, strata.places
        # With this pull to the mean, a column that has one jump in each bed has the stated spread.
        pull = np.sqrt(np.minimum(strata.grid.thickness / (2 * geology.thickness), 1))
        of_rh, of_gamma = self.expected(strata.grid)
        pulled = [
            (places.log10_rh, of_rh.mean, geology.log10_rh[1] * LIKENESS**of_rh.is_logged),
            (places.log10_anisotropy, *geology.log10_anisotropy),
            (places.gamma, of_gamma.mean, gamma.SPREAD),
        ]
        pulls = [
            GaussianTerm(unknowns, np.diag(pull / spread), pull / spread * mean)
            for unknowns, mean, spread in pulled
            if len(unknowns)
        ]
        if len(strata.sight):
            mean = gamma.SIGHT * self.is_sided(strata)
            spread = gamma.SIGHT - mean / 2
            pulls.append(GaussianTerm.of(places.sight, np.array([[spread**2]]), mean))
        return [
            *pulls,
            SoftBounds(places.log10_anisotropy, 0, np.inf, _BELOW_ISOTROPY),
            SoftBounds(places.calibration[0], -WORST_ZERO, WORST_ZERO, WORST_ZERO / 50),
            GaussianTerm.of(places.dielectric, np.array([[_DIELECTRIC**2]]), 1),
            GaussianTerm.of(places.throws, geology.throw**2 * np.eye(len(strata.throws))),
            GaussianTerm.of(
                places.effects.ravel(),
                np.diag(np.tile([STRENGTH[1] ** 2, 1], len(strata.throws))),
                np.tile([STRENGTH[0], 0], len(strata.throws)),
            ),
        ]

    def roughness(
        self,
        strata: Strata,
        parts: list[VarianceComponents],
        fit: Laplace,
        rng: np.random.Generator,
        is_draw: bool,
    ) -> Roughness:
        """The roughness that the data favour, given the `inferred_parts` of a fit.

        A draw has random amplitudes, and each jump in one place. Otherwise the steps have their
        mean variance over several draws, which leaves a jump free to move, and suits a search.
        """
        lessons = [part.learned(fit) for part in parts]
        old, (pull, learned) = strata.roughness, lessons[-1]
        covariance = np.diag(old.steps) - learned * np.outer(old.steps, old.steps)
        lengths = np.diff(strata.grid.centres)
        steps, rates = self.jumps.drawn(
            old.steps * pull, covariance, old.steps, old.rates, lengths, _SWEEPS, rng
        )
        chosen = steps[-1] if is_draw else steps[_SWEEPS // 2 :].mean(axis=0)
        amplitudes = old.amplitudes | inferred_amplitudes(parts, lessons, rng if is_draw else None)
        amplitudes |= {name: min(amplitudes[name], _WORST_TOOL) for name in _OF_THE_TOOL}
        return Roughness(chosen, rates, amplitudes)
