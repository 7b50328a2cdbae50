"""The `parameters` of an earth: entries that layers share, and physical limits."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace

from distinv.app.config.schema import ParameterConfig
from distinv.borehole.layers.earth import DEFAULTS, LayeredEarth, family
from distinv.common.errors import InputError, suggestion, warn_of_input
from distinv.inference.priors import Distribution, Fixed, Prior

_PHYSICAL = {"log10_rh": (-3, 8), "anisotropy": (1e-2, 1e4), "dip": (-89, 89)}


def earth_entries(
    earth: LayeredEarth, given: Mapping[str, ParameterConfig]
) -> dict[str, ParameterConfig]:
    """An entry for each of the earth's parameters. `thickness` stands behind `thickness_3`."""
    known = [*earth.names, *dict.fromkeys(map(family, earth.names))]
    for name in given:
        if name not in known and name != "thickness":
            raise InputError(
                f"An earth of {earth.layers} layers has no parameter '{name}'. "
                + suggestion(name, known)
            )
    entries = _with_shared(earth, given)
    for name in given.keys() - earth.names:
        if _with_shared(earth, {k: v for k, v in given.items() if k != name}) == entries:
            message = f"parameters.{name} has no effect, since each layer's own entry comes first."
            warn_of_input(message)
    return entries


def _with_shared(
    earth: LayeredEarth, given: Mapping[str, ParameterConfig]
) -> dict[str, ParameterConfig]:
    entries = {}
    for name in earth.names:
        shared = given.get(family(name), ParameterConfig())
        own = {k: v for k, v in asdict(given.get(name, shared)).items() if v is not None}
        if own.keys() & {"low", "high", "mean", "std"}:
            shared = replace(shared, value=None)
        is_cut = own.get("distribution", shared.distribution) == "truncated_normal"
        if "mean" in own and not is_cut:
            shared = replace(shared, low=None, high=None, distribution=None)
        if "low" in own and "high" in own and shared.mean is not None and not is_cut:
            shared = replace(shared, mean=None, std=None, distribution=None)
        entry = replace(shared, **own)
        if entry.truth is None and entry.value is None:
            entry = replace(entry, truth=DEFAULTS.get(family(name)))
        entries[name] = entry
    return entries


def check_physical(prior: Prior) -> None:
    """Catch a resistivity in ohm.m where its logarithm belongs, and the like."""
    for name, distribution in prior.distributions.items():
        if distribution.shape:
            raise InputError(f"parameters.{name} must be one number, since it belongs to an earth.")
        ends = [distribution.value] if isinstance(distribution, Fixed) else _ends(distribution)
        low, high = _PHYSICAL.get(family(name), (-1e5, 1e5))
        if (
            isinstance(distribution, Fixed)
            and family(name) == "thickness"
            and name != "thickness_1"
        ):
            low = 0
        if outside := [end for end in ends if not low <= end <= high]:
            raise InputError(
                f"parameters.{name} reaches {outside[0]:g}, outside the possible {low:g} to "
                f"{high:g}. log10_rh is the logarithm of ohm.m, anisotropy is Rv/Rh, thickness "
                "is in metres and dip in degrees."
            )


def _ends(distribution: Distribution) -> list[float]:
    """The bounds, with the mean in the place of an open one."""
    marginals = distribution.marginals()
    ends = [
        end if math.isfinite(end) else marginals.mean for end in (marginals.low, marginals.high)
    ]
    return [float(f"{10**end:.12g}") for end in ends] if distribution.is_log else ends
