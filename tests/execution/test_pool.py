"""On a real embedded Ray cluster."""

import os
import signal
import threading
import time
import traceback
from collections import Counter
from pathlib import Path

import numpy as np
import psutil
import pytest
import ray
from helpers import EARTH, TOOL, TRUTH, WELL, is_alive, wait_until
from ray.util import placement_group_table

from distinv import (
    ESMDA,
    CorrelationLocalisation,
    DistinvError,
    DistinvWarning,
    Fixed,
    FlexIES,
    RayPool,
    Uniform,
    invert,
)
from distinv.borehole.layers.earth import WellModel
from distinv.borehole.proxy import SHIPPED, Proxy
from distinv.execution import crew, remote
from distinv.execution.cluster import connection
from distinv.execution.executor import LocalExecutor
from distinv.execution.gpus import DeviceFault

PRIOR = {"a": Uniform(0, 1), "b": Uniform(0, 1)}


@pytest.fixture(scope="module", autouse=True)
def cluster():
    """The pools of these tests use this connection, and no process may outlive it."""
    before = set(psutil.Process().children(recursive=True))
    with connection(None, 6) as variables:
        yield variables
        started = set(psutil.Process().children(recursive=True)) - before
    assert started
    wait_until(lambda: not any(map(is_alive, started)), seconds=10)


def test_one_seed_gives_one_posterior_on_any_executor():
    model = WellModel(EARTH, WELL, Proxy.open(SHIPPED, TOOL))
    prior = dict(zip(EARTH.names, map(Fixed, TRUTH), strict=True))
    prior |= {"log10_rh_2": Uniform(0, 2.6), "thickness_1": Uniform(2, 10)}
    observed = model.load("cpu")(TRUTH[None])[0]

    def run(executor):
        with pytest.warns(DistinvWarning, match="outside its training ranges") as caught:
            result = invert(
                model, prior, observed, np.repeat(TOOL.noise, 60), members=100, executor=executor
            )
        assert len(caught) == 1
        return result.posterior

    expected = run(LocalExecutor(1))
    for threads in (1, 2):
        np.testing.assert_array_equal(run(LocalExecutor(threads)), expected)
    for actors in (1, 2):
        with RayPool(actors=actors) as pool:
            np.testing.assert_array_equal(run(pool), expected)


def test_every_listener_is_on_loopback():
    family = {process.pid for process in psutil.Process().children(recursive=True)}
    listeners = [
        socket.laddr.ip
        for socket in psutil.net_connections()
        if socket.pid in family and socket.status == psutil.CONN_LISTEN
    ]
    assert listeners
    assert set(listeners) <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}


@pytest.mark.parametrize("fault", ["crash", "hang"])
def test_a_lost_actor_costs_only_its_shard(tmp_path, fault):
    calls, once = tmp_path / "calls", tmp_path / "once"

    def model(members):
        with calls.open("a") as file:
            file.write("x")
        if calls.stat().st_size > 12:
            try:
                once.touch(exist_ok=False)
            except FileExistsError:
                return np.sin(members)
            time.sleep(600) if fault == "hang" else os.kill(os.getpid(), signal.SIGKILL)
        return np.sin(members)

    given = {
        "prior": PRIOR,
        "observed": [0.3, 0.5],
        "noise": 0.1,
        "members": 128,
        "method": ESMDA(3),
    }
    with RayPool(actors=2, shard_timeout=3) as pool:
        result = invert(model, executor=pool, **given)
    assert once.exists()
    # The model's check, four passes of eight batches, and one shard again.
    assert 35 < calls.stat().st_size <= 39
    np.testing.assert_array_equal(result.posterior, invert(np.sin, **given).posterior)


def test_losing_many_idle_actors_at_once_stops_nothing():
    with RayPool(actors=5) as pool:
        evaluate = pool.bind(np.sin, 2)
        wait_until(lambda: len(pool.scheduler.running()) == 5)
        for actor in pool.scheduler.running():
            os.kill(actor["pid"], signal.SIGKILL)
        np.testing.assert_array_equal(evaluate(np.eye(2)).predictions, np.sin(np.eye(2)))


