"""Runs that a release stored must open in every later one. Never regenerate these files."""

import json
import shutil
from pathlib import Path

import h5netcdf
import pandas as pd
import pytest
from helpers import DATA, summary

pytestmark = pytest.mark.usefixtures("undrawn")

RELEASE_2 = DATA / "release_2"


def stored(name):
    for log in ("log.csv", "growing.csv"):
        shutil.copy(RELEASE_2 / "log.csv", log)
    return shutil.copytree(DATA / name, Path("a"))


def read(path):
    return json.loads(path.read_text())


def names_in(path):
    if path.suffix == ".csv":
        return set(pd.read_csv(path, nrows=0))

    def within(group):
        yield from (f"{group.name.rstrip('/')}/{name}" for name in group.variables)
        for child in group.groups.values():
            yield from within(child)

    with h5netcdf.File(path) as file:
        return set(within(file))


def assert_keeps_its_names(kind):
    """Those of the summary's keys, MLflow's metrics, and the files' variables and columns."""
    finished = RELEASE_2 / f"{kind}_finished"
    assert summary("a").keys() >= summary(finished).keys()
    now, then = ({m[0] for m in read(run / "run.json")["metrics"]} for run in (Path("a"), finished))
    assert now >= then
    for file, names in read(RELEASE_2 / "names.json").get(kind, {}).items():
        assert names_in(Path("a", file)) >= set(names), file


def assert_same_posterior(found, expected):
    assert found.keys() >= expected.keys()
    for name, parameter in expected["parameters"].items():
        gap = found["parameters"][name]["median"] - parameter["median"]
        assert abs(gap) < 2 * parameter["std"]  # sampling may round differently on another CPU


def assert_finds_the_boundaries():
    distances = summary("a")["section"]["newest"]["distances"]
    for side, truth in (("above", 1.81), ("below", 2.19)):
        low, median, high = distances[side]
        assert median == pytest.approx(truth, abs=0.7) and low - 0.2 < truth < high + 0.2


@pytest.mark.parametrize("method", ["flexies", "multifidelity"])
def test_an_inversion_that_the_first_release_began_resumes(distinv, method):
    expected = read(stored(f"format_1/{method}") / "finished.json")
    distinv("resume=a")
    assert summary("a")["history"][:3] == expected["history"][:3]
    assert_same_posterior(summary("a"), expected)


@pytest.mark.parametrize("method", ["flexies", "multifidelity"])
def test_an_inversion_that_the_first_release_finished_is_shown(distinv, method):
    (stored(f"format_1/{method}") / "finished.json").rename("a/summary.json")
    output = distinv("resume=a")
    assert "had already finished" in output
    assert "log10_rh_6" in output


@pytest.mark.parametrize("method", ["esmda", "multifidelity"])
def test_an_inversion_that_the_second_release_began_resumes(distinv, method):
    stored(f"release_2/{method}_stopped")
    distinv("resume=a")
    expected = summary(RELEASE_2 / f"{method}_finished")
    assert summary("a")["history"][:2] == expected["history"][:2]
    assert_same_posterior(summary("a"), expected)
    assert_keeps_its_names(method)


@pytest.mark.parametrize(
    ("kind", "words"),
    [("esmda", "log10_rh_6"), ("multifidelity", "log10_rh_6"), ("section", "1.71 m away")],
)
def test_a_run_that_the_second_release_finished_is_shown(distinv, kind, words):
    stored(f"release_2/{kind}_finished")
    output = " ".join(distinv("resume=a").split())
    assert "had already finished" in output
    assert words in output


def test_a_section_that_the_second_release_began_resumes(distinv):
    stored("release_2/section_stopped")
    distinv("resume=a")
    assert_finds_the_boundaries()
    assert_keeps_its_names("section")


@pytest.mark.parametrize("state", ["stopped", "finished"])
def test_a_well_that_the_second_release_followed_goes_on_with_its_history(distinv, state):
    before = pd.read_csv(stored(f"release_2/follow_{state}") / "history.csv")
    distinv("follow", "resume=a", "follow.stop_after=0")
    history = pd.read_csv("a/history.csv")
    pd.testing.assert_frame_equal(history[before.columns][: len(before)], before)
    assert list(history.MD) == sorted({*before.MD, 1018.0})
    assert_finds_the_boundaries()
    if state == "stopped":
        assert_keeps_its_names("follow")
