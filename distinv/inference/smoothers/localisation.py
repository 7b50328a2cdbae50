"""Tapering the ensemble's covariances, so that chance correlations move nothing.

Both C_MD and C_DD are multiplied, entry by entry, by one positive semi-definite taper (Houtekamer
and Mitchell 2001). Together they are then still a covariance, which keeps the update stable.
"""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from distinv.common.arrays import Floats
from distinv.common.errors import InputError
from distinv.inference.likelihood.observations import Observations, blocks
from distinv.inference.method import Task
from distinv.inference.priors import Prior
from distinv.inference.priors.distribution import numbers

MAX_DATA = 10_000  # the step holds a few matrices of this side
_RIDGE = 1e-6  # of each datum's variance, for tapers in float32
_CACHED_VALUES = 2**18
_SAMPLED_UNKNOWNS = 200
# Sampling noise does more harm than the same error from a taper, since the inverse amplifies it.
_CAUTION = 4

Cross = Callable[[slice], Floats]  # the tapered A'X, of shape (data, these unknowns)


class Localisation(ABC):
    """A kind of localisation supplies `tapered`."""

    def check(self, prior: Prior, observations: Observations) -> None:
        if len(observations) > MAX_DATA:
            raise InputError(
                f"Localisation takes up to {MAX_DATA:,} observations, and this problem has "
                f"{len(observations):,}. Thin or average them."
            )

    @abstractmethod
    def tapered(
        self, data: Floats, unknowns: Floats, members: int, prior: Prior
    ) -> tuple[Floats, Cross]:
        """A'A and A'X tapered, given the anomalies A (rows, data) and X (rows, unknowns)."""

    def changes(
        self,
        innovations: Floats,
        anomalies: tuple[Floats, Floats],
        members: int,
        task: Task,
        inflation: float,
        split: float,
    ) -> Floats:
        """Whitened innovations (count, data) times the gain, which is never held whole.

        `anomalies` are those of the predictions, in their own units, and of the unknowns.
        """
        observations, (data, unknowns) = task.observations, anomalies
        # Not whitened, since that would mix data from different places.
        gram, cross = self.tapered(data / observations.std, unknowns, members, task.prior)
        damped = (1 + split**2) * gram + inflation * (members - 1) * observations.correlation()
        damped[np.diag_indices_from(damped)] += _RIDGE * gram.diagonal()
        scales = np.sqrt(damped.diagonal())
        damped /= np.outer(scales, scales)
        innovations = observations.colour(innovations) / observations.std
        weights = np.linalg.solve(damped, (innovations / scales).T).T / scales
        changes = np.empty((len(innovations), unknowns.shape[1]))
        for columns in blocks(unknowns.shape[1], len(observations), _CACHED_VALUES):
            changes[:, columns] = weights @ cross(columns)
        return changes


