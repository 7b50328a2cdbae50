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
PERCENTILES = {"P05": 0.05, "P50": 0.5, "P95": 0.95}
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
    "type_depth": "Depth in the type log of the stratum that the well is in",
}
_FLAGS = {
    "fault_probability": "Of a fault since the position before",
    "unfit": "1 where no layered earth fits",
    "untrusted": "1 where the intervals cannot be trusted",
    "type_match": "Probability that the type log describes the well",
    "contradicted": "1 where the well contradicts the type log",
}
SURFACES = "surfaces.csv"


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
            if item[0] in section
            for p, level in PERCENTILES.items()
        ),
        *(curve(*item) for item in _FLAGS.items() if item[0] in section),
    ]


def write_rows(path: Path, md: Floats, columns: dict[str, Floats]) -> None:
    table = np.column_stack([md, *columns.values()])
    write_csv(path, ["MD", *columns], np.where(np.isnan(table), "", table.astype(object)).tolist())


def nearby_tops(section: "xr.Dataset") -> list[str]:
    """The tops within the part of the type log that the section keeps, around the well."""
    if "top_depth" not in section:
        return []
    first, last = section.type_log_depth.values[[0, -1]]
    depth = section.top_depth.values
    return section.top.values[(depth > first - 0.1) & (depth < last + 0.1)].tolist()


def _write_surfaces(path: Path, section: "xr.Dataset") -> None:
    """A row for each top at each position, so that its name is a cell like any other."""
    rows = []
    for name in nearby_tops(section):
        tvd = section.top_tvd.sel(top=name, quantile=list(PERCENTILES.values())).values
        table = np.column_stack([section.md, *tvd, section.type_match]).astype(float).round(3)
        rows += [[name, *row] for row in np.where(np.isnan(table), "", table.astype(object))]
    write_csv(path, ["TOP", "MD", *(f"TVD_{p}" for p in PERCENTILES), "TYPE_MATCH"], rows)


def write_section(folder: Path, section: "xr.Dataset", name: str) -> None:
    md, along = section.md.values, curves(section)
    write_dataset(folder / "section.nc", section)
    write_rows(folder / "section.csv", md, {curve.name: curve.values for curve in along})
    if "top_tvd" in section:
        _write_surfaces(folder / SURFACES, section)
    with storage.replacing(folder / "section.las") as scratch:
        write_las(scratch, md, along, name)
