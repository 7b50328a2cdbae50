"""`distinv train`: simulate a training set on Ray, and fit a proxy for the configured tool."""

import shlex
import shutil
from dataclasses import replace
from pathlib import Path

from distinv.app import console
from distinv.app.background.recorder import Recorder
from distinv.app.config.arguments import key_of
from distinv.app.config.composition import compose
from distinv.app.config.identity import identity_of
from distinv.app.config.schema import Config
from distinv.app.runs.executors import build_executor
from distinv.app.runs.folders import claimed_folder
from distinv.app.runs.record import Run
from distinv.borehole.layers.earth import PointModel
from distinv.borehole.proxy import Domain, Proxy
from distinv.borehole.proxy.training_set import HELD_OUT, Samples, simulate_samples
from distinv.borehole.simulator import Simulator
from distinv.borehole.tools.description import parse_tool
from distinv.borehole.tools.tool import Tool
from distinv.common import settings
from distinv.common.errors import InputError
from distinv.execution.cores import usable_cores
from distinv.execution.executor import Executor
from distinv.execution.gpus import OnGpu
from distinv.files.printed_table import PrintedTable

_MOST_SAMPLES = 50_000_000
_GPU_STAGE = 500  # steps: enough to outlast the sending of a task


def main(arguments: list[str]) -> int:
    config = compose(arguments)
    tool, domain = parse_tool(config.tool), _checked_domain(config)
    name = f"train {tool.name}"
    if config.out and Path(config.out).exists():
        raise InputError(f"{config.out} already exists. Remove it, or set out= to another file.")
    with claimed_folder(config, name) as folder, Recorder(config, painters=0) as recorder:
        identity = identity_of(config, ("seed", "tool", "train"))
        run = Run.open(folder, recorder, config, arguments, identity, kind="training", name=name)
        path = folder / "proxy.safetensors"
        with run.active():
            if not path.exists():
                _trained(run, config, tool, domain).save(path)
                shutil.rmtree(folder / "samples")
                (folder / "checkpoint.pt").unlink()
            proxy = Proxy.open(path, tool)
            if config.out:
                proxy.save(path := Path(config.out))
        rows = [[name, f"{e['r2']:.5f}", e["rms"]] for name, e in proxy.card.errors.items()]
        console.say(PrintedTable(["channel", "R^2", "RMS error / noise"], rows))
        console.say(f"Use it with: forward=proxy {shlex.quote(f'forward.weights={path}')}")
    return 0


def _checked_domain(config: Config) -> Domain:
    train = config.train
    build_executor(config.executor)
    settings.count("seed", config.seed, at_least=0)
    settings.count("train.samples", train.samples, at_least=100, at_most=_MOST_SAMPLES)
    settings.positive("train.learning_rate", train.learning_rate)
    for name, most in (("steps", None), ("batch_size", 2**20), ("width", 4096), ("depth", 32)):
        settings.count(f"train.{name}", getattr(train, name), at_most=most)
    return Domain(*map(tuple, (train.resistivity, train.anisotropy, train.angle)))  # type: ignore[arg-type]


def _trained(run: Run, config: Config, tool: Tool, domain: Domain) -> Proxy:
    with build_executor(config.executor) as executor:
        samples = _samples(run, config, tool, domain, executor)
        if executor.has_gpu:
            return _fit(run, config, tool, domain, samples, executor)
    return _fit(run, config, tool, domain, samples, None)


def _samples(
    run: Run, config: Config, tool: Tool, domain: Domain, executor: Executor
) -> list[Samples]:
    counts = {"training": config.train.samples, "held_out": min(HELD_OUT, config.train.samples)}
    with console.progress_bar("simulating", sum(counts.values())) as advance:
        evaluate = executor.bind(PointModel(Simulator(tool)), len(tool.channels))
        return [
            simulate_samples(
                domain,
                count,
                (config.seed, stream),
                lambda rows: evaluate(rows).predictions,
                run.folder / "samples" / name,
                lambda samples: advance(samples, ""),
            ).finite(tool.channel_names)
            for stream, (name, count) in enumerate(counts.items())
        ]


def _fit(
    run: Run,
    config: Config,
    tool: Tool,
    domain: Domain,
    samples: list[Samples],
    gpu: Executor | None,
) -> Proxy:
    """Without a GPU it runs here, since an executor's task has a single core."""
    import torch

    from distinv.borehole.proxy.training import Training, TrainingPlan

    torch.set_flush_denormal(True)
    # Threads on every core gain little on matrices this small, and stall if any core is shared.
    torch.set_num_threads(config.executor.threads or max(1, usable_cores() // 2))
    train = config.train
    recipe = TrainingPlan(
        train.steps, train.batch_size, train.learning_rate, train.width, train.depth, config.seed
    )
    training = Training(tool, samples[0], samples[1], recipe)
    path = run.folder / "checkpoint.pt"
    if gpu:
        worker = OnGpu(replace(training, stage_steps=_GPU_STAGE))
        stages = training.stages(lambda checkpoint: gpu.map(worker, [checkpoint])[0], path)
    else:
        stages = training.stages(training.load("cpu"), path)
    with console.progress_bar("training on a GPU" if gpu else "training", recipe.steps) as advance:
        shown = 0
        for stage in stages:
            lowest = min(error["r2"] for error in stage.errors.values())
            metrics = {f"rms/{name}": error["rms"] for name, error in stage.errors.items()}
            loss = {} if stage.loss is None else {"loss": stage.loss}
            run.journal.log({**loss, "lowest_r2": lowest, **metrics}, stage.step)
            run.publish()
            advance(stage.step - shown, f"lowest R^2 {lowest:.4f}")
            shown = stage.step
    # The file travels, so it records the settings that shape it, and none of the user's folders.
    shaping = [a for a in run.journal.arguments if key_of(a).startswith(("seed", "train.", "tool"))]
    shaping = [f"tool={tool.name}.yaml" if a.startswith("tool='") else a for a in shaping]
    return training.proxy(stage, domain, shlex.join(["distinv", "train", *shaping]))
