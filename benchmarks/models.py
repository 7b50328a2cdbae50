"""The simulator against empymod, and the proxy against the machine, on one core."""

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import Rows, case, draws, fastest, network_flops
from distinv.borehole.proxy import Domain
from distinv.borehole.proxy.training import errors_by_channel
from distinv.borehole.simulator import Empymod, Simulator
from distinv.execution.executor import LocalExecutor


def measure() -> Rows:
    setup = case()
    assert setup.well
    tool, proxy = setup.well.log.tool, setup.forward.logging_model
    simulator, empymod = Simulator(tool).load("cpu"), Empymod(tool).load("cpu")
    members = draws(setup, 1000, seed=11)
    wells = setup.well.earth.scenes(members, setup.well.log.well)
    points = Domain().sample(400_000, np.random.default_rng(11))

    with threadpool_limits(1):
        for name, ours, theirs in (
            ("an ensemble along the well", wells[:200], wells[:1]),
            ("unrelated positions", points[:3000], points[:60]),
        ):
            seconds = fastest(
                {"ours": lambda s=ours: simulator(s), "theirs": lambda s=theirs: empymod(s)}, 2
            )
            each, slow = seconds["ours"] / ours.depth.size, seconds["theirs"] / theirs.depth.size
            gap = np.abs((simulator(theirs) - empymod(theirs)) / tool.noise[:, None]).max()
            yield (
                f"Simulator, {name}",
                f"{each * 1e6:.0f} µs a position, {slow / each:.0f}x empymod; within {gap:.3f} sd",
            )

        evaluate = LocalExecutor(1).bind(setup.forward, setup.size)
        square = np.ones((2048, 2048), np.float32)
        work = {"proxy": lambda: evaluate(members), "product": lambda: square @ square}
        seconds = fastest(work, 20)
    rate = network_flops(setup) * wells.depth.size / seconds["proxy"]
    peak = 2 * 2048**3 / seconds["product"]
    yield (
        "Proxy forward pass",
        f"{seconds['proxy'] / wells.depth.size * 1e6:.1f} µs a position, {rate / 1e9:.1f} GFLOP/s: "
        f"{rate / peak:.0%} of {peak / 1e9:.1f}",
    )

    predict = proxy.load("cpu")
    on_points = errors_by_channel(tool, predict(points)[..., 0], simulator(points)[..., 0])
    errors = (predict(wells) - simulator(wells)) / tool.noise[:, None]
    for name, on_wells in zip(on_points, np.sqrt(np.mean(errors**2, axis=(0, 2))), strict=True):
        yield (
            name,
            f"{on_points[name]['r2']:.4f}",
            f"{on_points[name]['rms']:.2f}",
            f"{on_wells:.2f}",
        )
    yield "Proxy error on informed-prior wells", f"{np.sqrt(np.mean(errors**2)):.2f} sd RMS"
