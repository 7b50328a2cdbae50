"""Laterals with known earths: random ones, and those in the folders that LATERALS names."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import Rows
from distinv.app.applications.section.application import WholeWell
from distinv.app.config.composition import compose
from distinv.borehole.path.trajectory import Trajectory
from distinv.borehole.section.earth.profiles import Profiles
from distinv.borehole.section.synthetic import Lateral

_FAULT = 0.6  # metres by which all of a truth's boundaries jump
_CELL = 0.25  # metres, of a truth that is given by offset


def read_lateral(path: Path) -> tuple[pd.DataFrame, Lateral]:
    """The truth has either beds, or log10 Rh in cells by their offset below the well."""
    log, truth = pd.read_csv(path), pd.read_csv(path.with_stem(f"{path.stem}_truth"))
    md, tvd, inclination = log[["MD", "TVD", "INC"]].to_numpy(float).T
    if "THROW" in truth:
        cells, jumps = truth.iloc[:, 5:].to_numpy(), truth.THROW.to_numpy()[1:]
        edges = _CELL * (np.arange(1, cells.shape[1]) - cells.shape[1] / 2)
        earth = Profiles(np.tile(edges, (len(md), 1)), cells, cells, truth.DIP.to_numpy())
    else:
        depths, rh, rv = (truth.filter(regex=f"^{name}_").to_numpy() for name in ("z", "rh", "rv"))
        earth = Profiles(depths - tvd[:, None], np.log10(rh), np.log10(rv), truth.DIP.to_numpy())
        jumps = np.median(np.diff(depths, axis=0), axis=1)
    is_fault = np.abs(jumps) > _FAULT
    well = Trajectory(md, tvd, md - md[0], inclination)
    return log, Lateral(well, earth, (md[1:] + md[:-1])[is_fault] / 2, jumps[is_fault])


def given_paths() -> Iterator[Path]:
    for folder in filter(None, os.environ.get("LATERALS", "").split(os.pathsep)):
        yield from sorted(Path(folder).glob("*_[0-9].csv"))


def given_laterals() -> Iterator[tuple[str, pd.DataFrame, Lateral]]:
    return ((path.stem, *read_lateral(path)) for path in given_paths())


def random_laterals(
    numbers: range, positions: int = 300
) -> Iterator[tuple[str, pd.DataFrame, Lateral]]:
    """The same wells as `distinv calibrate section` draws."""
    config = compose(["case=lateral", f"well.positions={positions}"])
    for number in numbers:
        trial = WholeWell.from_config(config, number)
        log, well = trial.log, trial.log.well
        path = {"MD": well.measured_depth, "TVD": well.vertical_depth, "INC": well.inclination}
        curves = dict(zip(log.tool.channel_names, log.table(log.values), strict=True))
        yield f"random_{number}", pd.DataFrame(path | curves), trial.truth


def table(by_well: pd.DataFrame) -> Rows:
    yield "well", *by_well.columns
    for name, row in [*by_well.iterrows(), ("mean", by_well.mean())]:
        yield name, *(f"{value:.3f}" for value in row)
