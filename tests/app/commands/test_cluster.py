"""On a real cluster of several nodes on loopback, with token authentication."""

import os
import secrets
import subprocess
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from helpers import BRIEF_SECTION, QUICK, finished, hold_after, posterior, start, wait_until

from distinv.execution.cluster import private_head_environment

pytestmark = pytest.mark.usefixtures("undrawn")

# A head without CPUs. Each line of input adds a worker of one CPU, and so many logical GPUs.
NODES = """
import sys
from ray.cluster_utils import Cluster

cluster, small = Cluster(), {"object_store_memory": 10**8, "dashboard_agent_listen_port": 0}
cluster.add_node(num_cpus=0, include_dashboard=True, dashboard_port=int(sys.argv[1]), **small)
print("address", cluster.address, flush=True)
for gpus in sys.stdin:
    cluster.add_node(num_cpus=1, num_gpus=int(gpus), **small)
    print("added", flush=True)
"""


def kill_tree(root):
    for process in [root, *root.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def add_node(nodes, gpus):
    print(gpus, file=nodes.stdin, flush=True)
    assert any(line.startswith("added") for line in nodes.stdout)


@pytest.fixture(scope="module")
def head(free_port, tmp_path_factory):
    home, port = tmp_path_factory.mktemp("home"), free_port()
    environment = os.environ | private_head_environment(home)
    environment |= {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", NODES, str(port)]
    jobs = f"http://127.0.0.1:{port}"
    for _ in range(4):  # on a busy machine, Ray gives up on its own slow agents
        with psutil.Popen(command, env=environment, cwd=home, **pipes) as nodes:
            lines = (line.split()[1] for line in nodes.stdout if line.startswith("address"))
            if address := next(lines, None):
                yield SimpleNamespace(
                    address=address,
                    jobs=jobs,
                    home=home,
                    environment=environment,
                    add_node=partial(add_node, nodes),
                    workers=0,
                )
                kill_tree(nodes)
                return
    pytest.fail("the cluster did not start")


def with_two_workers(head):
    for gpus in (1, 0)[head.workers :]:
        head.add_node(gpus)
        head.workers += 1
    return head


@pytest.fixture
def cluster(head):
    return with_two_workers(head)


def test_a_run_waits_for_the_first_workers(head, toy):
    if head.workers:
        pytest.skip("it must come before the tests that add workers")
    given = [toy, f"executor.address={head.address}", "tracking.enabled=false", "output.dir=a"]
    process = start(*given, env=head.environment)
    assert any("no workers yet" in line for line in process.stdout)
    with_two_workers(head)
    finished(process)


PLACEMENT = """
import sys, warnings
import numpy as np, ray
from distinv import RayPool

class Model:
    def __init__(self, uses_gpu):
        self.uses_gpu = uses_gpu

    def load(self, device):
        found = [device == "cuda", len(ray.get_gpu_ids())]
        return lambda members: np.tile(found, (len(members), 1))

def devices(pool, uses_gpu):
    members = np.zeros((64, 1))
    found = [pool.bind(Model(uses_gpu), 2)(members).predictions]
    found += pool.map(Model(uses_gpu), [members])
    return {tuple(row) for row in np.vstack(found).tolist()}

def pretend():
    from distinv.execution import gpus

    gpus.find_gpu = lambda: ("cuda", None) if kind == "usable" else ("cpu", "No GPU suits.")

for kind, network, notes in (("usable", (1, 1), 0), ("unusable", (0, 0), 1)):
    ray.init(sys.argv[1], runtime_env={"worker_process_setup_hook": pretend})
    with warnings.catch_warnings(record=True) as caught, RayPool() as pool:
        assert devices(pool, uses_gpu=False) == {(0, 0)}
        assert devices(pool, uses_gpu=True) == {network}
        assert (pool.slots, pool.has_gpu) == (2, kind == "usable")
        while len(pool.scheduler.running()) < 2:  # the GPU's node gives its core as well
            pool.bind(Model(False), 2)
    assert sum("No GPU suits." in str(warning.message) for warning in caught) == notes
    ray.shutdown()
"""


def test_networks_take_the_gpus_that_work_and_other_models_the_cores(cluster):
    command = [sys.executable, "-c", PLACEMENT, cluster.address]
    subprocess.run(command, env=cluster.environment, check=True, timeout=600)


def test_submit_runs_a_sweep_from_uploaded_files(
    cluster, distinv, toy, tmp_path, mlflow_server, mlflow_runs
):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "y.csv").write_text("y\n" + "\n".join(str(2 * 0.8**n) for n in range(12)))
    given = [toy, "observations.path=data/y.csv"]
    distinv(*given, *QUICK, "prior.width=0.8", "output.dir=here")
    submit = ["submit", "--address", cluster.jobs, "-m", *given, "prior.width=0.8,1,-1"]
    stranger = cluster.environment | {"RAY_AUTH_TOKEN": "0" * 64}
    assert "token" in finished(start(*submit[:3], toy, env=stranger), status=1).lower()

    with mlflow_server() as uri:
        process = start(*submit, "executor.gpus=0", f"tracking.uri={uri}", env=cluster.environment)
        for line in process.stdout:
            if "Submitted" in line:
                (tmp_path / "toy.py").unlink()  # the cluster must manage with what was sent
                (tmp_path / "data" / "y.csv").unlink()
                break
        output = finished(process, status=1)
        statuses = sorted(run.info.status for run in mlflow_runs(uri))
    assert "2 of 3 jobs finished" in output
    assert "following the prior: idle" in output
    assert statuses == ["FAILED", "FAILED", "FINISHED", "FINISHED"]
    assert list(tmp_path.glob("served/**/posterior.csv"))
    assert posterior(next(cluster.home.glob("distinv/*/000"))) == posterior("here")


def raylet_of(pid):
    return next(parent for parent in psutil.Process(pid).parents() if parent.name() == "raylet")


def waiting(folder):
    return {int(path.suffix[1:]) for path in folder.glob("gate.waiting.*")}


def test_nodes_come_and_go_and_the_posterior_is_unchanged(cluster, distinv, toy, tmp_path):
    """The two nodes hold 14 of the second pass's 34 shards when they are killed.

    They go out in runs of 16, 8, 4, 2, 2, 1 and 1, so whichever node is quicker, one is left over.
    """
    given = [toy, "ensemble.size=17000", "method.iterations=2", "tracking.enabled=false"]
    distinv(*given, "executor=local", "output.dir=undisturbed")
    hold_after(tmp_path, 4 + 34 + 15)
    given += [f"executor.address={cluster.address}", "executor.gpus=0"]
    process = start(*given, "output.dir=a", env=cluster.environment)
    wait_until(lambda: len(waiting(tmp_path)) == 2)
    before = {raylet_of(pid) for pid in waiting(tmp_path)}
    cluster.add_node(gpus=0)
    wait_until(lambda: len(waiting(tmp_path)) == 3)
    assert len({raylet_of(pid) for pid in waiting(tmp_path)} - before) == 1
    for raylet in before:
        kill_tree(raylet)
    (tmp_path / "gate").unlink()
    finished(process)
    assert posterior("a") == posterior("undisturbed")
    assert (tmp_path / "gate.calls").stat().st_size >= 4 + 3 * 34 + 14


def test_a_dead_address_is_reported_at_once(distinv, toy, free_port):
    address = f"127.0.0.1:{free_port()}"
    given = [toy, "tracking.enabled=false"]
    assert "Cannot reach a Ray cluster" in distinv(*given, f"executor.address={address}", status=1)
    assert "Cannot reach a Ray Jobs" in distinv("submit", "--address", address, *given, status=1)


def test_submit_runs_a_section(cluster):
    given = ["section", "well.positions=6", *BRIEF_SECTION, "tracking.enabled=false"]
    process = start("submit", "--address", cluster.jobs, *given, env=cluster.environment)
    assert "From 3000 to 3010 m" in finished(process)