@dataclass(frozen=True)
class CorrelationLocalisation(Localisation):
    """Localisation by sample correlation. It needs no coordinates, and has no settings.

    Two variables count as near each other if they are clearly correlated with the same data.
    Because that pools many correlations, it is far steadier than a threshold on a single one. The
    taper fades as the ensemble grows, until the update is the ordinary one.
    """

    def tapered(
        self, data: Floats, unknowns: Floats, members: int, prior: Prior
    ) -> tuple[Floats, Cross]:
        unit, chance = _unit_columns(data), min(4 / members, 0.5)  # two standard errors, squared

        def profiles(squared_correlations: Floats, doubt: float) -> Floats:
            clear = np.maximum(squared_correlations - chance, 0)
            return clear / np.sqrt(np.einsum("ij,ij->j", clear, clear) + doubt**2)

        among_data = (unit.T @ unit) ** 2
        of_data = profiles(among_data, 1e-6)
        between_data = (of_data.T @ of_data) ** 2

        def with_data(columns: slice) -> tuple[Floats, Floats]:
            squared = (unit.T @ _unit_columns(unknowns[:, columns])) ** 2
            # A profile no larger than chance would make it is near to nothing.
            return squared, (of_data.T @ profiles(squared, chance)) ** 2

        sample = with_data(slice(None, None, -(-unknowns.shape[1] // _SAMPLED_UNKNOWNS)))
        strength = _strength([(among_data, between_data), sample], members)

        def cross(columns: slice) -> Floats:
            taper = 1 - strength * (1 - with_data(columns)[1])
            return data.T @ unknowns[:, columns] * taper

        return data.T @ data * (1 - strength * (1 - between_data)), cross


def _unit_columns(anomalies: Floats) -> Floats:
    norms = np.linalg.norm(anomalies, axis=0)
    return (anomalies / np.where(norms > 0, norms, 1)).astype(np.float32)


def _strength(pairs: list[tuple[Floats, Floats]], members: int) -> float:
    """How much of a taper to apply, given squared correlations and the taper at each.

    It is the share of what the taper removes that is sampling noise (Ledoit and Wolf 2004).
    """
    noise = sum(float(np.sum((1 - taper) * (1 - squared) ** 2)) for squared, taper in pairs)
    removed = sum(float(np.sum((1 - taper) ** 2 * squared)) for squared, taper in pairs)
    return float(np.clip(_CAUTION * noise / members / removed, 0, 1)) if removed else 0.0


class DistanceLocalisation(Localisation):
    """Localisation by distance, with the taper of Gaspari and Cohn (1999).

    An unknown that has no place, such as a single number, is informed by all the data.

    Args:
        radius: the distance beyond which a datum has no effect. It is one number, or one for each
            axis. Two or three times the prior's correlation length suits a hundred members.
        locations: the observations' coordinates, of shape (data, axes), in the same frame as the
            array parameters. A row of NaN marks a datum that belongs to no one place.
    """

    def __init__(self, radius: ArrayLike, locations: ArrayLike) -> None:
        try:
            places = np.array(locations, float)
        except (TypeError, ValueError):
            raise InputError("locations must be numbers, in rows of equal length.") from None
        self.locations = places[:, None] if places.ndim == 1 else places
        if self.locations.ndim != 2 or np.isinf(places).any() or np.isnan(places).all():
            raise InputError("locations needs a row of finite coordinates for each observation.")
        is_unknown = np.isnan(self.locations)
        if (is_partial := is_unknown.any(axis=1) & ~is_unknown.all(axis=1)).any():
            raise InputError(
                f"Row {is_partial.argmax() + 1} of locations is partly NaN. Give every coordinate, "
                "or none for a datum that belongs to no one place. A long radius for one axis "
                "makes that coordinate matter little."
            )
        self.radius = np.ravel(numbers("radius", radius, positive=True))
        if len(self.radius) not in (1, axes := self.locations.shape[1]):
            raise InputError(f"radius must be one number, or one for each of the {axes} axes.")

    def __repr__(self) -> str:
        """It identifies a run."""
        digest = hashlib.sha256(self.locations.tobytes()).hexdigest()[:16]
        return f"DistanceLocalisation(radius={self.radius.tolist()}, locations=sha256:{digest})"

    def check(self, prior: Prior, observations: Observations) -> None:
        super().check(prior, observations)
        rows, axes = self.locations.shape
        if rows != len(observations):
            raise InputError(
                f"locations has {rows} rows, and needs one for each of the {len(observations)} "
                "observations."
            )
        places = prior.locations(axes) / self.radius
        if np.isnan(places).all():
            raise InputError(
                f"The observations' locations have {axes} coordinates, and no array parameter lies "
                "in such a space. Give one its locations, or localise by correlation."
            )
        data = self.locations / self.radius
        gaps = np.maximum(np.nanmin(places, axis=0) - data, data - np.nanmax(places, axis=0))
        if (outside := np.flatnonzero(np.linalg.norm(gaps.clip(0), axis=1) >= 1)).size:
            raise InputError(
                f"{outside.size} observations lie further than the radius from every unknown, and "
                f"would be ignored. The first is number {outside[0] + 1}, at "
                f"{self.locations[outside[0]].tolist()}. A grid starts at the origin, and its axes "
                "are in the order of its shape."
            )

    def tapered(
        self, data: Floats, unknowns: Floats, members: int, prior: Prior
    ) -> tuple[Floats, Cross]:
        of_data = self.locations / self.radius
        of_unknowns = prior.locations(of_data.shape[1]) / self.radius
        # What has no place acts everywhere, so only the variation that it leaves is tapered.
        # Tapering C_DD alone for it would count the same evidence once for each region.
        pairs = (data, of_data), (unknowns, of_unknowns)
        everywhere = _orthonormal(np.hstack([a[:, np.isnan(at).any(axis=1)] for a, at in pairs]))
        shared = everywhere.T @ data
        local = data - everywhere @ shared

        def with_data(anomalies: Floats, places: Floats) -> Floats:
            taper = _gaspari_cohn(of_data, places)
            return local.T @ anomalies * taper + shared.T @ (everywhere.T @ anomalies)

        def cross(columns: slice) -> Floats:
            return with_data(unknowns[:, columns], of_unknowns[columns])

        return with_data(data, of_data), cross


def _orthonormal(anomalies: Floats) -> Floats:
    norms = np.linalg.norm(anomalies, axis=0)
    basis, amplitudes, _ = np.linalg.svd(anomalies[:, norms > 0] / norms[norms > 0], False)
    return basis[:, amplitudes > 1e-8]


def _gaspari_cohn(first: Floats, second: Floats) -> Floats:
    """The taper between each pair of places. It is zero from a distance of 1, and for NaN."""
    squares = sum(np.subtract.outer(a, b) ** 2 for a, b in zip(first.T, second.T, strict=True))
    taper, is_near = np.zeros(np.shape(squares)), np.less(squares, 1)
    z = 2 * np.sqrt(np.asarray(squares)[is_near])
    inner = 1 + z**2 * (-5 / 3 + z * (5 / 8 + z * (1 / 2 - z / 4)))
    outer = (2 - z) ** 4 * (z**2 + 2 * z - 1 / 2) / (12 * np.maximum(z, 1))
    taper[is_near] = np.where(z < 1, inner, outer)
    return taper
