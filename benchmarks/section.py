"""Sections of the given laterals, with each tool that their logs hold, and the first with bad data.

Each record is kept under outputs/section, so that an interrupted run goes on.
`distinv calibrate section calibrate.truths=20` scores random laterals.
"""

import heapq
import json
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import Rows
from benchmarks.laterals import given_laterals, table
from distinv import invert_section
from distinv.app.config.composition import compose
from distinv.borehole.section.scoring import section_scores
from distinv.borehole.section.synthetic import Lateral
from distinv.borehole.tools.description import parse_tool
from distinv.borehole.tools.tool import Tool
from distinv.execution.executor import LocalExecutor

FOLDER, ACTORS = Path("outputs/section"), 32
NOISIER, SPIKED = 5, 0.02


def spoilt(log: pd.DataFrame, tool: Tool, rng: np.random.Generator) -> tuple[pd.DataFrame, str]:
    """With one random channel noisier than stated, and spikes of 10 to 100 deviations in all."""
    shape, channel = (len(log), len(tool.channels)), rng.integers(len(tool.channels))
    extra = (
        (rng.random(shape) < SPIKED) * rng.choice([-1, 1], shape) * 10 ** rng.uniform(1, 2, shape)
    )
    extra[:, channel] += np.sqrt(NOISIER**2 - 1) * rng.standard_normal(len(log))
    changed = log.copy()
    changed[tool.channel_names] += extra * tool.noise
    return changed, tool.channel_names[channel]


class Timed(LocalExecutor):
    """Runs one task at a time, and projects how long `ACTORS` would take over them."""

    work = projected = 0.0

    def map(self, worker, tasks):
        outcomes, free_at = [], [0.0] * ACTORS
        for task in tasks:
            started = time.process_time()
            outcomes += super().map(worker, [task])
            self.work += (seconds := time.process_time() - started)
            heapq.heapreplace(free_at, free_at[0] + seconds)
        self.projected += max(free_at)
        return outcomes


def scored(name: str, log: pd.DataFrame, lateral: Lateral, tool: str) -> dict:
    if not (path := FOLDER / f"{name}.json").exists():
        executor = Timed(1)
        with warnings.catch_warnings(record=True, action="always") as caught:
            scores = section_scores(invert_section(log, tool, executor=executor), lateral)
        del scores["ranks"]
        scores |= {"core_seconds": executor.work, "actors_busy": executor.work / executor.projected}
        path.write_text(json.dumps(scores | {"warnings": len(caught)}))
    return json.loads(path.read_text())


def measure() -> Rows:
    FOLDER.mkdir(parents=True, exist_ok=True)
    tools = {
        name: parse_tool(compose([f"tool={name}"]).tool) for name in ("reference", "propagation")
    }
    groups: dict[tuple[str, str], dict] = {}
    laterals = list(given_laterals())
    for tool_name, tool in tools.items():
        for name, log, lateral in laterals:
            if set(tool.channel_names) <= set(log):
                group = groups.setdefault((name.rpartition("_")[0], tool_name), {})
                group[name] = scored(f"{name}_{tool_name}", log, lateral, tool_name)
    for name, log, lateral in laterals[:1]:
        bad, channel = spoilt(log, tools["reference"], np.random.default_rng(0))
        groups["spoilt", channel] = {name: scored(f"{name}_spoilt", bad, lateral, "reference")}
    for title, scores in groups.items():
        yield title
        yield from table(pd.DataFrame(scores).T.astype(float))
