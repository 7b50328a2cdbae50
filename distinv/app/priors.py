"""The `parameters` and `prior` keys, read into distributions and true values."""

import warnings
from collections.abc import Mapping
from dataclasses import asdict, replace

from distinv import settings
from distinv.app.schema import ParameterConfig, PriorConfig
from distinv.borehole.earth import DEFAULTS, Earth, family
from distinv.errors import DistinvWarning, InputError, suggestion
from distinv.inference.priors import Distribution, Fixed, LogUniform, Normal, Prior, Uniform

_KINDS = {"uniform": Uniform, "log_uniform": LogUniform, "normal": Normal, "fixed": Fixed}
_KEYS = {"normal": ("mean", "std"), "fixed": ("value",)}
_PHYSICAL = {"log10_rh": (-3, 8), "anisotropy": (1e-2, 1e4), "dip": (-89, 89)}


def earth_entries(earth: Earth, given: Mapping[str, ParameterConfig]) -> dict[str, ParameterConfig]:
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
            warnings.warn(message, DistinvWarning, stacklevel=2)
    return entries


def _with_shared(earth: Earth, given: Mapping[str, ParameterConfig]) -> dict[str, ParameterConfig]:
    entries = {}
    for name in earth.names:
        shared = given.get(family(name), ParameterConfig())
        own = {k: v for k, v in asdict(given.get(name, shared)).items() if v is not None}
        if own.keys() & {"low", "high", "mean", "std"}:
            shared = replace(shared, value=None)
        if "mean" in own:
            shared = replace(shared, low=None, high=None, distribution=None)
        if "low" in own and "high" in own and shared.mean is not None:
            shared = replace(shared, mean=None, std=None, distribution=None)
        entry = replace(shared, **own)
        if entry.truth is None and entry.value is None:
            entry = replace(entry, truth=DEFAULTS.get(family(name)))
        entries[name] = entry
    return entries


def build_prior(entries: Mapping[str, ParameterConfig], config: PriorConfig) -> Prior:
    settings.positive("prior.width", config.width)
    distributions = {}
    for name, entry in entries.items():
        try:
            distributions[name] = _distribution(entry, config)
        except InputError as error:
            raise InputError(f"parameters.{name}: {error}") from None
    return Prior(distributions)


def _distribution(entry: ParameterConfig, config: PriorConfig) -> Distribution:
    if entry.value is not None:
        return Fixed(entry.value)
    if all(number is None for number in (entry.low, entry.high, entry.mean, entry.std)):
        if entry.truth is None:
            raise InputError("give it low and high, or mean and std, or a value.")
        if entry.width is not None or entry.centre is not None:
            raise InputError("it is fixed, so it has no width or centre. Give it low and high.")
        return Fixed(entry.truth)
    inferred = "uniform" if entry.mean is None and entry.std is None else "normal"
    kind = settings.choice("distribution", entry.distribution or inferred, list(_KINDS))
    keys = _KEYS.get(kind, ("low", "high"))
    settings.mapping(f"a {kind} prior", asdict(entry), keys)
    numbers = (key for key in ("low", "high", "mean", "std") if getattr(entry, key) is not None)
    if unused := [key for key in numbers if key not in keys]:
        raise InputError(
            f"a {kind} prior takes {' and '.join(keys)}, and would ignore {' and '.join(unused)}. "
            "Set the keys that you do not mean to null."
        )
    width = config.width * settings.positive("width", 1 if entry.width is None else entry.width)
    distribution = _KINDS[kind](*(getattr(entry, key) for key in keys))
    if (width, config.shift, entry.centre) == (1, 0, None):
        return distribution
    return distribution.adjusted(width, config.shift, entry.centre)


def check_physical(prior: Prior) -> None:
    """Catch a resistivity in ohm.m where its logarithm belongs, and the like."""
    for name, distribution in prior.distributions.items():
        if isinstance(distribution, Normal):
            ends = [distribution.mean]
        else:
            ends = list(asdict(distribution).values())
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
