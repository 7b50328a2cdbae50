"""Earths drawn from a window's posterior.

Each comes from the Laplace approximation about one of the search's earths, chosen by evidence.
Beds that the data do not ask for are then drawn from the prior, and kept if the data allow them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from distinv.borehole.section.anomalies import Anomalies
from distinv.borehole.section.beds import Beds, Profiles
from distinv.borehole.section.fitting import Fit, Fitter, jacobian
from distinv.borehole.section.geology import LOG10_RH_LIMITS
from distinv.borehole.section.stretch import Frame
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Floats, Integers
from distinv.inference.likelihood.robust import FREEDOM

# These two allow for what Gaussians about a few modes leave out. They were set on random laterals.
_TEMPERATURE = 2.0  # of the choice among earths
_UNSEEN_RATE = 0.6  # beds proposed for each that the prior expects
_CELLS = 48


@dataclass(frozen=True)
class Draw:
    beds: Beds
    unseen: Beds  # its boundaries are the top and base of each unseen bed in turn
    logs: Floats  # (positions, channels): what the tool might read, noise included
    is_mirrored: bool  # in the well

    def profiles(self, frame: Frame) -> Profiles:
        seen = self.beds.profiles(frame)
        edges = self.beds.shift(frame)[:, None] + frame.shapes.swell @ self.unseen.boundaries.T
        boundaries = np.sort(np.hstack([seen.boundaries, edges]), axis=1)
        tops = np.hstack([np.full((len(frame), 1), -np.inf), boundaries])
        bed = (seen.boundaries[:, None] <= tops[..., None]).sum(axis=-1)
        rh, rv = (np.take_along_axis(each, bed, axis=1) for each in (seen.log10_rh, seen.log10_rv))
        rv = np.maximum(rv, rh)
        for index, (own, anisotropy) in enumerate(
            zip(self.unseen.log10_rh, self.unseen.log10_anisotropy, strict=True)
        ):
            inside = (edges[:, [2 * index]] <= tops) & (tops < edges[:, [2 * index + 1]])
            rh[inside], rv[inside] = own, own + anisotropy
        if not self.is_mirrored:
            return Profiles(boundaries, rh, rv, seen.dip)
        dip = 180 - 2 * frame.stretch.inclination - seen.dip
        return Profiles(-boundaries[:, ::-1], rh[:, ::-1], rv[:, ::-1], dip)


def draw(
    fitter: Fitter, fits: list[Fit], count: int, reach: float, rng: np.random.Generator
) -> list[Draw]:
    """`fits` are distinct, and the best comes first."""
    worth = fits[0].redundancy
    weights = np.exp([(fits[0].cost - fit.cost) / (_TEMPERATURE * worth) for fit in fits])
    counts = np.diff(np.round(np.cumsum(np.r_[0, weights]) / weights.sum() * count)).astype(int)
    draws: list[Draw] = []
    for fit, share in zip(fits, counts, strict=True):
        if share:
            humbler = fit.robust._replace(weights=fit.robust.weights / worth)
            draws += _about(fitter, replace(fit, robust=humbler), share, reach, rng)
    return [draws[index] for index in rng.permutation(count)]


class _Unseen(NamedTuple):
    """Beds from the prior that the data allow."""

    owner: Integers  # the draw that each is in
    runs: Integers  # (beds, first or last cell)
    log10_rh: Floats
    log10_anisotropy: Floats
    changes: Floats  # (beds, 2 cells), as `Anomalies` has them


def _about(
    fitter: Fitter, fit: Fit, count: int, reach: float, rng: np.random.Generator
) -> Iterator[Draw]:
    beds, frame = fit.beds, fit.frame
    well = -beds.shift(frame)
    # Cells are finest near the well.
    even = (np.arange(_CELLS) + rng.random(_CELLS)) / (_CELLS / 2) - 1
    middle, extent = (well.max() + well.min()) / 2, np.ptp(well) / 2 + 1.4 * reach
    depths = middle + extent * even * (1 + even**2) / 2
    anomalies = Anomalies.of(fitter, fit, depths)
    unseen = _unseen(anomalies, fit, fitter.model.tool.depth_of_detection, count, rng)
    steps = fit.deviations(rng.standard_normal((len(fit.layout.mean), count)))
    moves = jacobian(beds, frame, fit.slopes, np.ones(fit.logs.shape)) @ steps
    moves = moves.T.reshape(count, *fit.logs.shape)
    steps += anomalies.adjustment @ (unseen.changes.T @ (unseen.owner[:, None] == np.arange(count)))
    moves += rng.standard_t(FREEDOM, moves.shape) * fit.robust.scales * frame.stretch.noise
    logs = fit.logs + moves * _realised(fit, fitter.model.tool)
    chance = 0 if fitter.model.tool.is_directional else _mirror_chance(fit)
    is_mirrored = rng.random(count) < chance
    for index in range(count):
        mine = unseen.owner == index
        edges = anomalies.cells.boundaries[(unseen.runs[mine] - [1, 0]).ravel()]
        yield Draw(
            beds.with_vector(beds.vector + steps[:, index]),
            replace(
                beds,
                boundaries=edges,
                log10_rh=unseen.log10_rh[mine],
                log10_anisotropy=unseen.log10_anisotropy[mine],
            ),
            logs[index],
            bool(is_mirrored[index]),
        )


def _realised(fit: Fit, tool: Tool) -> Floats:
    """The share of the assumed noise that shows in the residuals. The rest allows for the model's
    error, and predicts no scatter. The tool's own noise always does."""
    noise, count = fit.frame.stretch.noise, np.count_nonzero(fit.frame.stretch.precision, axis=0)
    shown = np.sqrt((fit.robust.weights * fit.residuals**2).sum(axis=0) / count.clip(1))
    return np.maximum(shown, tool.noise / noise).clip(None, 1)


