"""The leading eigenpairs of a Gram matrix: as many as hold a given share of its trace."""

import numpy as np

from distinv.arrays import Floats

_CHECK_EVERY = 12  # Lanczos steps
_TOLERANCE = 1e-9  # on each eigenpair's residual, relative to its eigenvalue


def leading_eigenpairs(gram: Floats, share: float) -> tuple[Floats, Floats]:
    """Eigenvalues (rank,), descending, and eigenvectors (size, rank)."""
    wanted = share * np.trace(gram)
    if wanted <= 0:
        return np.zeros(0), np.zeros((len(gram), 0))
    if share < 1 and (found := _lanczos(gram, wanted)):
        return found
    values, vectors = np.linalg.eigh(gram)
    values, vectors = values[::-1], vectors[:, ::-1]
    above_rounding = np.count_nonzero(values > values[0] * len(gram) * np.finfo(float).eps)
    rank = min(_rank(values[:above_rounding], wanted), above_rounding)
    return values[:rank], vectors[:, :rank]


def _rank(descending: Floats, wanted: float) -> int:
    return int(np.searchsorted(np.cumsum(descending), wanted)) + 1


def _lanczos(gram: Floats, wanted: float) -> tuple[Floats, Floats] | None:
    """None once a full decomposition is cheaper. ARPACK would need the rank in advance."""
    limit = len(gram) // 4
    basis, projected = np.empty((limit + 1, len(gram))), np.zeros((limit + 1, limit + 1))
    # Any start with a part along every eigenvector serves; a fixed one keeps runs repeatable.
    start = gram @ np.cos(np.arange(len(gram)) ** 2.0)
    basis[0] = start / (np.linalg.norm(start) or 1)
    for steps in range(1, limit + 1):
        known = basis[:steps]
        vector = gram @ known[-1]
        projected[steps - 1, steps - 1] = known[-1] @ vector
        vector -= projected[steps - 1, max(steps - 2, 0) : steps] @ known[-2:]
        vector -= (known @ vector) @ known  # what rounding has let back in
        norm = float(np.linalg.norm(vector))
        exhausted = norm <= 1e-14 * wanted
        if exhausted or (steps % _CHECK_EVERY == 0 and np.trace(projected) >= wanted):
            values, vectors = np.linalg.eigh(projected[:steps, :steps])
            values, vectors = values[::-1], vectors[:, ::-1]
            rank = _rank(values, wanted)
            residuals = norm * np.abs(vectors[-1, :rank])
            if rank <= steps and np.all(residuals <= _TOLERANCE * values[:rank]):
                return values[:rank], known.T @ vectors[:, :rank]
            if exhausted:
                break
        basis[steps], projected[steps, steps - 1] = vector / norm, norm
    return None
