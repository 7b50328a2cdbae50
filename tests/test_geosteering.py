import subprocess
import sys

import numpy as np
import pytest
from helpers import TOOL, short_lateral

from distinv import (
    DistinvError,
    DistinvWarning,
    Follower,
    Geology,
    invert_section,
    read_log,
    simulate_log,
)
from distinv.borehole.section.findings import faults
from distinv.borehole.section.scoring import section_scores
from distinv.borehole.section.synthetic import graded, miscalibrated, random_lateral

BRIEF = {"searches": 3, "rounds": 1, "samples": 60}


def median(values):
    return values.sel(quantile=0.5).values


def assert_is_found(quantiles, truth, within):
    np.testing.assert_allclose(median(quantiles), truth, atol=within)
    assert ((quantiles[0] <= truth.values) & (truth.values <= quantiles[-1])).mean() > 0.7


def test_gradual_strata_and_an_imperfect_tool_give_a_sharp_and_honest_section():
    rng = np.random.default_rng(0)
    lateral = graded(random_lateral(120, 3, rng), rng)
    clean, well = lateral.logs(TOOL), lateral.well
    noise = np.tile(TOOL.noise, (len(clean), 1))
    read = miscalibrated(clean, noise, well, rng)
    log = dict(
        zip(TOOL.channel_names, (read + noise * rng.normal(size=noise.shape)).T, strict=True)
    )
    log |= {"MD": well.measured_depth, "TVD": well.vertical_depth, "INC": well.inclination}
    section = invert_section(log, searches=3, rounds=2, samples=90)
    scores = section_scores(section, lateral)
    assert scores["profile_crps"] < 0.1 and 0.78 < scores["coverage_90"] < 0.99
    assert not scores["false_faults"] and not section.untrusted.any()
    assert section.sample_chi2.median() < 1.4
    found, true = (
        section.tool_zero.mean("md") / TOOL.noise,
        (read - clean).mean(axis=0) / TOOL.noise,
    )
    assert np.std(found - true) < 0.8 * np.std(true)


def long_well():
    """1000 m, more than one window, along a shale whose distance rises and falls."""
    along = np.arange(0, 1000.0, 25)
    roof, slope = 899 - 0.5 * np.sin(along / 120), -0.5 / 120 * np.cos(along / 120)
    path = {"MD": along, "TVD": 900 + 0 * along, "INC": 90 + 0 * along}
    return simulate_log(path, roof[:, None], [2, 30], dip=np.degrees(slope)), roof


def test_windows_are_joined_into_one_section():
    log, roof = long_well()
    section = invert_section(log, searches=1, rounds=1, samples=40)
    np.testing.assert_allclose(median(section.dtb_above), 900 - roof, atol=0.25)
    np.testing.assert_allclose(section.fitted, section.observed, atol=3)
    assert section.chi2.max() < 4 and not faults(section)


def test_a_follower_leaves_its_first_window_behind_and_keeps_what_it_found_there():
    (log, roof), follower = long_well(), Follower(searches=1, rounds=1, samples=20)
    for start in range(0, 24, 6):
        section = follower.update(log[start : start + 6])
    np.testing.assert_allclose(median(section.dtb_above), 900 - roof[:24], atol=0.3)
    cut_back = follower.update(log[4:5].assign(PHA_2M=np.nan, ATT_2M=log.ATT_2M[4] + 0.01))
    np.testing.assert_allclose(median(cut_back.dtb_above), 900 - roof[:24], atol=0.3)


def test_a_faulted_sand_is_found_and_what_is_out_of_sight_stays_unknown():
    log, boundaries = short_lateral(fault=14)
    section = invert_section(log, **BRIEF)
    assert_is_found(section.dtb_above, log.TVD - boundaries[:, 0], within=0.3)
    assert_is_found(section.dtb_below, boundaries[:, 1] - log.TVD, within=0.5)
    np.testing.assert_allclose(median(section.rh), 30, rtol=0.15)
    (fault,) = faults(section)
    assert (fault["md"], fault["throw"]) == (1029, pytest.approx(1, abs=0.15))
    assert 0.7 < section.chi2.mean() < 1.2 and not section.unfit.any()
    width = (section.log10_rh[-1] - section.log10_rh[0]).mean("md")
    assert width.sel(offset=0.125) < 0.35 and width[0] > 1 and width[-1] > 1
    assert (section.dod_up > 3).all() and (section.dod_up < -section.offset[0]).all()
    np.testing.assert_allclose(
        section.log10_rh_samples.median("sample"), median(section.log10_rh), atol=1e-3
    )


