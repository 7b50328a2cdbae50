"""Whether a fit predicts data that it was not given, which needs no known earth.

The mean residuals of each curve over short stretches are left out, a stretch or a curve at a time.
To first order that needs no new fit (Cook and Weisberg 1982). Means are tested since it is a
lasting misfit, and not a scatter, that moves the earth.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtri

from distinv.borehole.section.fit.fitter import Fit
from distinv.common.arrays import Floats

_STRETCH = 10  # positions


class Surprises(NamedTuple):
    """The chi-square of the data that were left out, as normal scores.

    If the intervals are honest, each is about 0, give or take 1.
    """

    stretches: Floats  # (positions,)
    curves: Floats  # (channels,)


def cross_validated(fit: Fit) -> Surprises:
    logs, laplace, well = fit.logs, fit.laplace, fit.well
    # Counted from the end, so that the newest stretch is a whole one.
    stretch = (len(well) - 1 - np.arange(len(well))) // _STRETCH
    is_in = stretch == np.arange(stretch[0] + 1)[:, None]
    is_logged = is_in[..., None] & (logs.weights * well.precision > 0)
    counts = is_logged.sum(axis=1)
    averaging = is_logged / np.sqrt(counts.clip(1))[:, None]
    left = logs.weights * logs.residuals - logs.changes(laplace.step[:, None])[0]
    means, jacobian = (averaging * left).sum(axis=1).ravel(), logs.summed_jacobian(averaging)
    unexplained = np.eye(len(means)) - jacobian @ laplace.solve(jacobian.T)

    def score(rows: np.ndarray) -> float:
        rows = rows[counts.ravel()[rows] > 0]
        if not len(rows):
            return 0.0
        chi2 = means[rows] @ np.linalg.solve(unexplained[np.ix_(rows, rows)], means[rows])
        return float(-ndtri(np.clip(chdtrc(len(rows), max(chi2, 0)), 1e-300, 1 - 1e-9)))

    rows = np.arange(len(means)).reshape(counts.shape)
    by_stretch, by_curve = (np.array([score(each) for each in groups]) for groups in (rows, rows.T))
    return Surprises(by_stretch[stretch], by_curve)
