import csv
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import QUICK
from scipy import stats

from distinv.app.commands.ui import _page_of_runs
from distinv.results import tracking

MODEL = """
import numpy as np

def repeated(members):
    return members[:, :1].repeat(10, axis=1)

def sums(members):
    return np.column_stack([members[:, 0] + members[:, 1], members[:, 2]])

def conclusions(members):
    return {"total": members[:, 0] + members[:, 1], "twice": 2 * members[:, 1:3]}

def root(member):
    if member[0] > 1.2:
        raise ValueError("too large")
    return member[0] ** 2
"""
DATA = [0.1, 1.9, 0.8, 1.2, -0.4, 2.3, 1.0, 0.6, 1.5, 0.9]
SAMPLER = ["method=multifidelity", "method.iterations=2", "method.starts=2"]


@pytest.fixture
def case(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)

    def write(model, parameters, data, noise, name="case", **more):
        content = {"forward": {"target": f"model.py:{model}"}, "parameters": parameters, **more}
        content |= {"observations": {"data": data}, "noise": {"absolute": noise}}
        (tmp_path / f"{name}.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
        return f"case={name}.yaml"

    return write


def table(path, key):
    with open(path) as file:
        return {row[key]: row for row in csv.DictReader(file)}


def test_arviz_gives_the_exact_checks_of_a_conjugate_problem(distinv, case, undrawn):
    import arviz

    distinv(
        case("repeated", {"x": {"mean": 0, "std": 0.5}}, DATA, 1), *QUICK, *SAMPLER, "output.dir=a"
    )
    stored = arviz.from_netcdf("a/result.nc")
    left_out = stats.norm((sum(DATA) - np.array(DATA)) / 13, np.sqrt(1 + 1 / 13))
    assert arviz.loo(stored).elpd_loo == pytest.approx(left_out.logpdf(DATA).sum(), abs=0.1)
    pit = arviz.loo_pit(stored, y="data", y_hat="data_replicated")
    assert pit == pytest.approx(left_out.cdf(DATA), abs=0.05)
    members = stored.posterior.x.values
    assert stored.posterior_predictive.data.values[..., 0] == pytest.approx(members)
    assert stored.log_prior.x.values == pytest.approx(stats.norm.logpdf(members, 0, 0.5))


def test_a_second_batch_keeps_the_bounds_and_agrees_with_both_at_once(distinv, case, undrawn):
    prior, given = {"x": {"low": 0.7, "high": 4}}, [*QUICK, "method=esmda"]
    distinv(case("repeated", prior, DATA, 1), *given, *SAMPLER, "output.dir=a")
    wide = {"x": {"low": -9, "high": 9}}
    distinv(case("repeated", wide, DATA, 1), *given, "prior.run=a", "output.dir=b")
    members = np.loadtxt("b/posterior.csv", skiprows=1)
    exact = stats.truncnorm((0.7 - 0.99) * 20**0.5, np.inf, 0.99, 20**-0.5)
    assert members.min() > 0.7
    assert [members.mean(), members.std()] == pytest.approx([exact.mean(), exact.std()], abs=0.03)


SUM = {"a": {"mean": 0, "std": 0.1}, "b": {"mean": 0, "std": 10}, "c": [0, 9], "idle": [0, 1]}
DERIVED = {"derived": {"target": "model.py:conclusions"}}


def verdicts(folder):
    rows = table(f"{folder}/sensitivity.csv", "parameter")
    return {name: (row["verdict"], row["depends_on"]) for name, row in rows.items()}


def test_a_sweep_and_one_run_agree_that_b_rests_on_the_prior_of_a(distinv, case, undrawn):
    given, swept = [case("sums", SUM, [1, 4], 0.1, **DERIVED), *QUICK], "parameters.a.mean=-1,1"
    distinv("-m", *given, "method=esmda", swept, "output.dir=sweep")
    expected = {
        "a": ("prior", "a"),
        "b": ("mixed", "a"),
        "c": ("data", ""),
        "idle": ("prior", "idle"),
        "total": ("data", ""),
        "twice": ("mixed", "a"),
    }
    assert verdicts("sweep") == expected
    assert float(table("sweep/table.csv", "job")["001"]["p95.total"]) == pytest.approx(
        1.16, abs=0.03
    )
    assert 'href="001/report.html"' in Path("sweep/report.html").read_text()
    assert 'href="../report.html"' in Path("sweep/001/report.html").read_text()
    assert "inverting again" in distinv("sensitivity", "sweep/001")
    assert verdicts("sweep/001") == expected

    distinv(*given, *SAMPLER, "output.dir=one")
    distinv("sensitivity", "one", "parameters.a.mean=0.05,1")
    assert verdicts("one") == expected
    near, far = table("one/priors.csv", "parameters.a.mean").values()
    assert (near["how"], far["how"]) == ("reweighted", "inverted: Pareto k")
    assert [float(row["mean.b"]) for row in (near, far)] == pytest.approx([0.95, 0], abs=0.02)


def test_a_conflict_is_a_verdict_and_a_collapsed_run_has_none(distinv, case, undrawn):
    prior = {"x": {"mean": -2, "std": 0.4}}
    distinv(case("repeated", prior, DATA, 1), *QUICK, *SAMPLER, "output.dir=a")
    distinv("sensitivity", "a")
    assert verdicts("a") == {"x": ("conflict", "x")}
    tight = case("repeated", {"x": [-9, 9]}, DATA, 0.01)
    output = distinv("-m", tight, *QUICK, "method=esmda", "prior.width=1,2", "output.dir=b")
    assert "2 collapsed job(s)" in output
    assert verdicts("b") == {"x": ("", "")}


def test_a_function_is_evaluated_on_a_finished_run(distinv, case, undrawn):
    distinv(case("repeated", {"x": [0, 2]}, DATA, 1), *QUICK, "method=esmda", "output.dir=a")
    output = distinv("predict", "a", "derived.target=model.py:root", "derived.per_member=true")
    members = np.loadtxt("a/posterior.csv", skiprows=1)
    found = np.loadtxt("a/prediction_1/derived.csv", skiprows=1)
    assert found == pytest.approx(np.where(members > 1.2, np.nan, members**2), nan_ok=True)
    assert f"failed for {np.sum(members > 1.2)} of 1000 members" in output
    assert "It needs a row per member" in distinv(
        "predict", "a", "derived.target=model.py:root", status=2
    )
    assert "There is no run in" in distinv("predict", "nowhere", status=2)


def test_the_ui_opens_on_the_runs_of_the_experiment(store):
    tracking.client(store).create_experiment("first")
    own = tracking.client(store).create_experiment("own")
    tracking.client(store).create_experiment("last")
    assert _page_of_runs(store, "own") == f"#/experiments/{own}/runs?workflowType=machine_learning"
