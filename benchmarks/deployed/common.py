"""Servers that end with a block, and a case that is slow enough to be interrupted."""

import json
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil

from distinv.execution.process_tree import kill, with_descendants

DEPLOY = Path(__file__).parents[2] / "deploy"
# While the file `slow` exists, a call takes its time. Each leaves a mark in `calls`.
_MODEL = """
import time
from pathlib import Path
import numpy as np

def curve(members, folder, note=""):
    with open(Path(folder, "calls"), "a") as calls:
        calls.write("x")
    time.sleep(Path(folder, "slow").exists())
    return members[:, :1] * np.exp(-members[:, 1:] * np.linspace(0, 3, 12))
"""


def write_case(folder: Path, members: int, iterations: int) -> str:
    (folder / "model.py").write_text(_MODEL)
    case = {
        "forward": {"target": "model.py:curve", "arguments": {"folder": str(folder)}},
        "parameters": {
            "size": {"low": 1, "high": 5, "truth": 2},
            "rate": {"low": 0.2, "high": 2, "truth": 0.7},
        },
        "noise": {"absolute": 0.02},
        "ensemble": {"size": members},
        "method": {"iterations": iterations},
    }
    (folder / "case.yaml").write_text(json.dumps(case))
    return f"case={folder / 'case.yaml'}"


def output(*command: Any, **options: Any) -> str:
    return subprocess.check_output([*map(str, command)], text=True, **options).strip()


@contextmanager
def running(log: Path, *command: Any, **options: Any) -> Iterator[psutil.Popen]:
    with log.open("a") as file:
        process = psutil.Popen([*map(str, command)], stdout=file, stderr=file, **options)
    try:
        yield process
    finally:
        kill(family := with_descendants([process]))
        psutil.wait_procs(family, 10)


def wait_until(what: str, condition: Callable[[], Any], seconds: float = 300) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {seconds:g} s until {what}.")
        time.sleep(0.5)
