"""The search for a window's earths, across numbers of beds and faults.

Births and deaths are those of trans-dimensional inversion (Malinverno 2002), but each is fitted
before it is judged, and by its evidence. An earth begins on a few positions and grows along the
well, so that it is never far from fitting the next ones.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from distinv.borehole.section.anomalies import Anomalies
from distinv.borehole.section.beds import Beds, Profiles
from distinv.borehole.section.fitting import Fit, Fitter
from distinv.borehole.section.stretch import Frame
from distinv.common.arrays import Floats, Integers

MOST_BEDS = 22
_SEED_METRES, _GROWTH_METRES = 14.0, 12.0
RECENT = 18  # positions
_DRAWS = 60
_WORTH_KEEPING = 8.0  # a loss of log evidence


@dataclass
class Search:
    fitter: Fitter
    window: Frame
    rng: np.random.Generator
    seen: list[Fit] = field(default_factory=list)  # good earths for the newest frame

    @property
    def _sight(self) -> float:
        return self.fitter.model.tool.depth_of_detection

    def fresh(self, centre: float) -> Fit:
        """An earth for the positions around a measured depth, from random ones."""
        md, rng, geology = self.window.stretch.md, self.rng, self.window.geology
        nearest = np.sort(np.abs(md - centre))
        reach = max(_SEED_METRES / 2, nearest[min(4, len(md) - 1)])
        frame = self.window[np.flatnonzero(np.abs(md - centre) <= reach)]
        probe, drawn = frame[:: max(1, len(frame) // 3)], []
        for _ in range(_DRAWS):
            steps = rng.exponential(self._sight / 3.5, (2, rng.integers(1, 3))).cumsum(axis=1)
            depths = frame.depth.mean() + np.concatenate([-steps[0, ::-1], steps[1]])
            beds = Beds.flat(frame, depths, *geology.draw_bed(rng, len(depths) + 1))
            drawn.append((self._rough_loss(probe, beds.profiles(probe)).sum(), beds))
        drawn.sort(key=lambda each: each[0])
        best = min((self.fitter.fit(beds, frame, 10) for _, beds in drawn[:4]), key=_cost)
        return self.improve(best, 10)

    def grow(self, fit: Fit, tries: int) -> Fit:
        """Extend an earth from the positions that it fits to the whole window."""
        md = self.window.stretch.md
        low, last = np.searchsorted(md, fit.frame.stretch.md[[0, -1]]).tolist()
        high = last + 1
        while high - low < len(md):
            side = 1 if high < len(md) and (high - low >= RECENT or len(md) - high >= low) else -1
            if side > 0:
                end = max(high + 1, np.searchsorted(md, md[high - 1] + _GROWTH_METRES, "right"))
                count, high = int(end - high), end
            else:
                start = min(low - 1, int(np.searchsorted(md, md[low] - _GROWTH_METRES)))
                count, low = low - start, start
            rows = np.arange(low, high)
            if high - low < len(md):
                rows = np.sort(focused(rows[::side], count + RECENT))
            fit = self.extend(fit.beds, self.window[rows], count, side, tries)
        return fit

    def extend(self, beds: Beds, frame: Frame, count: int, side: int, tries: int) -> Fit:
        """Fit `count` new positions, at the frame's end or, with `side` of -1, at its start."""
        fit = self.fitter.fit(beds, frame, 5)
        if fit.troubled(side)[-count - 2 :].any():
            rivals = [fit, *self._faulted(beds, frame, count, side, fit.cost)]
            fit = min(rivals, key=_cost)
            self.seen += rivals
            tries += 4 if fit.troubled(side)[-count - 2 :].any() else 0
        return self.improve(fit, tries)

    def improve(self, fit: Fit, tries: int) -> Fit:
        """A move that gains is made again. Shedding a needless bed does not count as a try."""
        self.seen, best = [fit, *(other for other in self.seen if other.frame is fit.frame)], fit
        moves: list[Callable[[Fit], Fit | None]] = [
            self._birth,
            self._death,
            self._exchange,
            self._shake,
            self._refault,
        ]
        move = moves[0]
        while tries > 0:
            trial = move(fit)
            gain = -np.inf if trial is None else fit.cost - trial.cost
            is_shedding = move == self._death and gain > 0
            if trial is not None and gain > -_WORTH_KEEPING:
                self.seen.append(trial)
                fit = trial if gain > -self.rng.exponential() else fit
                best = min(best, trial, key=_cost)
            tries -= not is_shedding
            if not (is_shedding or gain > 1):
                odds = np.array([4, 0.4 * len(fit.beds), 2, 1, 1.5 * bool(len(fit.beds.faults))])
                move = moves[self.rng.choice(len(moves), p=odds / odds.sum())]
        return best

    def finer(self, beds: Beds, frame: Frame, stride: int) -> Fit:
        """Fit all of a frame's positions, and place each fault among those that were skipped."""
        md, faults = frame.stretch.md, beds.faults.copy()
        for index, gap in enumerate(np.searchsorted(md, faults)):
            near = frame[max(gap - stride, 0) : gap + stride]
            places = (near.stretch.md[1:] + near.stretch.md[:-1]) / 2
            moved = [np.where(np.arange(len(faults)) == index, place, faults) for place in places]
            losses = [
                self._rough_loss(near, beds.with_faults(each, beds.throws).profiles(near)).sum()
                for each in moved
            ]
            faults = moved[np.argmin(losses)] if moved else faults
        return self.fitter.fit(beds.with_faults(faults, beds.throws), frame, 4)

    def mirror(self, fit: Fit) -> Fit:
        return self.fitter.fit(fit.beds.moved(fit.frame, fit.frame, mirrored=True), fit.frame, 6)

    def _rough_loss(self, frame: Frame, profiles: Profiles) -> Floats:
        """By position. It forgives what a fit would mend."""
        logs = self.fitter.model.logs(profiles.columns(frame.stretch.inclination))
        residuals = np.nan_to_num(self.fitter.residuals(frame, logs), nan=1e9)
        return np.log1p(residuals**2 / 25).sum(axis=1)

    def _faulted(self, beds: Beds, frame: Frame, count: int, side: int, rival: float) -> list[Fit]:
        """A fault where the logs jump away from the earth, with the throws that mend them best."""
        rows = np.arange(len(frame))[::side][-count - 3 :]
        near = frame[rows]
        logs = self.fitter.model.logs(beds.profiles(near).columns(near.stretch.inclination))
        jumps = np.log1p(np.diff(self.fitter.residuals(near, logs), axis=0) ** 2 / 25).sum(axis=1)
        gap = int(np.argmax(jumps))
        md, beyond = near.stretch.md[gap : gap + 2].mean(), rows[gap + 1 :][:3:2]
        throws = np.linspace(-3, 3, 73) * frame.geology.throw + self.rng.normal(0, 0.05)
        scan = frame[np.tile(beyond, len(throws))]
        profiles = beds.profiles(scan)
        dropped = profiles.boundaries + throws.repeat(len(beyond))[:, None]
        by_position = self._rough_loss(scan, profiles._replace(boundaries=dropped))
        loss = by_position.reshape(len(throws), -1).sum(axis=1)
        is_dip = (loss <= np.r_[np.inf, loss[:-1]]) & (loss <= np.r_[loss[1:], np.inf])
        best = throws[is_dip][np.argsort(loss[is_dip])[:3]]
        return [
            self.fitter.fit(beds.with_fault(md, throw, side), frame, 8, rival + 50)
            for throw in best
        ]

    def _birth(self, fit: Fit, rival: float | None = None) -> Fit | None:
        if len(fit.beds) >= MOST_BEDS:
            return None
        well = -self.rng.choice(fit.beds.shift(fit.frame), 14)
        depths = well + self.rng.laplace(0, 0.4 * self._sight, 14)
        anomalies = Anomalies.of(self.fitter, fit, depths)
        odds, runs, changes = anomalies.births(fit)
        if not len(odds) or odds.max() < -4:
            return None
        pick = np.argmax(odds + max(1, 0.1 * odds.max()) * self.rng.gumbel(size=len(odds)))
        born = anomalies.born(fit, runs[pick], changes[pick])
        return self.fitter.fit(born, fit.frame, 8, fit.cost + 3 if rival is None else rival)

    def _thinned(self, fit: Fit, boldness: float) -> Beds:
        """Without a boundary or a bed, most likely one that the data hardly ask for."""
        beds, places, frame = fit.beds, fit.layout.places, fit.frame
        drift, swell = frame.shapes.drift.mean(axis=0), frame.shapes.swell.mean(axis=0)
        unit = np.eye(len(fit.layout.mean))
        level, depth = drift @ unit[places.log10_rh], swell @ unit[places.boundaries]
        probes = np.vstack([np.diff(level, axis=0), np.diff(depth, axis=0), level])
        spread = np.sqrt((probes.T * fit.solve(probes.T)).sum(axis=0))
        boundaries = len(beds) - 1
        size = probes @ beds.vector / spread
        need = np.concatenate(
            [np.abs(size[:boundaries]), size[boundaries : 2 * boundaries - 1].clip(0)]
        )
        pick = int(np.argmax(boldness * self.rng.gumbel(size=len(need)) - np.log1p(need**2)))
        if pick < boundaries:  # the better known of the two beds takes over
            vague = spread[-len(beds) :][pick : pick + 2] * np.exp(self.rng.normal(0, 0.5, 2))
            return beds.without(pick, pick + int(np.argmax(vague)))
        bed = pick - boundaries + 1
        thinned = beds.without(bed - int(self.rng.integers(2)), bed)
        is_alike = abs((beds.log10_rh[bed - 1] - beds.log10_rh[bed + 1]) @ drift) < 0.25
        return thinned.without(bed - 1, bed - int(self.rng.integers(2))) if is_alike else thinned

    def _death(self, fit: Fit) -> Fit | None:
        if len(fit.beds) < 2:
            return None
        return self.fitter.fit(self._thinned(fit, 0.7), fit.frame, 6, fit.cost + 3)

    def _exchange(self, fit: Fit) -> Fit | None:
        """A death and a birth, which passes through earths that are too poor to be accepted."""
        if len(fit.beds) < 2:
            return None
        fewer = self.fitter.fit(self._thinned(fit, 1.5), fit.frame, 3)
        return fewer if fewer.cost < fit.cost else self._birth(fewer, fit.cost + 3)

    def _shake(self, fit: Fit) -> Fit:
        jolt = 1.5 * fit.deviations(self.rng.standard_normal(len(fit.layout.mean)))
        shaken = fit.beds.with_vector(fit.beds.vector + jolt)
        return self.fitter.fit(shaken, fit.frame, 8, fit.cost + 3)

    def _refault(self, fit: Fit) -> Fit | None:
        """Move a fault by one position, or heal it."""
        beds, md = fit.beds, fit.frame.stretch.md
        if not len(beds.faults):
            return None
        fault = int(self.rng.integers(len(beds.faults)))
        gap = int(np.searchsorted(md, beds.faults[fault]) + self.rng.choice([-1, 1]))
        if 0 < gap < len(md) and self.rng.random() < 0.5:
            faults = beds.faults.copy()
            faults[fault] = md[gap - 1 : gap + 1].mean()
            return self.fitter.fit(beds.with_faults(faults, beds.throws), fit.frame, 5, fit.cost)
        healed = beds.with_faults(np.delete(beds.faults, fault), np.delete(beds.throws, fault))
        boundaries = beds.boundaries.copy()
        boundaries[:, 0] += beds.throws[fault] * (beds.faulted(fit.frame)[:, fault].mean() > 0.5)
        healed = healed.rebedded(boundaries, np.arange(len(beds)))
        return self.fitter.fit(healed, fit.frame, 8, fit.cost)


def focused(rows: Integers, recent: int) -> Integers:
    """The last rows, and a few of the others, which are enough to hold the beds in place."""
    return np.concatenate([rows[:-recent:4], rows[-recent:]])


def _cost(fit: Fit) -> float:
    return fit.cost