def test_a_shard_that_always_crashes_stops_the_run():
    with RayPool(actors=2) as pool, pytest.raises(DistinvError, match="lost its actor"):
        invert(lambda members: os._exit(1), PRIOR, [0], 1, members=16, executor=pool)


def test_a_shard_that_always_hangs_stops_the_run():
    with RayPool(actors=2, shard_timeout=0.5) as pool, pytest.raises(DistinvError, match="hung"):
        invert(lambda members: time.sleep(600), PRIOR, [0], 1, members=16, executor=pool)


def test_a_task_that_raises_shows_its_cause_and_leaves_its_actor_alive():
    class Stubborn(Exception):
        def __init__(self, two, arguments):
            super().__init__(f"{two} {arguments}")

    class Worker:
        def load(self, device):
            def deep_in_the_task(make_error):
                if make_error:
                    raise make_error()
                return os.getpid()

            return deep_in_the_task

    failures = {
        np.linalg.LinAlgError: lambda: np.linalg.LinAlgError("the cause"),
        TimeoutError: lambda: TimeoutError("the cause"),
        Exception: lambda: Stubborn("the", "cause"),  # which cannot be unpickled
    }
    with RayPool(actors=1) as pool:
        before = pool.map(Worker(), [None])
        for kind, make_error in failures.items():
            with pytest.raises(kind, match="the cause") as caught:
                pool.map(Worker(), [make_error])
            assert "deep_in_the_task" in "".join(traceback.format_exception(caught.value))
        with pytest.raises(TypeError, match="lock"):
            pool.map(Worker(), [None, threading.Lock(), None])
        assert pool.map(Worker(), [None]) == before


def test_replicas_stay_warm_and_errors_come_back_plain(tmp_path):
    loads = tmp_path / "loads"

    class Model:
        def load(self, device):
            with Path(loads).open("a") as file:
                file.write(f"{device} {os.environ['OMP_NUM_THREADS']}\n")
            return np.sin

    model = Model()
    with RayPool(actors=1) as pool:
        for _ in range(2):
            invert(model, PRIOR, [0.3, 0.5], 0.1, members=32, executor=pool)
        with pytest.raises(DistinvError, match=r"^Given 4 members"):
            invert(model, PRIOR, [0.3], 0.1, members=32, executor=pool)
    assert loads.read_text() == "cpu 1\n"


def test_a_large_ensemble_has_one_posterior_wherever_its_shards_are():
    def model(members):
        waves = np.sin(members[:, :1] * np.arange(40) / 9 + members[:, 1:]).astype(np.float32)
        return np.where(members[:, :1] > 0.98, np.nan, waves)

    observed = model(np.array([[0.4, 0.6]]))[0]

    def run(executor):
        methods = FlexIES(2), ESMDA(1, localisation=CorrelationLocalisation())
        given = {"members": 17_000, "executor": executor}
        with pytest.warns(DistinvWarning):
            results = [invert(model, PRIOR, observed, 0.1, method=m, **given) for m in methods]
        return [(r.posterior, r.posterior_predictions, r.history) for r in results]

    expected = run(LocalExecutor(1))
    np.testing.assert_equal(run(LocalExecutor(3, batch_size=100)), expected)
    with RayPool(actors=3) as pool:
        np.testing.assert_equal(run(pool), expected)


def test_shards_stay_on_the_actors_and_outlive_them(tmp_path):
    inputs = np.arange(40.0)[:, None]

    def term(shard):
        """The actor with the last shard dies once."""
        if shard.start == 36 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return [float(shard.evaluation.predictions.sum())]

    with RayPool(actors=2) as pool, pool.bind(np.square, 1).scatter(inputs, 4, np.abs) as shards:
        holders = shards.map(lambda shard: os.getpid())
        assert shards.map(lambda shard: os.getpid()) == holders
        assert os.getpid() not in holders
        sums = shards.reduce(term, list.__add__, np.array)
        np.testing.assert_array_equal(sums, np.sum(inputs.reshape(10, 4) ** 2, axis=1))
        assert shards.map(lambda shard: os.getpid())[-1] != holders[-1]


