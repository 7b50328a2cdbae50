"""Whatever goes wrong, the posterior is the undisturbed one and finished work is kept."""

import json
import os
import signal
import socket
from pathlib import Path

import pytest
from helpers import (
    QUICK,
    finished,
    hold_after,
    posterior,
    start,
    summary,
    wait_until,
    wait_until_held,
)

from distinv.results import tracking

pytestmark = pytest.mark.usefixtures("undrawn")
FULL = Path("/dev/full")


@pytest.fixture
def undisturbed(distinv, toy):
    distinv(toy, *QUICK, "output.dir=undisturbed")
    return posterior("undisturbed")


def interrupted(folder, number, *arguments, after=60):
    """Signal a run in its sixth pass, and return its exit status and output."""
    hold_after(folder, after)
    process = start(*arguments)
    wait_until_held(folder)
    process.send_signal(number)
    (folder / "gate").unlink()
    output = process.communicate(timeout=600)[0]
    assert "Traceback" not in output
    return process.returncode, output


def test_a_killed_driver_resumes_in_the_same_mlflow_run(
    distinv, toy, tmp_path, undisturbed, store, mlflow_runs
):
    interrupted(tmp_path, signal.SIGKILL, toy, "output.dir=a")
    assert not (tmp_path / "a" / "summary.json").exists()
    distinv("log", "a")
    assert "noise.absolute was 0.02 and is 1" in distinv("resume=a", "noise.absolute=1", status=2)
    (tmp_path / "gate.calls").unlink()
    distinv("resume=a", "executor=local")
    assert posterior("a") == undisturbed
    assert (tmp_path / "gate.calls").stat().st_size < 60  # of 90: the first iterations were kept
    (run,) = mlflow_runs(store)
    history = tracking.client(store).get_metric_history(run.info.run_id, "misfit")
    steps = sorted(metric.step for metric in history)  # one that the kill cut off is logged last
    assert (run.info.status, steps) == ("FINISHED", list(range(9)))


def test_sigterm_marks_a_sweep_killed_and_it_resumes(
    distinv, toy, tmp_path, undisturbed, store, mlflow_runs
):
    sweep = ["-m", toy, "seed=1,0,2", "executor=local", "executor.jobs=1", "output.dir=a"]
    status, output = interrupted(tmp_path, signal.SIGTERM, *sweep, after=120)
    assert (status, f"distinv resume={tmp_path / 'a'}" in output) == (143, True)
    assert sorted(run.info.status for run in mlflow_runs(store)) == ["FINISHED", "KILLED", "KILLED"]
    first = (tmp_path / "a" / "000" / "posterior.csv").stat().st_mtime_ns
    distinv("resume=a")
    assert posterior("a/001") == undisturbed
    assert (tmp_path / "a" / "000" / "posterior.csv").stat().st_mtime_ns == first
    assert [run.info.status for run in mlflow_runs(store)] == ["FINISHED"] * 4


@pytest.mark.parametrize("method", ["flexies", "multifidelity"])
def test_after_ctrl_c_a_truncated_checkpoint_falls_back(distinv, toy, tmp_path, method):
    given = [toy, *QUICK, f"method={method}"]
    distinv(*given, "output.dir=undisturbed")
    assert interrupted(tmp_path, signal.SIGINT, *given, "output.dir=a", after=70)[0] == 130
    assert json.loads((tmp_path / "a" / "run.json").read_text())["status"] == "KILLED"
    assert (tmp_path / "a" / "checkpoint.previous.npz").exists()
    os.truncate(tmp_path / "a" / "checkpoint.npz", 2000)
    assert "is damaged" in distinv("resume=a")
    assert posterior("a") == posterior("undisturbed")


@pytest.mark.skipif(not FULL.exists(), reason="needs /dev/full")
def test_a_full_disk_loses_no_finished_work(distinv, toy, tmp_path, undisturbed):
    (tmp_path / "a").mkdir()
    for name in ("checkpoint.npz", "result.nc"):
        (tmp_path / "a" / f".partial-{name}").symlink_to(FULL)
    output = distinv(toy, *QUICK, "output.dir=a", status=1)
    assert "checkpoint.npz: No space left on device. The run goes on" in output
    assert "result.nc: No space left on device" in output
    (tmp_path / "gate.calls").unlink()
    distinv("resume=a")
    assert posterior("a") == undisturbed
    assert (tmp_path / "gate.calls").stat().st_size == 1  # only to count the model's outputs


def test_ctrl_c_stops_the_ui_quietly_and_a_run_that_loses_its_server_is_logged_afterwards(
    distinv, toy, tmp_path, undisturbed, store, free_port, mlflow_runs
):
    """The interface is an MLflow server too, and a server takes many seconds to start."""

    def is_listening():
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", port)) == 0

    server = start("ui", "--port", port := free_port())
    wait_until(is_listening)
    hold_after(tmp_path, 45)
    process = start(toy, "executor=local", f"tracking.uri=http://127.0.0.1:{port}", "output.dir=a")
    wait_until(lambda: [run for run in mlflow_runs(store) if "split_parameter" in run.data.metrics])
    server.send_signal(signal.SIGINT)
    finished(server, status=130)
    wait_until(lambda: not is_listening())

    (tmp_path / "gate").unlink()
    assert f"distinv log {tmp_path / 'a'}" in finished(process)
    assert posterior("a") == undisturbed
    distinv("log", "a", f"tracking.uri={store}")
    (run,) = mlflow_runs(store)
    assert (run.info.status, run.data.metrics["chi2"]) == ("FINISHED", summary("a")["chi2"])
    assert list(tmp_path.glob("outputs/mlflow/artifacts/**/posterior.csv"))


def test_three_first_runs_share_one_new_store(toy, tmp_path, mlflow_runs):
    for process in [start(toy, "executor=local", "method.iterations=1") for _ in range(3)]:
        assert "Warning" not in finished(process)
    runs = mlflow_runs(f"sqlite:///{tmp_path}/outputs/mlflow/mlflow.db")
    assert [run.info.status for run in runs] == ["FINISHED"] * 3
    assert len(list(tmp_path.glob("outputs/*/summary.json"))) == 3


def test_a_sweep_stops_without_waiting_for_its_shards(toy, tmp_path):
    hold_after(tmp_path, 45)
    process = start("-m", toy, "seed=0,1", "tracking.enabled=false", "output.dir=a")
    wait_until_held(tmp_path)
    process.send_signal(signal.SIGTERM)
    process.wait(timeout=120)  # the gate stays shut, and a shard may take 600 s
    finished(process, status=143)
    assert json.loads((tmp_path / "a" / "000" / "run.json").read_text())["status"] == "KILLED"


def test_a_run_outlives_the_reader_of_its_output(toy, undisturbed):
    process = start(toy, *QUICK, "output.dir=a")
    process.stdout.close()
    assert process.wait(timeout=600) == 0
    assert posterior("a") == undisturbed
