import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import load_tool

from distinv import Follower, Steering, TypeLog, invert_section, simulate_log
from distinv.borehole.section.advice import HORIZON, advice
from distinv.borehole.section.stretch import Stretch
from distinv.common.errors import InputError, PosteriorWarning

MD = np.arange(HORIZON + 1)
LEVEL = Stretch(MD, 0 * MD, 0 * MD + 90, MD, MD, MD)
# A sand of 3 m between two unlike shales, and its type log from 4 m higher up the structure.
BOUNDARIES, RH, GAMMA = np.array([1000, 1003.0]), np.array([2, 25, 5.0]), np.array([110, 25, 70.0])
DEPTH = np.arange(985, 1010, 0.1)
BED = np.searchsorted(BOUNDARIES - 4, DEPTH)
TYPE_LOG = TypeLog(DEPTH, RH[BED], GAMMA[BED], {"Sand": 996, "Lower shale": 999})
BRIEF = {"searches": 2, "rounds": 1, "samples": 40}


def landing(sign=1):
    """A well that enters the sand from above, or with a `sign` of -1 from below."""
    md = np.arange(0, 60.0, 3)
    tvd = 1001.5 + sign * (0.05 * md - 2.9)
    path = {"MD": md, "TVD": tvd, "INC": 0 * md + 90 - sign * np.degrees(np.arcsin(0.05))}
    log = simulate_log(path, BOUNDARIES, RH, tool="propagation")
    rng = np.random.default_rng(0)
    for name, offset in (("GR", 0), ("GR_UP", -0.15), ("GR_DOWN", 0.15)):
        around = tvd[:, None] + offset + np.linspace(-0.25, 0.25, 11)
        log[name] = GAMMA[np.searchsorted(BOUNDARIES, around)].mean(axis=1) + rng.normal(0, 2, 20)
    return log


@pytest.mark.parametrize("dip", [-2.0, 0.0, 1.5])
def test_the_advice_follows_a_thin_target_within_the_dogleg_limit(dip):
    target = np.tan(np.radians(dip)) * MD[:, None] + [-0.5, 0.5]
    found = advice(LEVEL, 0, target[None], dogleg=3)
    # It turns a little further than the beds, to make up for the time that turning takes.
    assert 90 - found["advised_inclination"] == pytest.approx(
        1.25 * dip, abs=0.26 * abs(dip) + 1e-9
    )
    assert found["in_target"].max() == 1
    headings = np.degrees(np.arccos(np.diff(found["choice_tvd"])))
    assert np.abs(np.diff(headings)).max() == pytest.approx(3 / 30, rel=1e-3)


def test_the_share_in_the_target_and_its_risks_are_those_of_the_geometry():
    rising, level = (slope * MD[:, None] + [-1, 1] for slope in (-1 / 20, 0))
    found = advice(LEVEL, 0, np.array([rising, level, level, level]), dogleg=3)
    straight = list(found["choice"]).index(90)
    assert found["in_target"][straight] == pytest.approx((20 / 60 + 3) / 4, abs=0.01)
    assert found["target_exit"][straight].tolist() == [0, 0.25]


def test_a_target_that_is_out_of_reach_is_approached_and_an_unknown_one_gives_no_advice():
    deep = 0 * MD[None, :, None] + [20, 23]
    assert advice(LEVEL, 0, deep, dogleg=3)["advised_inclination"] <= 84.5
    assert np.isnan(advice(LEVEL, 0, deep * np.nan, dogleg=3)["advised_inclination"])


def test_the_bit_is_as_far_ahead_as_any_sensor_says():
    tool, md = load_tool("propagation"), np.arange(10.0)
    data = np.where(md[:, None] <= 5, np.zeros(len(tool.channels)), np.nan)
    well = Stretch(md, md, md, data, np.ones(data.shape), data[:, :0], np.ones((10, 3)))
    assert Steering().bit_depth(well, tool) == 9
    assert Steering(behind_bit={"gamma": 2, "resistivity": 5}).bit_depth(well, tool) == 11
    assert Steering(behind_bit={"gamma": 2, "PHA_2M_LONG": 9}).bit_depth(well, tool) == 14


@pytest.mark.parametrize(
    ("target", "type_log", "words"),
    [
        (("Sand", "Lower shale"), None, "type_log.path"),
        (("Snad", 999), TYPE_LOG, "Sand"),
        (("Lower shale", "Sand"), TYPE_LOG, "not above"),
        ((2000, 2003), TYPE_LOG, "outside the type log"),
    ],
)
def test_a_target_that_cannot_be_followed_is_refused(target, type_log, words):
    with pytest.raises(InputError, match=words):
        Follower("propagation", type_log=type_log, steering=Steering(target))


@pytest.mark.filterwarnings("ignore::distinv.common.errors.PosteriorWarning")
@pytest.mark.parametrize("sign", [1, -1])
def test_up_and_down_gamma_tell_a_propagation_tool_which_side_the_shale_is_on(sign):
    section = invert_section(landing(sign), **BRIEF).isel(md=13)
    above, below = section.log10_rh.sel(quantile=0.5, offset=[-0.875, 0.875]).values
    assert section.mirror_probability < 0.01 and sign * (below - above) > 0.3


@pytest.mark.filterwarnings("ignore::distinv.common.errors.PosteriorWarning")
@pytest.mark.parametrize("has_resistivity", [True, False])
def test_a_follower_places_the_bit_in_the_target_and_advises_levelling_out(has_resistivity):
    log, steering = landing(), Steering(("Sand", "Lower shale"), 3, {"gamma": 4, "resistivity": 10})
    log = log if has_resistivity else log.filter(regex="MD|TVD|INC|GR")
    follower = Follower("propagation", type_log=TYPE_LOG, steering=steering, **BRIEF)
    for rows in (18, 20):
        arrived = log[:rows].copy()
        arrived.loc[rows - 2 :, arrived.filter(regex="ATT|PHA").columns] = np.nan
        section = follower.update(arrived)
    ahead, truth = follower.ahead, log.TVD - 4
    assert ahead.bit_md == 61 and ahead.md[-1] == 121
    assert np.abs(section.type_depth.sel(quantile=0.5)[7:12] - truth[7:12]).max() < 0.3
    low, high = ahead.bit_to_target.sel(side="top", quantile=[0.05, 0.95])
    assert 0 < low < ahead.bit_tvd - 1000 < high
    assert ahead.advised_inclination > ahead.bit_inclination or not has_resistivity
    assert section.top_tvd.sel(top="Sand", quantile=0.5)[9] == pytest.approx(1000, abs=0.3)


def test_a_type_log_of_other_rock_is_warned_of_and_the_well_wins():
    wrong = TypeLog(DEPTH, 0 * DEPTH + 200, 0 * DEPTH + 15)
    with warnings.catch_warnings(record=True, action="always") as caught:
        section = invert_section(landing(), type_log=wrong, **BRIEF | {"searches": 3})
    texts = [str(w.message) for w in caught if w.category is PosteriorWarning]
    assert any("not describe the well" in text or "contradicts" in text for text in texts)
    rh = pd.Series(section.rh.sel(quantile=0.5))
    assert rh[:5].median() == pytest.approx(2, rel=0.2) and 15 < rh[-4:].median() < 40
