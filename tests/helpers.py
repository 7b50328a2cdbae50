"""What several test files share."""

import json
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest
import yaml

from distinv.borehole.layers.earth import LayeredEarth
from distinv.borehole.path.trajectory import straight_well
from distinv.borehole.tools.description import parse_tool

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
EXAMPLES = ROOT / "docs" / "examples"
COMMAND = [sys.executable, "-m", "distinv"]
BRIEF_SECTION = ["section.searches=2", "section.rounds=1", "section.samples=20"]
QUICK = ["executor=local", "tracking.enabled=false"]
STARTED = []  # the commands that the current test has begun


def load_tool(name="reference"):
    return parse_tool(yaml.safe_load((ROOT / "conf" / "tool" / f"{name}.yaml").read_text()))


TOOL = load_tool()
EARTH = LayeredEarth(7, 100)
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
    STARTED.append(subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes, **options))
    return STARTED[-1]


def finished(process, status=0):
    output = process.communicate(timeout=900)[0]
    assert process.returncode == status, output
    assert "Traceback" not in output, output
    return output


def summary(folder):
    return json.loads((Path(folder) / "summary.json").read_text())


def posterior(folder):
    return (Path(folder) / "posterior.csv").read_text()


def short_lateral(positions=30, tool="reference", fault=None, noise=1):
    """A log in 30 ohm.m sand, with shale 1.5 m above and 2.5 m below; and the true boundaries.

    The beds drop by 1 m past position `fault`.
    """
    from distinv import simulate_log

    along = 2.0 * np.arange(positions)
    path = {"MD": 1000 + along, "TVD": 900 + along * np.cos(np.radians(89)), "INC": 89 + 0 * along}
    boundaries = np.array([898.5, 902.5]) + (np.arange(positions) > (fault or positions))[:, None]
    return simulate_log(
        path, boundaries, [2, 30, 3], [4, 40, 6], tool=tool, noise=noise
    ), boundaries


@contextmanager
def browser_page(address):
    """A page in headless Chromium. A script's error fails the test."""
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    quiet = ["background-networking", "component-update", "gpu", "quic", "sync"]
    flags = [*(f"--disable-{name}" for name in quiet), "--no-first-run"]
    flags.append("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        page, errors = browser.new_page(viewport={"width": 1300, "height": 1100}), []
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(address)
        yield page
        browser.close()
    assert not errors
