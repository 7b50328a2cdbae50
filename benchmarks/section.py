"""Sections of the given laterals, as they are and with bad data.

`distinv calibrate section calibrate.truths=20` scores random ones.
"""

import warnings

import numpy as np
import pandas as pd

from benchmarks.common import Rows
from benchmarks.laterals import given_laterals, table
from distinv import invert_section
from distinv.app.config.composition import compose
from distinv.borehole.section.scoring import section_scores
from distinv.borehole.tools.description import parse_tool
from distinv.borehole.tools.tool import Tool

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


def measure() -> Rows:
    tool, rng, scores = parse_tool(compose([]).tool), np.random.default_rng(0), {}
    for name, log, lateral in given_laterals():
        bad, channel = spoilt(log, tool, rng)
        with warnings.catch_warnings(record=True, action="always") as caught:
            worse = section_scores(invert_section(bad), lateral)
        scores[name] = section_scores(invert_section(log), lateral) | {
            "spoilt_crps": worse["profile_crps"],
            "channel_named": any(channel in str(warning.message) for warning in caught),
        }
        del scores[name]["ranks"]
    yield from table(pd.DataFrame(scores).T.astype(float))
