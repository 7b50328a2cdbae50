"""On a real cluster of several nodes on loopback, with token authentication."""

import os
import secrets
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from helpers import QUICK, finished, hold_after, posterior, start, wait_until, wait_until_held

from distinv.execution.cluster import private_head_environment

SCRIPTS = Path(sys.executable).parent


class Cluster:
    def __init__(self, home, free_port):
        self.home, self.nodes, self.free_port = home, [], free_port
        self.address, self.jobs = f"127.0.0.1:{free_port()}", f"http://127.0.0.1:{free_port()}"
        self.environment = os.environ | private_head_environment(home)
        self.environment |= {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
        self.environment["PATH"] = f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}"

    def add(self, *options):
        log = self.home / f"node{len(self.nodes)}.log"
        ports = ["--dashboard-agent-listen-port", str(self.free_port())]
        ports += ["--min-worker-port=0", "--max-worker-port=0", "--object-store-memory=100000000"]
        with log.open("w") as output:
            command = [SCRIPTS / "ray", "start", "--block", "--node-ip-address=127.0.0.1"]
            self.nodes.append(
                psutil.Popen(
                    [*command, *ports, *options],
                    env=self.environment | {"PYTHONUNBUFFERED": "1"},
                    cwd=self.home,
                    stdout=output,
                    stderr=subprocess.STDOUT,
                )
            )
        return lambda: "Ray runtime started" in log.read_text()

    def kill(self, node):
        for process in [*node.children(recursive=True), node]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        node.wait()
        self.nodes.remove(node)


@pytest.fixture(scope="module")
def cluster(free_port):
    """A head without CPUs, and two workers of one CPU. One of them has a logical GPU."""
    with tempfile.TemporaryDirectory(prefix="ray") as home:  # short, for Ray's socket paths
        cluster = Cluster(Path(home), free_port)
        try:
            ports = [f"--port={cluster.address[10:]}", f"--dashboard-port={cluster.jobs[17:]}"]
            ports += [f"--ray-client-server-port={free_port()}", f"--temp-dir={home}/t"]
            wait_until(cluster.add("--head", "--num-cpus=0", "--disable-usage-stats", *ports))
            worker = [f"--address={cluster.address}", "--num-cpus=1"]
            for is_up in [cluster.add(*worker, f"--num-gpus={gpus}") for gpus in (1, 0)]:
                wait_until(is_up)
            yield cluster
        finally:
            for node in cluster.nodes[::-1]:
                cluster.kill(node)


def test_replicas_on_logical_gpus_are_told_to_use_cuda(cluster):
    code = f"""
import numpy as np
from distinv import RayPool

class Model:
    def load(self, device):
        return lambda members: np.full((len(members), 1), device == "cuda")

for gpus, actors, on_cuda in ((None, 1, 1), (0.5, 1, 1), (0, 2, 0)):
    with RayPool("{cluster.address}", gpus=gpus) as pool:
        assert pool.slots == actors
        assert (pool.bind(Model(), 1)(np.zeros((64, 1))).predictions == on_cuda).all()
        assert all(len(actor["gpus"]) == on_cuda for actor in pool.scheduler.running())
"""
    subprocess.run([sys.executable, "-c", code], env=cluster.environment, check=True, timeout=200)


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
    assert posterior(next(cluster.home.glob("distinv/*/000"))) == posterior("here")


def test_losing_a_node_leaves_the_posterior_unchanged(cluster, distinv, toy, tmp_path):
    distinv(toy, *QUICK, "output.dir=undisturbed")
    hold_after(tmp_path, 45)
    given = [f"executor.address={cluster.address}", "executor.gpus=0", "tracking.enabled=false"]
    process = start(toy, *given, "output.dir=a", env=cluster.environment)
    busy = psutil.Process(wait_until_held(tmp_path))
    (node,) = [node for node in cluster.nodes if node.pid in {p.pid for p in busy.parents()}]
    cluster.kill(node)
    (tmp_path / "gate").unlink()
    finished(process)
    assert posterior("a") == posterior("undisturbed")


def test_a_dead_address_is_reported_at_once(distinv, toy, free_port):
    address = f"127.0.0.1:{free_port()}"
    given = [toy, "tracking.enabled=false"]
    assert "Cannot reach a Ray cluster" in distinv(*given, f"executor.address={address}", status=1)
    assert "Cannot reach a Ray Jobs" in distinv("submit", "--address", address, *given, status=1)
