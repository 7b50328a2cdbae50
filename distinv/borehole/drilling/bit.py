"""Where the bit is and where it heads, and what a driller should be told of that."""

from collections.abc import Iterator

import numpy as np

from distinv.borehole.drilling.health import RECENT_METRES, Concern, Level
from distinv.borehole.drilling.holes import Hole, Rows
from distinv.borehole.log import depth_ranges
from distinv.borehole.section.stretch import Stretch
from distinv.common.arrays import Floats, Integers

Plan = tuple[Floats, Floats]  # measured depths, and the inclinations planned there
_PLAN_METRES = 30.0  # the furthest ahead that a plan may begin
_PLAN_DEGREES = 5.0  # the most that it may differ from the well, at the bit
_BEHIND_METRES = 3.0  # less is heave, or two rows in the wrong order
_SILENT_ROWS = 3


def hole_concerns(log: Rows, hole: Hole) -> Iterator[Concern]:
    depth = log.depth
    bottom = depth[hole.rows].max()
    if hole.newest is None:
        yield Concern(Level.GOOD, "The rows are in no order, so the deepest is taken for the bit.")
    for sidetrack in hole.sidetracks:
        kick_off, old_bottom = sidetrack.kick_off, depth[sidetrack.old_rows].max()
        yield Concern(
            Level.CAUTION if bottom <= kick_off + RECENT_METRES else Level.GOOD,
            f"Following a sidetrack from {kick_off:g} m. The old hole, to {old_bottom:g} m, is "
            "left out beyond there.",
        )
    if hole.strays:
        strays = np.concatenate(hole.strays)
        verb = "fits" if len(strays) == 1 else "fit"
        yield Concern(
            _level_of_loss(log, hole, strays.max()),
            f"Set aside {_rows_at(depth, hole.strays)}, which {verb} neither the depths nor the "
            "path of the rows around.",
        )
    if len(hole.undecided) and depth[hole.undecided[0]] > bottom:
        yield Concern(
            Level.CAUTION,
            f"Set aside {_rows_at(depth, (hole.undecided,))}, far beyond {bottom:g} m, until "
            "later rows go on from there.",
        )
    elif len(hole.undecided):
        yield Concern(
            Level.CAUTION,
            f"The log has gone back to {depth[hole.undecided].min():g} m. Those rows wait until "
            f"they prove a sidetrack or a repeat, and the figures are for {bottom:g} m.",
        )
    elif hole.newest in hole.rows and depth[hole.newest] < bottom - _BEHIND_METRES:
        yield Concern(
            Level.CAUTION,
            f"The newest rows repeat earlier depths. The figures are for {bottom:g} m.",
        )


def _level_of_loss(log: Rows, hole: Hole, row: int) -> Level:
    """A row that was left out calls for caution until the well has gone on for a while."""
    before = log.depth[hole.rows[hole.rows < row]].max(initial=-np.inf)
    return Level.CAUTION if log.depth[hole.rows].max() <= before + RECENT_METRES else Level.GOOD


def lag_concerns(log: Rows, hole: Hole, well: Stretch, step: float) -> Iterator[Concern]:
    """Warn if the log goes on past the section's end, by more than the thinning `step`."""
    if (
        len(np.unique(log.depth[hole.rows][log.depth[hole.rows] > well.md[-1] + step]))
        >= _SILENT_ROWS
    ):
        yield Concern(
            Level.CAUTION,
            f"The log goes on past {well.md[-1]:g} m, but none of those rows can be used. The "
            "figures are for that depth, and not for the bit.",
        )


def checked_plan(plan: Plan | None, well: Stretch) -> tuple[Plan | None, list[Concern]]:
    """The plan if it continues from where the well is. Otherwise None, and the reason."""
    if plan is None:
        return None, []
    (md, inclination), bit, heading = plan, well.md[-1], well.inclination[-1]
    if md[-1] <= bit or md[0] > bit + _PLAN_METRES:
        fault = f"covers {md[0]:g} to {md[-1]:g} m, and not the hole just ahead"
    elif md[0] > bit:
        return (np.r_[bit, md], np.r_[heading, inclination]), []
    elif abs(np.interp(bit, md, inclination) - heading) > _PLAN_DEGREES:
        fault = f"is over {_PLAN_DEGREES:g} degrees from the well's inclination"
    else:
        return plan, []
    return None, [Concern(Level.CAUTION, f"The plan {fault}, so the forecast goes straight on.")]


def parting(old: Stretch, new: Stretch, step: float) -> float | None:
    """The depth from which the end of `old` is no part of `new`, if there is one.

    A corrected survey moves positions, and a repair changes their readings. Another hole does both.
    """
    at = np.searchsorted(new.md, old.md - 1e-6).clip(max=len(new) - 1)
    is_gone = np.abs(new.md[at] - old.md) > 1e-6
    before, now = (np.hstack([well.data, well.gamma]) for well in (old, new))
    if before.shape[1] == now.shape[1]:
        differs = np.abs(now[at] - before) > 1e-6
        # The mean gamma of the newest step changes with every row, so it is the last resort.
        differs[np.isfinite(old.data).any(axis=1), old.data.shape[1] :] = False
        is_gone |= (np.abs(new.tvd[at] - old.tvd) > 1e-3) & differs.any(axis=1)
    # A position that had gamma alone gives way to one nearby, once the resistivity arrives there.
    is_filled_in = np.isfinite(new.data[at]).any(axis=1) & (old.md < new.md[-1])
    is_gone &= ~(np.isnan(old.data).all(axis=1) & is_filled_in)
    count = int(np.logical_and.accumulate(is_gone[::-1]).sum())
    # Thinning to one row a `step` replaces the last position as rows arrive.
    return float(old.md[-count]) if count > 1 or old.md[-1] > new.md[-1] + step else None


def _rows_at(depth: Floats, runs: tuple[Integers, ...]) -> str:
    ordered = sorted((np.unique(depth[run]) for run in runs), key=lambda depths: depths[0])
    spaced = np.concatenate([np.r_[depths, np.nan] for depths in ordered])
    count, where = (
        sum(map(len, runs)),
        depth_ranges(spaced, np.flatnonzero(np.isfinite(spaced)), 20),
    )
    return f"the row at {where}" if count == 1 else f"{count} rows at {where}"
