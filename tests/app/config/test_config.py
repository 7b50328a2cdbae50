import re
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, ROOT

from distinv import DistinvWarning, Fixed, LogUniform, Normal, Uniform
from distinv.app.applications import prepare
from distinv.app.config.arguments import normalised
from distinv.app.config.bundle import Bundle
from distinv.app.config.composition import compose
from distinv.app.config.identity import identity_of
from distinv.app.config.schema import Config


def prepared(*arguments):
    return prepare(compose(normalised([str(argument) for argument in arguments])))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ensemble.sise=5"], "Did you mean 'size'"),
        (["metod=esmda"], "Did you mean 'method'"),
        (["method=esdma"], "Did you mean 'esmda'"),
        (["simulat"], "Did you mean 'simulate'"),
        (["parameters.thicknes_2.low=1"], "Did you mean 'thickness_2'"),
        (["ensemble.size=many"], "ensemble.size"),
        (["seed=1,2"], "Add -m"),
        (["seed=-1"], "at least 0"),
        (["seed=(("], "Cannot use the settings"),
        (["noise.scale=0"], "greater than zero"),
        (["noise.absolute.ATT_2N=1"], "Did you mean 'ATT_2M'"),
        (["method.iterations=[2,0]"], "inflation weight"),
        (["parameters.thickness_2.low=9"], "thickness_2: low"),
        (["parameters.thickness_2={mean:2,std:1}"], "would ignore low and high"),
        (["--config-dir", "absent"], "no folder absent"),
        (["-m", "seed=0,1", "--cfg", "job"], "one job's config"),
        (["parameters.log10_rh_1.high=220"], "logarithm"),
        (["ensemble.size=100000000"], "the limit is"),
        (["earth.layers=100000"], "the limit is"),
        (["case=absent.yaml"], "absent.yaml"),
        (["observations.path=absent.las"], "absent.las"),
        (["tool.channels.ATT_2M.ratios=[[T1,R1,R3]]"], "cannot be 'R3'"),
        (["executor.actors=0"], "executor.actors"),
        (["resume=absent"], "no run to resume"),
        (["ui"], "no MLflow store"),
        (["-m", "ensemble.size=0,1"], "at least 2"),
        (["train", "train.resistivity=[100,1]"], "resistivity range"),
    ],
)
def test_bad_input_is_named_before_anything_is_written(distinv, tmp_path, arguments, message):
    assert message in distinv(*arguments, status=2)
    assert not list(tmp_path.iterdir())


def test_priors_are_swept_by_single_keys():
    prior = prepared(
        "prior.width=0.5",
        "parameters.thickness_1.centre=3",
        "parameters.thickness_4.high=15",
        "parameters.thickness_5.width=2",
        "parameters.thickness_6.value=6",
        "parameters.dip={mean:1,std:2}",
        "parameters.anisotropy_2={distribution:log_uniform,low:1,high:10000}",
    ).prior.distributions
    assert [prior[f"thickness_{n}"] for n in (1, 4, 5, 6)] == [
        Uniform(1, 5),
        Uniform(9, 13),
        Uniform(2, 7),
        Fixed(6),
    ]
    assert (prior["dip"], prior["anisotropy_2"]) == (Normal(1, 1), LogUniform(10, 1000))


def test_a_parameters_shorthands_work_on_the_command_line():
    given = normalised(["parameters.thickness_1=[-5, 0]", "parameters.thickness_2=1.5"])
    prior = prepared(*given).prior.distributions
    assert (prior["thickness_1"], prior["thickness_2"]) == (Uniform(-5, 0), Fixed(1.5))


def test_an_entry_that_every_layer_overrides_gives_a_warning():
    with pytest.warns(DistinvWarning, match="parameters.thickness has no effect"):
        prepared("parameters.thickness=3")


def test_hydras_folder_keys_set_the_output_folder():
    for key in ("hydra.run.dir", "hydra.sweep.dir"):
        assert prepared(f"{key}=my run").config.output.dir == "my run"


