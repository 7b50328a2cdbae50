"""A rig that writes a log, and has bad days."""

from copy import deepcopy
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from helpers import BRIEF_SECTION, QUICK

from distinv import simulate_log
from distinv.app.applications.section.feeds import Watch
from distinv.app.config.arguments import normalised
from distinv.app.config.composition import compose

TOP, BASE = 898.5, 902.5


def drilled(md, kick_off=np.inf, tool="reference", seed=0):
    """Rows of a well in sand. From `kick_off` on it is a sidetrack, which climbs."""
    md = np.asarray(md, float)
    along = np.clip(md - kick_off, 0, None)
    inclination = 89.5 + np.minimum(0.3 * along, 3)
    rise = np.radians(np.where(along < 10, 0.15 * along**2, 3 * along - 15))
    path = {
        "MD": md,
        "TVD": 900 + (md - 1000) * np.cos(np.radians(89.5)) - rise,
        "INC": inclination,
    }
    return simulate_log(path, [TOP, BASE], [2, 30, 3], [4, 40, 6], tool=tool, seed=seed).round(5)


LOG = drilled(1000 + 2 * np.arange(100))
CURVES = list(LOG.columns[3:])
GIVEN = ["observations.path=log.csv", "follow.port=null", *BRIEF_SECTION, *QUICK]


def lines(rows):
    return rows.to_csv(header=False, index=False)


def write(*parts, name="log.csv"):
    """Replace a file with these tables and pieces of text."""
    Path("new").write_text(",".join(parts[0].columns) + "\n")
    append(*parts, name="new")
    Path("new").replace(name)


def append(*parts, name="log.csv"):
    with open(name, "a") as file:
        file.writelines(lines(part) if isinstance(part, pd.DataFrame) else part for part in parts)


@cache
def _composed():
    return compose(normalised(["case=lateral", "method=section", *GIVEN]))


def config(survey=None, plan=None, stop_after=None):
    """Composing takes longer than most tests do."""
    own = deepcopy(_composed())
    own.observations.path, own.well.survey = "log.csv", survey
    own.follow.plan, own.follow.stop_after = plan, stop_after
    return own


def arrival(has_stopped=False, **given):
    """What `follow` makes of the files as they stand."""
    return Watch(config(**given)).read(has_stopped)[0]


def told(concerns, level=0):
    return " ".join(concern.text for concern in concerns if concern.level >= level)


def assert_holds(well, *parts):
    rows = pd.concat(parts)
    np.testing.assert_allclose(well.md, rows.MD)
    np.testing.assert_allclose(well.data, rows[CURVES])
