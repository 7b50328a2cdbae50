"""The `parameters` and `prior` keys, read into distributions and true values."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from distinv.app.applications.earlier_run import inherited
from distinv.app.config.schema import ParameterConfig, PriorConfig
from distinv.app.config.schema.parameters import names_array_file
from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError
from distinv.files.arrays import read_array, read_members
from distinv.inference import priors
from distinv.inference.priors import Distribution, Fixed, Prior
from distinv.inference.priors.prior import in_shape

# For each distribution: its class, the keys that it needs, and those that it may have besides.
_KINDS: dict[str, tuple[Any, tuple[str, ...], tuple[str, ...]]] = {
    "uniform": (priors.Uniform, ("low", "high"), ()),
    "log_uniform": (priors.LogUniform, ("low", "high"), ()),
    "normal": (priors.Normal, ("mean", "std"), ()),
    "log_normal": (priors.LogNormal, ("mean", "std"), ()),
    "truncated_normal": (priors.TruncatedNormal, ("mean", "std"), ("low", "high")),
    "multivariate_normal": (priors.MultivariateNormal, ("mean", "covariance"), ("log",)),
    "gaussian_field": (priors.GaussianField, ("length",), ("mean", "std", "covariance", "log")),
    "ensemble": (priors.PriorEnsemble, ("ensemble",), ("log", "low", "high")),
    "fixed": (Fixed, ("value",), ()),
}
# Without `distribution`, the first of these keys that an entry has decides.
_IMPLIED = {
    "ensemble": "ensemble",
    "length": "gaussian_field",
    "covariance": "multivariate_normal",
    "mean": "normal",
    "std": "normal",
    "low": "uniform",
    "high": "uniform",
}
_LAYOUT = ("shape", "spacing", "locations")


def build_prior(entries: Mapping[str, ParameterConfig], config: PriorConfig) -> Prior:
    settings.positive("prior.width", config.width)
    distributions = {}
    for name, entry in entries.items():
        with _blaming(name):
            distributions[name] = _distribution(name, entry)
    if config.run:
        distributions |= inherited(Path(config.run), distributions)
    for name, entry in entries.items():
        with _blaming(name):
            distributions[name] = _adjusted(distributions[name], entry, config)
    return Prior(distributions)


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"parameters.{name}: {error}") from None


def _distribution(name: str, entry: ParameterConfig) -> Distribution:
    given = {key: value for key, value in asdict(entry).items() if value is not None}
    implied = next((kind for key, kind in _IMPLIED.items() if key in given), None)
    if entry.value is None and implied is None:
        if entry.truth is None:
            raise InputError("give it low and high, or mean and std, or a value.")
        if entry.width is not None or entry.centre is not None:
            raise InputError("it is fixed, so it has no width or centre. Give it low and high.")
    if entry.value is not None or implied is None:
        key = "truth" if entry.value is None else "value"
        return Fixed(_read(name, key, given[key]), shape=entry.shape)

    kind = settings.choice("distribution", entry.distribution or implied, list(_KINDS))
    build, needed, optional = _KINDS[kind]
    settings.mapping(f"a {kind} prior", given, needed)
    if unused := [key for key in (*_IMPLIED, "log") if key in given.keys() - {*needed, *optional}]:
        cut = ", or use distribution=truncated_normal" * (kind == "normal" and "log" not in unused)
        raise InputError(
            f"a {kind} prior takes {' and '.join(needed)}, and would ignore "
            f"{' and '.join(unused)}. Set the keys that you do not mean to null{cut}."
        )
    keys = [key for key in (*needed, *optional, *_LAYOUT) if key in given]
    arguments = {"shape": None} | {key: _read(name, key, given[key]) for key in keys}
    if kind == "ensemble":
        arguments["members"] = arguments.pop("ensemble")
    return build(**arguments)


def _adjusted(
    distribution: Distribution, entry: ParameterConfig, config: PriorConfig
) -> Distribution:
    if isinstance(distribution, Fixed):
        return distribution
    width = config.width * settings.positive("width", 1 if entry.width is None else entry.width)
    if (width, config.shift, entry.centre) == (1, 0, None):
        return distribution
    return distribution.adjusted(width, config.shift, entry.centre)


def _read(name: str, key: str, value: Any) -> Any:
    is_file = isinstance(value, str) and names_array_file(f"parameters.{name}.{key}", value)
    if is_file and key == "ensemble":
        return read_members(Path(value), name, is_required=False)
    return read_array(Path(value), name) if is_file else value


def true_values(entries: dict[str, ParameterConfig], prior: Prior | None = None) -> Floats:
    """Every parameter's, in one row. Without a `prior` to give their shapes, they are numbers."""
    values = []
    for name, entry in entries.items():
        value = entry.value if entry.truth is None else entry.truth
        if value is None:
            raise InputError(
                f"Synthetic data need parameters.{name}.truth. To invert your own data, set "
                "observations.path."
            )
        shape = prior.distributions[name].shape if prior else ()
        values.append(in_shape(f"parameters.{name}.truth", _read(name, "truth", value), shape))
    return np.concatenate(values)
