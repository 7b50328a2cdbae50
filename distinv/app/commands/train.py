"""`distinv train`: simulate a training set on the pool, and fit a network to it."""

from __future__ import annotations

import shlex
import shutil
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from distinv.app import console
from distinv.app.applications.user.surrogate_course import SurrogateCourse
from distinv.app.applications.well.fault_course import FaultCourse
from distinv.app.applications.well.proxy_course import ProxyCourse
from distinv.app.background.recorder import Recorder
from distinv.app.config.arguments import key_of
from distinv.app.config.composition import compose
from distinv.app.config.schema import Config
from distinv.app.runs.executors import build_executor
from distinv.app.runs.folders import claimed_folder
from distinv.app.runs.record import Run
from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError
from distinv.execution.cores import usable_cores
from distinv.execution.executor import Executor
from distinv.execution.gpus import OnGpu
from distinv.files import storage
from distinv.files.printed_table import PrintedTable
from distinv.inference.surrogate.training_set import Simulation

if TYPE_CHECKING:
    from distinv.inference.surrogate.training import Stage, TrainingPlan

_MOST_SAMPLES = 50_000_000
_MOST_TRACED = 100  # outputs, each with a metric of its own
_GPU_STAGE = 500  # steps: enough to outlast the sending of a task
Sets = list[tuple[Floats, Floats]]  # inputs and outputs: to train on, and held out


class Course(Protocol):
    """What a network is to learn: a tool's logs, a fault's effect on them, or a user's model."""

    file: str
    held_out: int  # samples from a random stream of their own, for measuring the error

    @property
    def subject(self) -> str: ...

    def identity(self) -> dict[str, str]: ...

    def simulation(self, executor: Executor) -> Simulation: ...

    def fit(self, sets: Sets, recipe: TrainingPlan) -> Any:
        """A `StagedFit`."""

    def save(self, fit: Any, last: Stage, command: str, path: Path) -> None: ...

    def closing(self, path: Path) -> list[PrintedTable | str]: ...


def main(arguments: list[str]) -> int:
    config = compose(arguments)
    course = _checked_course(config)
    name = f"train {course.subject}"
    if config.out and Path(config.out).exists():
        raise InputError(f"{config.out} already exists. Remove it, or set out= to another file.")
    with claimed_folder(config, name) as folder, Recorder(config, painters=0) as recorder:
        identity = course.identity()
        run = Run.open(folder, recorder, config, arguments, identity, kind="training", name=name)
        path = folder / course.file
        with run.active():
            if not path.exists():
                _train(run, config, course)
                shutil.rmtree(folder / "samples")
                (folder / "checkpoint.pt").unlink()
            if config.out:
                content, path = path.read_bytes(), Path(config.out)
                storage.write_bytes(path, content)
        console.say(*course.closing(path))
    return 0


def _checked_course(config: Config) -> Course:
    """It fills in the keys whose defaults depend on what is trained."""
    kind: Any
    is_own = config.forward.name == "user" or config.exact.target
    kind, train = SurrogateCourse if is_own else ProxyCourse, config.train
    if settings.choice("train.network", train.network, ("logs", "faults")) == "faults":
        if is_own:
            raise InputError("train.network=faults is for a logging tool, and not for a model.")
        kind = FaultCourse
    for key, default in kind.defaults.items():
        if getattr(train, key) is None:
            setattr(train, key, default)
    build_executor(config.executor)
    settings.count("seed", config.seed, at_least=0)
    settings.count("train.samples", train.samples, at_least=100, at_most=_MOST_SAMPLES)
    settings.positive("train.learning_rate", train.learning_rate)
    for name, most in (("steps", None), ("batch_size", 2**20), ("width", 4096), ("depth", 32)):
        settings.count(f"train.{name}", getattr(train, name), at_most=most)
    return kind.from_config(config)


def _train(run: Run, config: Config, course: Course) -> None:
    with build_executor(config.executor) as executor:
        sets = _samples(run, config, course, executor)
        if executor.has_gpu:
            return _fit(run, config, course, sets, executor)
    return _fit(run, config, course, sets, None)


def _samples(run: Run, config: Config, course: Course, executor: Executor) -> Sets:
    samples = config.train.samples
    assert samples is not None
    counts = {"training": samples, "held_out": min(course.held_out, samples)}
    with console.progress_bar("simulating", sum(counts.values())) as advance:
        simulation, folder = course.simulation(executor), run.folder / "samples"
        return [
            simulation.samples(count, (config.seed, n), folder / name, lambda k: advance(k, ""))
            for n, (name, count) in enumerate(counts.items())
        ]


def _fit(run: Run, config: Config, course: Course, sets: Sets, gpu: Executor | None) -> None:
    """Fit the network. Without a GPU that runs here, since an executor's task has one core."""
    import torch

    from distinv.inference.surrogate.training import TrainingPlan

    torch.set_flush_denormal(True)
    # Threads on every core gain little on matrices this small, and stall if any core is shared.
    torch.set_num_threads(config.executor.threads or max(1, usable_cores() // 2))
    train: Any = config.train
    recipe = TrainingPlan(
        train.steps, train.batch_size, train.learning_rate, train.width, train.depth, config.seed
    )
    fit, path = course.fit(sets, recipe), run.folder / "checkpoint.pt"
    if gpu:
        worker = OnGpu(replace(fit, stage_steps=_GPU_STAGE))
        stages = fit.stages(lambda checkpoint: gpu.map(worker, [checkpoint])[0], path)
    else:
        stages = fit.stages(fit.load("cpu"), path)
    with console.progress_bar("training on a GPU" if gpu else "training", recipe.steps) as advance:
        shown = 0
        for stage in stages:
            lowest = min(error["r2"] for error in stage.errors.values())
            errors = {f"rms/{name}": error["rms"] for name, error in stage.errors.items()}
            metrics = {"lowest_r2": lowest, "highest_rms": max(errors.values())}
            metrics |= {} if stage.loss is None else {"loss": stage.loss}
            run.journal.log(metrics | (errors if len(errors) <= _MOST_TRACED else {}), stage.step)
            run.publish()
            advance(stage.step - shown, f"lowest R^2 {lowest:.4f}")
            shown = stage.step
    # The file travels, so it records the settings that shape it, and none of the user's folders.
    shaping = [a for a in run.journal.arguments if key_of(a).startswith(("seed", "train.", "tool"))]
    shaping = [f"tool={course.subject}.yaml" if a.startswith("tool='") else a for a in shaping]
    course.save(fit, stage, shlex.join(["distinv", "train", *shaping]), run.folder / course.file)
