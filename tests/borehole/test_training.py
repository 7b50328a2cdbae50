from dataclasses import replace

import numpy as np
import pytest
import torch
from helpers import QUICK, TOOL, load_tool

from distinv import DistinvError
from distinv.borehole.proxy import Domain, Proxy
from distinv.borehole.proxy.training import Training, TrainingPlan, errors_by_channel
from distinv.borehole.proxy.training_set import Samples
from distinv.borehole.simulator import Simulator
from distinv.execution.executor import LocalExecutor
from distinv.execution.gpus import DeviceFault, OnGpu

PHASE = TOOL.select(["PHA_2M"])
RECIPE = TrainingPlan(steps=130, batch_size=64, learning_rate=0.01, width=16, depth=1, seed=0)


@pytest.fixture(scope="module")
def samples():
    torch.set_num_threads(1)  # more would spin on a shared core
    scenes = Domain().sample(2000, np.random.default_rng(0))
    return Samples(scenes, Simulator(PHASE).simulate(scenes)[..., 0].astype(np.float32))


def fitted(samples, path):
    training = Training(PHASE, samples, samples, RECIPE)
    return list(training.stages(training.load("cpu"), path))


def test_a_fit_is_the_same_however_it_is_cut_and_wherever_it_runs(samples, tmp_path):
    whole = fitted(samples, tmp_path / "whole.pt")[-1].errors
    assert whole["PHA_2M"]["r2"] > 0.8
    training = Training(PHASE, samples, samples, RECIPE, stage_steps=70)

    def on_executor(checkpoint):
        return LocalExecutor().map(OnGpu(training), [checkpoint])[0]

    assert next(training.stages(on_executor, tmp_path / "cut.pt")).step == 70
    for _ in range(2):  # the second time, no step is left
        (last,) = fitted(samples, tmp_path / "cut.pt")
        assert last.errors == whole


def test_phases_that_wrap_are_learnt_as_well_as_those_that_do_not(samples, tmp_path):
    turned = (samples.logs - np.median(samples.logs)) % 360 - 180  # half lie beyond the cut
    assert turned.min() < -179 < 179 < turned.max()
    plain = fitted(samples, tmp_path / "plain.pt")[-1].errors["PHA_2M"]
    wrapped = fitted(replace(samples, logs=turned), tmp_path / "turned.pt")[-1].errors["PHA_2M"]
    assert wrapped == pytest.approx(plain, rel=0.05)


def test_errors_compare_phases_and_nothing_else_modulo_360():
    tool, exact = TOOL.select(["PHA_2M", "ATT_2M"]), np.array([[179.0, 179], [-179, -179]])
    errors = errors_by_channel(tool, -exact, exact)
    assert errors["PHA_2M"] == pytest.approx({"r2": 1 - 2**2, "rms": 2 / tool.noise[0]})
    assert errors["ATT_2M"]["rms"] == pytest.approx(358 / tool.noise[1])


def test_a_step_runs_wholly_on_the_device(samples):
    # Meta tensors hold no data, so anything that went through the host would raise.
    trainer = Training(PHASE, samples, samples, RECIPE).load("meta")
    assert trainer.step(*trainer.restored(None)).is_meta
    with pytest.raises(DeviceFault):  # fetching a stage's loss fails, as on a broken GPU
        OnGpu(Training(PHASE, samples, samples, RECIPE, stage_steps=1)).load("meta")(None)


def test_a_channel_without_values_is_named(samples):
    logs = np.hstack([samples.logs, samples.logs])
    logs[:5, 1] = np.nan
    assert len(replace(samples, logs=logs).finite(["a", "b"]).scenes) == 1995
    logs[:1000, 1] = -np.inf
    with pytest.raises(DistinvError, match="channel b has no finite value in 50%"):
        replace(samples, logs=logs).finite(["a", "b"])


def test_a_tool_of_composite_channels_can_be_trained(distinv, tmp_path):
    small = ["train.samples=150", "train.steps=20", "train.width=8", "train.batch_size=32"]
    small.append("executor.threads=1")
    distinv("train", "tool=ultradeep", *small, *QUICK, "out=a.safetensors")
    proxy = Proxy.open(tmp_path / "a.safetensors", load_tool("ultradeep"))
    logs = proxy.load("cpu")(Domain().sample(5, np.random.default_rng(1)))
    assert logs.shape == (5, 96, 1)
    assert np.isfinite(logs).all()
