"""Files as they are delivered: their posteriors, and what `distinv inspect` makes of them."""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import DATA
from numpy.testing import assert_allclose

from distinv.app.applications.well.application import WellInversion
from distinv.app.applications.well.inputs import build_log
from distinv.app.config.arguments import normalised
from distinv.app.config.composition import compose
from distinv.common.errors import InputError
from distinv.execution.executor import LocalExecutor

INPUTS, FORMATS = DATA / "inputs", DATA / "formats"
LOG, SURVEY = INPUTS / "clean" / "log.las", INPUTS / "clean" / "survey.csv"
pytestmark = pytest.mark.filterwarnings("ignore::distinv.common.errors.DistinvWarning")


def posterior(log=LOG, survey=SURVEY, *more, case=INPUTS / "case.yaml"):
    """Of the two resistivities and the thickness."""
    files = [f"case={case}", f"observations.path={log}", f"well.survey={survey or 'null'}"]
    setup = WellInversion.from_config(compose(normalised([*files, *more])))
    assert setup.well.earth.datum == pytest.approx(1437.0, abs=0.05)
    *_, result = setup.solve(LocalExecutor(1), None)
    return np.column_stack([10 ** result.posterior[:, :2], result.posterior[:, 2]])


@pytest.mark.parametrize(
    "file",
    [
        str(path.relative_to(INPUTS))
        for path in sorted(INPUTS.glob("*/*"))
        if path.parent.name != "unitless_rdep" and path != SURVEY
    ],
)
def test_each_delivered_file_gives_the_right_earth(file):
    found = posterior(INPUTS / file) if file.endswith("las") else posterior(LOG, INPUTS / file)
    assert_allclose(np.median(found, axis=0), [2, 20, 2], rtol=0.02)


def test_resistivities_without_a_unit_ask_for_it_and_then_give_the_right_earth():
    log, case = (INPUTS / "unitless_rdep" / name for name in ("log.las", "case.yaml"))
    with pytest.raises(InputError, match=r"no unit for RDEP.*observations\.unit=ohm\.m"):
        posterior(log, case=case)
    found = posterior(log, SURVEY, "observations.unit=ohm.m", case=case)
    assert_allclose(np.median(found, axis=0), [2, 20, 2], rtol=0.1)


def test_one_log_in_each_format_gives_one_posterior():
    expected = posterior()
    for log, survey in [
        ("log.csv", FORMATS / "well.xlsx"),
        ("log.dlis", FORMATS / "well.las"),
        ("log.xml", FORMATS / "trajectory.xml"),
        ("well.las", None),
        ("well.xlsx", None),
    ]:
        assert_allclose(posterior(FORMATS / log, survey), expected, rtol=1e-4, err_msg=log)


@pytest.fixture
def inspect(distinv):
    """What the command says, with its standard output saved as case.yaml."""

    def run(*arguments):
        output = distinv("inspect", *arguments)
        Path("case.yaml").write_text(re.sub("(?m)^Warning: .*", "", output))
        return output, yaml.safe_load(Path("case.yaml").read_text())

    return run


@pytest.mark.parametrize(
    ("names", "tool", "channels"),
    [
        ("RPCEHM RACESLM", "propagation", "PHA_2M_LONG ATT_400K_SHORT"),
        ("P16H A40L_UNC", "array", "PHA_2M_16 ATT_400K_40"),
    ],
)
def test_inspect_maps_vendors_curves_and_says_what_it_assumes(inspect, names, tool, channels):
    rows = (f"{2800 + n},{'' if n == 3 else 2},20,9\n" for n in [*range(9), 40])
    Path("log.csv").write_text(f"MD (m),{names.replace(' ', ',')},RDEP\n{''.join(rows)}")
    output, case = inspect("log.csv", f"well.survey={SURVEY}")
    curves = dict(zip(channels.split(), names.split(), strict=True))
    assert (case["tool"], case["observations"]["curves"]) == (tool, curves)
    for told in [
        "ASSUMED: log.csv does not give the tool's geometry",
        "ASSUMED: curves without a unit are in ohm.m",
        "not used: RDEP",
        "1 gap(s): 2808 to 2840 m",
        "1 (2803 m)",
        "TVD 1436.7 to 1440.1 m",
    ]:
        assert told in output
    log = build_log(compose(["case=case.yaml"]))
    assert (len(log.values), set(log.apparent)) == (19, set(curves))


def test_inspect_knows_a_shipped_tools_channels_and_a_survey_in_the_same_file(inspect):
    output, case = inspect(FORMATS / "well.xlsx")
    assert case["tool"] == "propagation" and "inclination 85.0 to 85.0" in output
    assert len(build_log(compose(["case=case.yaml"])).values) == 240


def test_inspect_describes_a_survey(inspect):
    output, case = inspect(survey := INPUTS / "petrel_feet" / "well.dev")
    assert case == {"well": {"survey": str(survey)}}
    assert "takes the header's: ft" in output and "TVD 0.0 to 1447.6 m" in output


def test_inspect_chooses_no_tool_for_unknown_curves_and_keeps_their_names_as_text(inspect):
    Path("log.csv").write_text('MD,"R\u2028tool: x (ohm.m)",${oc.env:HOME}\n1,2,3\n2,3,4\n')
    output, case = inspect("log.csv")
    assert list(case) == ["observations"]
    assert "No curve has a name that distinv knows" in output and "No well path" in output


def test_inspect_says_what_was_chosen_and_what_was_left_out(distinv):
    survey = DATA / "misreads" / "plan_sheet" / "survey.xlsx"
    for arguments in ([survey], [LOG, f"well.survey={survey}"]):
        told = distinv("inspect", *map(str, arguments))
        assert "Used 'Actual'. Left out 'Plan' (102 row(s), planned)." in told


def test_settings_beyond_reason_are_refused_at_once(distinv):
    nested = "{a: " * 100 + "1" + "}" * 100
    Path("case.yaml").write_text(f"forward: {{arguments: {nested}}}")
    for argument in (
        "case=case.yaml",
        f"forward.arguments={nested}",
        f"forward.arguments{'.a' * 100}=1",
    ):
        assert "nested over 25 deep" in distinv(argument, status=2)
    for command in ([], ["section"]):
        assert "Lower well.step" in distinv(*command, "well.step=1e9", status=2)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_dead_curve_raises_no_warning_of_numpys(distinv):
    lines = LOG.read_text().split("\n")
    dead = [line.rpartition(" ")[0] + " -999.25" if line[:1] == "9" else line for line in lines]
    Path("log.las").write_text("\n".join(dead))
    files = [f"case={INPUTS / 'case.yaml'}", "observations.path=log.las", f"well.survey={SURVEY}"]
    told = distinv(*files, "output.dir=run")
    assert "30 missing" in told and "All-NaN" not in told
    assert Path("run/predicted.las").exists()
