"""Whole commands, from start to exit, with the MLflow store already created."""

import tempfile
from functools import partial
from pathlib import Path

from benchmarks.common import Rows, distinv, fastest


def measure() -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        run = partial(distinv, Path(folder))
        run("executor=local", "ensemble.size=20")
        commands = ("executor=ray", "executor=local", "--help")
        for command, seconds in fastest({c: partial(run, c) for c in commands}, 3).items():
            yield f"`distinv {command}`", f"{seconds:.2f} s"