def _mirror_chance(fit: Fit) -> float:
    """The mirror image gives the same logs, so only the folding that it needs tells them apart."""
    same, mirrored = (fit.beds.moved(fit.frame, fit.frame, flip).fold for flip in (False, True))
    return float(expit((same @ same - mirrored @ mirrored) / (2 * _TEMPERATURE * fit.redundancy)))


def _unseen(
    anomalies: Anomalies, fit: Fit, sight: float, count: int, rng: np.random.Generator
) -> _Unseen:
    cells, frame, geology = anomalies.cells, fit.frame, fit.frame.geology
    levels = np.maximum.accumulate(cells.boundaries @ frame.shapes.swell.mean(axis=0))
    well, thickness = -fit.beds.shift(frame), np.clip(geology.thickness, sight / 20, sight / 2)
    proposed = rng.poisson(_UNSEEN_RATE * count * np.ptp(levels) / thickness)
    middle = rng.uniform(levels[0], levels[-1], proposed)
    # They thicken away from the well, until beyond sight they bring back the prior.
    distance = (middle - middle.clip(well.min(), well.max())) / sight
    half = rng.exponential(min(geology.thickness, sight / 2) / 4, proposed)
    outward = 10 * half * distance * np.abs(distance)
    ends = np.column_stack([middle - half + outward.clip(None, 0), middle + half + outward.clip(0)])
    runs = np.searchsorted(levels, ends).clip(1, len(levels) - 1)
    log10_rh, anisotropy = geology.draw_bed(rng, proposed)
    log10_rh = log10_rh.clip(*LOG10_RH_LIMITS)
    inside = (runs[:, :1] <= np.arange(len(cells))) & (np.arange(len(cells)) <= runs[:, 1:])
    rise = log10_rh[:, None] - cells.log10_rh @ frame.shapes.drift.mean(axis=0)
    # Logs are closer to linear in horizontal conductivity than in its logarithm.
    horizontal = (1 - 10 ** -rise.clip(-1.5)) / np.log(10)
    vertical = rise + anisotropy[:, None] - cells.log10_anisotropy
    changes = np.hstack([horizontal * inside, vertical * inside])
    odds = changes @ anomalies.pull - ((changes @ anomalies.information) * changes).sum(axis=1) / 2
    kept = odds > -rng.exponential(size=proposed)
    owner = rng.integers(count, size=kept.sum())
    return _Unseen(owner, runs[kept], log10_rh[kept], anisotropy[kept], changes[kept])
