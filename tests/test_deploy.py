"""The files in deploy/. The Slurm script runs against stubs, and nothing here starts Ray."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pytest
import yaml

from distinv.app.config.arguments import normalised
from distinv.app.config.composition import multirun
from distinv.execution.placement import Request

DEPLOY = Path(__file__).parents[1] / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
RAYJOB = yaml.safe_load((DEPLOY / "kuberay/rayjob.yaml").read_text())["spec"]
CLUSTER = RAYJOB["rayClusterSpec"]


def test_the_image_can_run_a_search():
    assert '".[optuna]"' in (DEPLOY / "Dockerfile").read_text()


def test_slurm_is_asked_for_the_memory_that_ray_sizes_its_store_by():
    assert "\n#SBATCH --mem=0\n" in (DEPLOY / "slurm.sbatch").read_text()


def test_compose_publishes_ports_on_loopback_only():
    published = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert {str(port).split(":")[0] for port in published} == {"127.0.0.1"}
    assert not any("network_mode" in service for service in SERVICES.values())


def test_every_compose_service_requires_its_secret_and_has_no_default():
    for name, service in SERVICES.items():
        secrets = [v for k, v in service["environment"].items() if re.search("TOKEN|PASSWORD", k)]
        assert secrets, name
        assert all(re.fullmatch(r"\$\{\w+:\?[^}]+\}", secret) for secret in secrets), name


def test_every_ray_cluster_asks_for_a_token():
    assert SERVICES["head"]["environment"]["RAY_AUTH_MODE"] == "token"
    assert SERVICES["worker"]["environment"]["RAY_AUTH_MODE"] == "token"
    assert CLUSTER["authOptions"] == {"mode": "token"}


def test_mlflow_allows_the_host_that_the_head_calls_it_by():
    host = SERVICES["head"]["environment"]["MLFLOW_TRACKING_URI"].removeprefix("http://")
    options = dict(word.partition("=")[::2] for word in SERVICES["mlflow"]["command"])
    assert host == f"mlflow:{options['--port']}"
    assert host in options["--allowed-hosts"].split(",")


@pytest.fixture(scope="module")
def rayjob_configs():
    program, flag, *overrides = shlex.split(RAYJOB["entrypoint"])
    assert (program, flag) == ("distinv", "-m")
    jobs = []
    multirun(normalised([*overrides, "prior.width=1", "prior.shift=0"]), jobs.extend)  # two jobs
    return [job.config for job in jobs]


def test_the_rayjob_composes_to_a_sweep_that_joins_its_cluster(rayjob_configs):
    assert len(rayjob_configs) > 1
    assert {config.executor.address for config in rayjob_configs} == {"auto"}


def test_the_rayjob_actors_take_every_gpu_of_its_workers(rayjob_configs):
    (group,) = CLUSTER["workerGroupSpecs"]
    limits = group["template"]["spec"]["containers"][0]["resources"]["limits"]
    node = {"CPU": int(limits["cpu"]), "GPU": int(limits["nvidia.com/gpu"])}
    asked = rayjob_configs[0].executor
    request, nodes = (
        Request(asked.actors, asked.threads or 1, asked.gpus),
        [node] * group["replicas"],
    )
    request.require_room(nodes)
    share = request.gpu_share(nodes)
    assert request.count(nodes, share) * share == node["GPU"] * group["replicas"]


def test_the_rayjob_writes_to_the_persistent_volume(rayjob_configs):
    claim = yaml.safe_load((DEPLOY / "kuberay/results.yaml").read_text())["metadata"]["name"]
    pod = CLUSTER["headGroupSpec"]["template"]["spec"]
    (volume,), (mount,) = pod["volumes"], pod["containers"][0]["volumeMounts"]
    assert volume == {"name": mount["name"], "persistentVolumeClaim": {"claimName": claim}}
    for path in (rayjob_configs[0].output.dir, rayjob_configs[0].tracking.uri):
        assert Path(path).is_relative_to(mount["mountPath"])


# One program under four names. It records each call, and a node joins by creating a file.
STUB = """
import json, os, signal, sys, time
from pathlib import Path

name, arguments, env = Path(sys.argv[0]).name, sys.argv[1:], os.environ
state = Path(env["STUB_STATE"])
call = {
    "name": name, "arguments": arguments, "pid": os.getpid(), "token": env.get("RAY_AUTH_TOKEN"),
    "joined": sorted(path.stem for path in state.glob("*.joined")),
    "bootstrap": Path(env["HOME"], "ray_bootstrap_config.yaml").exists(),
}
with open(state / "calls", "a") as file:
    file.write(json.dumps(call) + "\\n")
if name == "scontrol":
    print("a\\nb\\nc")
elif name == "srun":
    (env["NODE"],) = [word.split("=")[1] for word in arguments if word.startswith("--nodelist=")]
    while arguments[0].startswith("--"):
        arguments.pop(0)
    os.execvp(arguments[0], arguments)
elif name == "ray":
    if env["NODE"] == env.get("CRASHES"):
        sys.exit(1)
    time.sleep({env.get("LATE"): 1, env.get("ABSENT"): 60}.get(env["NODE"], 0))
    (state / f"{env['NODE']}.joined").touch()
    time.sleep(60)
