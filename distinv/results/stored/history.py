"""What was known at each position of a followed well, when that position was the newest."""

import csv
import shutil
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Self

import numpy as np
import xarray as xr

from distinv.common.errors import RecordWarning
from distinv.files import storage
from distinv.results.stored import section_files

Row = dict[str, float]
_TABLE, _PROFILES = "history.csv", "history.nc"
_RESULTS = (
    *("section.nc", "section.csv", "section.las", section_files.SURFACES),
    *("ahead.nc", _TABLE, _PROFILES),
)


@dataclass(frozen=True)
class History:
    """A row for each update that moved the bit. A new `PASS` begins whenever it goes back."""

    rows: list[Row]
    profiles: np.ndarray | None  # `log10_rh` over (quantile, rows, offset)

    @classmethod
    def restored(cls, folder: Path, rows: list[Row], profiles: np.ndarray | None) -> Self:
        """The history from a checkpoint's `rows` and `profiles`, or from files that hold more."""
        if len(written := _read_rows(folder / _TABLE)) > len(rows):
            rows, profiles = _with_passes(written), None
            with suppress(OSError, ValueError, KeyError):
                cells = xr.load_dataset(folder / _PROFILES, engine="h5netcdf").log10_rh
                profiles = cells.reindex(md=[row["MD"] for row in rows]).values.astype(np.float16)
        return cls(_with_passes(rows), profiles)

    @property
    def depth(self) -> float:
        return self.rows[-1]["MD"] if self.rows else -np.inf

    @property
    def passes(self) -> int:
        return int(self.rows[-1]["PASS"]) if self.rows else 1

    @property
    def current(self) -> list[Row]:
        return [row for row in self.rows if not row["SUPERSEDED"]]

    def added(self, row: Row, profile: np.ndarray, parting: float | None = None) -> Self:
        """With a `parting`, the row begins a pass that supersedes all from that depth on."""
        rows, number, earlier = self.rows, self.passes, self.profiles
        if parting is not None:
            start, number = min(parting, row["MD"]), number + 1
            rows = [each | {"SUPERSEDED": 1.0} if each["MD"] >= start else each for each in rows]
        if earlier is None or earlier.shape[2] != profile.shape[2]:  # new curves, another reach
            earlier = np.full((len(profile), len(rows), profile.shape[2]), np.nan, np.float16)
        return replace(
            self,
            rows=[*rows, row | {"PASS": float(number), "SUPERSEDED": 0.0}],
            profiles=np.hstack([earlier, profile.astype(np.float16)]),
        )

    def write(self, folder: Path, section: xr.Dataset) -> None:
        """`section` gives the coordinates. The table is written last, so it marks a whole set."""
        names = dict.fromkeys([*self.rows[-1], *self.rows[0]])
        columns = {name: np.array([row.get(name, np.nan) for row in self.rows]) for name in names}
        md, is_current = columns.pop("MD"), columns["SUPERSEDED"] == 0
        if self.profiles is not None and self.profiles.shape[2] == len(section.offset):
            cells = self.profiles[:, is_current].astype(np.float32)
            variables = {
                "log10_rh": (("quantile", "md", "offset"), cells),
                "tvd": ("md", columns["TVD"][is_current]),
                "health": ("md", columns.get("HEALTH", md * np.nan)[is_current]),
            }
            levels = section["quantile"].values
            coordinates = {"quantile": levels, "md": md[is_current], "offset": section.offset}
            section_files.write_dataset(folder / _PROFILES, xr.Dataset(variables, coordinates))
        section_files.write_rows(folder / _TABLE, md, columns)


def pass_folder(number: int) -> str:
    return f"pass_{number}"


def keep_pass(folder: Path, number: int) -> None:
    """Copy the results as they stand. A copy from an interrupted try is older, and stays."""
    for name in _RESULTS:
        if (folder / name).exists() and not (kept := folder / pass_folder(number) / name).exists():
            with storage.replacing(kept) as scratch:
                shutil.copyfile(folder / name, scratch)


def _with_passes(rows: list[Row]) -> list[Row]:
    """Earlier releases did not number them."""
    if all("PASS" in row for row in rows):
        return rows
    md = np.array([row["MD"] for row in rows])
    numbers = np.cumsum(np.diff(md, prepend=np.inf) <= 0)
    shallowest_later = np.minimum.accumulate(np.r_[md[1:], np.inf][::-1])[::-1]
    return [
        row | {"PASS": float(number), "SUPERSEDED": float(later <= row["MD"])}
        for row, number, later in zip(rows, numbers, shallowest_later, strict=True)
    ]


def _read_rows(path: Path) -> list[Row]:
    """A file that is no longer as it was written is moved out of harm's way."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = [
                {name: float(cell or "nan") for name, cell in row.items()}
                for row in csv.DictReader(file)
            ]
        if all(np.isfinite(row["MD"] + row["LATENCY"] + row.get("PASS", 1)) for row in rows):
            return rows
    except FileNotFoundError:
        return []
    except (ValueError, TypeError, KeyError, csv.Error):
        pass
    names = (path.with_stem(f"history.unread_{number}") for number in count(1))
    kept = path.replace(next(name for name in names if not name.exists()))
    warnings.warn(
        f"{path} cannot be read, and is kept as {kept.name}.", RecordWarning, stacklevel=2
    )
    return []
