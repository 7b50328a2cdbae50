"""The prior of all the parameters together."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from distinv.common import settings
from distinv.common.arrays import Floats
from distinv.common.errors import InputError
from distinv.inference.priors.columns import spans
from distinv.inference.priors.distribution import WIDTH_IN_DEVIATIONS, Distribution, numbers
from distinv.inference.priors.independent import Fixed, cut_bell_quantiles
from distinv.inference.priors.joint import Correlated, PriorEnsemble

Kind = TypeVar("Kind")


class Prior:
    """The distributions of all the parameters, by name.

    Arrays have the shape (members, unknowns) unless a method says otherwise. `names` lists the
    parameters that are not fixed, and `size` counts their elements, which are the unknowns.
    `columns` counts the fixed parameters' elements too. The attributes from `mean` to `scale` are
    the fields of the unknowns' `Marginals`.
    """

    def __init__(self, distributions: Mapping[str, Distribution]) -> None:
        for name, distribution in settings.mapping("The prior", distributions).items():
            if not isinstance(distribution, Distribution):
                raise InputError(
                    f"The prior of '{name}' must be Uniform, Normal, Fixed or another of "
                    f"distinv's priors, not {distribution!r}."
                )
        self.distributions = dict(distributions)
        unknowns = {n: d for n, d in distributions.items() if not isinstance(d, Fixed)}
        self.names = list(unknowns)
        self.shapes = {name: list(d.shape) for name, d in unknowns.items() if d.shape}
        self.spacings = {name: list(d.spacing) for name, d in unknowns.items() if d.shape}
        self._spans = spans(self.names, self.shapes)

        every = distributions.values()
        self._is_unknown = _joined([d.flat(not isinstance(d, Fixed)) for d in every], bool)
        self._known = _joined([d.flat(d.value) for d in every if isinstance(d, Fixed)])
        self.size, self.columns = int(self._is_unknown.sum()), len(self._is_unknown)
        self.is_log = _joined([d.flat(d.is_log) for d in unknowns.values()], bool)
        marginals = [[d.flat(part) for part in d.marginals()] for d in unknowns.values()]
        self.mean, self.std, self.low, self.high, self.peak, self.scale = np.hstack(
            [np.empty((6, 0)), *marginals]
        )

    def parts(self, kind: type[Kind]) -> list[tuple[str, Kind, slice]]:
        """The unknown parameters whose prior is of this kind, each with its columns."""
        named = ((name, self.distributions[name], span) for name, span in self._spans.items())
        return [(name, each, span) for name, each, span in named if isinstance(each, kind)]

    @property
    def width(self) -> Floats:
        """Each unknown's range in coordinates. For a Gaussian, that of a uniform as variable."""
        return WIDTH_IN_DEVIATIONS * self.std

    @property
    def value_width(self) -> Floats:
        """`width` in the values' own units."""
        low, high = self.values(self.mean + self.width * [[-0.5], [0.5]])
        return np.where(self.is_log, high - low, self.width)

    def locations(self, dimensions: int) -> Floats:
        """Each unknown's place. It is NaN unless its array has so many dimensions."""
        found = np.full((self.size, dimensions), np.nan)
        for _, distribution, span in self.parts(Distribution):
            if (places := distribution.places()).shape[1] == dimensions:
                found[span] = places
        return found

    def check_members(self, members: int) -> None:
        for name, given, _ in self.parts(PriorEnsemble):
            if len(given.members) < members:
                raise InputError(
                    f"The prior ensemble of '{name}' has {len(given.members)} members, so the "
                    f"ensemble size cannot be {members}. Set it to {len(given.members)} or fewer."
                )

    def sample(self, members: int, rng: np.random.Generator, first: int | None = None) -> Floats:
        """Draw members, in coordinates.

        A prior ensemble gives its rows from `first` on, or random rows if `first` is None.
        """
        drawn, alone = np.empty((members, self.size)), np.ones(self.size, bool)
        for _, correlated, span in self.parts(Correlated):
            drawn[:, span], alone[span] = correlated.standard(members, rng), False
            drawn[:, span] *= self.std[span]
            drawn[:, span] += self.mean[span]
        if ensembles := self.parts(PriorEnsemble):
            self.check_members(members + (first or 0))
            count = min(len(given.members) for _, given, _ in ensembles)
            rows = rng.permutation(count) if first is None else np.arange(first, count)
            for _, given, span in ensembles:
                drawn[:, span] = given.coordinates(rows[:members]).reshape(members, -1)
                alone[span] = False
        drawn[:, alone] = self._independent(members, np.flatnonzero(alone), rng)
        return drawn

    def _independent(self, members: int, columns: np.ndarray, rng: np.random.Generator) -> Floats:
        bell = np.array([self.peak, self.scale, self.low, self.high])[:, columns]
        is_normal = np.isinf(bell[2:]).all(axis=0)
        is_cut = np.isfinite(bell[1]) & ~is_normal
        drawn = rng.random((members, len(columns)))
        cut = cut_bell_quantiles(drawn[:, is_cut], *bell[:, is_cut]) if is_cut.any() else 0
        drawn -= 0.5
        drawn *= WIDTH_IN_DEVIATIONS
        drawn[:, is_normal] = rng.standard_normal((members, is_normal.sum()))
        drawn *= self.std[columns]
        drawn += self.mean[columns]
        drawn[:, is_cut] = cut
        return drawn.clip(*bell[2:], out=drawn)

    def clip(self, coordinates: Floats) -> Floats:
        return np.clip(coordinates, self.low, self.high)

    def values(self, coordinates: Floats) -> Floats:
        values = np.array(coordinates, dtype=float)
        return (
            np.power(10.0, values, out=values, where=self.is_log) if self.is_log.any() else values
        )

    def coordinates(self, values: Floats) -> Floats:
        coordinates = np.array(values, dtype=float)
        return np.log10(coordinates, out=coordinates, where=self.is_log)

    def with_fixed(self, values: Floats) -> Floats:
        """Every parameter's value, in the prior's order: what a forward model takes."""
        if self.size == self.columns:
            return values
        parameters = np.empty((len(values), self.columns))
        parameters[:, self._is_unknown] = values
        parameters[:, ~self._is_unknown] = self._known
        return parameters

    def without_fixed(self, parameters: Floats) -> Floats:
        return parameters[..., self._is_unknown]

    def flattened(self, what: str, values: Mapping[str, Any]) -> Floats:
        """One value for each unknown, from a number or an array for each unknown parameter."""
        settings.mapping(what, values, self.names, list(self.distributions))
        named = self.parts(Distribution)
        return _joined([in_shape(f"{what} of '{n}'", values[n], d.shape) for n, d, _ in named])


def in_shape(what: str, value: Any, shape: tuple[int, ...]) -> Floats:
    """The elements of a number or an array that is given in `shape`, or already flat."""
    checked, size = numbers(what, value), int(np.prod(shape))
    if np.shape(checked) not in ((), shape, (size,)):
        raise InputError(f"{what} must have the shape {shape}, and not {np.shape(checked)}.")
    return np.broadcast_to(np.ravel(checked), size)


def _joined(pieces: list[Any], kind: type = float) -> Any:
    return np.concatenate([np.empty(0, kind), *pieces])
