"""Run benchmarks, and print each figure as a row of a Markdown table."""

import argparse
import warnings
from importlib import import_module

from distinv.app.background.interpreter_tuning import limit_blas_spinning
from distinv.common.errors import DistinvWarning

SPEED = (
    "analysis",
    "models",
    "lanes",
    "inversion",
    "commands",
    "scale",
    "projection",
    "sweep",
    "study",
    "localisation",
    "reading",
    "section_speed",
    "follow_latency",
)
ACCURACY = (
    "paper",
    "diagnosis",
    "mcmc",
    "posteriors",
    "model_error",
    "section",
    "section_mcmc",
    "follow",
    "type_log",
    "steering",
    "fault_physics",
    "faults",
)


def main() -> None:
    limit_blas_spinning()  # as the command does
    warnings.simplefilter("ignore", DistinvWarning)  # they would bury the rows
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {SPEED + ACCURACY}; the default is {SPEED}")
    parts = parser.parse_args().parts or SPEED
    if unknown := set(parts) - {*SPEED, *ACCURACY}:
        parser.error(f"unknown: {', '.join(unknown)}")
    for part in parts:
        for row in import_module(f"benchmarks.{part}").measure():
            print(f"| {' | '.join(row)} |", flush=True)


main()
