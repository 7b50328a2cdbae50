"""Sections across a fault, and the warning that a driller gets of it.

WELLS says how many random wells follow the two given ones. Each record is kept under
outputs/faults, so that an interrupted run goes on. The benchmark `follow` counts false alarms.
"""

import json
import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import Rows
from benchmarks.faulted_wells import FaultedWell, given_wells, random_well
from benchmarks.follow import WARNED
from benchmarks.laterals import table
from distinv import Follower, invert_section
from distinv.borehole.section.findings import faults
from distinv.borehole.section.scoring import near_well, quantile_scores
from distinv.execution.executor import LocalExecutor

FOLDER = Path("outputs/faults")
BESIDE, GAPS = 20.0, (23, 19, 15, 11, 7)  # metres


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


def warning(well: FaultedWell) -> dict:
    """The chance of a fault ahead, with the last position so many metres before it."""
    follower, chances, done = Follower(executor=LocalExecutor(1)), {}, 0
    for gap in GAPS:
        last = well.lateral.faults[0] - gap
        follower.update(well.log[done : (done := int((last >= well.log.MD).sum()))])
        ahead = follower.ahead.fault_probability.sel(md=slice(last + WARNED))
        chances[f"at_{gap}_m"] = ahead.sum()
    return chances


def kept(name: str, work: Callable[[], dict]) -> dict:
    if not (path := FOLDER / f"{name}.json").exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps({key: float(value) for key, value in work().items()}))
    return json.loads(path.read_text())


def measure() -> Rows:
    wells = [*given_wells(), *map(random_well, range(int(os.environ.get("WELLS", 20))))]
    for part in (section, warning):
        records = {w.name: kept(f"{w.name}_{part.__name__}", partial(part, w)) for w in wells}
        yield from table(pd.DataFrame(records).T)
