"""The section of a log that grows.

A new position updates the last window's earths and the stretch just behind, in a time that does
not depend on the well's length. Every few tens of metres, and whenever older data change, the
windows concerned are settled: fitted and sampled whole, as for a finished log.
"""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from distinv.borehole.section import dataset, forecast, joining
from distinv.borehole.section.beds import Beds
from distinv.borehole.section.geology import Geology
from distinv.borehole.section.method import (
    TRIES,
    Map,
    Options,
    SectionProblem,
    plain,
    restored,
    section_offsets,
)
from distinv.borehole.section.search import RECENT, focused
from distinv.borehole.section.stretch import Stretch, window_span
from distinv.borehole.section.tasks import Arrays, Attempt, Earth, Surveyor
from distinv.borehole.tools.tool import Tool

if TYPE_CHECKING:
    import xarray as xr

_QUICK_TRIES = (1, 1, 0, 0)  # for the best earths in turn
_SETTLINGS = 5  # in a window's length
_WELL_FITTED = 0.62  # `Fit.surprise`


@dataclass(frozen=True)
class Known:
    """All that is known so far, as plain data."""

    channels: list[str] = field(default_factory=list)
    updates: int = 0
    earths: list[list[dict[str, Any]]] = field(default_factory=list)
    unsettled: int = 0  # the first position that has changed since the last settling
    state: Arrays = field(default_factory=dict)  # under `well.`, `path.`, `ahead.` and `section.`

    def group(self, prefix: str) -> Arrays:
        return {
            name.removeprefix(prefix): a
            for name, a in self.state.items()
            if name.startswith(prefix)
        }

    @property
    def well(self) -> Stretch:
        return Stretch(**self.group("well."))

    def suits(self, well: Stretch, tool: Tool) -> bool:
        """Whether it was made from the same curves."""
        return self.channels == tool.channel_names and self.well.bias.shape[1] == well.bias.shape[1]

    def first_change(self, well: Stretch) -> int | None:
        """The first position at which `well` is news, or None if it is not."""
        old = self.well
        shared = min(len(old), len(well))
        before, now = (np.column_stack(list(vars(each[:shared]).values())) for each in (old, well))
        differs = ~np.isclose(before, now, rtol=0, atol=1e-6, equal_nan=True).all(axis=1)
        if differs.any():
            return int(differs.argmax())
        return None if len(old) == len(well) else min(shared, len(well) - 1)