def test_a_noisy_curve_is_named_and_neither_spikes_nor_a_dead_curve_pull_the_earth():
    (log, boundaries), rng = short_lateral(), np.random.default_rng(1)
    log["DIM_20K"] += 5 * 0.003 * rng.standard_normal(len(log))
    log.loc[[4, 17], "AZI_400K"] += 0.2
    log["DPHA_50K"] = 7.0
    log.loc[9, TOOL.channel_names] = np.nan
    with pytest.warns(DistinvWarning) as caught:
        section = invert_section(log, **BRIEF)
    told = " ".join(str(warning.message) for warning in caught)
    assert "DPHA_50K is stuck" in told and "less weight: DIM_20K" in told
    assert section.noise_factor.sel(channel="DIM_20K") == pytest.approx(5, rel=0.4)
    assert np.flatnonzero(section.spike.sel(channel="AZI_400K")).tolist() == [4, 17]
    np.testing.assert_allclose(median(section.dtb_above), log.TVD - boundaries[:, 0], atol=0.4)


def test_a_stretch_that_no_layers_explain_is_marked():
    log, _ = short_lateral()
    log.loc[12:16, TOOL.channel_names] += 12 * TOOL.noise * (-1) ** np.arange(13)
    with pytest.warns(DistinvWarning, match="No layered earth fits the logs at 1024 to 1032 m"):
        invert_section(log, **BRIEF)


def test_a_tool_that_cannot_tell_above_from_below_keeps_both_answers():
    along = np.arange(25.0)
    path = {"MD": along, "TVD": 0 * along, "INC": 90 + 0 * along}
    log = simulate_log(path, (0.2 + 0.02 * along)[:, None], [30, 1], dip=1.15, tool="propagation")
    cells = invert_section(log, **BRIEF).log10_rh_samples.sel(md=10)
    above, below = (cells.sel(offset=side * 0.875) < 0.5 for side in (-1, 1))
    assert (above & ~below).mean() > 0.2 and (below & ~above).mean() > 0.2


def test_a_follower_crosses_a_fault_takes_corrections_and_sees_the_base_coming():
    log, boundaries = short_lateral(24, fault=18)
    follower, late = Follower(**BRIEF), log.copy()
    late.loc[14:, "DATT_20K"] = np.nan
    follower.update(late[:16])
    for row in range(16, 24):
        section = follower.update(late[row : row + 1])
        assert section.md[-1] == log.MD[row]
    assert median(section.dtb_above)[-1] == pytest.approx(log.TVD[23] - boundaries[23, 0], abs=0.2)
    assert [fault["md"] for fault in faults(section)] == [1037]
    top, base = follower.ahead.exit_probability.sel(within=30).T.values
    assert top[0] > 0.5 > top[-1] and base[-1] > base[0]

    plan = {"MD": [1046, 1076], "INC": [89, 70]}
    section = follower.update(log.loc[14:, ["MD", "DATT_20K"]], plan)
    assert section.observed.notnull().all()
    assert follower.ahead.inclination[-1] == 70
    assert follower.ahead.exit_probability.sel(turn=0, within=30, side="base") > 0.8


def test_a_log_survives_a_file(tmp_path):
    log, _ = short_lateral(tool="array")
    log.to_csv("log.csv", index=False)
    np.testing.assert_allclose(read_log("log.csv", "array", interval=[1010, 1020]), log[5:11])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda log: invert_section(log.drop(columns="TVD")), "no column TVD"),
        (lambda log: invert_section(log[::-1]), "MD must rise"),
        (lambda log: invert_section(log.assign(INC=5)), "25 to 155 degrees"),
        (lambda log: invert_section(log, "ultradeep"), "no column named after a channel"),
        (lambda log: invert_section(log, "referense"), "Did you mean 'reference'"),
        (lambda log: invert_section(log, round=2), "Did you mean 'rounds'"),
        (lambda log: Geology(resistivity=(10, 1)), "geology.resistivity"),
        (lambda log: simulate_log(log, [900], [1, 2, 3]), "one more value"),
        (lambda log: Follower().ahead, "before the first update"),
    ],
)
def test_bad_input_is_explained(call, cause):
    with pytest.raises(DistinvError, match=cause):
        call(short_lateral(5)[0])


def test_one_position_makes_a_section_without_the_heavy_libraries():
    script = (
        "import sys, distinv as d;"
        "log = d.simulate_log(dict(MD=[0], TVD=[0], INC=[90]), [1], [20, 2]);"
        "assert 10 < d.invert_section(log, searches=2, rounds=1, samples=20).rh[9, 0] < 40;"
        "assert not {'hydra', 'mlflow', 'ray', 'torch', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
