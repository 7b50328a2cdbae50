from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES, QUICK, load_tool, summary

from distinv import simulate_log
from distinv.app.applications import prepare
from distinv.app.config.composition import compose
from distinv.borehole.simulator.apparent import Transform
from distinv.execution.executor import LocalExecutor

PATH = {"MD": np.arange(2172.0, 2216, 2), "TVD": np.full(22, 900.0), "INC": np.full(22, 90.0)}


def test_a_phase_is_compared_across_the_wrap(tmp_path):
    channel = "UHRP-83ft-96kHz"
    candidates = np.geomspace(0.3, 30, 22)[:, None]
    phases = simulate_log(PATH, np.zeros(0), candidates, 9 * candidates, tool="ultradeep", noise=0)[
        channel
    ]
    (tmp_path / "case.yaml").write_text("parameters: {log10_rh: [-1, 2], anisotropy: 9}")
    far = np.argmin(np.abs(phases + 100))
    assert phases[far] < -10
    pd.DataFrame(PATH | {channel: 179.0}).to_csv("log.csv", index=False)
    given = [
        f"case={tmp_path / 'case.yaml'}",
        "tool=ultradeep",
        "forward=simulator",
        "observations.path=log.csv",
    ]
    problem = prepare(compose(given)).problem(LocalExecutor())
    predicted = problem.forward.load("cpu")(np.array([[np.log10(candidates[far, 0]), 9, 0]]))
    np.testing.assert_allclose(predicted, phases[far] + 360)


def test_a_slight_error_of_attenuation_does_not_move_a_resistive_sand(distinv, undrawn):
    tool, log = load_tool("propagation"), simulate_log(PATH, np.zeros(0), [60], tool="propagation")
    log["ATT_400K_SHORT"] -= 0.004  # less than its noise, but much in ohm.m
    curves = compose([f"case={EXAMPLES / 'field.yaml'}"]).observations.curves
    apparent = {
        f"{curve} (ohm.m)": Transform.of(tool, name).to_resistivity(log[name])
        for name, curve in curves.items()
    }
    pd.DataFrame(PATH | apparent).to_csv("log.csv", index=False)
    given = [f"case={EXAMPLES / 'field.yaml'}", "observations.path=log.csv", "ensemble.size=100"]
    given += ["parameters.thickness_1=20", "parameters.dip=0", "parameters.anisotropy=1"]
    given += ["method.iterations=2", "method.starts=3", "method.samples=1000", *QUICK]
    distinv(*given, "output.dir=a")
    distinv(*given, "noise.absolute=0", "noise.estimate=false", "output.dir=relative")
    recipe, relative = (
        10 ** summary(name)["parameters"]["log10_rh_1"]["median"] for name in ("a", "relative")
    )
    assert recipe == pytest.approx(60, rel=0.15) and relative > 75
    well = summary("a")["well"]
    assert (
        well["distance_at_last_position"]["below"][1]
        > 5
        > well["detection_at_last_position"]["below"]
    )
    assert "no boundary shows below within the" in Path("a/report.html").read_text()
