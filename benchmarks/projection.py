"""The parts of a pass, measured, and the same pass on a cluster, projected from them.

The last release's own projection follows, for comparison.
"""

import os
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from math import ceil

import numpy as np
import torch

from benchmarks import device_work, stand_in
from benchmarks.common import RELEASE, Rows, case, draws, network_flops, probed, versions
from distinv import Uniform
from distinv.common.blas import single_threaded_blas
from distinv.common.forward import Evaluation, Shard
from distinv.execution import remote
from distinv.execution.executor import LocalExecutor
from distinv.execution.predictions import Predictions
from distinv.execution.shards import PartialSum, joined
from distinv.inference.priors import Prior
from distinv.inference.smoothers import scattered
from distinv.inference.smoothers.bounds import bounds_rule
from distinv.inference.smoothers.moments import Subspace, Update

MEMBERS = 200_000
FEW, MANY = 2, 50  # actors, with which the driver is measured
SHARD = scattered.shard_size(MEMBERS, 780)
SHARDS = ceil(MEMBERS / SHARD)
_RUN = 4  # shards that are timed together


def _cpu_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def _on_one_core() -> tuple[dict[str, float], Counter[str]]:
    """Seconds for a member of each model and of a GPU's analysis, and for the steps of the join."""
    setup, local = case(), LocalExecutor(1, batch_size=SHARD)
    members, observations = draws(setup, _RUN * SHARD), setup.problem(local).observations
    proxy = partial(local.bind(setup.forward, setup.size), members)
    inputs, predictions = np.random.default_rng(0).random((len(members), 12)), proxy()[0]
    cheap = partial(local.bind(stand_in.model, 780), inputs)
    rule = bounds_rule(Prior({"p": Uniform(0, 1, shape=12)}), in_scores=False)  # the default case's
    survey = partial(scattered._Survey.of, observations, rule, 1e30, 0.99)
    moments = survey(Shard(0, inputs, Evaluation(predictions))).moments
    update = Update.of(Subspace.of(observations, 0.99, moments).gain(8, 0), 8, 0)
    step = partial(scattered._Kept(observations, np.zeros(0, int)).updated, update, rule, [0])

    overhead = device_work.seconds_to_count_a_call()

    def on_a_gpu() -> tuple[float, device_work.DeviceWork]:
        """The seconds that are left to the host, and the work that is not."""
        work, logs, started = (
            device_work.DeviceWork(),
            torch.tensor(predictions),
            time.thread_time(),
        )
        with work.counting():
            kept = Predictions(*logs.shape, "cpu:0")
            cuts = [slice(first, first + SHARD) for first in range(0, len(logs), SHARD)]
            for rows in cuts:
                kept.add(rows.start, Evaluation(logs[rows]))
            held = kept.evaluation().predictions
            shards = [Shard(rows.start, inputs[rows], Evaluation(held[rows])) for rows in cuts]
            joined(scattered._Survey.merged, map(PartialSum, map(survey, shards)))
            list(map(step, shards))
        return time.thread_time() - started - work.seconds_here - work.calls * overhead, work

    with single_threaded_blas():
        host, work = min((on_a_gpu() for _ in range(5)), key=lambda found: found[0])
        each = {
            "proxy": _cpu_seconds(proxy) / len(members),
            "stand-in": _cpu_seconds(cheap) / len(members),
            "network": network_flops(setup) * setup.config.well.positions / device_work.FLOPS,
            "host": host / len(members),
            "device": work.seconds_there / len(members),
            "merge": _cpu_seconds(lambda: moments.merged(moments)),
        }
        groups = moments._replace(
            **{n: getattr(moments, n).repeat(SHARDS, 0) for n in moments._fields[:3]}
        )
        each["truncate"] = _cpu_seconds(lambda: Subspace.of(observations, 0.99, groups))
    return each, Counter({name: count / _RUN for name, count in work.counts.items()})


def _usual_pass(actors: int) -> dict[str, float]:
    """The median of five, by when every actor is up. No actor waits for a checkpoint."""
    passes = probed(MEMBERS, 8, actors)["passes"][2:7]
    return {
        "driver": float(np.median([each["driver"] - each["checkpoints"] for each in passes])),
        "actors": float(np.median([each["actors"] for each in passes])),
    }


def _merges_in_turn(actors: int) -> int:
    """In the longest branch of the sum, and then of the branches."""
    branches = remote._branches({run.start: run for run, _ in remote._shares(SHARDS, actors, 1)}, 1)
    return max(map(len, branches)) + len(branches) - 2


def projected() -> Rows:
    few, many = map(_usual_pass, (FEW, MANY))
    each, counts = _on_one_core()

    def join(actors: int) -> float:
        return _merges_in_turn(actors) * each["merge"] + each["truncate"]

    on_core = (few["actors"] - join(FEW)) / MEMBERS - each["stand-in"]
    transport = few["driver"] / MEMBERS  # a replica's, taken to be all that the driver spends
    member = {
        "CPU": each["proxy"] + on_core,
        "GPU": each["network"] + each["device"] + each["host"] + transport,
    }
    yield (
        f"The driver without its checkpoint, with {FEW} and {MANY} actors",
        f"{few['driver']:.3f} s, {many['driver']:.3f} s",
    )
    yield f"Joining the sums of {MANY} actors, and truncating", f"{join(MANY):.3f} s"
    yield "A member's screening, moments, update and transport", f"{on_core * 1e6:.1f} µs"
    yield "Of that, left to a GPU's host", f"{(each['host'] + transport) * 1e6:.1f} µs"
    yield "The rest, on a GPU (assumed)", f"{each['device'] * 1e6:.1f} µs"
    yield "A shard's work there", ", ".join(f"{n:.3g} {name}" for name, n in counts.items())
    yield "A member on the proxy, on a core", f"{each['proxy'] * 1e6:.0f} µs"
    yield "A member on the proxy, on a GPU (assumed)", f"{each['network'] * 1e6:.1f} µs"

    def seconds(actors: int, kind: str) -> float:
        """As if the actors all waited while the driver works, and then for the last shard."""
        driver = few["driver"] + (many["driver"] - few["driver"]) * (actors - FEW) / (MANY - FEW)
        return driver + join(actors) + min(ceil(SHARDS / actors) * SHARD, MEMBERS) * member[kind]

    def efficiency(actors: int, kind: str = "CPU") -> float:
        return seconds(1, kind) / seconds(actors, kind) / actors

    for kind, sizes in (("CPU", (8, 32, 48, 50, 98)), ("GPU", (1, 8, 64))):
        for count in sizes:
            gain = f"{efficiency(count, kind) * count:.1f}x, {efficiency(count, kind):.0%}"
            yield f"{count} {kind} actors, projected", f"{seconds(count, kind):.2f} s a pass", gain
    efficient = [efficiency(count) >= 0.7 for count in range(1, SHARDS + 1)]
    most, always = np.flatnonzero(efficient)[-1] + 1, efficient.index(False)
    yield "CPU actors at 70% or better", f"up to {most}; every count up to {always}"


def measure() -> Rows:
    yield from projected()
    with versions(RELEASE) as sources:
        given = {"cwd": sources[RELEASE], "env": os.environ | {"PYTHONPATH": str(sources[RELEASE])}}
        printed = subprocess.check_output(
            [sys.executable, "-m", "benchmarks", "projection"], **given
        )
    for line in printed.decode().splitlines():
        title, *figures = line.strip("| ").split(" | ")
        yield f"At {RELEASE}: {title}", *figures
