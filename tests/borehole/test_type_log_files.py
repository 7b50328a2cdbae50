"""One type log, saved in the ways that people save them."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from distinv import read_type_log
from distinv.common.errors import InputError, InputWarning

FOOT, LEAN = 0.3048, np.radians(40)
TVD = 1900 + 0.25 * np.arange(200)
MD = 1000 + (TVD - 1000) / np.cos(LEAN)  # straight from 1000 m
RT, GR = 10 ** (1 + np.sin(TVD / 2) * np.cos(TVD / 7)), 70 - 40 * np.sin(TVD / 2) * np.cos(TVD / 7)
TOPS = {"Top <b> 2": 1910.0, "Base": 1920.5}
TOPS_MD = {name: 1000 + (tvd - 1000) / np.cos(LEAN) for name, tvd in TOPS.items()}
SURVEY = {"MD": [1000, 2300], "INC": 40, "AZI": 0, "TVD": [1000, 1000 + 1300 * np.cos(LEAN)]}


def saved(columns, name="type.csv"):
    table = pd.DataFrame(columns)
    (table.to_excel if name.endswith("xlsx") else table.to_csv)(name, index=False)
    return name


def assert_same(log):
    assert_allclose([log.depth, log.resistivity, log.gamma], [TVD, RT, GR], rtol=1e-6)


@pytest.mark.parametrize(
    "columns",
    [
        {"TVD": TVD, "RT": RT, "GR": GR},
        {"DEPT": TVD, "RXO": 1, "ILD": RT, "SGR": GR},
        {"TVD (ft)": TVD[::-1] / FOOT, "LLD": RT[::-1], "GR": GR[::-1]},
        {"TVDSS": -TVD, "RDEP": RT, "GR": GR},
        {"MD": MD, "TVD": TVD, "X (mS/m)": 1000 / RT, "GR": GR},
        {"MD (ft)": MD / FOOT, "TVDSS (ft)": -TVD / FOOT, "RT": RT, "GR": GR},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_depths_units_and_orders_give_one_type_log(columns):
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert_same(read_type_log(saved(columns)))
    assert bool(caught) == any("TVDSS" in name for name in columns)


@pytest.mark.parametrize(
    "tops",
    [
        TOPS_MD,
        {"Formation": list(TOPS), "MD": list(TOPS_MD.values())},
        {"Well": "A-1", "Surface": list(TOPS), "TVD (ft)": np.divide(list(TOPS.values()), FOOT)},
        "".join(f"{name};{md:.6f}\n".replace(".", ",") for name, md in TOPS_MD.items()),
    ],
)
def test_a_deviated_well_and_its_tops_go_through_its_survey(tops):
    if isinstance(tops, str):
        Path("tops.txt").write_text(tops)
        tops = "tops.txt"
    elif tops is not TOPS_MD:
        tops = saved(tops, "tops.xlsx" if "Well" in tops else "tops.csv")
    log = read_type_log(saved({"MD": MD, "RT": RT, "GR": GR}), saved(SURVEY, "survey.csv"), tops)
    assert_same(log)
    assert log.tops == pytest.approx(TOPS)


def test_nulls_chosen_curves_and_a_hole_that_climbs_again():
    path = saved({"TVD": TVD, "RT": 1, "MINE": np.where(TVD == 1901, -1234, RT), "GR": GR})
    log = read_type_log(path, resistivity="mine", gamma=False, null_value=-1234)
    assert_allclose(log.resistivity, np.delete(RT, 4))
    assert np.isnan(log.gamma).all()
    tvd = np.r_[TVD, TVD[::-1]]
    with pytest.warns(InputWarning, match="first pass"):
        log = read_type_log(saved({"MD": 3000 + 5 * np.arange(400), "TVD": tvd, "GR": tvd - 1800}))
    assert_allclose(log.depth, TVD)


def test_several_logs_are_in_the_depths_of_the_first_and_share_their_tops():
    paths = [saved({"TVD": TVD + shift, "RT": RT, "GR": GR}, f"{shift}.csv") for shift in (0, 30)]
    log = read_type_log(paths, tops=[None, {"A": 1950}])
    assert log.tops["A"] == pytest.approx(1920, abs=0.3)


@pytest.mark.parametrize(
    ("columns", "keys", "words"),
    [
        ({"TVD": TVD, "DT": 1}, {}, "Set type_log.gamma or type_log.resistivity"),
        ({"X": TVD, "GR": GR}, {}, "Set type_log.depth"),
        ({"TVD": TVD, "GR (API)": GR}, {"resistivity": "GR"}, "no resistivity or conductivity"),
        ({"TVD": TVD, "GR": GR}, {"survey": "survey.csv"}, "by vertical depth .* already"),
        ({"TVD": TVD, "GR": GR}, {"tops": "tops.csv"}, "Give the tops by TVD"),
        ({"TVD": TVD, "GR": GR}, {"tops": {"A": 6250}}, "No top of type_log.tops lies within"),
        ({"TVD": TVD, "GR": GR}, {"tops": {"A": "deep"}}, "top 'A' must be a finite number"),
        ({"MD": MD, "GR": GR}, {"tops": "tops.csv"}, "the top 'A' at two depths"),
        ({"MD": MD, "GR": GR}, {"survey": [None, None]}, r"2 value\(s\) for the 1"),
        ({"MD": MD, "GR": GR}, {"gama": "GR"}, "no key 'gama'"),
    ],
)
def test_what_cannot_be_used_is_refused_in_its_own_keys(columns, keys, words):
    saved(SURVEY, "survey.csv"), saved({"NAME": ["A", "A"], "MD": MD[[9, 19]]}, "tops.csv")
    with pytest.raises(InputError, match=words):
        read_type_log(saved(columns), **keys)
