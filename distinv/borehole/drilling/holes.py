"""Which rows of a growing log belong to the hole that the bit is in.

Rows are taken in the order of their arrival, and cut into runs wherever the depth goes back or
jumps. The outcome depends on the rows alone, so a resumed run comes to the same one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np

from distinv.common.arrays import Booleans, Floats, Integers

_JUMP_METRES, _JUMP_STEPS = 10.0, 5  # a jump is longer than both
_HEAVE = 1.0  # metres by which a depth may go back, and mean nothing
_SAME_DEPTH = 1e-3  # metres
_SAME_PATH = np.array([0.2, 1.0])  # two logs of one hole agree this well in TVD and inclination
_SAME_READING = 5.0  # times a curve's usual change from row to row
_CONVINCING = 3  # rows
_LONGEST_ASSEMBLY = 60.0  # metres from the first sensor to the last
_SURVEY_LAG = 100.0  # the most metres from a kick-off to the new hole's first station


@dataclass(frozen=True)
class Rows:
    """A log's rows in the order of their arrival. Missing values are NaN."""

    depth: Floats
    path: Floats  # (rows, 2): the log's own TVD and inclination
    readings: Floats  # (rows, curves), in any units


@dataclass(frozen=True)
class Sidetrack:
    kick_off: float  # the depth of its first row
    old_rows: Integers  # the whole of the hole that it left

    def is_surveyed_from(self, station: float) -> bool:
        """Whether a survey that went back to this depth did so for this sidetrack."""
        return abs(station - self.kick_off) <= _SURVEY_LAG


@dataclass(frozen=True)
class Hole:
    """The rows that belong to the current hole, and those that do not, by their indices."""

    rows: Integers
    sidetracks: tuple[Sidetrack, ...] = ()
    strays: tuple[Integers, ...] = ()  # runs that fit nowhere
    undecided: Integers = field(default_factory=lambda: np.zeros(0, int))  # the newest, perhaps
    newest: int | None = None  # the row that came last, unless the rows are in no order


def trace(log: Rows, forks: Sequence[float] = (), has_stopped: bool = False) -> Hole:
    """Find the hole that the bit is in.

    `forks` are the depths at which a survey went back and took another direction.
    """
    order = np.flatnonzero(np.isfinite(log.depth))
    if len(order) > _CONVINCING and np.mean(np.diff(log.depth[order]) < 0) > 0.75:
        order = order[::-1]  # the file has its newest row on top
    leaders = _leaders(log, order)
    is_late = leaders != order
    hole = _traced(log, order[~is_late], forks, has_stopped)
    late, leaders = order[is_late], leaders[is_late]
    belongs = np.isin(leaders, hole.rows)
    for sidetrack in reversed(hole.sidetracks):
        is_old = np.isin(leaders, sidetrack.old_rows) & ~np.isin(leaders, hole.rows)
        belongs[is_old] = log.depth[late[is_old]] < sidetrack.kick_off
    return _with(hole, late[belongs])


def _leaders(log: Rows, order: Integers) -> Integers:
    """For each row, the one that it trails, or else itself.

    A sensor further behind the bit reaches a depth later. Its row goes back, but it takes a curve
    further that the leading row lacks.
    """
    depth, holds = log.depth[order], np.isfinite(log.readings[order])
    if holds.all() or (np.diff(depth) >= 0).all():
        return order
    last = np.maximum.accumulate(np.where(holds, np.arange(len(order))[:, None], -1))
    reached = np.r_[depth, -np.inf][np.vstack([np.full_like(last[0], -1), last[:-1]])]
    advances = holds & (depth[:, None] > reached)
    leaders, leader = order.copy(), 0
    for row in range(1, len(order)):
        is_behind = 0 <= depth[leader] - depth[row] <= _LONGEST_ASSEMBLY
        if is_behind and (advances[row] & ~holds[leader]).any():
            leaders[row] = order[leader]
        else:
            leader = row
    return leaders


def _traced(log: Rows, order: Integers, forks: Sequence[float], has_stopped: bool) -> Hole:
    steps = np.diff(np.unique(log.depth[order]))
    step = float(np.quantile(steps, 0.5, method="lower")) if len(steps) else 0.0
    tracer = _Tracer(log, step, max(_JUMP_METRES, _JUMP_STEPS * step), list(forks))
    runs = tracer.runs(order)
    if len(runs) > max(20, len(order) / 4):
        return Hole(np.sort(order))
    hole = Hole(np.sort(runs[0]))
    for run, later in zip_longest(runs[1:], runs[2:]):
        hole = tracer.extended(hole, run, later, has_stopped)
    return replace(tracer.tidied(hole), newest=int(order[-1]))


