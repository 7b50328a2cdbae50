"""The contents of a tool file, checked. A signal is data, and is never evaluated as code."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from distinv.borehole.tools.tool import (
    DIRECTIONS,
    READINGS,
    Channel,
    Coil,
    Coupling,
    Direction,
    Ratio,
    Sum,
    Tool,
)
from distinv.common import settings
from distinv.common.errors import InputError, warn_of_input

_LOWEST_USUAL_FREQUENCY = 1000  # Hz


def parse_tool(description: Mapping[str, Any]) -> Tool:
    """Build a tool from the contents of a file like `conf/tool/reference.yaml`."""
    settings.mapping("The tool", description, ("name", "coils", "channels"), ("signals",))
    coils = {
        str(name): _coil(f"tool.coils.{name}", value)
        for name, value in settings.mapping("tool.coils", description["coils"]).items()
    }
    signals = settings.mapping("tool.signals", description.get("signals") or {})
    channels = settings.mapping("tool.channels", description["channels"])
    if not channels:
        raise InputError("The tool has no channels.")
    return Tool(
        str(description["name"]),
        tuple(_channel(str(name), value, coils, signals) for name, value in channels.items()),
    )


def _number(value: Any) -> Any:
    """A number in quotes is still a number."""
    with suppress(ValueError):
        return float(value) if isinstance(value, str) else value
    return value


def _coil(key: str, value: Any) -> Coil:
    if not isinstance(value, Mapping):
        return Coil(settings.finite(key, _number(value)))
    settings.mapping(key, value, ("offset",), ("direction",))
    return Coil(
        settings.finite(f"{key}.offset", _number(value["offset"])),
        _direction(f"{key}.direction", value.get("direction", "axial")),
    )


def _direction(key: str, value: Any) -> Direction:
    if not isinstance(value, Mapping):
        return DIRECTIONS[settings.choice(key, value, list(DIRECTIONS))]
    settings.mapping(key, value, (), list(DIRECTIONS))
    parts = [settings.finite(f"{key}.{name}", _number(value.get(name, 0))) for name in DIRECTIONS]
    if not any(parts):
        raise InputError(f"{key} points nowhere. For a tilt, write {{axial: 1, high_side: 1}}.")
    high_side, side, axial = (np.array(parts) / np.linalg.norm(parts)).tolist()
    return high_side, side, axial


def _channel(
    name: str, value: Any, coils: Mapping[str, Coil], signals: Mapping[str, Any]
) -> Channel:
    key = f"tool.channels.{name}"
    settings.mapping(key, value, ("reading", "frequency", "ratios", "noise"), ())
    frequency = settings.positive(f"{key}.frequency", _number(value["frequency"]))
    if frequency < _LOWEST_USUAL_FREQUENCY:
        warn_of_input(
            f"{key}.frequency is {frequency:g} Hz, very low for a tool. For 2 MHz, write 2e6."
        )
    given = value["ratios"]

    def is_ratio(item: Any) -> bool:
        return len(item) == 3 if isinstance(item, list) else isinstance(item, str) and bool(signals)

    if not (isinstance(given, list) and given and all(map(is_ratio, given))):
        raise InputError(
            f"{key}.ratios must list [transmitter, receiver, reference receiver] triples, "
            f"such as [[T1, R1, R2]], or names from tool.signals, not {given!r}."
        )
    ratios = [
        _Wiring(key, coils, frequency).triple(item)
        if isinstance(item, list)
        else _Wiring(f"tool.signals.{item}", coils, frequency).signal(
            signals[settings.choice(f"A signal in {key}", item, list(signals))]
        )
        for item in given
    ]
    return Channel(
        name,
        settings.choice(f"{key}.reading", value["reading"], list(READINGS)),
        tuple(ratios),
        settings.positive(f"{key}.noise", _number(value["noise"])),
    )


@dataclass(frozen=True)
class _Wiring:
    key: str
    coils: Mapping[str, Coil]
    frequency: float

    def triple(self, names: list[Any]) -> Ratio:
        measured, reference = (self._coupling(names[0], name) for name in names[1:])
        if measured == reference:
            raise InputError(f"{self.key}: in {names}, the two receivers are the same coil.")
        if abs(reference.in_uniform_earth()) < 1e-9:
            raise InputError(
                f"{self.key}: in {names}, the reference receiver must point the same way as the "
                "transmitter, or it reads zero in a uniform earth."
            )
        return Ratio((((1, measured),),), (((1, reference),),))

    def signal(self, value: Any) -> Ratio:
        settings.mapping(self.key, value, ("numerator", "denominator"), ())
        numerator, denominator = (
            self._product(value["numerator"]),
            self._product(value["denominator"]),
        )
        for terms in denominator:
            static = [factor * c.in_uniform_earth() / c.spacing**3 for factor, c in terms]
            if abs(sum(static)) <= 1e-9 * np.abs(static).max():
                raise InputError(f"{self.key}: the denominator reads zero in a uniform earth.")
        return Ratio(numerator, denominator)

    def _product(self, value: Any) -> tuple[Sum, ...]:
        sums = value if isinstance(value, list) else [value]
        if not sums or not all(isinstance(terms, Mapping) and terms for terms in sums):
            raise InputError(
                f"{self.key} needs a sum of couplings such as {{T>R1: 1, T>R2: -1}}, or a list of "
                f"sums to multiply, not {value!r}."
            )
        return tuple(tuple(self._term(*term) for term in terms.items()) for terms in sums)

    def _term(self, pair: Any, factor: Any) -> tuple[float, Coupling]:
        names = [name.strip() for name in str(pair).split(">")]
        if len(names) != 2:
            raise InputError(f"{self.key}: write a coupling as TRANSMITTER>RECEIVER, not '{pair}'.")
        return settings.finite(f"{self.key}: {pair}", _number(factor)), self._coupling(*names)

    def _coupling(self, *names: Any) -> Coupling:
        transmitter, receiver = (
            self.coils[settings.choice(f"A coil in {self.key}", str(name), list(self.coils))]
            for name in names
        )
        if transmitter.offset == receiver.offset:
            raise InputError(f"{self.key}: in {list(names)}, a receiver sits on the transmitter.")
        return Coupling(self.frequency, transmitter, receiver)
