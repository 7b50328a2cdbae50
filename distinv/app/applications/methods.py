"""The `method` keys, read into a method."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from distinv.app.config.schema import MethodConfig
from distinv.common import settings
from distinv.common.errors import InputError
from distinv.files.arrays import read_array
from distinv.inference.method import Method
from distinv.inference.multifidelity import Multifidelity
from distinv.inference.smoothers.localisation import (
    CorrelationLocalisation,
    DistanceLocalisation,
    Localisation,
)
from distinv.inference.smoothers.methods import ESMDA, FlexIES

METHODS: dict[str, Any] = {method.name: method for method in (FlexIES, ESMDA, Multifidelity)}


def build_method(config: MethodConfig) -> Method:
    method = METHODS[settings.choice("method", config.name, list(METHODS))]
    given = {field.name: getattr(config, field.name) for field in fields(method)}
    if "localisation" in given:
        given["localisation"] = _localisation(config)
    return method(**{name: value for name, value in given.items() if value is not None})


def _localisation(config: MethodConfig) -> Localisation | None:
    """Build the localisation. Each kind ignores the other's keys, so a sweep can compare them."""
    needed = {"method.radius": config.radius, "method.locations": config.locations}
    given = [key for key, value in needed.items() if value is not None]
    if config.localisation is None and given:
        raise InputError(f"{given[0]} has no effect without method.localisation=distance.")
    kinds = ("none", "correlation", "distance")
    kind = settings.choice("method.localisation", config.localisation or "none", kinds)
    if kind != "distance":
        return CorrelationLocalisation() if kind == "correlation" else None
    settings.mapping("method.localisation=distance", needed, list(needed))
    locations = config.locations
    if isinstance(locations, str):
        locations = read_array(Path(locations))
    return DistanceLocalisation(config.radius, locations)
