"""Random wells that are drilled in a closed loop towards a 3 m target, in three ways.

All three land in the middle of the target. One then holds the plan, which is a straight line at the
true mean dip of the beds ahead, and knows nothing of their folds and faults. One follows the
advice of a `Follower`, with a propagation tool that is out of calibration, gamma, and the type log
of another well. One follows the same rule in the true earth, faults ahead included.
Each well's record is kept under outputs/steering, so that an interrupted run goes on. WELLS picks
some of them, as in WELLS=0,2,4.
"""

import json
import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import Rows
from benchmarks.laterals import table
from distinv import Follower, Steering
from distinv.borehole.section import synthetic
from distinv.borehole.section.advice import HORIZON, advice
from distinv.borehole.section.earth.profiles import Profiles
from distinv.borehole.section.stretch import Stretch
from distinv.borehole.section.tasks import model_of
from distinv.borehole.section.type_well import TARGET, gamma_log, type_well
from distinv.execution.executor import LocalExecutor
from distinv.geosteering.tables import named_tool

FOLDER, SEED = Path("outputs/steering"), 2024
STEP, LANDING, STEERED, BETWEEN_DECISIONS = 2.0, 30, 102, 6  # metres, and then rows
LANDING_ANGLE = 6.0  # degrees more steeply than the plan, at which the well begins
GAMMA_ROWS, RESISTIVITY_ROWS = 2, 4  # behind the bit
STEERING = Steering(TARGET, 3, {"gamma": GAMMA_ROWS * STEP, "resistivity": RESISTIVITY_ROWS * STEP})
TOOL = named_tool("propagation")
Driller = Callable[[np.ndarray, np.ndarray], float]  # from the TVD and inclination so far


class Prospect:
    """An earth, the plan through it, and what the tools read on any path."""

    def __init__(self, number: int) -> None:
        self.rng = rng = np.random.default_rng([SEED, number])
        self.lateral = lateral = synthetic.graded(synthetic.random_lateral(600, STEP, rng), rng)
        self.nearby, self.md = type_well(lateral, rng), lateral.well.measured_depth
        self.depths = lateral.truth.boundaries + lateral.well.vertical_depth[:, None]
        ends = STEERING.target_depths(self.nearby.type_log)
        self.target = np.array([np.interp(ends, self.nearby.boundaries, z) for z in self.depths])
        self.scored = slice(LANDING, LANDING + STEERED)
        middle = self.target.mean(axis=1)
        unfaulted = middle - (self.md[:, None] > lateral.faults) @ lateral.throws
        slope = np.polyfit(self.md[self.scored], unfaulted[self.scored], 1)[0]
        self.heading = float(np.degrees(np.arccos(slope)))
        self.landing = self.heading - LANDING_ANGLE * np.linspace(1, 0, LANDING)
        self.start = middle[LANDING - 1] - _descent(self.landing)[-1]
        noise = np.tile(TOOL.noise, (len(self.md), 1))
        self.errors = synthetic.miscalibrated(0 * noise, noise, lateral.well, rng)
        self.errors += noise * rng.standard_normal(noise.shape)

    def drilled(self, driller: Driller) -> float:
        """The share of the steered hole that lies in the target."""
        inclination, rate = self.landing, STEERING.dogleg / 30 * STEP
        while len(inclination) < LANDING + STEERED:
            wanted = driller(self.start + _descent(inclination), inclination)
            most = rate * np.arange(1, BETWEEN_DECISIONS + 1)
            turns = np.clip(np.nan_to_num(wanted - inclination[-1]), -most, most)
            inclination = np.r_[inclination, inclination[-1] + turns]
        tvd, (top, base) = (
            (self.start + _descent(inclination))[self.scored],
            self.target[self.scored].T,
        )
        return float(np.mean((top <= tvd) & (tvd <= base)))

    def with_the_truth(self, tvd: np.ndarray, inclination: np.ndarray) -> float:
        rows = slice(len(tvd) - 1, len(tvd) + int(HORIZON / STEP))
        md = self.md[rows]
        path = Stretch(md, 0 * md + tvd[-1], 0 * md + inclination[-1], md, md, md)
        return advice(path, md[0], self.target[None, rows], STEERING.dogleg)["advised_inclination"]

    def log(self, tvd: np.ndarray, inclination: np.ndarray) -> pd.DataFrame:
        """Of every position to the bit. A position reads the same each time that it is asked."""
        rows = slice(len(tvd))
        earth = Profiles(
            self.depths[rows] - tvd[:, None], *(each[rows] for each in self.lateral.truth[1:])
        )
        logs = model_of(TOOL).logs(earth.columns(inclination), dielectric=1) + self.errors[rows]
        gamma = gamma_log(earth, self.nearby.layer_gamma[rows], np.random.default_rng(SEED))
        columns = ["MD", "TVD", "INC", *TOOL.channel_names, "GR", "GR_UP", "GR_DOWN"]
        return pd.DataFrame(np.c_[self.md[rows], tvd, inclination, logs, gamma], columns=columns)


def _descent(inclination: np.ndarray) -> np.ndarray:
    return np.r_[0, STEP * np.cos(np.radians(inclination[1:] + inclination[:-1]) / 2).cumsum()]


def drilled(number: int) -> dict:
    prospect, updates, sent = Prospect(number), [], 0
    type_log = prospect.nearby.type_log
    follower = Follower(
        "propagation", type_log=type_log, steering=STEERING, executor=LocalExecutor(1)
    )

    def by_the_advice(tvd: np.ndarray, inclination: np.ndarray) -> float:
        nonlocal sent
        log, started = prospect.log(tvd, inclination), time.process_time()
        log.loc[len(log) - RESISTIVITY_ROWS :, TOOL.channel_names] = np.nan
        follower.update(log[sent:-GAMMA_ROWS], plan=log[["MD", "INC"]][-GAMMA_ROWS - 1 :])
        ahead, sent = follower.ahead, len(log) - RESISTIVITY_ROWS
        low, middle, high = ahead.bit_to_target.sel(side="top").values[[0, 9, -1]]
        truth = tvd[-1] - prospect.target[len(tvd) - 1, 0]
        updates.append([time.process_time() - started, abs(middle - truth), low <= truth <= high])
        return float(ahead.advised_inclination)

    shares = {
        "plan": prospect.drilled(lambda *_: prospect.heading),
        "advice": prospect.drilled(by_the_advice),
        "true_earth": prospect.drilled(prospect.with_the_truth),
    }
    seconds, error, covered = np.array(updates).T
    of_updates = np.median(seconds), np.nanmedian(error), covered.mean()
    return shares | dict(
        zip(("core_seconds", "bit_error", "bit_coverage"), of_updates, strict=True)
    )


def measure() -> Rows:
    FOLDER.mkdir(parents=True, exist_ok=True)
    for number in os.environ["WELLS"].split(",") if "WELLS" in os.environ else range(20):
        if not (path := FOLDER / f"{int(number):02}.json").exists():
            path.write_text(json.dumps(drilled(int(number))))
    wells = pd.DataFrame(
        {p.stem: json.loads(p.read_text()) for p in sorted(FOLDER.glob("*.json"))}
    ).T
    yield from table(wells)
    mean = wells.mean()
    yield (
        "The gap that is closed",
        f"{(mean.advice - mean.plan) / (mean.true_earth - mean.plan):.0%}",
    )
