"""The leading eigenpairs of a Gram matrix: as many as hold a given share of its trace."""

import numpy as np

from distinv.common.arrays import Floats

_CHECK_EVERY = 12  # Lanczos steps
# On each eigenpair's residual, relative to its eigenvalue, by the bytes of the float type.
_TOLERANCE = {4: 1e-3, 8: 1e-9}


def leading_eigenpairs(gram: Floats, share: float) -> tuple[Floats, Floats]:
    """Eigenvalues (rank,), descending, and eigenvectors (size, rank) in the matrix's float type."""
    trace = float(np.trace(gram, dtype=float))
    if trace < np.finfo(gram.dtype).tiny:
        return np.zeros(0), np.zeros((len(gram), 0), gram.dtype)
    unit = gram * (1 / trace)  # so that no square overflows
    values, vectors = (share < 1 and _lanczos(unit, share)) or _dense(unit, share)
    return trace * values.astype(float), vectors


def _rank(descending: Floats, share: float) -> int:
    return int(np.searchsorted(np.cumsum(descending, dtype=float), share)) + 1


def _dense(gram: Floats, share: float) -> tuple[Floats, Floats]:
    values, vectors = np.linalg.eigh(gram)
    values, vectors = values[::-1], vectors[:, ::-1]
    above_rounding = np.count_nonzero(values > values[0] * len(gram) * np.finfo(float).eps)
    rank = min(_rank(values[:above_rounding], share), above_rounding)
    return values[:rank], np.ascontiguousarray(vectors[:, :rank])


def _lanczos(gram: Floats, share: float) -> tuple[Floats, Floats] | None:
    """None once a full decomposition is cheaper. ARPACK would need the rank in advance."""
    limit, rounding = len(gram) // 3, np.finfo(gram.dtype).eps
    basis = np.empty((limit + 1, len(gram)), gram.dtype)
    projected = np.zeros((limit + 1, limit + 1), gram.dtype)
    # Any start with a part along every eigenvector serves; a fixed one keeps runs repeatable.
    start = gram @ np.cos(np.arange(len(gram)) ** 2.0).astype(gram.dtype)
    basis[0] = start / (np.linalg.norm(start) or 1)
    captured, next_check = 0.0, 0
    for steps in range(1, limit + 1):
        known = basis[:steps]
        vector = gram @ known[-1]
        projected[steps - 1, steps - 1] = diagonal = known[-1] @ vector
        vector -= projected[steps - 1, max(steps - 2, 0) : steps] @ known[-2:]
        vector -= (known @ vector) @ known  # what rounding has let back in
        norm, captured = float(vector @ vector) ** 0.5, captured + float(diagonal)
        exhausted = norm <= 10 * rounding
        if exhausted or (steps >= next_check and captured >= share):
            values, vectors = np.linalg.eigh(projected[:steps, :steps])
            values, vectors = values[::-1], vectors[:, ::-1]
            rank = _rank(values, share)
            residuals = norm * np.abs(vectors[-1, :rank])
            unsettled = int(np.sum(residuals > _TOLERANCE[gram.itemsize] * values[:rank]))
            if rank <= steps and not unsettled:
                return values[:rank], known.T @ np.ascontiguousarray(vectors[:, :rank])
            if exhausted:
                break
            next_check = steps + max(_CHECK_EVERY, unsettled)  # a step settles about one pair
        basis[steps], projected[steps, steps - 1] = vector / norm, norm
    return None
