"""The files of a section. Each is replaced whole, so that a reader never sees half of one."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from distinv import __version__
from distinv.common.arrays import Floats
from distinv.files import storage
from distinv.files.las import Curve, write_las
from distinv.files.printed_table import write_csv

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
_PERCENTILES = {"P05": 0.05, "P50": 0.5, "P95": 0.95}
_PLAIN = {
    "tvd": "True vertical depth",
    "chi2": "Mean squared residual, in stated noise deviations",
    "dod_up": "Depth of detection upward",
    "dod_down": "Depth of detection downward",
}
_BANDED = {
    "rh": "Horizontal resistivity at the well",
    "rv": "Vertical resistivity at the well",
    "dip": "Apparent dip, positive where the beds deepen",
    "dtb_above": "Vertical distance to the boundary above",
    "dtb_below": "Vertical distance to the boundary below",
}
_FLAGS = {
    "fault_probability": "Of a fault since the position before",
    "unfit": "1 where no layered earth fits",
    "untrusted": "1 where the intervals cannot be trusted",
}


def write_dataset(path: Path, dataset: "xr.Dataset", packed: bool = False) -> None:
    """`packed` keeps three decimals of the log10 resistivities, in a tenth of the space."""
    packing = {
        "dtype": "int16",
        "scale_factor": np.float32(0.001),
        "_FillValue": -32768,
        "zlib": True,
        "complevel": 1,
    }
    encoding = {name: packing for name in dataset if packed and str(name).startswith("log10")}
    stamped = dataset.assign_attrs(format_version=FORMAT_VERSION, distinv_version=__version__)
    # In memory first: HDF5 does not survive a full disk gracefully.
    storage.write_bytes(path, stamped.to_netcdf(engine="h5netcdf", encoding=encoding))


def curves(section: "xr.Dataset") -> list[Curve]:
    levels = section["quantile"].values.tolist()

    def curve(name: str, description: str, suffix: str = "", level: float | None = None) -> Curve:
        variable = section.variables[name]  # selecting by label would slow each update of `follow`
        values = variable if level is None else variable.isel(quantile=levels.index(level))
        unit = variable.attrs["units"].removeprefix("1")
        return Curve(name.upper() + suffix, unit, description, values.values.astype(float).round(4))

    return [
        *(curve(*item) for item in _PLAIN.items()),
        *(
            curve(*item, f"_{p}", level)
            for item in _BANDED.items()
            for p, level in _PERCENTILES.items()
        ),
        *(curve(*item) for item in _FLAGS.items()),
    ]


def write_rows(path: Path, md: Floats, columns: dict[str, Floats]) -> None:
    table = np.column_stack([md, *columns.values()])
    write_csv(path, ["MD", *columns], np.where(np.isnan(table), "", table.astype(object)).tolist())


def write_section(folder: Path, section: "xr.Dataset", name: str) -> None:
    md, along = section.md.values, curves(section)
    write_dataset(folder / "section.nc", section)
    write_rows(folder / "section.csv", md, {curve.name: curve.values for curve in along})
    with storage.replacing(folder / "section.las") as scratch:
        write_las(scratch, md, along, name)
