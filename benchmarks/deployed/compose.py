"""compose.yaml, as Compose itself reads it. That needs no Docker engine."""

import json
import os
import shutil
import subprocess
from pathlib import Path

from benchmarks.deployed.common import DEPLOY, output


def check(folder: Path) -> str:
    program = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]
    command = [*program, "--file", DEPLOY / "compose.yaml", "--env-file", os.devnull, "config"]
    secrets = {"RAY_AUTH_TOKEN": "a", "POSTGRES_PASSWORD": "b"}
    services = json.loads(output(*command, "--format=json", env=os.environ | secrets))["services"]
    hosts = {port["host_ip"] for each in services.values() for port in each.get("ports", [])}
    assert hosts == {"127.0.0.1"}, hosts
    for name in secrets:
        without = os.environ | secrets | {name: ""}
        refusal = subprocess.run(command, env=without, capture_output=True, text=True)
        assert refusal.returncode and name in refusal.stderr, refusal
    return f"it accepts {len(services)} services, and refuses them without either secret."
