import subprocess
import sys

import pytest
import ray

from distinv import DistinvError, RayPool


def test_a_head_that_fails_to_start_is_retried_and_then_explained(monkeypatch):
    attempts = []

    def time_out(**options):
        attempts.append(options["address"])
        raise Exception("The current node timed out during startup.")

    monkeypatch.setattr(ray, "init", time_out)
    with pytest.raises(DistinvError, match=r"timed out.*executor=local"), RayPool():
        pass
    assert attempts == ["local"] * 3


def test_a_replica_waits_for_another_threads_import_of_torch():
    script = """
import sys, threading, numpy as np
from distinv.execution.executor import LocalExecutor
class Model:
    thread_safe = True
    def load(self, device):
        return np.square
threading.Thread(target=__import__, args=["torch"]).start()
while "torch" not in sys.modules:
    pass
assert LocalExecutor(1).bind(Model(), 1)(np.full((2, 1), 3.0)).predictions.max() == 9
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_ray_stops_safely_while_another_thread_collects_garbage():
    script = """
import gc, threading, time, ray
from distinv.execution.cluster import connection
def litter():
    while references:
        cycle = [references.pop()]
        cycle.append(cycle)
        time.sleep(0.001)
with connection(None, 1):
    references = [ray.put(n) for n in range(2000)]
    gc.set_threshold(1)
    threading.Thread(target=litter, daemon=True).start()
assert gc.isenabled()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_agent_for_runtime_environments_starts_when_a_task_asks_for_one():
    script = """
import os, psutil, ray
from distinv.execution.cluster import connection
def names():
    return " ".join(child.name() for child in psutil.Process().children(recursive=True))
with connection(None, 1):
    task = ray.remote(lambda: os.environ.get("ASKED"))
    assert ray.get(task.remote()) is None and "RuntimeEnv" not in names()
    assert ray.get(task.options(runtime_env={"env_vars": {"ASKED": "yes"}}).remote()) == "yes"
    assert "RuntimeEnv" in names()
"""
    subprocess.run([sys.executable, "-c", script], check=True)
