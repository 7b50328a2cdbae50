"""A type log and a target, from the example's files to the results."""

import json
from pathlib import Path

import lasio
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import BRIEF_SECTION, QUICK

from distinv.app.applications.section.drilling import metrics

NAME = "=Sand <i>A"
FILES = ["observations.path=gamma.csv", "type_log.path=a_type_log.csv", "type_log.tops=a_tops.csv"]
GIVEN = [*FILES, *BRIEF_SECTION, *QUICK, "tool=propagation"]


@pytest.fixture(autouse=True)
def example(distinv):
    """Gamma alone, which is the quickest to invert."""
    distinv("simulate", "case=steering", "well.positions=60", "seed=2", "out=a.csv")
    pd.read_csv("a.csv").filter(regex="MD|TVD|INC|GR").to_csv("gamma.csv", index=False)
    Path("a_tops.csv").write_text(Path("a_tops.csv").read_text().replace("Target top", NAME))


def test_a_section_gives_the_type_depth_and_the_tops_in_every_file(distinv):
    told = distinv("section", *GIVEN, "output.dir=a")
    assert "the only data are gamma" in told and "in the type log" in told
    section, table = xr.load_dataset("a/section.nc"), pd.read_csv("a/section.csv")
    for name, level in {"P05": 0.05, "P50": 0.5, "P95": 0.95}.items():
        for written in (table, lasio.read("a/section.las")):
            expected = section.type_depth.sel(quantile=level)
            np.testing.assert_allclose(written[f"TYPE_DEPTH_{name}"], expected, atol=1e-3)
    surfaces = pd.read_csv("a/surfaces.csv").set_index("TOP")
    top = section.top_tvd.sel(top=NAME, quantile=0.5)
    np.testing.assert_allclose(surfaces.TVD_P50[f"'{NAME}"], top, atol=1e-3)
    found = json.loads(Path("a/summary.json").read_text())["section"]["type_log"]
    assert found["type_depth"][1] == pytest.approx(table.TYPE_DEPTH_P50.max(), abs=1e-3)
    assert NAME not in Path("a/report.html").read_text()


def test_advice_is_recorded_and_a_resumed_well_takes_a_new_target(distinv):
    top, base = pd.read_csv("a_tops.csv").MD
    given = [*GIVEN, "follow.port=null", "follow.stop_after=0", "steering.behind_bit.gamma=4"]
    told = distinv("follow", *given, f"steering.target=['{NAME}',Target base]", "output.dir=a")
    ahead, (row,) = xr.load_dataset("a/ahead.nc"), pd.read_csv("a/history.csv").to_dict("records")
    assert "bit 3122.0 m: top" in told and row["BIT_MD"] == 3122
    advised = json.loads(Path("a/summary.json").read_text())["steering"]["advised"]
    assert advised["inclination"] == ahead.advised_inclination
    assert metrics(row)[0]["advised_inclination"] == row["ADVISED_INC"]
    for doubted in ({"TYPE_MATCH": 0.2}, {"HEALTH": 3}):
        assert "advised_inclination" not in metrics(row | doubted)[0]

    distinv("follow", "resume=a", f"steering.target=[{top + 20},{base + 20}]")
    moved = xr.load_dataset("a/ahead.nc").bit_to_target - ahead.bit_to_target
    assert moved.sel(quantile=0.5).values == pytest.approx([-20, 20], abs=8)


def test_what_cannot_be_steered_by_is_refused_at_once(distinv):
    for words, given in {
        "To use its gamma alone, give a type log": FILES[:1],
        "No curve in": [*FILES, "section.gamma=false"],
        "cannot be 'Target tip'": [*FILES, "steering.target=[Target tip,Target base]"],
        "no key 'gama'": [*FILES, "steering.behind_bit.gama=3"],
        "type_log.tops needs a type log": FILES[::2],
    }.items():
        assert words in distinv("follow", *given, *QUICK, "follow.port=null", status=2)
    assert not Path("outputs").exists()
