"""The analysis step that ESMDA and FlexIES share (Rammay, Alyaev and Elsheikh 2022, Appendix A).

In whitened units, with residuals R, split parameter s and standard normal Z,

    M += C_MD ((1 + s^2) C_DD + alpha I)^-1 ((1 - s) R + sqrt(alpha) Z)

because the model error E = s R has covariance s^2 C_DD. ESMDA is the case s = 0. The inverse is
taken over the leading eigenvectors of C_DD, found from the Gram matrix of the smaller side, and
over the directions that `truncation` adds. `moments` makes the same step from sums over members.
"""

import numpy as np

from distinv.common.arrays import Floats
from distinv.inference.likelihood.observations import Observations, blocks
from distinv.inference.smoothers.anomalies import Anomalies
from distinv.inference.smoothers.spectrum import leading_eigenpairs
from distinv.inference.smoothers.truncation import (
    candidates,
    decorrelator,
    discarded_data,
    worth_keeping,
)

_CACHED_VALUES = 2**17


def analysis_step(
    ensemble: Floats,
    predictions: Floats,
    observations: Observations,
    *,
    inflation: float,
    split: float,
    truncation: float,
    perturbations: np.random.Generator | Floats,
) -> Floats:
    """The updated ensemble.

    Args:
        ensemble: M, of shape (members, parameters).
        predictions: D, of shape (members, data), in any float type.
        observations: the data and their noise C_D.
        inflation: alpha.
        split: s, from 0 to 1.
        truncation: the share of C_DD's trace to keep.
        perturbations: Z, of shape (members, data), or a generator to draw it from.
    """
    members, anomalies = len(ensemble), Anomalies(predictions, observations, truncation)
    squares, directions, scores = _components(ensemble, anomalies, truncation)
    if isinstance(perturbations, np.random.Generator):
        # Z along orthonormal directions is standard normal too, so draw only that much.
        weights = perturbations.standard_normal((len(squares), members))
    else:
        weights = directions.T @ perturbations.T
    mean_residual = (observations.residuals(anomalies.mean) @ directions)[:, None]
    damped = ((1 + split**2) * squares + inflation * (members - 1))[:, None]
    for rows in blocks(len(squares), members, _CACHED_VALUES):
        residuals = mean_residual[rows] - scores[rows]
        weights[rows] = (1 - split) * residuals + np.sqrt(inflation) * weights[rows]
    weights /= damped

    # The scores sum to zero, which centres the ensemble.
    updated = np.linalg.multi_dot([weights.T, scores, ensemble])
    updated += ensemble
    return updated


def _components(
    ensemble: Floats, anomalies: Anomalies, truncation: float
) -> tuple[Floats, Floats, Floats]:
    """The principal components of the whitened anomalies.

    They are sums of squares, directions (data, rank) and scores (rank, members).
    """
    squares, basis = leading_eigenpairs(anomalies.gram, truncation)
    if anomalies.is_tall:
        directions, scores = basis.astype(float), anomalies.along(basis)
    else:
        directions = anomalies.against(basis) / np.sqrt(squares)
        scores = (basis * np.sqrt(squares)).T
    if (further := _overlooked(ensemble, anomalies, squares, directions)).size:
        scores = np.vstack([scores, anomalies.along(further)])
        rotation, amplitudes, scores = np.linalg.svd(scores, full_matrices=False)
        squares, scores = amplitudes**2, scores * amplitudes[:, None]
        directions = np.hstack([directions, further]) @ rotation
    scores -= scores.mean(axis=1, keepdims=True)  # what rounding has left
    # An eigenvector's sign is arbitrary, and rounding must not decide which noise a member gets.
    signs = np.where(scores @ np.cos(np.arange(len(ensemble))) < 0, -1, 1)
    scores *= signs[:, None]
    return squares, directions * signs, scores


def _overlooked(
    ensemble: Floats, anomalies: Anomalies, squares: Floats, directions: Floats
) -> Floats:
    members, unknowns = ensemble.shape
    if len(squares) >= min(len(directions), members - 1):
        return directions[:, :0]
    if unknowns >= members - 1:
        spanning = np.eye(members) - 1 / members
    else:
        spanning = ensemble - ensemble.mean(axis=0)
        spanning = spanning @ decorrelator(spanning.T @ spanning)
    found, explained = candidates(directions, anomalies.against(spanning), members)
    total = np.sum(anomalies.along(found) ** 2, axis=1)
    chance = min(1, unknowns / (members - 1))
    discarded = discarded_data(squares, directions, anomalies.squares())
    return worth_keeping(found, explained, total, chance, discarded)
