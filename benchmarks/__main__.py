"""Run benchmarks, and print each figure as a row of a Markdown table."""

import argparse
import os
from importlib import import_module

SPEED = ("analysis", "models", "inversion", "commands", "scale", "projection", "sweep")
ACCURACY = ("paper", "diagnosis", "mcmc")


def main() -> None:
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "12")  # as the command does
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {SPEED + ACCURACY}; the default is {SPEED}")
    parts = parser.parse_args().parts or SPEED
    if unknown := set(parts) - {*SPEED, *ACCURACY}:
        parser.error(f"unknown: {', '.join(unknown)}")
    for part in parts:
        for row in import_module(f"benchmarks.{part}").measure():
            print(f"| {' | '.join(row)} |", flush=True)


main()
