"""Probabilistic inversion with neural-network forward models."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from distinv.api import invert
    from distinv.common.errors import DistinvError, DistinvWarning
    from distinv.execution.per_member import PerMember
    from distinv.execution.pool import RayPool
    from distinv.geosteering import (
        Follower,
        Geology,
        Steering,
        TypeLog,
        invert_section,
        read_log,
        read_type_log,
        simulate_log,
    )
    from distinv.inference.likelihood.error_sources import ModelError
    from distinv.inference.likelihood.observations import LowRankNoise
    from distinv.inference.multifidelity import Multifidelity
    from distinv.inference.priors import (
        Fixed,
        GaussianField,
        LogNormal,
        LogUniform,
        MultivariateNormal,
        Normal,
        PriorEnsemble,
        TruncatedNormal,
        Uniform,
    )
    from distinv.inference.result import Result
    from distinv.inference.smoothers.localisation import (
        CorrelationLocalisation,
        DistanceLocalisation,
    )
    from distinv.inference.smoothers.methods import ESMDA, FlexIES

__version__ = "0.1.0"
__all__ = [
    "ESMDA",
    "CorrelationLocalisation",
    "DistanceLocalisation",
    "DistinvError",
    "DistinvWarning",
    "Fixed",
    "FlexIES",
    "Follower",
    "GaussianField",
    "Geology",
    "LogNormal",
    "LogUniform",
    "LowRankNoise",
    "ModelError",
    "Multifidelity",
    "MultivariateNormal",
    "Normal",
    "PerMember",
    "PriorEnsemble",
    "RayPool",
    "Result",
    "Steering",
    "TruncatedNormal",
    "TypeLog",
    "Uniform",
    "invert",
    "invert_section",
    "read_log",
    "read_type_log",
    "simulate_log",
]
# Loaded on first use, so that the command can set up NumPy's threads before NumPy starts.
_HOMES = (
    "common.errors",
    "inference.likelihood.observations",
    "inference.priors",
    "inference.likelihood.error_sources",
    "inference.result",
    "inference.smoothers.localisation",
    "inference.smoothers.methods",
    "inference.multifidelity",
    "api",
    "execution.per_member",
    "execution.pool",
    "geosteering",
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in _HOMES:
            if hasattr(module := import_module(f"distinv.{home}"), name):
                return getattr(module, name)
    raise AttributeError(f"module 'distinv' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
