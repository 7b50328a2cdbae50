"""`result.nc`, in ArviZ's InferenceData layout: one group per ensemble, with one chain."""

import io
from collections.abc import Mapping
from pathlib import Path

import h5netcdf
import numpy as np

from distinv import __version__, storage
from distinv.arrays import Floats
from distinv.inference.result import Result
from distinv.results.well_view import WellView

FORMAT_VERSION = 1
Variables = Mapping[str, tuple[Floats, str]]  # values and unit


def write_netcdf(path: Path, result: Result, view: WellView | None) -> None:
    units = view.units if view else {}
    axis = "measured_depth" if view else "observation"
    places = view.log.well.measured_depth if view else np.arange(1, len(result.observed) + 1)

    def unknowns(values: Floats) -> Variables:
        return {name: (values[..., i], units.get(name, "")) for i, name in enumerate(result.names)}

    def data(values: Floats, suffix: str = "") -> Variables:
        if view is None:
            return {f"data{suffix}": (values, "")}
        curves = np.moveaxis(view.log.table(values).astype(values.dtype), -2, 0)
        channels = zip(view.log.tool.channels, curves, strict=True)
        return {channel.name + suffix: (curve, channel.unit) for channel, curve in channels}

    constants = dict(data(result.noise, "_noise"))
    if view:
        constants["vertical_depth"] = view.log.well.vertical_depth, "m"
        constants["inclination"] = view.log.well.inclination, "deg"
    members = ("chain", "draw")
    groups: dict[str, tuple[tuple[str, ...], Variables]] = {
        "posterior": (members, unknowns(result.posterior[None])),
        "prior": (members, unknowns(result.prior[None])),
        "posterior_predictive": ((*members, axis), data(result.posterior_predictions[None])),
        "prior_predictive": ((*members, axis), data(result.prior_predictions[None])),
        "observed_data": ((axis,), data(result.observed)),
        "constant_data": ((axis,), constants),
    }
    if result.truth is not None:
        groups["truth"] = (), unknowns(result.truth)
    if "model_error" in result.assessment:
        groups["model_error"] = (*members, axis), data(result.assessment["model_error"][None])

    content = io.BytesIO()  # HDF5 does not survive a full disk gracefully
    with h5netcdf.File(content, "w") as file:
        file.attrs.update(format_version=FORMAT_VERSION, method=result.method, seed=result.seed)
        file.attrs.update(inference_library="distinv", inference_library_version=__version__)
        for title, (dimensions, variables) in groups.items():
            group = file.create_group(title)
            shape = np.shape(next(iter(variables.values()))[0])
            group.dimensions = dict(zip(dimensions, shape, strict=True))
            for dimension, size in zip(dimensions, shape, strict=True):
                labels = places if dimension == axis else np.arange(size)
                coordinate = group.create_variable(dimension, (dimension,), data=labels)
                if dimension == "measured_depth":
                    coordinate.attrs["units"] = "m"
            for name, (values, unit) in variables.items():
                stored = name.replace("/", "_")
                while stored in group.variables:
                    stored += "_"
                group.create_variable(stored, dimensions, data=values).attrs["units"] = unit or "1"
    storage.write_bytes(path, content.getbuffer())
