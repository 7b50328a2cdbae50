"""The command, from config to files."""

import subprocess
import sys

import arviz
import lasio
import numpy as np
import pytest
import torch
import xarray
from helpers import DATA, EXAMPLES, QUICK, ROOT, TOOL, posterior, summary

from distinv.results import tracking

SMALL = ["ensemble.size=60", "method.iterations=2"]
FIELD = ROOT.parent / "shared" / "field"


def test_a_default_run_on_ray_writes_its_files_and_tracks_them(tmp_path, store, mlflow_runs):
    code = (
        "import sys, psutil, helpers;"
        "from distinv.app.cli import main; status = main(sys.argv[1:]);"
        "assert not {'mlflow', 'torch', 'matplotlib'} & set(sys.modules);"
        "family = psutil.Process().children(recursive=True);"
        "helpers.wait_until(lambda: not any(map(helpers.is_alive, family)), seconds=10);"
        "sys.exit(status)"
    )
    (home := tmp_path / "home").mkdir()
    variables = {
        "HOME": str(home),
        "PATH": "/usr/bin:/bin",
        "PYTHONPATH": str(ROOT / "tests"),
        "MPLCONFIGDIR": str(tmp_path / "fonts"),
    }
    command = [sys.executable, "-c", code, *SMALL, "output.dir=my run"]
    output = subprocess.check_output(command, text=True, env=variables)
    assert not list(home.iterdir())
    assert "thickness_6" in output
    folder = tmp_path / "my run"
    found, members = (
        summary(folder),
        np.genfromtxt(folder / "posterior.csv", delimiter=",", names=True),
    )
    assert (members.shape, len(members.dtype.names)) == ((60,), 12)
    assert (found["format_version"], len(found["split_parameter"])) == (1, 2)
    assert list(found["crps"]) == list(members.dtype.names)

    stored = arviz.from_netcdf(folder / "result.nc")
    np.testing.assert_array_equal(stored.posterior.thickness_1[0], members["thickness_1"])
    reference = np.genfromtxt(DATA / "well.csv", delimiter=",", names=True)
    with xarray.open_datatree(folder / "result.nc") as tree:
        assert tree["prior_predictive/PHA_2M"].units == "deg"
        np.testing.assert_allclose(tree["observed_data/PHA_2M"], reference["PHA_2M"], atol=1e-3)
    curves = lasio.read(folder / "predicted.las")
    assert (curves["DTB_BELOW_P05"][:20] < curves["DTB_BELOW_P95"][:20]).all()
    assert (folder / "report.html").read_text().count("data:image/png") == 8

    (run,) = mlflow_runs(store)
    client = tracking.client(store)
    trace = client.get_metric_history(run.info.run_id, "split_parameter")
    assert [metric.value for metric in trace] == found["split_parameter"]
    assert (run.info.status, run.data.params["seed"]) == ("FINISHED", "0")
    shifts = {name: run.data.metrics[f"network_shift.{name}"] for name in members.dtype.names}
    assert shifts == found["network_shifts"]
    assert max(map(abs, shifts.values())) == run.data.metrics["network_shift"] > 0
    assert len(run.data.params["proxy.sha256"]) == 64
    artifacts = {artifact.path for artifact in client.list_artifacts(run.info.run_id)}
    assert {"posterior.csv", "figures", "config.yaml", "report.html"} <= artifacts


def test_the_saved_config_repeats_the_run_and_nothing_is_overwritten(distinv, toy, undrawn):
    distinv(toy, *QUICK, "seed=4", "method.iterations=[4,2,1]", "output.dir=a")
    distinv("case=a/config.yaml", "output.dir=b")
    assert posterior("a") == posterior("b")
    assert "already holds a run" in distinv(toy, *QUICK, "output.dir=a", status=2)
    assert posterior("a") == posterior("b")


def test_simulate_matches_the_reference_tables(distinv):
    distinv("simulate", f"points={DATA / 'points.csv'}", "forward=simulator", "out=points.csv")
    distinv("simulate", "out=well.csv")
    for name in ("points.csv", "well.csv"):
        ours, theirs = (
            np.genfromtxt(path, delimiter=",", names=True) for path in (name, DATA / name)
        )
        assert ours.dtype.names == theirs.dtype.names
        for channel in TOOL.channels:
            assert np.abs(ours[channel.name] - theirs[channel.name]).max() < 0.05 * channel.noise
    assert "already exists" in distinv("simulate", "out=well.csv", status=2)


