"""The work that an executor shares out: a search in one window, or the sampling of one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from distinv.borehole.scenes import Columns
from distinv.borehole.section import forecast, sampling
from distinv.borehole.section.beds import Beds, Profiles
from distinv.borehole.section.fitting import Fit, Fitter
from distinv.borehole.section.search import Search
from distinv.borehole.section.stretch import Frame, Stretch
from distinv.borehole.simulator.detection import depth_of_detection
from distinv.borehole.simulator.sensitivities import Sensitivities
from distinv.borehole.tools.tool import Tool
from distinv.common.arrays import Floats

Seed = tuple[int, ...]
Arrays = dict[str, np.ndarray]
_ALIKE = 0.012  # the mean difference of log10 Rh, near the well, between two earths that are one


class Earth(NamedTuple):
    beds: Beds
    cost: float
    surprise: float  # the mean of `Fit.surprise`


@dataclass(frozen=True)
class Attempt:
    """Find earths for `window`: from `beds`, as fitted to `source`, or else from nothing."""

    window: Frame
    seed: Seed
    tries: int
    beds: Beds | None = None
    source: Frame | None = None
    stride: int = 1  # the search uses one position in this many, and only its last fits use all

    def run(self, fitter: Fitter) -> list[Earth]:
        rows = np.arange(len(self.window))
        window = self.window[np.union1d(rows[:: self.stride], rows[-1:])]
        search, md = Search(fitter, window, np.random.default_rng(self.seed)), window.stretch.md
        source = self.source or window
        shared = np.flatnonzero((source.stretch.md[0] <= md) & (md <= source.stretch.md[-1]))
        if self.beds is None or not len(shared):
            fit = search.fresh(search.rng.choice(md))
        else:
            beds, overlap = self.beds, window[shared]
            if source.origin != window.origin:
                beds = beds.moved(replace(source, stretch=overlap.stretch), overlap)
            fit = fitter.fit(beds, overlap, 4)
        best = search.improve(search.grow(fit, min(self.tries, 2)), self.tries)
        if self.stride > 1:
            found = distinct(_earths(search.seen), window, 3, fitter.model.tool)
            search.seen = [search.finer(earth.beds, self.window, self.stride) for earth in found]
            best = min(search.seen, key=lambda fit: fit.cost)
        fits = search.seen
        if not fitter.model.tool.is_directional:
            fits.append(search.mirror(best))
        return distinct(_earths(fits), window, 4, fitter.model.tool)


def _earths(fits: list[Fit]) -> list[Earth]:
    return [Earth(fit.beds, fit.cost, float(fit.surprise.mean())) for fit in fits]


def distinct(earths: list[Earth], window: Frame, most: int, tool: Tool) -> list[Earth]:
    """The best, with no two alike."""
    probe, offsets = (
        window[:: max(1, len(window) // 12)],
        np.linspace(-0.45, 0.45, 41) * tool.depth_of_detection,
    )
    ranked = sorted(earths, key=lambda earth: earth.cost)
    pictures = [earth.beds.profiles(probe).at(offsets)[0] for earth in ranked]

    kept: list[int] = []
    for index, picture in enumerate(pictures):
        gaps = (np.abs(picture - pictures[other]).mean() for other in kept)
        if len(kept) < most and all(gap > _ALIKE for gap in gaps):
            kept.append(index)
    return [ranked[index] for index in kept]


@dataclass(frozen=True)
class Sampling:
    """Draw from the posterior of `window`, and describe each draw at each position."""

    window: Frame
    seed: Seed
    earths: list[Beds]
    count: int
    offsets: Floats
    contrast: float
    first: int = 0  # the first position to describe
    ahead: Stretch | None = None  # a path past the last position, to forecast along

    def run(self, fitter: Fitter) -> Arrays:
        """Each array runs over (draws or 1, positions, ...). See `forecast` for the others."""
        fits = [fitter.at(beds, self.window) for beds in self.earths]
        fits.sort(key=lambda fit: fit.cost)
        rng, best = np.random.default_rng(self.seed), fits[0]
        draws = sampling.draw(fitter, fits, self.count, self.offsets[-1], rng)
        frame = whole = self.window[self.first :]
        if self.ahead is not None:
            draws = forecast.with_unknown_faults(draws, best, rng)
            whole = replace(frame, stretch=frame.stretch + self.ahead)
        stretch, logged = frame.stretch, len(frame)
        profiles = [draw.profiles(whole) for draw in draws]
        cells = np.array([each.at(np.r_[self.offsets, 0]) for each in profiles], np.float16)
        distances = np.array([each.distances(self.contrast).T for each in profiles], np.float32)
        throws = np.array(
            [draw.beds.faulted(self.window) @ draw.beds.throws for draw in draws], np.float32
        )
        columns = best.beds.profiles(frame).columns(stretch.inclination)
        is_logged = self.window.stretch.precision.any(axis=0)
        noise = np.where(is_logged, stretch.noise * best.robust.scales, np.inf)
        detection = depth_of_detection(fitter.model.logs, fitter.model.tool, columns, noise)
        found: Arrays = {
            "log10_rh": cells[:, 0, :logged],
            "log10_rv": cells[:, 1, :logged],
            "dip": np.array([each.dip[:logged] for each in profiles], np.float32),
            "distances": distances[:, :logged],
            "throw": np.diff(throws, prepend=throws[:, :1])[:, self.first :],
            "predicted": np.array([draw.logs[self.first :] for draw in draws], np.float32),
            "fitted": best.logs[None, self.first :],
            "residuals": best.residuals[None, self.first :],
            "detection": detection.T[None],
        }
        if self.ahead is not None:
            onward = slice(logged - 1, None)
            earths = [Profiles(*(values[onward] for values in earth)) for earth in profiles]
            found["ahead.log10_rh"] = cells[:, 0, logged:, :-1]
            found["ahead.exits"] = forecast.exits(earths, whole.stretch[onward], self.contrast)
        return found


class WarmUp:
    """Has numba compile the solver, or load it, before anyone waits for an answer."""

    def run(self, fitter: Fitter) -> None:
        one = np.ones((1, 1))
        fitter.model.linearised(Columns(one[:, :0], one, one, 90 * one[0]))


@dataclass(frozen=True)
class Surveyor:
    """The worker that runs them."""

    tool: Tool

    def load(self, device: str) -> Callable[[Any], Any]:
        fitter = fitter_of(self.tool)
        return lambda task: task.run(fitter)


@cache
def fitter_of(tool: Tool) -> Fitter:
    return Fitter(Sensitivities(tool))