def test_the_next_task_travels_while_an_actor_works(tmp_path):
    class Task:
        def __init__(self, number):
            self.number = number

        def __reduce__(self):
            (tmp_path / str(self.number)).touch()
            return int, (self.number,)

    class Worker:
        def load(self, device):
            def wait_for_the_next(number):
                while number < 3 and not (tmp_path / str(number + 1)).exists():
                    time.sleep(0.01)
                return number

            return wait_for_the_next

    with RayPool(actors=1, shard_timeout=10) as pool:
        assert pool.map(Worker(), [Task(number) for number in range(4)]) == [0, 1, 2, 3]


def test_an_actor_whose_device_has_failed_is_replaced(tmp_path):
    def model(members):
        if not (tmp_path / "poisoned").exists():
            (tmp_path / "poisoned").write_text(str(os.getpid()))
        if (tmp_path / "poisoned").read_text() == str(os.getpid()):
            raise DeviceFault("The GPU failed.")
        return members

    with RayPool(actors=1) as pool:
        np.testing.assert_array_equal(pool.bind(model, 2)(np.eye(2)).predictions, np.eye(2))


def test_sums_keep_their_order_and_survive_the_loss_of_stored_terms(tmp_path):
    inputs = np.zeros((400, 1))

    def bracket(left, right):
        return f"({left} {right})"

    def ordered(shards, merge=bracket):
        return shards.reduce(lambda shard: str(shard.start), merge, str)

    def fatal(left, right):
        """Runs have up to 32 shards, so a longer term means that they all are in the store."""
        if left.count(" ") > 32 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return bracket(left, right)

    with LocalExecutor().bind(np.sin, 1).scatter(inputs, 1, np.abs) as shards:
        expected = ordered(shards)
    with RayPool(actors=2) as pool, pool.bind(np.sin, 1).scatter(inputs, 1, np.abs) as shards:
        assert ordered(shards) == ordered(shards, fatal) == expected
    assert (tmp_path / "died").exists()


def test_dealt_shares_give_the_same_sum_and_leave_nothing_in_the_store(monkeypatch):
    def total(executor):
        with executor.bind(np.sin, 1).scatter(np.zeros((47, 1)), 1, np.abs) as shards:
            found = shards.reduce(lambda shard: str(shard.start), "({} {})".format, str)
            shards.map(len, last=True)
        return found

    class References:
        def load(self, device):
            def count(_):
                worker = ray._private.worker.global_worker.core_worker
                return sum(n["local"] for n in worker.get_all_reference_counts().values())

            return count

    monkeypatch.setattr(remote, "_FEW_ACTORS", 1)
    monkeypatch.setattr(remote, "_BRANCHING", 2)
    with RayPool(actors=3) as pool:
        assert total(pool) == total(LocalExecutor())
        wait_until(lambda: max(pool.map(References(), range(9))) == 0, seconds=20)


def test_many_actors_get_one_call_each_and_none_more_than_its_share():
    for actors in range(25, 100):
        loads = Counter()
        for run, share in remote._shares(391, actors, 1):
            loads[share] += len(run)
        assert len(loads) <= actors
        assert max(loads.values()) == -(-391 // actors)


def test_a_busy_pool_asks_for_more_room_and_withdraws_when_it_ends(monkeypatch):
    def wanted():
        return sum(group["state"] == "PENDING" for group in placement_group_table().values())

    class Waiting:
        def load(self, device):
            return time.sleep

    monkeypatch.setattr(crew, "_DOUBLE_EVERY", 0)
    with RayPool() as pool:
        wait_until(lambda: pool.map(Waiting(), [0.1] * 8) and wanted() == 2)
        wait_until(lambda: pool.map(Waiting(), [0.1] * 40) and wanted() == 6)
        assert pool.scheduler.size == 6
    wait_until(lambda: not wanted())
