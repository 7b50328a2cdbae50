"""Sections with gamma and a type log: of the given laterals that have one, and of random wells.

A given lateral NAME.csv has its type log in NAME_offset.csv, and the true type depth in the column
OFFSET_TVD of its truth. Each record is kept under outputs/type_log, so that an interrupted run goes
on. CASES picks some, by a pattern such as CASES='*_gamma'.
"""

import json
import os
import time
import warnings
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from benchmarks.common import Rows
from benchmarks.laterals import given_paths, read_lateral, table
from distinv import TypeLog, invert_section, read_type_log
from distinv.borehole.section.scoring import section_scores
from distinv.execution.executor import LocalExecutor

FOLDER, EXACT_WELLS = Path("outputs/type_log"), 10
RISE = 30.0  # metres, by which the beds of an exact well rise or fall


def exact_well(number: int) -> tuple[pd.DataFrame, TypeLog, np.ndarray]:
    """Gamma alone, through strata that are the type log's own, and a well that stays near one."""
    rng, md = np.random.default_rng([2024, number]), np.arange(0, 600.0)
    depth = np.arange(1940, 2060, 0.1)
    beds = rng.uniform(20, 130, len(depth))[np.cumsum(rng.random(len(depth)) < 0.1 / 2)]
    rock = gaussian_filter1d(beds + 25 * rng.standard_normal(len(depth)), 1.5).clip(5)

    def waves(size: float) -> np.ndarray:
        phases = md[:, None] / rng.uniform(200, 700, 3) + rng.random(3)
        return size * np.sqrt(2 / 3) * np.sin(2 * np.pi * phases).sum(axis=1)

    type_depth = 2000 + waves(3)
    tvd = type_depth + rng.choice([-RISE, RISE]) * md / md[-1] + waves(1.5) + rng.uniform(-8, 8)
    gamma = np.interp(type_depth, depth, rock)
    gamma += 0.45 * np.sqrt(gamma) * rng.standard_normal(len(md))
    inclination = np.degrees(np.arccos(np.gradient(tvd, md)))
    log = pd.DataFrame({"MD": 3000 + md, "TVD": tvd, "INC": inclination, "GR": gamma})
    return log, TypeLog(depth, gamma=rock), type_depth


def cases() -> Iterator[tuple]:
    """A group, a name, the log, the tool, the type log, the true type depth and the true earth."""
    paths = [path for path in given_paths() if path.with_stem(f"{path.stem}_offset").exists()]
    type_logs = [read_type_log(path.with_stem(f"{path.stem}_offset")) for path in paths]
    for number, path in enumerate(paths):
        (log, lateral), own, other = read_lateral(path), type_logs[number], type_logs[number - 1]
        truth = pd.read_csv(path.with_stem(f"{path.stem}_truth")).OFFSET_TVD.to_numpy()
        yield (
            "gamma",
            path.stem,
            log[["MD", "TVD", "INC", "GR"]],
            "propagation",
            own,
            truth,
            lateral,
        )
        for tool in ("propagation", "reference"):
            yield tool, path.stem, log, tool, own, truth, lateral
        yield "wrong", path.stem, log, "propagation", other, None, lateral
    for number in range(EXACT_WELLS):
        log, type_log, truth = exact_well(number)
        yield "exact", f"random_{number}", log, "propagation", type_log, truth, None


def scored(log, tool, type_log, truth, lateral) -> dict:
    started = time.process_time()
    with warnings.catch_warnings(record=True, action="always") as caught:
        section = invert_section(log, tool, type_log=type_log, executor=LocalExecutor(1))
    texts = " ".join(str(warning.message) for warning in caught)
    scores = {
        "core_seconds": time.process_time() - started,
        "type_match": float(section.type_match.mean()),
        "unmatched": "does not describe" in texts,
        "contradicted": float(section.contradicted.mean()),
    }
    if lateral is not None:
        of_earth = section_scores(section, lateral)
        scores |= {name: of_earth[name] for name in ("profile_crps", "coverage_90", "false_faults")}
    if truth is not None:
        low, middle, high = section.type_depth.values[[0, 9, -1]]
        scores["median_error"] = float(np.median(np.abs(middle - truth)))
        scores["mean_error"] = float(np.mean(np.abs(middle - truth)))
        scores["depth_coverage"] = float(np.mean((low <= truth) & (truth <= high)))
    return scores


def measure() -> Rows:
    FOLDER.mkdir(parents=True, exist_ok=True)
    groups: dict[str, dict] = {}
    for group, name, *case in cases():
        path = FOLDER / f"{name}_{group}.json"
        if not path.exists() and fnmatch(path.stem, os.environ.get("CASES", "*")):
            path.write_text(json.dumps(scored(*case)))
        if path.exists():
            groups.setdefault(group, {})[name] = json.loads(path.read_text())
    for group, scores in groups.items():
        yield (group,)
        yield from table(pd.DataFrame(scores).T.astype(float))
