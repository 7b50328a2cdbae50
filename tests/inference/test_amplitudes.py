import numpy as np
import pytest
from scipy.stats import multivariate_normal

from distinv.borehole.tools.miscalibration import tool_components
from distinv.inference.likelihood import amplitudes
from distinv.inference.likelihood.amplitudes import infer_amplitudes, noise_scale
from distinv.inference.likelihood.components import Component, smooth_basis


def inferred(factors, residual, **options):
    rows = np.vstack(factors)
    return infer_amplitudes(rows @ rows.T, rows @ residual, list(map(len, factors)), **options)


def test_an_amplitude_matches_quadrature_of_the_dense_likelihood():
    rng = np.random.default_rng(0)
    known, factor = rng.standard_normal((2, 3, 20))
    residual = known.sum(axis=0) + 0.4 * factor[0] + rng.standard_normal(20)
    sizes = amplitudes._GRID[amplitudes._GRID < 1e3]
    covariances = (np.eye(20) + known.T @ known + size**2 * factor.T @ factor for size in sizes)
    weights = np.array([multivariate_normal(cov=each).pdf(residual) for each in covariances])
    weights *= np.append(1, np.exp(amplitudes._BELL))[: len(sizes)]
    weights /= weights.sum()
    found = inferred([known, factor], residual, is_known=np.array([True, False]))
    assert found.rms == pytest.approx([1, np.sqrt(weights @ sizes**2)], rel=1e-6)
    assert found.presence[1] == pytest.approx(1 - weights[0])


def test_the_component_that_is_there_is_found_and_one_that_cannot_be_seen_stays():
    rng = np.random.default_rng(1)
    there, absent = rng.standard_normal((2, 40, 300))
    residual = 5 * rng.standard_normal(40) @ there + rng.standard_normal(300)
    found = inferred([there, absent, 1e-6 * absent], residual)
    assert found.rms[0] == pytest.approx(5, rel=0.25) and found.rms[1] < 0.05 and found.rms[2] > 1
    assert found.presence == pytest.approx([1, 0, 0.5], abs=0.05)
    doubted = inferred([there, 1e-6 * absent], residual, is_last_resort=np.ones(2, bool))
    assert doubted.rms == pytest.approx([found.rms[0], 0], abs=0.01)


def test_the_noise_scale_follows_the_residuals_and_never_falls_below_one():
    assert noise_scale(9 * 500, 500) == pytest.approx(3, rel=0.02)
    assert noise_scale(100, 500) == noise_scale(530, 500) == 1


def test_a_smooth_basis_has_the_gaussian_correlation():
    places = np.random.default_rng(2).uniform(0, 10, (200, 2))
    basis = smooth_basis(places, 5)
    expected = np.exp(-np.sum((places[:, None] - places) ** 2, axis=2) / 50)
    assert len(basis) < 40 and basis.T @ basis == pytest.approx(expected, abs=2e-3)


def test_samples_give_their_mean_and_covariance_however_they_are_compressed():
    errors = np.random.default_rng(3).standard_normal((50, 6))
    component = Component.of_samples("any", errors).compressed(np.full(6, 0.1))
    assert len(component.factor) == 6 and component.mean == pytest.approx(errors.mean(axis=0))
    assert component.factor.T @ component.factor == pytest.approx(np.cov(errors.T))


def test_a_tools_components_span_its_zero_and_gain_errors_and_skip_gaps():
    logs = np.random.default_rng(4).standard_normal((30, 2))
    logs[5, 1] = np.nan
    zero, drift, gain = tool_components(2.0 * np.arange(30), logs, np.array([0.1, 0.2]))
    rows, error = np.vstack([zero.factor, gain.factor]), np.nan_to_num(logs * [0.1, 0] + [1, 2])
    assert np.linalg.lstsq(rows.T, error.ravel())[1] == pytest.approx(0, abs=1e-20)
    assert not drift.factor[:, np.isnan(logs).ravel()].any()
