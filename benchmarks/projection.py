"""The parts of a pass, measured, and the same pass on a cluster, projected from them."""

from functools import partial, reduce
from math import ceil

import numpy as np

from benchmarks import stand_in
from benchmarks.common import Rows, case, draws, fastest, network_flops, probed
from distinv.execution.blas import single_threaded_blas
from distinv.execution.executor import LocalExecutor
from distinv.inference.smoothers.moments import Moments, Subspace

ASSUMED_GPU_FLOPS = 2.5e12  # in float32: half of 5e12, to allow as much again for windowing
MEMBERS, SHARD = 200_000, 1024
FEW, MANY = 2, 50  # actors, with which the driver is measured
SHARDS = ceil(MEMBERS / SHARD)
JOINS_IN_TURN = 15 + SHARDS // 16  # within a branch of the sum, and then of the branches


def _on_one_core() -> dict[str, float]:
    """Seconds for a member of each model, and for what a single actor does in a pass."""
    setup, local = case(), LocalExecutor(1, batch_size=SHARD)
    members, observations = draws(setup, 2 * SHARD), setup.problem(local).observations
    proxy = partial(local.bind(setup.forward, setup.size), members)
    moments = Moments.of(setup.prior.without_fixed(members), proxy()[0], observations, 0.99)

    def in_turn() -> None:
        Subspace.of(observations, 0.99, reduce(Moments.merged, [moments] * (JOINS_IN_TURN + 1)))

    cheap = partial(
        local.bind(stand_in.model, 780), np.random.default_rng(0).random((2 * SHARD, 12))
    )
    with single_threaded_blas():
        seconds = fastest({"proxy": proxy, "stand-in": cheap, "in turn": in_turn}, 3)
    return {
        "proxy": seconds["proxy"] / len(members),
        "stand-in": seconds["stand-in"] / len(members),
        "network": network_flops(setup) * setup.config.well.positions / ASSUMED_GPU_FLOPS,
        "in turn": seconds["in turn"],
    }


def _usual_pass(actors: int) -> dict[str, float]:
    """The median of five, by when every actor is up. No actor waits for a checkpoint."""
    passes = probed(MEMBERS, 8, actors)["passes"][2:7]
    return {
        "driver": float(np.median([each["driver"] - each["checkpoints"] for each in passes])),
        "actors": float(np.median([each["actors"] for each in passes])),
    }


def measure() -> Rows:
    few, many = map(_usual_pass, (FEW, MANY))
    each = _on_one_core()
    analysis = (few["actors"] - each["in turn"]) / MEMBERS - each["stand-in"]
    yield (
        f"The driver without its checkpoint, with {FEW} and {MANY} actors",
        f"{few['driver']:.2f} s, {many['driver']:.2f} s",
    )
    yield "Joining the sums, and truncating", f"{each['in turn']:.2f} s"
    yield "A member's screening, moments, update and transport", f"{analysis * 1e6:.1f} µs"
    yield "A member on the proxy, on a core", f"{each['proxy'] * 1e6:.0f} µs"
    yield "A member on the proxy, on a GPU (assumed)", f"{each['network'] * 1e6:.1f} µs"

    def seconds(actors: int, model: str) -> float:
        """As if the actors all waited while the driver works, and then for the last shard."""
        driver = few["driver"] + (many["driver"] - few["driver"]) * (actors - FEW) / (MANY - FEW)
        members = min(ceil(SHARDS / actors) * SHARD, MEMBERS)
        return driver + each["in turn"] + members * (each[model] + analysis)

    def efficiency(actors: int, model: str = "proxy") -> float:
        return seconds(1, model) / seconds(actors, model) / actors

    for model, name, counts in (
        ("proxy", "CPU", (8, 32, 48, 50, 98)),
        ("network", "GPU", (1, 8, 64)),
    ):
        for count in counts:
            gain = f"{efficiency(count, model) * count:.1f}x, {efficiency(count, model):.0%}"
            yield f"{count} {name} actors, projected", f"{seconds(count, model):.2f} s a pass", gain
    efficient = [efficiency(count) >= 0.7 for count in range(1, SHARDS + 1)]
    most, always = np.flatnonzero(efficient)[-1] + 1, efficient.index(False)
    yield "CPU actors at 70% or better", f"up to {most}; every count up to {always}"
