import numpy as np
from scipy import stats

from distinv.inference.likelihood.robust import FREEDOM, robust_fit


def test_scales_are_those_of_scipys_fit_but_never_below_the_stated_noise():
    residuals = np.random.default_rng(0).standard_t(FREEDOM, (2000, 3)) * [0.3, 2, 40]
    found = robust_fit(residuals, np.full(3, 2000.0))
    expected = [max(1, stats.t.fit(curve, fdf=FREEDOM, floc=0)[2]) for curve in residuals.T]
    np.testing.assert_allclose(found.scales, expected, rtol=0.005)


def test_the_weights_give_the_gradient_and_a_spike_has_no_pull():
    residuals, counts = 3 * np.random.default_rng(1).standard_normal((50, 2)), np.full(2, 50.0)
    residuals[0, 0] = 1e4
    pull, step = robust_fit(residuals, counts).weights * residuals, np.zeros((50, 2))
    step[3, 1] = 1e-5
    slope = (
        robust_fit(residuals + step, counts).loss - robust_fit(residuals - step, counts).loss
    ) / 2e-5
    np.testing.assert_allclose(pull[3, 1], slope, rtol=1e-3)
    assert abs(pull[0, 0]) < 1e-3
