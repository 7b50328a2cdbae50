"""`result.nc`, in ArviZ's InferenceData layout: one group per ensemble, with one chain."""

import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from distinv import __version__
from distinv.common.arrays import Floats, Integers
from distinv.files import storage
from distinv.inference.result import Result

FORMAT_VERSION = 1
Variables = Mapping[str, tuple[Floats, str]]  # values and unit


@dataclass(frozen=True)
class DataLayout:
    """How an application names and arranges its data."""

    axis: str
    places: Floats | Integers  # along the axis
    curves: Callable[[Floats], Variables]  # from (..., data) to variables (..., places)
    axis_unit: str = ""
    units: Mapping[str, str] = field(default_factory=dict)  # of the unknowns
    constants: Variables = field(default_factory=dict)


def write_netcdf(path: Path, result: Result, layout: DataLayout) -> None:
    import h5netcdf

    axis, places, data = layout.axis, layout.places, layout.curves

    def unknowns(values: Floats) -> Variables:
        return {name: (v, layout.units.get(name, "")) for name, v in result.by_name(values).items()}

    constants = {f"{name}_noise": noise for name, noise in data(result.noise).items()}
    constants.update(layout.constants)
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
            shape = np.shape(next(iter(variables.values()))[0])[: len(dimensions)]
            group.dimensions = dict(zip(dimensions, shape, strict=True))
            for dimension, size in zip(dimensions, shape, strict=True):
                labels = places if dimension == axis else np.arange(size)
                coordinate = group.create_variable(dimension, (dimension,), data=labels)
                if dimension == axis and layout.axis_unit:
                    coordinate.attrs["units"] = layout.axis_unit
            for name, (values, unit) in variables.items():
                stored = name.replace("/", "_")
                while stored in group.variables:
                    stored += "_"
                own = [f"{stored}_dim_{n}" for n in range(values.ndim - len(dimensions))]
                for n, dimension in enumerate(own):
                    steps = np.arange(result.shapes[name][n]) * result.spacings[name][n]
                    group.dimensions[dimension] = len(steps)
                    group.create_variable(dimension, (dimension,), data=steps)
                variable = group.create_variable(stored, (*dimensions, *own), data=values)
                variable.attrs["units"] = unit or "1"
    storage.write_bytes(path, content.getbuffer())
