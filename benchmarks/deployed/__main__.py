"""Run deploy/ for real. It needs Linux, root, and the programs that docs/deploy.md lists."""

import argparse
import os
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from distinv.results import tracking

PARTS = ("compose", "slurm", "postgres")
_ISOLATED = "DISTINV_ON_LOOPBACK"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.deployed", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {PARTS}; the default is all")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown: {', '.join(unknown)}")
    if os.geteuid():
        parser.error("it needs root, for Slurm and for a network of its own")
    if _ISOLATED not in os.environ:  # Slurm's daemons listen on every address that there is
        os.environ[_ISOLATED] = "yes"
        os.execvp("unshare", ["unshare", "--net", sys.executable, "-m", __package__, *parts])
    # Without a second address, Slurm resolves none.
    for change in ("link set lo up", "addr add 127.0.0.2/8 dev lo"):
        subprocess.run(["ip", *change.split()], check=True)
    os.environ.update(tracking.ENVIRONMENT, RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0")
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for part in parts:
        with tempfile.TemporaryDirectory(prefix="d") as name:
            (folder := Path(name)).chmod(0o755)
            try:
                print(f"{part}: {import_module(f'{__package__}.{part}').check(folder)}", flush=True)
            except Exception:
                for log in folder.glob("*.log"):
                    print(f"--- {log.name}", *log.read_text().splitlines()[-25:], sep="\n")
                raise


main()