@dataclass(frozen=True)
class Following:
    tool: Tool
    geology: Geology
    options: Options

    def problem(self, well: Stretch) -> SectionProblem:
        return SectionProblem(well, self.tool, self.geology, self.options)

    def is_news(self, known: Known, well: Stretch, plan: forecast.Plan | None) -> bool:
        if not known.suits(well, self.tool) or known.first_change(well) is not None:
            return True
        return not np.allclose(
            forecast.path_ahead(well, plan).inclination, known.state["path.inclination"]
        )

    def updated(
        self,
        run: Map,
        known: Known,
        well: Stretch,
        plan: forecast.Plan | None = None,
        settle: bool = False,
    ) -> Known:
        """`well` is the whole log so far. Any of it may differ from the last one."""
        if not known.suits(well, self.tool):
            known = Known(self.tool.channel_names, known.updates)
        changed = known.first_change(well) if known.earths else 0
        changed = len(well) - 1 if changed is None else changed
        unsettled, new = min(known.unsettled, changed), self.problem(well)
        old = self.problem(known.well) if known.earths else None
        path, step = forecast.path_ahead(well, plan), known.updates
        is_quick = (
            old is not None
            and not settle
            and [rows.start for rows in old.rows] == [rows.start for rows in new.rows]
            and changed >= max(len(well) - 2 * RECENT, new.rows[-1].start + 1)
            and well.md[-1] - well.md[unsettled]
            < window_span(self.tool.depth_of_detection) / _SETTLINGS
        )
        if old is not None and is_quick:
            first = max(min(changed, len(well) - RECENT), new.rows[-1].start)
            newest = list(map(restored, known.earths[-1]))
            newest, samples = self._quickly(run, old, new, newest, first, path, step)
            stored = [*known.earths[:-1], list(map(plain, newest))]
        else:
            earths = [list(map(restored, window)) for window in known.earths]
            earths, chosen = self._refitted(run, old, new, earths, unsettled, step)
            first, unsettled = new.rows[chosen].start, len(well)
            samples = self._sampled(run, new, earths, chosen, path, step)
            stored = [list(map(plain, window)) for window in earths]

        ahead = {
            "log10_rh": dataset.quantiles(samples.pop("ahead.log10_rh")),
            "exits": samples.pop("ahead.exits"),
        }
        section = dataset.statistics(samples, self.tool)
        if first:
            behind = known.group("section.")
            section = {
                name: np.concatenate([behind[name][:first], a]) for name, a in section.items()
            }
        groups = {"well": vars(well[:]), "path": vars(path[:]), "ahead": ahead, "section": section}
        state = {
            f"{group}.{name}": a for group, arrays in groups.items() for name, a in arrays.items()
        }
        return Known(known.channels, step + 1, stored, unsettled, state)

    def section(self, known: Known) -> "xr.Dataset":
        return dataset.section_dataset(self.problem(known.well), known.group("section."))

    def ahead(self, known: Known) -> "xr.Dataset":
        return dataset.ahead_dataset(
            Stretch(**known.group("path.")), section_offsets(self.tool), **known.group("ahead.")
        )

    def _quickly(
        self,
        run: Map,
        old: SectionProblem,
        new: SectionProblem,
        earths: list[Earth],
        first: int,
        path: Stretch,
        step: int,
    ) -> tuple[list[Earth], Arrays]:
        """The last window's earths, and draws from position `first` on."""
        last, recent = len(new.rows) - 1, len(new.well) - first
        window = new.frame(last)
        focus, seed = window[focused(np.arange(len(window)), recent)], (self.options.seed, 6, step)
        attempts = [
            Attempt(focus, (*seed, rank), tries, earth.beds, old.frame(last))
            for rank, (earth, tries) in enumerate(zip(earths, _QUICK_TRIES, strict=False))
        ]
        if len(window) < RECENT:  # so few data have many answers
            attempts.append(Attempt(focus, (*seed, len(attempts)), 0))
        (earths,) = new.attempted(run, [[]], [(0, each) for each in attempts])
        task = replace(
            new.sampling(last, earths, step),
            window=focus,
            first=len(focus) - recent,
            ahead=path,
        )
        return earths, run(Surveyor(self.tool), [task])[0]

    def _refitted(
        self,
        run: Map,
        old: SectionProblem | None,
        new: SectionProblem,
        earths: list[list[Earth]],
        unsettled: int,
        step: int,
    ) -> tuple[list[list[Earth]], int]:
        """Every window's earths, and the first window that has changed."""
        chosen = next(n for n, rows in enumerate(new.rows) if rows.stop > unsettled)
        if old is not None:  # a log that was cut back may have lost the end of an earlier window
            chosen = next(
                (n for n in range(chosen) if old.rows[n : n + 1] != [new.rows[n]]), chosen
            )
        sources = [old.frame(n) for n in range(len(old.rows))] if old else []
        attempts, unknown = [], []
        for window in range(chosen, len(new.rows)):
            md = new.well.md[new.rows[window]]
            shares = [np.mean((s.stretch.md[0] <= md) & (md <= s.stretch.md[-1])) for s in sources]
            if max(shares, default=0) < 0.4:
                unknown.append(window)
                continue
            source = int(np.argmax(shares))
            starts: list[Beds | None] = [earth.beds for earth in earths[source][:2]]
            if earths[source][0].surprise > _WELL_FITTED and window == len(new.rows) - 1:
                starts.append(None)
            for number, beds in enumerate(starts):
                attempt = new.attempt(window, (7, step, window, number), TRIES // 2)
                attempts.append((window, replace(attempt, beds=beds, source=sources[source])))
        found = new.attempted(run, earths[:chosen] + [[] for _ in new.rows[chosen:]], attempts)
        for round_number in range(self.options.rounds if unknown else 0):
            found = new.searched(run, found, round_number, unknown)
        return found, chosen

    def _sampled(
        self,
        run: Map,
        problem: SectionProblem,
        earths: list[list[Earth]],
        chosen: int,
        path: Stretch,
        step: int,
    ) -> Arrays:
        """From the start of window `chosen` on, where the window before it has a say too."""
        start, rows = problem.rows[chosen].start, problem.rows[chosen:]
        tasks = [problem.sampling(n, earths[n], step) for n in range(chosen, len(earths))]
        tasks[-1] = replace(tasks[-1], ahead=path)
        if chosen and (before := problem.rows[chosen - 1]).stop > start:
            tasks.insert(
                0,
                replace(
                    problem.sampling(chosen - 1, earths[chosen - 1]), first=start - before.start
                ),
            )
            rows = [slice(start, before.stop), *rows]
        draws = run(Surveyor(self.tool), tasks)
        ahead = {name: draws[-1].pop(name) for name in ("ahead.log10_rh", "ahead.exits")}
        return joining.joined(draws, rows) | ahead
