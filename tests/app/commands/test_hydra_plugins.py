from functools import partial
from pathlib import Path

import pytest
import yaml
from helpers import QUICK, summary
from hydra.core.config_store import ConfigStore

from distinv.app.config.composition import multirun
from distinv.common.errors import InputError

pytestmark = pytest.mark.usefixtures("undrawn")

SEARCH = """
defaults:
  - override /hydra/sweeper: optuna
score: spread
method: {name: esmda, iterations: 2}
hydra:
  sweeper:
    n_trials: 3
    direction: maximize
    sampler: {n_startup_trials: 2}
    params:
      ++noise.absolute: tag(log, interval(0.01, 1.0))
"""


@pytest.mark.parametrize(
    ("given", "at_once"),
    [("hydra/launcher=basic", 1), ("hydra.sweeper.max_batch_size=2", 2), ("name=a", None)],
)
def test_every_job_is_run_whatever_the_batches(given, at_once):
    batches = []
    multirun([given, "seed=0,1,2"], batches.append)
    (jobs,) = batches
    assert [job.varied for job in jobs] == [{"seed": seed} for seed in "012"]
    assert {job.config.executor.jobs for job in jobs} == {at_once}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("hydra/launcher=theirs", "TheirLauncher cannot be used.*executor.jobs"),
        ("hydra/launcher=absent", "no hydra/launcher 'absent'.*distinv submit"),
        ("hydra.sweeper.max_batch_size=0", "at least 1"),
    ],
)
def test_what_cannot_work_is_refused(given, message):
    node = {"_target_": "hydra_plugins.theirs.TheirLauncher"}
    ConfigStore.instance().store("theirs", node, "hydra/launcher")
    with pytest.raises(InputError, match=message):
        multirun([given, "seed=0,1"], print)


def test_optuna_searches_on_a_chosen_score_and_resumes(distinv, toy, tmp_path):
    pytest.importorskip("optuna")
    (tmp_path / "search.yaml").write_text(SEARCH)
    output = distinv(toy, *QUICK, "sweep=search.yaml", "output.dir=a")
    spreads = [summary(f"a/00{job}")["history"][-1]["spread"] for job in range(3)]
    results = yaml.safe_load((tmp_path / "a" / "optimization_results.yaml").read_text())
    assert (results["best_value"], list(results["best_params"])) == (
        max(spreads),
        ["noise.absolute"],
    )
    assert f"Best: job 00{spreads.index(max(spreads))} (noise.absolute=" in output

    assert "Did you mean 'spread'?" in distinv("resume=a", "score=sprad", status=2)
    written = (tmp_path / "a" / "002" / "summary.json").stat().st_mtime_ns
    assert "4 of 4 jobs finished" in distinv("resume=a", "hydra.sweeper.n_trials=4")
    assert (tmp_path / "a" / "002" / "summary.json").stat().st_mtime_ns == written


@pytest.fixture
def search(distinv, toy, tmp_path):
    pytest.importorskip("optuna")
    (tmp_path / "search.yaml").write_text(SEARCH)
    given = [toy, *QUICK, "sweep=search.yaml", "hydra.sweeper.n_jobs=1", "ensemble.size=20"]
    return partial(distinv, *given)


def test_a_grid_search_resumes(distinv, search):
    grid = ["hydra/sweeper/sampler=grid", "++noise.absolute=0.1,0.2,0.3,0.4,0.5,0.6,0.7,0.8"]
    Path("search.yaml").write_text(SEARCH.partition("    sampler")[0])
    search(*grid, "hydra.sweeper.n_trials=2", "output.dir=a")
    assert "3 of 3 jobs finished" in distinv("resume=a", "hydra.sweeper.n_trials=3")


def test_a_search_resumes_after_a_failed_trial_has_come_right(distinv, search):
    Path("a/001/report.html").mkdir(parents=True)  # which cannot be written
    assert "2 of 3 jobs finished" in search("output.dir=a", status=1)
    Path("a/001/report.html").rmdir()
    for _ in range(2):
        output = distinv("resume=a")
        assert "3 of 3 jobs finished" in output
        assert "Job 001 failed at first" in output


def test_a_search_stops_at_the_failure_rate_that_is_asked_for(search):
    Path("a/000/report.html").mkdir(parents=True)
    output = search("hydra.sweeper.max_failure_rate=0", "output.dir=a", status=1)
    assert "1 of 1 trials failed" in output
    assert not Path("a/001").exists()


def test_a_stored_study_gains_each_trial_once_and_informs_the_next_search(distinv, search):
    import optuna

    stored = ["hydra.sweeper.storage=sqlite:///study.db", "hydra.sweeper.n_trials=1"]
    search(*stored, "output.dir=a")
    search(*stored, "seed=1", "output.dir=b")
    distinv("resume=b", "hydra.sweeper.n_trials=2")
    values = [trial.value for trial in optuna.load_study("distinv", "sqlite:///study.db").trials]
    assert values == [summary(job)["history"][-1]["spread"] for job in ("a/000", "b/000", "b/001")]
    assert yaml.safe_load(Path("b/optimization_results.yaml").read_text())["best_value"] == max(
        values
    )
    assert "Cannot use hydra.sweeper.storage" in search("hydra.sweeper.storage=nonsense", status=2)
