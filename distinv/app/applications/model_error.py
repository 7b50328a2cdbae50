"""The `model_error` keys, read into what is known of the error."""

from dataclasses import fields
from pathlib import Path

from distinv.app.applications import priors
from distinv.app.config.schema import ModelErrorConfig, PriorConfig
from distinv.common.errors import InputError
from distinv.common.forward import ForwardModel
from distinv.files.arrays import read_array
from distinv.inference.likelihood.error_sources import ModelError


def build_model_error(
    config: ModelErrorConfig, richer: ForwardModel | None = None
) -> ModelError | None:
    default = ModelErrorConfig()
    given = [f.name for f in fields(config) if getattr(config, f.name) != getattr(default, f.name)]
    if config.estimate is None and given:
        raise InputError(f"model_error.{given[0]} has no effect without model_error.estimate=true.")
    if not config.estimate:
        return None
    if config.richer.target and richer is None:
        raise InputError("model_error.richer is for your own model. A well has its richer earths.")
    runs = {name: getattr(config, name) for name in given if name.endswith("_runs")}
    return ModelError(
        read_array(Path(config.samples)) if config.samples else None,
        richer,
        priors.build_prior(config.richer_prior, PriorConfig()).distributions,
        **runs,
    )
