import numpy as np
import pytest
import xarray as xr

from benchmarks.common import case
from distinv.borehole.layers.errors import WellErrors
from distinv.borehole.layers.imperfect import KINDS, imperfect_data
from distinv.execution.executor import LocalExecutor
from distinv.inference.likelihood.error_sources import Near
from tests.helpers import summary

MODEL = """
import numpy as np
TIMES = np.tile(np.linspace(0, 1, 20), 2)
def plain(members):
    return members[:, :1] * TIMES
def richer(members):
    return plain(members) + members[:, 1:] * (np.arange(40) < 20)
"""
CASE = """
forward: {target: model.py:plain}
parameters: {rate: {mean: 0, std: 3}}
observations: {path: data.csv, column: level, groups: well, coordinates: time}
noise: {absolute: 0.02}
ensemble: {size: 100}
"""


def test_a_users_groups_and_richer_model_reach_the_files(distinv, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    times, wells = np.tile(np.linspace(0, 1, 20), 2), ["North"] * 20 + ["South"] * 20
    levels = 2 * times + 0.5 * (np.arange(40) < 20)
    rows = "".join(f"{w},{t},{v}\n" for w, t, v in zip(wells, times, levels, strict=True))
    files = {"model.py": MODEL, "case.yaml": CASE, "data.csv": f"well,time,level\n{rows}"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    given = ["case=case.yaml", "executor=local", "tracking.enabled=false", "output.dir=run"]
    given += ["model_error.richer.target=model.py:richer"]
    given += ["model_error.richer_prior.offset={mean:0,std:1}"]
    assert "no effect without" in distinv(*given, "method=esmda", status=2)
    assert "esmda or multifidelity" in distinv(*given, "model_error.estimate=true", status=2)
    assert "chiefly richer model" in distinv(*given, "model_error.estimate=true", "method=esmda")
    found = summary(tmp_path / "run")["parameters"]["rate"]
    assert found["median"] == pytest.approx(2, abs=0.01)
    with xr.open_datatree("run/result.nc") as tree:
        assert tree["constant_data"]["group"].values.tolist() == wells
        assert tree["constant_data"]["coordinate"].values == pytest.approx(times)
        error = tree["error_components"]["data"].sel(component="richer model")
        assert error.values == pytest.approx(levels - 2 * times, abs=0.02)


def test_each_kind_of_error_in_a_well_lies_mostly_in_its_own_components():
    setup, rng = case("noise.scale=1", "well.positions=20", "well.step=6"), np.random.default_rng(0)
    log, executor, truth = setup.well.log, LocalExecutor(1), setup.truth[None]
    noise, plain = log.tool.noise[log.channel_of], setup.exact.load("cpu")(truth)
    near = Near(truth, plain, {}, lambda model, rows: executor.bind(model, setup.size)(rows), rng)
    components = WellErrors(setup.exact, log, noise).components(near)
    for kind, name in zip(KINDS, ("tool", "anisotropy", "texture", "wavy"), strict=True):
        error = (
            imperfect_data(setup.exact, truth[0], kind, log.tool.noise, rng) - plain[0]
        ) / noise
        factor = np.vstack([each.factor for each in components if name in each.name]) / noise
        left = np.linalg.solve(np.eye(setup.size) + factor.T @ factor, error)
        assert np.linalg.norm(left) < 0.25 * np.linalg.norm(error), kind
