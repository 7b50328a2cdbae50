"""Replays of laterals: how good the newest position and the forecast were when they were new.

WELLS says how many random wells follow those in LATERALS, and ROWS how many rows an update brings.
Each well's record is kept under outputs/follow, so that an interrupted run goes on.
"""

import json
import os
import time
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import Rows
from benchmarks.laterals import given_laterals, random_laterals, table
from distinv import Follower
from distinv.borehole.section import forecast
from distinv.borehole.section.earth.profiles import Profiles
from distinv.borehole.section.scoring import near_well, quantile_scores, section_scores
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.section.synthetic import Lateral
from distinv.execution.executor import LocalExecutor
from distinv.results.reports import plotting

FOLDER = Path("outputs/follow")
AHEAD, WARNED = 20.0, 25.0  # metres
WELLS, ROWS = int(os.environ.get("WELLS", 4)), int(os.environ.get("ROWS", 1))


def _along(lateral: Lateral, row: int, md: np.ndarray, tvd: np.ndarray) -> tuple[Profiles, Stretch]:
    """The true earth along a path from position `row`, at the well's own positions."""
    well = lateral.well
    rows = np.flatnonzero(
        (well.measured_depth >= well.measured_depth[row]) & (well.measured_depth <= md[-1] + 1e-6)
    )
    depths = well.measured_depth[rows]
    tvd = np.interp(depths, np.r_[depths[0], md], np.r_[well.vertical_depth[row], tvd])
    earth = Profiles(*(each[rows] for each in lateral.truth))
    earth = earth._replace(boundaries=earth.boundaries + (well.vertical_depth[rows] - tvd)[:, None])
    return earth, Stretch(depths, tvd, np.full(len(rows), well.inclination[row]), tvd, tvd, tvd)


def replay(log: pd.DataFrame, lateral: Lateral, threads: int | None = None) -> dict:
    follower, rows = Follower(executor=LocalExecutor(threads)), []
    for row in range(ROWS - 1, len(log), ROWS):
        started = time.process_time()
        newest, ahead = follower.update(log[row + 1 - ROWS : row + 1]).isel(md=[-1]), follower.ahead
        record = {"md": float(log.MD[row]), "core_seconds": time.process_time() - started}
        record["fault"] = float(ahead.fault_probability.sel(md=slice(log.MD[row] + WARNED)).sum())
        earth, path = _along(lateral, row, ahead.md.values, ahead.tvd.values)
        cells, truth = near_well(newest, Profiles(*(each[:1] for each in earth)))
        record["crps"], record["covered"] = (float(s.mean()) for s in quantile_scores(cells, truth))
        record["width"] = float((cells[-1] - cells[0]).mean())
        if path.md[-1] >= ahead.md[-1] - 1e-6:
            there = int(np.searchsorted(path.md, path.md[0] + AHEAD - 1e-6))
            cells, truth = near_well(
                ahead.sel(md=[path.md[there]], method="nearest"),
                Profiles(*(each[[there]] for each in earth)),
            )
            record["ahead_crps"], record["ahead_covered"] = (
                float(s.mean()) for s in quantile_scores(cells, truth)
            )
            # The newest profile carried flat: the same beds at the same true vertical depths.
            offsets = newest.offset.sel(offset=slice(-5, 5)).values + path.tvd[there] - path.tvd[0]
            flat = newest.log10_rh.sel(offset=offsets, method="nearest").values
            record["flat_crps"] = float(quantile_scores(flat, truth)[0].mean())
            record["chance"] = float(ahead.exit_probability.sel(turn=0, within=30).sum())
            record["left"] = float(
                forecast.exits([earth], path, 3)[list(forecast.TURNS).index(0), -1].sum()
            )
        rows.append(record)
    final = section_scores(follower.update(log.iloc[[-1]], settle=True), lateral)
    return {"rows": rows, "faults": lateral.faults.tolist(), "final": final}


def false_alarms(record: dict) -> int:
    """A run of updates at which a fault ahead is more likely than not, and wrongly, is one."""
    rows = pd.DataFrame(record["rows"])
    ahead = np.array(record["faults"]) - rows.md.to_numpy()[:, None]
    is_false = (rows.fault.to_numpy() > 0.5) & ~((ahead > 0) & (ahead <= WARNED)).any(axis=1)
    return int((np.diff(is_false, prepend=False) & is_false).sum())


def report(records: dict[str, dict]) -> Rows:
    rows = pd.concat({name: pd.DataFrame(record["rows"]) for name, record in records.items()})
    by_well = rows.groupby(level=0).mean().drop(columns="md")
    by_well["final_crps"] = [records[name]["final"]["profile_crps"] for name in by_well.index]
    by_well["false_alarms"] = [false_alarms(records[name]) for name in by_well.index]
    yield from table(by_well)
    forecasts = rows.dropna()
    brier = ((forecasts.chance - forecasts.left) ** 2).mean()
    yield (
        "Brier score",
        f"{brier:.3f}",
        f"{brier / forecasts.left.var(ddof=0):.2f} of the base rate's",
    )
    since = np.concatenate(
        [
            [min((r["md"] - f for f in w["faults"] if f < r["md"]), default=1e9) for r in w["rows"]]
            for w in records.values()
        ]
    )
    for band, after in rows.groupby(pd.cut(since, [0, 4, 10, 20, 30, 50, np.inf]), observed=True):
        means = after[["crps", "covered", "width"]].mean()
        yield f"{band} m after a fault", *(f"{name} {mean:.3f}" for name, mean in means.items())

    bins = forecasts.groupby(
        pd.cut(forecasts.chance, np.linspace(0, 1, 11), include_lowest=True), observed=True
    )
    figure, (axis, counts) = plotting.panels(2, 2, 3.2)
    axis.plot([0, 1], [0, 1], color="grey", ls=":")
    axis.plot(bins.chance.mean(), bins.left.mean(), "o-", color=plotting.POSTERIOR)
    axis.set(xlabel="forecast chance of leaving the bed within 30 m", ylabel="share that left")
    counts.hist(forecasts.chance, 10, (0, 1), color=plotting.POSTERIOR)
    counts.set(xlabel="forecast chance", ylabel="forecasts")
    figure.savefig(FOLDER / "reliability.png")


def measure() -> Rows:
    FOLDER.mkdir(parents=True, exist_ok=True)
    records = {}
    for name, log, lateral in chain(given_laterals(), random_laterals(range(WELLS))):
        if not (path := FOLDER / f"{name}.json").exists():
            path.write_text(json.dumps(replay(log, lateral)))
        records[name] = json.loads(path.read_text())
    yield from report(records)
