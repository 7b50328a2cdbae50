"""The section of a finished log: rounds of search in overlapping windows, and then sampling.

Every window starts on its own. Then each tries its neighbours' earths, so that a bed which was
crossed once is known far along the well.
"""

import time
from base64 import b64decode, b64encode
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from distinv.borehole.section import joining
from distinv.borehole.section.beds import Beds
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.stretch import Frame, Stretch, windows
from distinv.borehole.section.tasks import (
    Arrays,
    Attempt,
    Earth,
    Sampling,
    Seed,
    Surveyor,
    distinct,
)
from distinv.borehole.tools.tool import Tool
from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError

Map = Callable[[Surveyor, Sequence[Any]], list[Any]]  # an executor's
KEPT_EARTHS = 8  # of a window
TRIES = 10  # moves of a search on a whole window
_STRUGGLING = 0.08  # above the other windows' surprise


@dataclass(frozen=True)
class Options:
    """The settings of a section, other than its prior.

    Args:
        rounds: rounds of search. Time grows in proportion.
        samples: earths drawn from the posterior.
        contrast: the factor by which Rh must differ from that at the well, to count as a boundary.
        seed: decides every random number.
    """

    rounds: int = 3
    samples: int = 200
    contrast: float = 3.0
    seed: int = 0

    def __post_init__(self) -> None:
        settings.count("section.rounds", self.rounds, at_most=1000)
        settings.count("section.samples", self.samples, at_least=20, at_most=2000)
        settings.count("The seed", self.seed, at_least=0)
        if settings.finite("section.contrast", self.contrast) <= 1:
            raise InputError(f"section.contrast is a factor above 1, not {self.contrast:g}.")


@dataclass(frozen=True)
class Progress:
    """Plain data, from which the work can go on."""

    steps: int
    history: list[dict[str, float]]
    earths: list[list[dict[str, Any]]]  # by window, the best first
    seconds: float = 0.0
    assessment: Arrays = field(default_factory=dict)  # at the end: what `joining.joined` returns

    @property
    def finished(self) -> bool:
        return len(self.history) > self.steps


def plain(earth: Earth) -> dict[str, Any]:
    """For JSON, in which a long well's numbers would take longer to spell than an update takes."""
    arrays = {
        name: [values.shape, b64encode(values.astype("<f8").tobytes()).decode()]
        for name, values in vars(earth.beds).items()
    }
    return earth._asdict() | {"beds": arrays}


def restored(content: dict[str, Any]) -> Earth:
    arrays = {
        name: np.frombuffer(b64decode(text), "<f8").reshape(shape).copy()
        for name, (shape, text) in content["beds"].items()
    }
    return Earth(Beds(**arrays), content["cost"], content["surprise"])


def section_offsets(tool: Tool) -> Floats:
    """Cells' centres: 0.25 m apart within 5 m of the well, and then wider, to the tool's reach."""
    below, step = list(np.arange(0.125, 5.2, 0.25)), 0.25
    while below[-1] < max(5.5, 1.5 * tool.depth_of_detection):
        step *= 1.15
        below.append(round(below[-1] + step, 2))
    return np.concatenate([-np.array(below[::-1]), below])


@dataclass(frozen=True)
class SectionProblem:
    well: Stretch
    tool: Tool
    geology: Geology
    options: Options

    @cached_property
    def rows(self) -> list[slice]:
        return windows(self.well, self.tool.depth_of_detection)

    def frame(self, window: int) -> Frame:
        return Frame.of(self.well[self.rows[window]], self.geology, self.tool.depth_of_detection)

    def attempt(self, window: int, stream: Seed, tries: int) -> Attempt:
        """A fresh start. A tool that sees far gains little from positions that lie close."""
        frame = self.frame(window)
        spacing = np.ptp(frame.stretch.md) / len(frame) + 1e-9
        stride = int(
            np.clip(round(self.tool.depth_of_detection / 5 / spacing), 1, max(len(frame) // 30, 1))
        )
        return Attempt(frame, (self.options.seed, *stream), tries, stride=stride)

    def sampling(self, window: int, earths: list[Earth], step: int = 0) -> Sampling:
        seed, beds = (self.options.seed, 5, window, step), [earth.beds for earth in earths]
        return Sampling(
            self.frame(window),
            seed,
            beds,
            self.options.samples,
            section_offsets(self.tool),
            self.options.contrast,
        )

    def solve(self, run: Map, resume: Progress | None = None) -> Iterator[Progress]:
        done = resume or Progress(self.options.rounds, [], [[] for _ in self.rows])
        worker, started = Surveyor(self.tool), time.perf_counter() - done.seconds
        while not done.finished:
            earths = [[restored(each) for each in window] for window in done.earths]
            assessment: Arrays = {}
            if len(done.history) < done.steps:
                earths = self.searched(run, earths, len(done.history), range(len(earths)))
            else:
                draws = run(worker, [self.sampling(*each) for each in enumerate(earths)])
                assessment = joining.joined(draws, self.rows)
            best = [window[0] for window in earths]
            metrics = {
                "misfit": float(np.median([earth.surprise for earth in best])),
                "log_evidence": -sum(earth.cost for earth in best) / 2,
                "beds": float(np.mean([len(earth.beds) for earth in best])),
            }
            stored = [[plain(earth) for earth in window] for window in earths]
            done = Progress(
                done.steps,
                [*done.history, metrics],
                stored,
                time.perf_counter() - started,
                assessment,
            )
            yield done

    def searched(
        self, run: Map, earths: list[list[Earth]], step: int, chosen: Sequence[int]
    ) -> list[list[Earth]]:
        """One round in the chosen windows: fresh starts, then neighbours' and own earths."""
        usual = np.median([window[0].surprise for window in earths]) if step else 0
        attempts = []
        for window in chosen:
            # Where each attempt begins: a window and a rank there, or None for a fresh start.
            origins: list[tuple[int, int] | None] = [None, None]
            if step % 2:
                sides = (window - 1, window + 1)
                origins = [(other, 0) if 0 <= other < len(earths) else None for other in sides]
            elif step:
                origins = [(window, 0), (window, min(1, len(earths[window]) - 1))]
            if step and earths[window][0].surprise > usual + _STRUGGLING:
                origins += [None, (window, 0)]
            for number, origin in enumerate(origins):
                attempt = self.attempt(window, (4, step, window, number), TRIES)
                if origin:
                    source, rank = origin
                    tries = TRIES * (3 if source == window else 1)
                    attempt = replace(
                        attempt,
                        beds=earths[source][rank].beds,
                        source=self.frame(source),
                        tries=tries,
                    )
                attempts.append((window, attempt))
        return self.attempted(run, earths, attempts)

    def attempted(
        self, run: Map, earths: list[list[Earth]], attempts: list[tuple[int, Attempt]]
    ) -> list[list[Earth]]:
        """`earths`, with the best that these attempts find, each for its window."""
        found = list(earths)
        outcomes = run(Surveyor(self.tool), [attempt for _, attempt in attempts])
        for (window, attempt), outcome in zip(attempts, outcomes, strict=True):
            found[window] = distinct(
                found[window] + outcome, attempt.window, KEPT_EARTHS, self.tool
            )
        return found