@dataclass(frozen=True)
class _Tracer:
    log: Rows
    step: float  # the usual one between rows
    jump: float
    forks: list[float]  # that no run has answered yet

    def runs(self, order: Integers) -> list[Integers]:
        from scipy.ndimage import maximum_filter1d

        change = np.diff(depth := self.log.depth[order])
        lately = maximum_filter1d(depth, 21, mode="nearest", origin=10)  # of the last 21 rows
        is_back = (change < 0) & (depth < lately - _HEAVE)[1:]
        is_pulling_out = np.r_[False, is_back[:-1]] & np.r_[is_back[1:], False]
        breaks = (is_back & ~is_pulling_out) | (np.abs(change) > self.jump)
        return np.split(order, np.flatnonzero(breaks) + 1)

    def extended(
        self, hole: Hole, run: Integers, later: Integers | None, has_stopped: bool
    ) -> Hole:
        depth = self.log.depth
        if self._goes_on(run, hole.rows):
            return _with(hole, run)
        for number, sidetrack in enumerate(hole.sidetracks):
            if self._goes_on(run, sidetrack.old_rows) and self._re_enters(run, sidetrack.old_rows):
                left = np.setdiff1d(hole.rows, sidetrack.old_rows)
                old = Hole(sidetrack.old_rows, hole.sidetracks[:number], (*hole.strays, left))
                return _with(old, run)
        if depth[run].min() <= depth[hole.rows].max():
            return self._gone_back(hole, run, later, has_stopped)
        if self._count(run) > 1 or (later is not None and depth[later[0]] > depth[run[0]]):
            return _with(hole, run)  # a real gap
        return replace(hole, undecided=run) if later is None else _without(hole, run)

    def tidied(self, hole: Hole) -> Hole:
        """Take back stray rows that now fill a gap, and set aside a first row far from all."""
        depth = self.log.depth
        for run in hole.strays:
            known, ends = np.sort(depth[hole.rows]), (depth[run].min(), depth[run].max())
            above, below = np.searchsorted(known, np.add(ends, [-0.75 * self.step, self.step / 2]))
            is_old = any(run[0] < s.old_rows[-1] and ends[1] > s.kick_off for s in hole.sidetracks)
            if 0 < above == below < len(known) and not is_old:
                others = tuple(each for each in hole.strays if each is not run)
                hole = _with(replace(hole, strays=others), run)
        known = np.unique(depth[hole.rows])
        if len(known) > 2 and known[1] - known[0] > self.jump:
            hole = _without(hole, hole.rows[depth[hole.rows] == known[0]])
        return hole

    def _gone_back(
        self, hole: Hole, run: Integers, later: Integers | None, has_stopped: bool
    ) -> Hole:
        """Treat a run that goes back as a sidetrack, a repeat, a wrong depth or a return."""
        depth = self.log.depth
        if depth[run].max() < depth[hole.rows].min() - self.jump:
            if self._count(run) <= self._count(hole.rows):
                return _without(hole, run)
            return _without(_with(hole, run), hole.rows)

        seen = _Comparison.of(self.log, hole.rows, run, self.jump)
        kick_off = float(depth[run].min())
        if self._is_sidetrack(seen, kick_off):
            is_shared = depth[hole.rows] < kick_off - _SAME_DEPTH
            if self._count(hole.rows[~is_shared]) == 1:
                return _without(_with(hole, run), hole.rows[~is_shared])
            sidetracks = (*hole.sidetracks, Sidetrack(kick_off, hole.rows))
            return _with(replace(hole, rows=hole.rows[is_shared], sidetracks=sidetracks), run)
        hole = _without(hole, self._overshoot(hole, run))
        if kick_off > (bottom := depth[hole.rows].max()):
            return _with(hole, run)

        is_repeat = seen.is_at_old_depth & ~seen.has_moved
        is_settled = (is_repeat | seen.is_copy).all() or depth[run].max() > bottom
        if later is None and not (is_settled or has_stopped):
            return replace(hole, undecided=run)  # a sidetrack leaves the old hole slowly
        is_wrong = seen.is_off_path.copy()
        following = np.r_[run, run[:0] if later is None else later]
        if len(following) > 1 and depth[following[1]] > bottom + 1.5 * self.step:
            is_wrong[0] |= seen.contradicts[0]  # it stands in the place of a missing row
        return _without(_with(hole, run), run[is_wrong])

    def _overshoot(self, hole: Hole, run: Integers) -> Integers:
        """The rows beyond a gap that the run has gone back into, once the newer outweigh them."""
        depth = self.log.depth
        known = np.unique(depth[hole.rows])
        is_entered = (known[1:] > depth[run].min()) & (known[:-1] < depth[run].max())
        for gap in np.flatnonzero((np.diff(known) > self.jump) & is_entered):
            beyond = hole.rows[depth[hole.rows] > known[gap]]
            since = np.r_[hole.rows[hole.rows > beyond.max()], run]
            if self._count(beyond) < self._count(since) + _CONVINCING:
                return beyond
        return run[:0]

    def _is_sidetrack(self, seen: "_Comparison", kick_off: float) -> bool:
        if (seen.is_compared & ~seen.is_copy).sum() < 2:
            return False
        for fork in self.forks:
            if -self.jump <= fork - kick_off <= _SURVEY_LAG:
                self.forks.remove(fork)
                return True
        # Other readings at the same depths and on the same path are a repair, and no new hole.
        differs = seen.is_off_path | (seen.contradicts & ~seen.is_at_old_depth)
        differs = differs[seen.is_compared]
        length = min(_CONVINCING, len(differs))
        return bool((np.convolve(differs, np.ones(length), "valid") == length).any())

    def _goes_on(self, run: Integers, rows: Integers) -> bool:
        beyond = self.log.depth[run].min() - self.log.depth[rows].max()
        return bool(0 < beyond <= self.jump)

    def _re_enters(self, run: Integers, old: Integers) -> bool:
        last = old[self.log.depth[old].argmax()]
        (tvd, inclination), along = (
            self.log.path[last],
            self.log.depth[run[0]] - self.log.depth[last],
        )
        expected = [tvd + along * np.cos(np.radians(inclination)), inclination]
        is_off = np.abs(self.log.path[run[0]] - expected) > 2 * _SAME_PATH
        return self._count(run) > 1 and not is_off.any()

    def _count(self, rows: Integers) -> int:
        return len(np.unique(self.log.depth[rows]))


