"""Whole commands, from start to exit, beside the last release's. The MLflow store exists."""

import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.common import COMMAND, RELEASE, Rows, fastest, versions

ROUNDS = int(os.environ.get("ROUNDS", 3))


def measure() -> Rows:
    with tempfile.TemporaryDirectory() as folder, versions(RELEASE) as sources:

        def run(source: Path, *arguments: str) -> None:
            environment = os.environ | {"PYTHONPATH": str(source)}
            given = {"cwd": folder, "env": environment, "capture_output": True}
            subprocess.run([*COMMAND, *arguments], check=True, **given)

        for source in sources.values():  # each compiles its simulator
            run(source, "executor=local", "ensemble.size=20")
        for command in ("executor=ray", "executor=local", "--help"):
            contenders = {name: partial(run, source, command) for name, source in sources.items()}
            now, then = fastest(contenders, ROUNDS).values()
            found = f"{now:.2f} s, against {then:.2f} s at {RELEASE}"
            yield f"`distinv {command}`", found, f"{now / then:.2f} of its time"
