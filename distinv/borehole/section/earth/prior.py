"""The prior of strata, as terms of a fit. docs/section.md gives it as equations."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from distinv.borehole.section import gamma
from distinv.borehole.section.correlation.responses import LIKENESS, THICKNESS
from distinv.borehole.section.correlation.type_log import TypeLog
from distinv.borehole.section.earth.strata import Grid, Roughness, Strata
from distinv.borehole.section.geology import FOLD_SLOPE, REGIONAL_SLOPE, Geology
from distinv.borehole.tools.miscalibration import DRIFT, GAIN, ZERO
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Booleans, Floats, Integers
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
# The usual sizes of the smooth parts. Their real sizes are inferred, as multiples of these.
_RIPPLE_SLOPE = np.radians(0.3)
_STRETCH = 0.1  # the share by which the whole column thickens
_SWELL = 0.15  # metres by which one metre of it thickens; they add up as a random walk does
_CHANGE = 0.05  # log10 ohm.m
_GAMMA_DRIFT = 0.02  # root gamma
_CONTRAST = 0.15  # the share by which the swings of a type log's curve are too large or small
_MISPLACED = 0.3  # the share of each of its steps that belongs to the cells beside it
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
_SLOPE_SHARE = 3 / 5  # a Matern 5/2 process has the variance 3/5 (slope * length)^2


def matern(places: Floats, length: float, others: Floats | None = None) -> Floats:
    """The correlation of a Matern 5/2 process."""
    distance = np.sqrt(5) * np.abs(places[:, None] - (places if others is None else others))
    distance /= length
    return (1 + distance + distance**2 / 3) * np.exp(-distance)


def _markov(places: Floats, length: float) -> Floats:
    return np.exp(-np.abs(places[:, None] - places) / length)


def _of_slope(slope: float, places: Floats, length: float) -> Floats:
    return _SLOPE_SHARE * (slope * length) ** 2 * matern(places, length)


class Expected(NamedTuple):
    """Of one property, for each cell of the column."""

    mean: Floats
    is_logged: Booleans  # whether that is the type log's value


@dataclass(frozen=True)
class StrataPrior:
    geology: Geology
    tool: Tool
    type_log: TypeLog | None = None

    def expected(self, grid: Grid) -> tuple[Expected, Expected]:
        """Of log10 Rh and of root gamma. Past the type log's end, its last value goes on."""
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

    def fold_shapes(self, knots: Floats, anchor: float) -> dict[str, Floats]:
        scale = self.geology.lateral_scale
        return {
            "regional dip": REGIONAL_SLOPE**2 * np.outer(knots - anchor, knots - anchor),
            "fold": _of_slope(FOLD_SLOPE, knots, 1.5 * scale),
            "ripples": _of_slope(_RIPPLE_SLOPE, knots, scale / 4),
        }

    def fold_covariance(self, strata: Strata, knots: Floats) -> Floats:
        shapes = self.fold_shapes(knots, strata.grid.anchor)
        return VarianceComponents(np.zeros(0, int), shapes, strata.roughness.amplitudes).covariance

    def inferred_parts(self, strata: Strata) -> list[VarianceComponents]:
        """The parts whose size is inferred. The last is that of the column's Rh."""
        return [*self._lateral_parts(strata), *self._column_parts(strata)]

    def _lateral_parts(self, strata: Strata) -> list[VarianceComponents]:
        grid, places, reach = strata.grid, strata.places, self.reach
        levels, thickness = grid.depths(grid.levels), self.geology.thickness
        long, medium, short = (
            matern(grid.coarse.knots, share * self.geology.lateral_scale) for share in (1.5, 1, 0.5)
        )
        knot, level = np.nonzero(grid.is_free)

        def product(along: Floats, down: Floats) -> Floats:
            return along[knot][:, knot] * down[level][:, level]

        swell = {
            "stretch": product(long, _of_slope(_STRETCH, levels, reach)),
            "swell": product(long, _SWELL**2 * reach / 2 * _markov(levels, reach)),
        }
        if grid.tie is not None:
            always = np.ones_like(long)
            swell["type thickness"] = product(always, _of_slope(THICKNESS, levels, reach))
            swell["type swell"] = product(always, THICKNESS**2 * reach / 2 * _markov(levels, reach))
        change = {
            "change": product(long, _CHANGE**2 * _markov(levels, 2 * thickness)),
            "lenses": product(medium, _CHANGE**2 * matern(levels, thickness / 4)),
            "patches": product(short, (_CHANGE / 4) ** 2 * _markov(levels, thickness)),
        }
        channels = np.eye(len(self.tool.channels))
        parts: list[tuple[Integers, dict[str, Floats]]] = [
            (places.fold, self.fold_shapes(grid.fine.knots, grid.anchor)),
            (places.calibration[0], {"tool zero": ZERO**2 * channels}),
            (places.calibration[1], {"tool gain": GAIN**2 * channels}),
            (places.calibration[2:], {"tool drift": np.kron(DRIFT**2 * short, channels)}),
            (places.free("swell"), swell),
            (places.free("change"), change),
        ]
        if len(strata.gamma):
            scale, size = self.geology.lateral_scale, np.diag([1, 1 / 4]) * _GAMMA_DRIFT**2
            drift = {
                "gamma drift": np.kron(matern(grid.fine.knots, scale), size),
                "gamma patches": np.kron(_markov(grid.fine.knots, scale / 8), size / 4),
            }
            parts.append((places.gamma_drift, drift))
        amplitudes = strata.roughness.amplitudes
        return [VarianceComponents(each.ravel(), shapes, amplitudes) for each, shapes in parts]

    def _column_parts(self, strata: Strata) -> list[VarianceComponents]:
        """Of the steps from cell to cell."""
        geology, places, roughness = self.geology, strata.places, strata.roughness
        thin, thick = (
            np.diff(np.diff(matern(strata.grid.centres, share * geology.thickness), axis=0), axis=1)
            for share in (1 / 4, 1)
        )
        jumps, steps = np.diag(roughness.steps), np.diff(strata.log10_rh)
        spread, anisotropic = geology.log10_rh[1], geology.log10_anisotropy[1]
        ratio = anisotropic / spread / 2
        anisotropy = {
            "anisotropic jumps": ratio**2 * jumps,
            "anisotropic grading": (anisotropic / 5) ** 2 * (thin + thick),
            "in step with Rh": ratio**2 * np.outer(steps, steps),
        }
        rh = {
            "jumps": jumps,
            "lamination": (spread / 6) ** 2 * thin,
            "grading": (spread / 3) ** 2 * thick,
        }
        ratio = gamma.SPREAD / spread
        radioactive = {
            "gamma jumps": ratio**2 / 4 * jumps,
            "gamma lamination": (gamma.SPREAD / 6) ** 2 * thin,
            "gamma grading": (gamma.SPREAD / 3) ** 2 * thick,
        }
        if strata.grid.tie is None:
            radioactive["in step with Rh"] = ratio**2 * np.outer(steps, steps)
        of_rh, of_gamma = self.expected(strata.grid)

        def part(
            unknowns: Integers, shapes: dict[str, Floats], expected: Expected, size: float
        ) -> VarianceComponents:
            shapes = shapes | self._type_shapes(strata.grid, expected, size)
            mean = np.diff(expected.mean)
            return VarianceComponents(unknowns, shapes, roughness.amplitudes, True, mean)

        return [
            *([part(places.gamma, radioactive, of_gamma, ratio)] if len(strata.gamma) else []),
            VarianceComponents(places.log10_anisotropy, anisotropy, roughness.amplitudes, True),
            part(places.log10_rh, rh, of_rh, 1),
        ]

    def _type_shapes(self, grid: Grid, expected: Expected, size: float) -> dict[str, Floats]:
        """How else the steps may differ from the type log's. `size` is 1 for log10 Rh."""
        if grid.tie is None:
            return {}
        steps, is_logged = np.diff(expected.mean), expected.is_logged
        # Each cell may take on a share of the steps on either side of it.
        cells = np.diff(np.eye(len(is_logged)), axis=0)
        usual = self.jumps.variances(self.jumps.usual_rates, np.diff(grid.centres))
        return {
            "type contrast": _CONTRAST**2 * np.outer(steps, steps),
            "type detail": _MISPLACED**2 * (cells * (steps**2 @ cells**2 / 2)) @ cells.T,
            "past the type log": np.diag(size**2 * usual * ~(is_logged[1:] & is_logged[:-1])),
        }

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
        """What the data ask for, given the `inferred_parts` of a fit.

        A draw has random amplitudes, and each jump in one place. Otherwise the steps have their
        mean variance over several draws, which leaves a jump free to move, and suits a search.
        """
        old, (pull, learned) = strata.roughness, parts[-1].learned(fit)
        covariance = np.diag(old.steps) - learned * np.outer(old.steps, old.steps)
        lengths = np.diff(strata.grid.centres)
        steps, rates = self.jumps.drawn(
            old.steps * pull, covariance, old.steps, old.rates, lengths, _SWEEPS, rng
        )
        chosen = steps[-1] if is_draw else steps[_SWEEPS // 2 :].mean(axis=0)
        amplitudes = old.amplitudes | inferred_amplitudes(parts, fit, rng if is_draw else None)
        amplitudes |= {name: min(amplitudes[name], _WORST_TOOL) for name in _OF_THE_TOOL}
        return Roughness(chosen, rates, amplitudes)