@dataclass(frozen=True)
class _Comparison:
    """Each row of a run, against the hole as it was logged before at that depth."""

    is_compared: Booleans  # there are older rows on both sides of it
    is_at_old_depth: Booleans
    is_copy: Booleans  # the same readings, sent again, perhaps with a corrected path
    has_moved: Booleans  # at all
    is_off_path: Booleans
    contradicts: Booleans  # most of its readings do

    @classmethod
    def of(cls, log: Rows, old: Integers, run: Integers, jump: float) -> "_Comparison":
        known, newest = np.unique(log.depth[old[::-1]], return_index=True)
        old, depth = old[::-1][newest], log.depth[run]
        upper = (np.searchsorted(known, depth + _SAME_DEPTH) - 1).clip(0)
        lower = np.searchsorted(known, depth - _SAME_DEPTH).clip(max=len(known) - 1)
        span, is_same = known[lower] - known[upper], np.abs(known[upper] - depth) <= _SAME_DEPTH
        is_compared = is_same | ((span > 0) & (span <= jump))
        share = ((depth - known[upper]) / np.maximum(span, _SAME_DEPTH)).clip(0, 1)[:, None]
        shift = np.abs(
            log.path[run] - (1 - share) * log.path[old[upper]] - share * log.path[old[lower]]
        )

        new, above, below = (log.readings[rows] for rows in (run, old[upper], old[lower]))
        outside = np.maximum(np.minimum(above, below) - new, new - np.maximum(above, below))
        changes = np.ma.masked_invalid(np.abs(np.diff(log.readings[old[-200:]], axis=0)))
        usual = np.ma.median(changes, axis=0).filled(np.inf) if len(old) > 1 else np.inf
        is_copy = is_same & ~(outside > 0).any(axis=1)
        is_far = outside > _SAME_READING * usual
        return cls(
            is_compared,
            is_same,
            is_copy,
            (shift > _SAME_PATH / 100).any(axis=1),
            is_compared & ~is_copy & (shift > _SAME_PATH).any(axis=1),
            is_compared & (2 * is_far.sum(axis=1) > np.isfinite(outside).sum(axis=1)),
        )


def _with(hole: Hole, run: Integers) -> Hole:
    return replace(hole, rows=np.union1d(hole.rows, run))


def _without(hole: Hole, strays: Integers) -> Hole:
    if not len(strays):
        return hole
    return replace(hole, rows=np.setdiff1d(hole.rows, strays), strays=(*hole.strays, strays))