@pytest.mark.parametrize("forward", ["proxy", "simulator"])
def test_dip_and_anisotropy_are_recovered(distinv, forward, undrawn):
    case = f"case={EXAMPLES / 'dipping.yaml'}"
    distinv(
        case, *QUICK, f"forward={forward}", "method.samples=1500", "method.starts=6", "output.dir=a"
    )
    found = summary("a")
    assert found["chi2"] < 1.3
    for name in ("dip", "anisotropy_1", "anisotropy_2"):
        row = found["parameters"][name]
        assert row["interval_99"][0] < row["truth"] < row["interval_99"][1]
        assert row["std"] < 0.1 * row["prior_std"]


def test_a_biased_channel_in_a_log_file_is_noticed(distinv, tmp_path):
    case = f"case={EXAMPLES / 'dipping.yaml'}"
    distinv("simulate", case, "out=log.las")
    log = lasio.read("log.las")
    log["DPHA_20K"] = log["DPHA_20K"] + 5 * 0.3
    log.write("biased.las", fmt="%.8f")
    cheap = ["method.samples=1000", "method.starts=4", "method.iterations=4"]
    output = distinv(case, *QUICK, *cheap, "observations.path=biased.las", "output.dir=a")
    assert "cannot fit the data" in output
    assert summary("a")["noise_inflation"] > 3
    assert "crps" not in summary("a")


@pytest.mark.skipif(not FIELD.exists(), reason="the field data are not part of the project")
def test_the_field_well_is_fitted_and_its_crossing_found(distinv):
    log, survey = next(FIELD.glob("*.las")), next(FIELD.glob("*SURV.csv"))
    files = [f"observations.path={log}", f"well.survey={survey}", "output.dir=a"]
    distinv(f"case={EXAMPLES / 'field.yaml'}", *QUICK, *files, "method.iterations=3")
    well = summary("a")["well"]
    assert well["rms_log10_resistivity"] <= 0.07
    assert well["may_be_mirrored"]
    sand = next(crossing for crossing in well["crossings"] if crossing["rh"][1] > 8)
    assert 2194 < sand["measured_depth"][1] < 2198


def test_a_users_module_and_its_export_give_one_answer(distinv, undrawn):
    case = f"case={EXAMPLES / 'tracer' / 'case.yaml'}"
    distinv(case, *QUICK, "output.dir=module")
    for name, truth in (("mass", 8), ("speed", 1), ("dispersion", 0.4)):
        assert summary("module")["parameters"][name]["median"] == pytest.approx(truth, rel=0.05)

    source = {}
    exec((EXAMPLES / "tracer" / "model.py").read_text(), source)
    shapes = [{0: torch.export.Dim("members")}]
    program = torch.export.export(
        source["Breakthrough"](5), (torch.ones(4, 3),), dynamic_shapes=shapes
    )
    torch.export.save(program, "model.pt2")
    distinv(case, *QUICK, "forward.target=model.pt2", "output.dir=export")
    assert posterior("export") == posterior("module")


def test_users_text_stays_text(distinv, toy, tmp_path):
    case = tmp_path / "toy.yaml"
    case.write_text(case.read_text().replace("idle:", "'=1+<b>$\\x$/':"))
    distinv(toy, *QUICK, "name=<script>x</script>", "output.dir=a")
    assert posterior("a").startswith("size,rate,'=1+")
    report = (tmp_path / "a" / "report.html").read_text()
    assert "<script>" not in report
    assert "=1+&lt;b&gt;" in report


def test_a_new_tool_is_trained_and_used(distinv, undrawn):
    tool = f"tool={EXAMPLES / 'my_tool.yaml'}"
    assert "distinv train" in distinv(tool, *QUICK, status=2)
    recipe = ["train.samples=3000", "train.steps=150", "train.batch_size=128", "train.width=24"]
    distinv(
        "train", tool, *QUICK, *recipe, "train.depth=2", "output.dir=fit", "out=mine.safetensors"
    )
    distinv(tool, *QUICK, *SMALL, "forward.weights=mine.safetensors", "output.dir=a")
    first, *_, last = summary("a")["history"]
    assert last["misfit"] < 0.8 * first["misfit"]
