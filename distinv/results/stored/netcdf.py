"""`result.nc`, in ArviZ's InferenceData layout: one group per ensemble, with one chain."""

import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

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
    found = result.assessment

    def unknowns(values: Floats, derived: Mapping[str, Floats] | None = None) -> Variables:
        named = result.by_name(values) | {n: v[None] for n, v in (derived or {}).items()}
        return {name: (v, layout.units.get(name, "")) for name, v in named.items()}

    def predictive(group: str, clean: Floats) -> Variables:
        noisy = found.get(f"{group}_replicates")
        replicates = {} if noisy is None else data(noisy[None])
        return {**data(clean[None]), **{f"{n}_replicated": v for n, v in replicates.items()}}

    constants = {f"{name}_noise": noise for name, noise in data(result.noise).items()}
    constants.update(layout.constants)
    members = ("chain", "draw")
    groups: dict[str, tuple[tuple[str, ...], Variables]] = {
        "posterior": (members, unknowns(result.posterior[None], result.posterior_derived)),
        "prior": (members, unknowns(result.prior[None], result.prior_derived)),
        "posterior_predictive": (
            (*members, axis),
            predictive("posterior", result.posterior_predictions),
        ),
        "prior_predictive": ((*members, axis), predictive("prior", result.prior_predictions)),
        "observed_data": ((axis,), data(result.observed)),
        "constant_data": ((axis,), constants),
        "prior_bounds": (("side",), unknowns(result.bounds)),
    }
    if "log_prior" in found:
        terms = zip(result.names, found["log_prior"].T, strict=True)
        groups["log_prior"] = members, {name: (term[None], "") for name, term in terms}
    if "log_likelihood" in found:  # in one variable, without gaps, as `arviz.loo` needs
        pointwise = {"data": (found["log_likelihood"][None], "")}
        groups["log_likelihood"] = (*members, "observation"), pointwise
    if "draws" in found:
        weights = {"weight": found["draw_weights"], "cost": found["draw_costs"]}
        groups["weighted_draws"] = members, unknowns(found["draws"][None], result.draws_derived)
        groups["weights"] = members, {name: (v[None], "") for name, v in weights.items()}
    if result.truth is not None:
        groups["truth"] = (), unknowns(result.truth)
    if "model_error" in result.assessment:
        groups["model_error"] = (*members, axis), data(result.assessment["model_error"][None])
    labelled: dict[str, np.ndarray] = {axis: places}
    if "error_names" in found:
        labelled["component"] = found["error_names"]
        spreads = {f"{name}_std": std for name, std in data(found["error_std"]).items()}
        groups["inferred_error"] = (axis,), {**data(found["error_means"].sum(axis=0)), **spreads}
        groups["error_components"] = ("component", axis), data(found["error_means"])

    content = io.BytesIO()  # HDF5 does not survive a full disk gracefully
    with h5netcdf.File(content, "w") as file:
        file.attrs.update(format_version=FORMAT_VERSION, method=result.method, seed=result.seed)
        file.attrs.update(inference_library="distinv", inference_library_version=__version__)
        for title, (dimensions, variables) in groups.items():
            group = file.create_group(title)
            shape = np.shape(next(iter(variables.values()))[0])[: len(dimensions)]
            group.dimensions = dict(zip(dimensions, shape, strict=True))
            for dimension, size in zip(dimensions, shape, strict=True):
                labels = labelled.get(dimension, np.arange(size))
                coordinate = _created(group, dimension, (dimension,), labels)
                if dimension == axis and layout.axis_unit:
                    coordinate.attrs["units"] = layout.axis_unit
            for name, (values, unit) in variables.items():
                stored = name.replace("/", "_")
                while stored in group.variables:
                    stored += "_"
                own = [f"{stored}_dim_{n}" for n in range(values.ndim - len(dimensions))]
                for n, dimension in enumerate(own):
                    spacing = result.spacings[name][n] if name in result.spacings else 1
                    steps = np.arange(values.shape[len(dimensions) + n]) * spacing
                    group.dimensions[dimension] = len(steps)
                    group.create_variable(dimension, (dimension,), data=steps)
                variable = _created(group, stored, (*dimensions, *own), values)
                variable.attrs["units"] = unit or "1"
                if stored != name:
                    variable.attrs["long_name"] = name
    storage.write_bytes(path, content.getbuffer())


def _created(group: Any, name: str, dimensions: tuple[str, ...], values: np.ndarray) -> Any:
    import h5py

    if values.dtype.kind == "U":
        return group.create_variable(name, dimensions, h5py.string_dtype(), values.astype(object))
    return group.create_variable(name, dimensions, data=values)
