"""The directions that truncation would discard, although they tell of the unknowns.

Truncation keeps the leading share of the predictions' variance, because the rest is mostly the
model's curvature, which an update would mistake for information. But where some data are far more
precise than others, the rest also holds all that those others say. What sets such a direction apart
is that it follows the unknowns.
"""

import numpy as np

from distinv.common.arrays import Booleans, Floats

_FAINTEST = 0.01  # of the noise's variance: a weaker signal moves no mean by 0.1 deviations
_ROUNDING = 1e-11
_LEAST_RETAINED = 0.1  # of a datum's variance, below which it counts as discarded whole


def correlation_spectrum(gram: Floats) -> tuple[Floats, Floats, Floats]:
    """Scales, and the eigenpairs of `gram` over them that stand clear of rounding."""
    scales = np.sqrt(gram.diagonal(), dtype=float)
    scales[scales == 0] = 1
    values, vectors = np.linalg.eigh(gram / scales / scales[:, None])
    clear = values > len(values) * np.finfo(float).eps * values[-1]
    return scales, values[clear], vectors[:, clear]


def decorrelator(gram: Floats) -> Floats:
    """The matrix that makes orthonormal columns of anomalies X, given X'X."""
    scales, values, vectors = correlation_spectrum(gram)
    return vectors / np.sqrt(values) / scales[:, None]


def candidates(directions: Floats, response: Floats, members: int) -> tuple[Floats, Floats]:
    """Where else the data follow the unknowns above their noise, and the sums of squares that do.

    Args:
        directions: (data, rank), those that truncation keeps.
        response: (data, count), A'U for orthonormal columns U that span the unknowns' anomalies.
    """
    rest = response
    for _ in range(2):  # the directions are orthonormal only to their own precision
        rest = rest - directions @ (directions.T @ rest)
    found, amplitudes, _ = np.linalg.svd(rest, full_matrices=False)
    least = max(np.sqrt(_FAINTEST * (members - 1)), _ROUNDING * np.abs(response).max(initial=0))
    return found[:, amplitudes > least], amplitudes[amplitudes > least] ** 2


def discarded_data(squares: Floats, directions: Floats, each_datum: Floats) -> Booleans:
    """The data of which truncation keeps next to nothing, given their own sums of squares."""
    return directions**2 @ squares < _LEAST_RETAINED * each_datum


def worth_keeping(
    found: Floats, explained: Floats, total: Floats, chance: float, discarded: Booleans
) -> Floats:
    """Those of the candidates that are mostly linear, or that lie mostly on `discarded` data.

    Args:
        found, explained: from `candidates`.
        total: the whole sum of squares along each.
        chance: the share of any direction's variance that the unknowns explain by chance.
    """
    is_linear = total - explained <= (0.5 * (1 - np.sqrt(chance)) + 1e-3) * total
    return found[:, is_linear | (np.sum(found[discarded] ** 2, axis=0) > 0.5)]
