import csv
import json

import pytest
from helpers import QUICK, ROOT, posterior, summary

from distinv.app.config.composition import multirun
from distinv.inference.diagnostics.diagnosis import diagnose
from distinv.results import tracking


def test_a_sweep_survives_failed_jobs_and_is_one_mlflow_family(distinv, toy, store, mlflow_runs):
    swept = ["method=esmda,flexies", "prior.shift=-0.1,0.1", "ensemble.size=400,1"]
    output = distinv("-m", toy, "executor=local", *swept, "output.dir=a", status=1)
    assert "4 of 8 jobs finished" in output
    assert "Job 001 (method=esmda prior.shift=-0.1 ensemble.size=1) failed: The ensemble" in output
    assert "suggests good fit in 2 of 2 problems" in output
    assert "following the data: size, rate; following the prior: idle" in output
    distinv(toy, *QUICK, "method=flexies", "prior.shift=0.1", "ensemble.size=400", "output.dir=b")
    assert posterior("a/006") == posterior("b")

    runs = {run.info.run_name: run for run in mlflow_runs(store)}
    parent = runs.pop("sweep: method, prior.shift, ensemble.size")
    assert {run.data.tags["mlflow.parentRunId"] for run in runs.values()} == {parent.info.run_id}
    assert sorted(run.info.status for run in runs.values()) == ["FAILED"] * 4 + ["FINISHED"] * 4
    assert runs["method=esmda prior.shift=0.1 ensemble.size=400"].data.params["method"] == "esmda"
    figures = tracking.client(store).list_artifacts(parent.info.run_id, "figures")
    assert "figures/intervals_by_prior.shift.png" in {figure.path for figure in figures}


@pytest.mark.parametrize("name", [path.stem for path in (ROOT / "conf" / "sweep").glob("*.yaml")])
def test_each_named_sweep_expands_to_distinct_jobs(name):
    jobs = []
    multirun(
        [f"sweep={name}", "prior.shift=0", *["method=esmda"] * (name != "methods")], jobs.extend
    )
    assert len({str(job.config) for job in jobs}) == len(jobs) >= 3


def test_calibration_finds_an_exact_method_calibrated(distinv, toy, tmp_path):
    given = ["method=flexies,multifidelity", "method.samples=1000", "method.iterations=3"]
    distinv(
        "calibrate", toy, *QUICK, *given, "method.starts=2", "calibrate.truths=25", "output.dir=a"
    )
    with (tmp_path / "a" / "table.csv").open() as file:
        flexies, exact = csv.DictReader(file)
    assert abs(float(exact["coverage_90"]) - 0.9) < 3 * float(exact["coverage_90_error"]) < 0.15
    assert float(exact["parameter_crps"]) < float(flexies["parameter_crps"])

    path = tmp_path / "a" / "trials.json"
    whole, partial = json.loads(path.read_text()), json.loads(path.read_text())
    del partial["trials"]["flexies"]["7"]
    path.write_text(json.dumps(partial))
    distinv("resume=a")
    again = json.loads(path.read_text())["trials"]
    assert again["flexies"]["7"]["ranks"] == whole["trials"]["flexies"]["7"]["ranks"]
    assert again["multifidelity"] == whole["trials"]["multifidelity"]


@pytest.mark.parametrize(
    ("misfits", "split", "verdict"),
    [
        ([50, 1.1, 1.0], 1.0, "good fit"),
        ([50, 1.8, 1.8], 1.0, "model error"),
        ([50, 20, 20], 1.0, "multi-modality"),
        ([50, 20, 8], 0.4, "too few iterations"),
    ],
)
def test_clear_cases_are_diagnosed(misfits, split, verdict):
    history = [
        {"misfit": m, "chi2": m**2, "spread": 0.1, "split_parameter": split} for m in misfits
    ]
    assert diagnose(history, history).verdict == verdict


def test_models_keep_their_own_helpers_and_names_and_an_edit_is_noticed(distinv, tmp_path, undrawn):
    model = "def f(members):\n    from helper import GAIN\n    return GAIN * members\n"
    for name, gain in (("one", 1), ("two", 2)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "model.py").write_text(model)
        (tmp_path / name / "helper.py").write_text(f"GAIN = {gain}")
    case = "parameters: {a: [0, 2]}\nobservations: {data: [1]}\nnoise: {absolute: 0.01}"
    (tmp_path / "case.yaml").write_text(case)
    targets = "forward.target=one/model.py:f,two/model.py:f"
    output = distinv("-m", "case=case.yaml", targets, "method=esmda", *QUICK, "output.dir=a")
    medians = [summary(f"a/00{job}")["parameters"]["a"]["median"] for job in (0, 1)]
    assert medians == pytest.approx([1, 0.5], abs=0.01)
    assert "two/model.py:f" in output
    (tmp_path / "two" / "helper.py").write_text("GAIN = 3")
    assert "forward.code.sha256 was" in distinv("resume=a/001", status=2)
