"""One random well in every format, among other wells, plans, rejected rows and further runs."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
import writers
from helpers import load_tool
from numpy.testing import assert_allclose
from writers import Run

from distinv.borehole.measured import LogRequest, read_log
from distinv.common.errors import InputError

TOOL = load_tool("propagation")
CURVES = {"ATT_2M_LONG": "ATT", "PHA_2M_LONG": "PHA"}
LOG = [("DEPT", "m"), ("ATT", "dB"), ("PHA", "deg")]
SURVEY = [("MD", "m"), ("INC", "deg"), ("AZI", "deg"), ("TVD", "m")]
FOOT, RADIUS = 0.3048, 2000.0
NOT_DRILLED = ["Plan", "Proposal", "Planned rev 2", "REJECTED", "Do not use"]


def survey_of(depth, first_angle):
    """A circular arc, whose vertical depth is known exactly."""
    angle = first_angle + (depth - 2000) / RADIUS
    vertical = 1500 + RADIUS * (np.sin(angle) - np.sin(first_angle))
    return np.column_stack([depth, np.degrees(angle), 0 * depth + 75, vertical])


def cluttered(rng, write, curves, rows, rival):
    """The runs of a file, and the cause for which it must be refused, if any."""
    runs, cause = [Run("Run 1", "Tern 7", curves, rows)], None
    if rng.random() < 0.6:
        cut = rng.integers(6, len(rows) - 6)
        second = Run("Run 2", "TERN-7", curves, rows[cut - rng.integers(2) :])
        if write is not writers.text and rng.random() < 0.5:
            sizes = [1 / FOOT if unit == "m" else 1 for _, unit in curves]
            respelled = [(n.lower(), {"m": "ft"}.get(unit, unit.upper())) for n, unit in curves]
            second = second._replace(curves=respelled, rows=second.rows * sizes)
        runs = [runs[0]._replace(rows=rows[:cut]), second]
    if (clutter := rng.integers(3)) == 1:
        runs.append(Run("Run 9", "Tern 8", curves, rival))
        cause = "several wells"
    elif clutter == 2:
        runs.append(Run(str(rng.choice(NOT_DRILLED)), "Tern 7", curves, rival))
        cause = "disagree" if write in (writers.las_2, writers.lis) else None  # they name no run
    if write is not writers.text:
        runs = [run._replace(rows=run.rows[:: rng.choice([1, -1])]) for run in runs]
        runs = [runs[n] for n in rng.permutation(len(runs))]
    return runs, cause


@pytest.mark.parametrize("write", writers.WRITERS)
def test_a_well_is_read_back_whole_or_refused_for_its_cause(write):
    outcomes = set()
    for seed in range(16):
        rng = np.random.default_rng([seed, writers.WRITERS.index(write)])
        depth, angle = 2100 + 1.5 * np.arange(40), rng.uniform(1.2, 1.4)
        log = np.column_stack([depth, rng.uniform(5, 9, 40), rng.uniform(2, 20, 40)]).round(3)
        stations = 2000 + np.cumsum([0, *rng.uniform(10, 30, 19)])
        rows = log
        if rng.random() < 0.5:  # each curve on rows of its own
            rows = np.stack([log * (1, 1, np.nan), log * (1, np.nan, 1)], axis=1).reshape(-1, 3)
            rows[1::2, 0] += rng.choice([0, 0.02])
        is_log = seed % 2
        files = {
            "log": ([Run("Run 1", "Tern 7", LOG, rows)], None),
            "survey": ([Run("Run 1", "Tern 7", SURVEY, survey_of(stations, angle))], None),
        }
        name, key = ("log", "table") if is_log else ("survey", "survey_table")
        rival = log * (1, 2, 3) + (0.7, 0, 0) if is_log else survey_of(stations + 9, angle + 0.1)
        files[name] = cluttered(rng, write, *files[name][0][0][2:], rival)
        for file, (runs, _) in files.items():
            Path(file).write_bytes(write(runs, rng))

        def read(**choice):
            request = LogRequest(Path("log"), CURVES, survey=Path("survey"), step=1, **choice)
            with warnings.catch_warnings(action="ignore"):
                return read_log(request, TOOL)

        cause, choice = files[name][1], {}
        if cause == "several wells" and not is_log:
            cause = None  # the log names its well
        outcomes.add(cause)
        if cause:
            with pytest.raises(InputError, match=rf"{cause}.*\.table=") as refusal:
                read()
            if cause == "disagree":
                continue
            choice = {key: re.search("'(tern.7)'", str(refusal.value), re.IGNORECASE)[1]}
        found, truth = read(**choice), survey_of(depth, angle)
        assert_allclose(found.table(found.values).T, log[:, 1:], 1e-6, err_msg=f"seed {seed}")
        path = [found.well.measured_depth, found.well.inclination, found.well.vertical_depth]
        assert_allclose(path, truth.T[[0, 1, 3]], atol=0.002, err_msg=f"seed {seed}")
    assert len(outcomes) > 1