elif env.get("UNTIL_SIGNAL"):
    def stop(*_):
        time.sleep(0.3)
        os.kill(int((state / "head").read_text()), 0)  # raises if Ray was stopped first
        sys.exit(42)
    signal.signal(signal.SIGTERM, stop)
    (state / "running").touch()
    time.sleep(60)
else:
    sys.exit(int(env.get("STATUS", 0)))
"""
RAY_MODULE = """
import os, pathlib, types
util = types.SimpleNamespace(get_node_ip_address=lambda: "127.0.0.1")
def init(address, logging_level): pass
def nodes():
    joined = pathlib.Path(os.environ["STUB_STATE"]).glob("*.joined")
    return [{"Alive": False}, *({"Alive": True} for _ in joined)]
"""


class Allocation:
    """Three pretend nodes: a, b and c."""

    def __init__(self, root):
        self.root, self.folder, self.jobs = root, root / "my run", []
        self.bin = root / "bin"
        self.bin.mkdir()
        for name in ("srun", "scontrol", "ray", "distinv"):
            (self.bin / name).write_text(f"#!/usr/bin/env python\n{STUB}")
            (self.bin / name).chmod(0o755)
        (self.bin / "python").symlink_to(Path(sys.executable).resolve())
        (self.bin / "ray.py").write_text(RAY_MODULE)

    def start(self, *arguments, **variables):
        self.state = Path(tempfile.mkdtemp(dir=self.root))
        environment = {
            "PATH": f"{self.bin}:{os.environ['PATH']}",
            "PYTHONPATH": str(self.bin),
            "HOME": str(self.root),
            "RAY_TMPDIR": str(self.state),
            "STUB_STATE": str(self.state),
            "SLURM_JOB_NODELIST": "a,b,c",
            "SLURMD_NODENAME": "a",
        }
        job = subprocess.Popen(
            ["bash", DEPLOY / "slurm.sbatch", *(arguments or [self.folder])],
            env=environment | variables,
            cwd=self.root,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self.jobs.append(job)
        return job

    def run(self, *arguments, **variables):
        job = self.start(*arguments, **variables)
        self.errors = job.communicate(timeout=45)[1]
        return job.returncode

    def calls(self, *names):
        calls = map(json.loads, (self.state / "calls").read_text().splitlines())
        return [call for call in calls if call["name"] in names]


@pytest.fixture
def slurm(tmp_path):
    if sys.platform != "linux" or not shutil.which("bash"):
        pytest.skip("the Slurm script is for Linux")
    allocation = Allocation(tmp_path)
    yield allocation
    for job in allocation.jobs:
        with suppress(ProcessLookupError):
            os.killpg(job.pid, signal.SIGKILL)


@pytest.mark.parametrize("status", [0, 3])
def test_slurm_exits_with_the_status_of_distinv_and_stops_ray(slurm, status):
    assert slurm.run(STATUS=str(status)) == status
    assert [Path(f"/proc/{call['pid']}").exists() for call in slurm.calls("ray")] == [False] * 3


def test_slurm_starts_distinv_only_once_every_node_has_joined(slurm):
    assert slurm.run(LATE="c") == 0
    assert [call["joined"] for call in slurm.calls("distinv")] == [["a", "b", "c"]]


def test_slurm_passes_its_arguments_on_and_resumes_when_requeued(slurm):
    given = ["-m", "name=two words"]
    slurm.folder.mkdir()
    for key in ("output.dir", "resume"):
        assert slurm.run(slurm.folder, *given) == 0
        (call,) = slurm.calls("distinv")
        added = ["executor.address=127.0.0.1:6379", f"{key}={slurm.folder}"]
        assert call["arguments"] == given + added
        (slurm.folder / "run.json").write_text("{}")


def test_slurm_shares_a_fresh_token_through_the_environment_alone(slurm):
    assert slurm.run(RAY_AUTH_TOKEN="inherited") == 0
    calls = slurm.calls("srun", "ray", "distinv")
    (token,) = {call["token"] for call in calls}
    assert re.fullmatch("[0-9a-f]{64}", token)
    assert not any(token in word for call in calls for word in call["arguments"])


def test_slurm_gives_the_bootstrap_file_to_the_head_alone(slurm):
    assert slurm.run() == 0
    (call,) = [call for call in slurm.calls("ray", "distinv") if call["bootstrap"]]
    assert "--head" in call["arguments"]


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"ABSENT": "c", "DISTINV_JOIN_SECONDS": "4"}, "Not all 3 nodes joined"),
        ({"CRASHES": "b"}, "Ray stopped on a node"),
    ],
)
def test_slurm_fails_without_running_distinv_when_a_node_never_joins(slurm, variables, message):
    assert slurm.run(**variables) == 1
    assert message in slurm.errors
    assert slurm.calls("distinv") == []


def test_slurm_forwards_sigterm_and_keeps_ray_up_until_distinv_ends(slurm):
    job = slurm.start(UNTIL_SIGNAL="yes")
    deadline = time.monotonic() + 30
    while not (slurm.state / "running").exists():
        assert time.monotonic() < deadline
        time.sleep(0.05)
    (slurm.state / "head").write_text(str(slurm.calls("ray")[0]["pid"]))
    job.terminate()
    job.communicate(timeout=20)
    assert job.returncode == 42


def test_slurm_refuses_an_override_in_place_of_the_folder(slurm):
    assert slurm.run("method=esmda") == 2
    assert "folder first" in slurm.errors
