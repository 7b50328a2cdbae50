"""What several test files share."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import yaml

from distinv.borehole.earth import Earth
from distinv.borehole.tool import Tool
from distinv.borehole.trajectory import straight_well

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
EXAMPLES = ROOT / "docs" / "examples"
COMMAND = [sys.executable, "-m", "distinv"]
QUICK = ["executor=local", "tracking.enabled=false"]


def load_tool(name="reference"):
    return Tool.from_mapping(yaml.safe_load((ROOT / "conf" / "tool" / f"{name}.yaml").read_text()))


TOOL = load_tool()
EARTH = Earth(7, 100)
WELL = straight_well(80, 1000, 101, 2, 60)
TRUTH = np.array([*np.log10([3, 50, 4, 120, 8, 30, 2]), 5, 1.8, 1.5, 9, 4.5, 7, *[1] * 7, 0])

# While the file `gate` exists, a call waits once `gate.calls` holds that many marks.
TOY_MODEL = """
import os, time
from pathlib import Path
import numpy as np

def curve(members, gate=None):
    if gate:
        with open(gate + ".calls", "a") as calls:
            calls.write("x")
        try:
            held = os.path.getsize(gate + ".calls") >= int(Path(gate).read_text())
        except FileNotFoundError:
            held = False
        if held:
            Path(f"{gate}.waiting.{os.getpid()}").touch()
            while os.path.exists(gate):
                time.sleep(0.02)
    times = np.linspace(0, 3, 12)
    return members[:, :1] * np.exp(-members[:, 1:2] * times) + 0 * members[:, 2:]
"""


def write_toy(folder):
    """A user's case that needs neither torch nor numba. Its third parameter does nothing."""
    (folder / "toy.py").write_text(TOY_MODEL)
    case = {
        "forward": {"target": "toy.py:curve", "arguments": {"gate": str(folder / "gate")}},
        "parameters": {
            "size": {"low": 1, "high": 5, "truth": 2},
            "rate": {"low": 0.2, "high": 2, "truth": 0.7},
            "idle": {"low": 0, "high": 1, "truth": 0.5},
        },
        "noise": {"absolute": 0.02},
        "ensemble": {"size": 160},  # ten calls of the model per iteration
    }
    (folder / "toy.yaml").write_text(yaml.safe_dump(case, sort_keys=False))
    return f"case={folder / 'toy.yaml'}"


def hold_after(folder, calls):
    (folder / "gate.calls").unlink(missing_ok=True)
    (folder / "gate").write_text(str(calls))


def wait_until(condition, seconds=400):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return found


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until_held(folder):
    """The id of a process that waits at the gate."""
    return int(wait_until(lambda: list(folder.glob("gate.waiting.*")))[0].suffix[1:])


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes, **options)


def finished(process, status=0):
    output = process.communicate(timeout=900)[0]
    assert process.returncode == status, output
    assert "Traceback" not in output, output
    return output


def summary(folder):
    return json.loads((Path(folder) / "summary.json").read_text())


def posterior(folder):
    return (Path(folder) / "posterior.csv").read_text()
