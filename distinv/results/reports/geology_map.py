"""Where a section's picture depends on its prior, from sections under other `geology` keys."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from distinv.common.arrays import Floats
from distinv.files import storage
from distinv.files.printed_table import PrintedTable, write_csv
from distinv.results.reports import plotting
from distinv.results.reports.page import Chapter, write_page
from distinv.results.reports.sensitivity_report import COLUMNS, FILE

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
SEED = "another seed"
_FIELDS = ("log10_rh", "log10_rv")
_NEAR = 5.0  # metres from the well
_MOVED = 1.0  # deviations; less is within what a few hundred earths give by chance
_MOSTLY, _RARELY = 0.5, 0.05  # shares of the cells
_INTERVAL = 3.29  # deviations, from the first quantile to the last


def write_geology_map(
    folder: Path, name: str, others: dict[str, Path], warnings: list[str]
) -> list[PrintedTable | str]:
    """`others` are the folders of the other sections, by what was changed; perhaps `SEED`."""
    import xarray as xr

    own = xr.load_dataset(folder / "section.nc")
    sections = [xr.load_dataset(path / "section.nc") for path in others.values()]
    axes = ("change", "md", "offset")
    moves = xr.Dataset(
        {f: (axes, np.array([_move(own[f], other[f]) for other in sections])) for f in _FIELDS},
        {"change": list(others), "md": own.md, "offset": own.offset},
        {"format_version": FORMAT_VERSION, "units": "posterior deviations"},
    )
    with storage.replacing(folder / "sensitivity.nc") as scratch:
        moves.to_netcdf(scratch, engine="h5netcdf")

    near = moves.sel(offset=abs(moves.offset) <= _NEAR)
    shares = (near > _MOVED).mean(["md", "offset"])
    rows: list[list[Any]] = []
    for field in _FIELDS:
        by_change = dict(zip(others, shares[field].values.tolist(), strict=True))
        by_chance = by_change.pop(SEED, 0.0)
        beyond = {change: share - by_chance for change, share in by_change.items()}
        moving = [change for change in beyond if beyond[change] > max(_RARELY, by_chance)]
        most = max(beyond.values(), default=0)
        verdict = ("prior" if most > _MOSTLY else "mixed") if moving else "data"
        keys = dict.fromkeys(word.partition("=")[0] for each in moving for word in each.split())
        is_unseen = not moving and by_chance > 2 * _RARELY
        rows.append([field, max(most, 0), None, ";".join(keys), None if is_unseen else verdict])
    write_csv(folder / FILE, COLUMNS, rows)

    cells = [
        [change, *(f"{float(shares[f][n]):.0%}" for f in _FIELDS)]
        for n, change in enumerate(others)
    ]
    table = PrintedTable(["change", *(f"{field} moved" for field in _FIELDS)], cells)
    lines = [
        f"Within {_NEAR:g} m of the well, {field} "
        + (f"depends in places on {keys.replace(';', ', ')}." if keys else _UNMOVED[verdict])
        for field, _, _, keys, verdict in rows
    ]
    if SEED not in others:
        lines.append("The seed made this log, so the scatter between seeds was not measured.")
    text = f"The share of the cells within {_NEAR:g} m that move by over {_MOVED:g} deviation."
    drawn = {"geology": partial(_maps, moves.log10_rh, own.tvd.values)}
    chapter = Chapter("Where the picture depends on the prior", [text], table, dict(drawn))
    write_page(folder / "sensitivity", f"What {name} rests on", lines, warnings, [chapter])
    return [table, *lines]


_UNMOVED = {
    "data": "follows the data under every change that was tried.",
    None: "has no verdict: another seed moves it as much as any prior does.",
}


def _move(first: xr.DataArray, second: xr.DataArray) -> Floats:
    """The RMS distance between the quantiles, in the deviations that their intervals imply."""
    these, those = (
        each.transpose("quantile", "md", "offset").values
        for each in (first, second.interp_like(first) if second.shape != first.shape else second)
    )
    deviation = (these[-1] - these[0] + those[-1] - those[0]) / 2 / _INTERVAL
    return np.sqrt(np.mean((these - those) ** 2, axis=0)) / deviation.clip(1e-6)


def _maps(moves: xr.DataArray, tvd: Floats) -> Figure:
    figure, axes = plotting.panels(min(len(moves), plotting.MAX_PANELS), 2, 1.5, right=1.1)
    along, depth = np.broadcast_arrays(moves.md.values[:, None], tvd[:, None] + moves.offset.values)
    for axis, move in zip(axes, moves, strict=False):
        image = axis.pcolormesh(
            along, depth, move.values, cmap="Oranges", vmin=0, vmax=3, shading="gouraud"
        )
        axis.plot(moves.md, tvd, color="black", lw=1)
        axis.set(title=str(move.change.item()), xlabel="measured depth, m", ylabel="TVD, m")
        axis.invert_yaxis()
    bar = figure.add_axes((0.92, 0.3, 0.012, 0.4))
    figure.colorbar(image, bar, label="log10 Rh, deviations")
    return figure
