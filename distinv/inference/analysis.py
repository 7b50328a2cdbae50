"""The analysis step that ESMDA and FlexIES share (Rammay, Alyaev and Elsheikh 2022, Appendix A).

In whitened units, with residuals R, split parameter s and standard normal Z,

    M += C_MD ((1 + s^2) C_DD + alpha I)^-1 ((1 - s) R + sqrt(alpha) Z)

because the model error E = s R has covariance s^2 C_DD. ESMDA is the case s = 0. The inverse is
taken over the leading eigenvectors of C_DD, found from the Gram matrix of the smaller side.
"""

from collections.abc import Iterator

import numpy as np

from distinv.arrays import Floats
from distinv.inference.observations import Observations, blocks
from distinv.inference.spectrum import leading_eigenpairs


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
        predictions: D, of shape (members, data), in any float type. It is never copied whole.
        observations: the data and their noise C_D.
        inflation: alpha.
        split: s, from 0 to 1.
        truncation: the share of C_DD's trace to keep.
        perturbations: Z, of shape (members, data), or a generator to draw it from.
    """
    members = len(ensemble)
    mean = predictions.mean(axis=0, dtype=float)
    squares, directions, scores = _principal_components(predictions, mean, observations, truncation)
    if isinstance(perturbations, np.random.Generator):
        # Z along orthonormal directions is standard normal too, so draw only that much.
        noise = perturbations.standard_normal((len(squares), members)).T
    else:
        noise = perturbations @ directions
    residuals = observations.residuals(mean) @ directions - scores
    innovations = (1 - split) * residuals + np.sqrt(inflation) * noise
    weights = innovations / ((1 + split**2) * squares + inflation * (members - 1))

    updated = np.empty(ensemble.shape)
    for columns in blocks(ensemble.shape[1], members):
        block = ensemble[:, columns]
        # The scores sum to zero, so any member centres the block, and a constant stays exact.
        np.add(block, weights @ (scores.T @ (block - block[0])), out=updated[:, columns])
    return updated


def _principal_components(
    predictions: Floats, mean: Floats, observations: Observations, truncation: float
) -> tuple[Floats, Floats, Floats]:
    """Of whitened anomalies: sums of squares, directions (data, rank), scores (members, rank)."""
    members, data = predictions.shape
    scores: Floats
    if data <= members:
        gram, scores_by_block = np.zeros((data, data)), []
        for rows in blocks(members, data):
            anomalies = observations.whiten(predictions[rows] - mean)
            gram += anomalies.T @ anomalies
        squares, directions = leading_eigenpairs(gram, truncation)
        projector = observations.project(directions)
        for rows in blocks(members, data, 2**17):
            scores_by_block.append((predictions[rows] - mean) @ projector)
        scores = np.vstack(scores_by_block)
    else:
        gram = np.zeros((members, members))
        for anomalies in _anomalies_by_data(predictions, mean, observations):
            gram += anomalies @ anomalies.T
        squares, basis = leading_eigenpairs(gram, truncation)
        pieces = _anomalies_by_data(predictions, mean, observations)
        directions = np.vstack([piece.T @ basis for piece in pieces]) / np.sqrt(squares)
        scores = basis * np.sqrt(squares)
    # An eigenvector's sign is arbitrary, and rounding must not decide which noise a member gets.
    signs = np.sign(np.cos(np.arange(members)) @ scores)
    signs[signs == 0] = 1
    return squares, directions * signs, scores * signs


def _anomalies_by_data(
    predictions: Floats, mean: Floats, observations: Observations
) -> Iterator[Floats]:
    if observations.is_correlated:  # whitening mixes the data, and its matrix is larger anyway
        yield observations.whiten(predictions - mean)
        return
    for columns in blocks(predictions.shape[1], len(predictions)):
        anomalies = predictions[:, columns] - mean[columns]
        anomalies /= observations.std[columns]
        yield anomalies
