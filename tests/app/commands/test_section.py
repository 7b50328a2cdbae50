import json

import lasio
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import (
    BRIEF_SECTION,
    QUICK,
    browser_page,
    finished,
    short_lateral,
    start,
    summary,
    wait_until,
)

NAME = "<b>well</script>"
SHORT = ["well.positions=12", *BRIEF_SECTION, *QUICK]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A section on Ray, killed after its first round and resumed; and its arguments."""
    folder = tmp_path_factory.mktemp("section")
    log, _ = short_lateral(24)
    log.assign(GR=np.linspace(40, 90, 24)).to_csv(folder / "log.csv", index=False)
    given = [
        "section",
        f"observations.path={folder / 'log.csv'}",
        "section.searches=2",
        "section.rounds=2",
        "section.samples=40",
        "section.hold_out=4",
        f"name={NAME}",
    ]
    process = start(*given, "output.dir=a", "executor=local", cwd=folder)
    wait_until((folder / "a" / "checkpoint.npz").exists)
    process.kill()
    process.communicate()
    assert not (folder / "a" / "summary.json").exists()
    finished(start("resume=a", "executor=ray", cwd=folder))
    return folder / "a", given


def test_the_files_keep_their_contract(run):
    section = xr.load_dataset(run[0] / "section.nc")
    assert section.log10_rh.dims == section.log10_rv.dims == ("quantile", "md", "offset")
    assert section.tvd.dims == section.chi2.dims == ("md",)
    np.testing.assert_allclose(section["quantile"], np.linspace(0.05, 0.95, 19))
    assert (section.log10_rh.diff("quantile") >= 0).all() and section.attrs["format_version"] == 1
    table, las = pd.read_csv(run[0] / "section.csv"), lasio.read(run[0] / "section.las").df()
    bands = {
        f"{name}_P{level}"
        for name in ("RH", "RV", "DIP", "DTB_ABOVE", "DTB_BELOW")
        for level in ("05", "50", "95")
    }
    assert bands | {"MD", "TVD", "CHI2", "DOD_UP", "DOD_DOWN"} <= set(table)
    np.testing.assert_allclose(las.reset_index(), table)
    np.testing.assert_allclose(table.RH_P50, 30, rtol=0.35)
    samples = xr.load_dataset(run[0] / "samples.nc").log10_rh_samples
    np.testing.assert_allclose(
        samples.median("sample"), section.log10_rh.sel(quantile=0.5), atol=2e-3
    )
    held_out = summary(run[0])["held_out"]
    assert held_out["count"] == 6 * 13 and held_out["covered"] > 0.8


def test_neither_a_kill_nor_the_executor_changes_the_answer(run, distinv, mlflow_runs):
    distinv(*run[1], *QUICK, "executor.threads=1", "output.dir=b")
    xr.testing.assert_identical(
        xr.load_dataset("b/section.nc"), xr.load_dataset(run[0] / "section.nc")
    )
    (logged,) = mlflow_runs(json.loads((run[0] / "run.json").read_text())["tracking_uri"])
    assert logged.info.status == "FINISHED" and logged.data.params["geology.thickness"] == "3.0"


def test_the_report_zooms_and_shows_the_profile_that_is_pointed_at(run):
    with browser_page((run[0] / "report.html").as_uri()) as page:
        profile = page.locator("#profile .gtitle")
        page.wait_for_function(
            "document.querySelector('#profile .gtitle')?.textContent == 'At 1046.0 m'"
        )
        assert page.inner_text("h1") == f"{NAME} section"
        assert "gamma" in page.locator("#tracks").text_content()
        area = page.locator("#tracks .nsewdrag").first
        area.scroll_into_view_if_needed()
        box = area.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        page.mouse.move(x + 5, y)
        page.wait_for_function(
            "document.querySelector('#profile .gtitle').textContent == 'At 1024.0 m'"
        )
        page.mouse.down()
        page.mouse.move(x + 200, y + 60, steps=5)
        page.mouse.up()
        page.wait_for_function(
            "tracks.layout.images[0].sizex < 20 && tracks.layout.images[0].x > 1020"
        )

        def is_reset_by_a_double_click():
            # Plotly counts clicks by the clock, so a drag just before, or a busy core, spoils one.
            page.mouse.dblclick(x, y)
            page.wait_for_timeout(600)
            return page.evaluate(
                "tracks.layout.images[0].sizex > 45 && "
                "tracks.layout.yaxis.range[0] > tracks.layout.yaxis.range[1]"
            )

        wait_until(is_reset_by_a_double_click)
        assert profile.is_visible()


def test_the_prior_can_be_swept_and_the_method_calibrated(distinv):
    output = distinv("section", "-m", "geology.thickness=2,5", *SHORT, "output.dir=a")
    assert "2 of 2 jobs finished" in output
    table = pd.read_csv("a/table.csv")
    assert table.CRPS.nunique() == 2 and not table["share unfit"].any()
    distinv("calibrate", "section", "calibrate.truths=2", *SHORT, "output.dir=b")
    (scores,) = pd.read_csv("b/table.csv").itertuples()
    assert scores.contender == "section" and scores.profile_crps < 0.3 and scores.coverage_90 > 0.6


def test_a_single_inversion_can_estimate_its_noise(distinv, tmp_path):
    log, _ = short_lateral(20)
    log["PHA_2M"] += np.random.default_rng(2).normal(0, 1.5, 20)
    log.loc[7, "ATT_2M"] += 3
    log.to_csv("log.csv", index=False)
    given = [
        "observations.path=log.csv",
        "noise.estimate=true",
        "forward=simulator",
        "ensemble.size=20",
        "method.iterations=1",
    ]
    output = distinv(*given, *QUICK, "output.dir=a")
    assert "times as noisy as stated" in output and "ATT_2M has 1 spiked" in output
    noise = xr.load_dataset("a/result.nc", group="constant_data")
    assert noise.PHA_2M_noise.median() == pytest.approx(1.5, rel=0.4)
    assert noise.ATT_2M_noise[7] > 3 and noise.ATT_2M_noise.median() < 0.03


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("geology.thickness=0", "geology.thickness"),
        ("geology.resistivity=[5]", "geology.resistivity"),
        ("section.contrast=1", "factor above 1"),
        ("section.hold_out=1", "section.hold_out"),
        ("forward=empymod", "runs on the simulator"),
        ("noise.absolute=0", "greater than zero"),
    ],
)
def test_bad_settings_are_refused(distinv, given, cause):
    assert cause in distinv("section", *SHORT, given, status=2)