def test_a_case_file_chooses_groups_and_finds_files_beside_it(tmp_path):
    (folder := tmp_path / "my wells (é)").mkdir()
    (folder / "log.csv").write_text((DATA / "well.csv").read_text())
    (folder / "case.yaml").write_text(
        "method: {name: esmda, iterations: 3}\nforward: simulator\nobservations: {path: log.csv}\n"
        "earth: {layers: 3}\nparameters: {log10_rh: [0, 2], log10_rh_3: 1, thickness: [1, 9]}\n",
        encoding="utf-16",
    )
    setup = prepared(f"case={folder / 'case.yaml'}", "method=flexies")
    assert (setup.method.name, setup.method.steps, setup.exact) == ("flexies", 3, None)
    assert setup.prior.names == ["log10_rh_1", "log10_rh_2", "thickness_1", "thickness_2"]
    assert (setup.size, setup.noise_scale, setup.well.earth.datum) == (780, 1, 101)


def test_a_messy_log_is_read_and_its_losses_are_counted(tmp_path):
    rows = [
        f"{3300 - 2 * n};90;{ohm};{0.1 + n / 100}" for n, ohm in enumerate([10, -5, "", 9e9, 10])
    ]
    (tmp_path / "log.csv").write_text("\n".join(["Depth (ft);INC;RP (ohm.m);P (rad)", *rows]))
    given = ["observations.path=log.csv", "observations.curves={PHA_400K:P,PHA_2M:RP}"]
    setup = prepared(*given, "noise.absolute.PHA_2M=0", "noise.relative.PHA_2M=0.01")
    log = setup.well.log
    np.testing.assert_allclose(log.well.measured_depth, 0.3048 * np.arange(3292, 3301, 2))
    assert "using 7 of 10 values" in log.account[0]
    assert re.match(r"RP: dropped 1 missing \(1004.62 m\) and 2 off scale", log.account[1])
    np.testing.assert_allclose(setup.data[2:], np.degrees([0.14, 0.13, 0.12, 0.11, 0.1]))
    noise = setup.observations(setup.data).std
    np.testing.assert_allclose(log.as_given(setup.data)["PHA_2M"][0][[0, 4]], 10)
    assert log.as_given(setup.data - noise)["PHA_2M"][0][0] == pytest.approx(10.1, abs=0.005)
    assert log.describe([0, 3, 4]) == "PHA_2M at 1003.4 m; PHA_400K at 1004.01 to 1004.62 m"
    with pytest.raises(ValueError, match="Did you mean 'RP'"):
        prepared(given[0], "observations.curves.PHA_2M=RPP")
    with pytest.raises(ValueError, match="does not suit ATT_2M"):
        prepared(given[0], "observations.curves.ATT_2M=P")


def test_an_interval_is_sampled_at_the_nearest_rows():
    given = ["observations.interval=[1009,1031]", "observations.step=6"]
    well = prepared(f"observations.path={DATA / 'well.csv'}", *given).well.log.well
    assert well.measured_depth.tolist() == [1010, 1016, 1022, 1028]
    np.testing.assert_allclose(
        well.vertical_depth, 101 + np.cos(np.radians(80)) * np.arange(10, 29, 6)
    )


def test_the_manual_lists_every_key():
    manual = (ROOT / "docs" / "configuration.md").read_text()
    for section, content in asdict(Config()).items():
        keys = [f"{section}.{key}" for key in content] if isinstance(content, dict) else [section]
        assert not [key for key in keys if f"`{key}`" not in manual]


@pytest.mark.parametrize("in_a_case", [False, True])
def test_listed_type_logs_are_found_sent_and_known_by_their_content(in_a_case, monkeypatch):
    names = ["a b.las", "it's.las", "tops.csv"]
    for name in names:
        Path(name).write_text(name)
    given = ['type_log.path=[a b.las, "it\'s.las"]', "type_log.tops=[{Top A: 5},tops.csv]"]
    given.append("type_log.survey=[null,null]")
    if in_a_case:
        keys = ", ".join(each.removeprefix("type_log.").replace("=", ": ") for each in given)
        Path("mine.yaml").write_text(f"type_log: {{{keys}}}")
        given = ["case=mine.yaml"]
    here = compose(given := normalised(given))
    assert here.type_log.path == [str(Path(name).absolute()) for name in names[:2]]
    assert here.type_log.tops[0] == {"Top A": 5} and here.type_log.survey == [None, None]
    before = identity_of(here, ("type_log",))
    sent = list(map(Bundle(Path("sent").absolute()).add_override, given))
    Path("tops.csv").write_text("changed")
    assert identity_of(here, ("type_log",)) != before
    monkeypatch.chdir("sent")
    assert identity_of(compose(normalised(sent)), ("type_log",)) == before
