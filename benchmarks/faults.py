"""Sections across a fault, and the warning that a driller gets of it.

WELLS says how many random wells follow the two given ones. Those in LATERALS, whose faults are not
felt, are replayed for false alarms. Each record is kept under outputs/faults, so that an
interrupted run goes on.
"""

import json
import os
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import Rows
from benchmarks.faulted_wells import FaultedWell, given_wells, random_well
from benchmarks.laterals import given_laterals, table
from distinv import Follower, invert_section
from distinv.borehole.section.findings import faults
from distinv.borehole.section.scoring import near_well, quantile_scores
from distinv.borehole.section.synthetic import Lateral
from distinv.execution.executor import LocalExecutor

FOLDER = Path("outputs/faults")
BESIDE, WARNED, REPLAYED = 20.0, 25.0, 23.0  # metres


def section(well: FaultedWell) -> dict:
    (md,), (throw,), started = well.lateral.faults, well.lateral.throws, time.process_time()
    found = invert_section(well.log, executor=LocalExecutor(1))
    crps, covered = quantile_scores(*near_well(found, well.lateral.truth))
    is_beside, listed = np.abs(found.md.values - md) <= BESIDE, faults(found)
    is_right = [abs(each["md"] - md) <= 2 and abs(each["throw"] - throw) <= 0.5 for each in listed]
    return {
        "crps": crps[is_beside].mean(),
        "coverage": covered[is_beside].mean(),
        "listed": len(listed),
        "right": is_right == [True],
        "strength": float(found.fault_strength[found.change_probability.values.argmax()]),
        "core_seconds": time.process_time() - started,
    }


def replayed(log: pd.DataFrame, first: int) -> tuple[pd.Series, float]:
    """The chance of a fault ahead at each position from `first`, and the median update's time."""
    follower, chances, seconds = Follower(executor=LocalExecutor(1)), {}, []
    for row in range(first, len(log)):
        started = time.process_time()
        follower.update(log.iloc[row if row > first else 0 : row + 1])
        seconds.append(time.process_time() - started)
        ahead = follower.ahead.fault_probability.sel(md=slice(log.MD[row] + WARNED))
        chances[log.MD[row]] = float(ahead.sum())
    return pd.Series(chances), float(np.median(seconds))


def warning(well: FaultedWell) -> dict:
    before = well.lateral.faults[0] - well.log.MD
    chances, seconds = replayed(well.log[before >= 7], int((before > REPLAYED).sum()))
    found = {f"at_{gap}_m": chances[well.lateral.faults[0] - gap] for gap in (19, 15, 11, 7)}
    return found | {"core_seconds": seconds}


def false_alarms(log: pd.DataFrame, lateral: Lateral) -> dict:
    """A run of positions at which a fault is more likely than not is one alarm."""
    chances, seconds = replayed(log, 10)
    ahead = lateral.faults - chances.index.to_numpy()[:, None]
    is_false = (chances.to_numpy() > 0.5) & ~((ahead > 0) & (ahead <= WARNED)).any(axis=1)
    return {
        "metres": np.ptp(chances.index),
        "alarms": (np.diff(is_false, prepend=False) & is_false).sum(),
        "positions": is_false.sum(),
        "highest": chances.max(),
        "core_seconds": seconds,
    }


def kept(name: str, work: Callable[[], dict]) -> dict:
    if not (path := FOLDER / f"{name}.json").exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        with warnings.catch_warnings(action="ignore"):
            path.write_text(json.dumps({key: float(value) for key, value in work().items()}))
    return json.loads(path.read_text())


def measure() -> Rows:
    wells = [*given_wells(), *map(random_well, range(int(os.environ.get("WELLS", 20))))]
    for part in (section, warning):
        records = {w.name: kept(f"{w.name}_{part.__name__}", partial(part, w)) for w in wells}
        yield from table(pd.DataFrame(records).T)
    if alarms := {
        name: kept(f"{name}_alarms", partial(false_alarms, log, lateral))
        for name, log, lateral in given_laterals()
    }:
        yield from table(pd.DataFrame(alarms).T)
