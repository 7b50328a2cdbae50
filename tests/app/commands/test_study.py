import csv

import numpy as np
import pytest
import yaml
from helpers import QUICK
from scipy import stats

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


def test_arviz_gives_the_exact_checks_of_a_conjugate_problem(distinv, case):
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


def test_a_second_batch_keeps_the_bounds_and_agrees_with_both_at_once(distinv, case):
    prior, given = {"x": {"low": 0.7, "high": 4}}, [*QUICK, "method=esmda"]
    distinv(case("repeated", prior, DATA, 1), *given, *SAMPLER, "output.dir=a")
    wide = {"x": {"low": -9, "high": 9}}
    distinv(case("repeated", wide, DATA, 1), *given, "prior.run=a", "output.dir=b")
    members = np.loadtxt("b/posterior.csv", skiprows=1)
    exact = stats.truncnorm((0.7 - 0.99) * 20**0.5, np.inf, 0.99, 20**-0.5)
    assert members.min() > 0.7
    assert [members.mean(), members.std()] == pytest.approx([exact.mean(), exact.std()], abs=0.03)
