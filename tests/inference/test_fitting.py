from itertools import product

import numpy as np
import pytest
from scipy import optimize, signal, stats

from distinv.inference.fitting.descent import SETTLED, descend
from distinv.inference.fitting.jumps import Jumps
from distinv.inference.fitting.laplace import Laplace
from distinv.inference.fitting.robust import FREEDOM, correlation_factors, robust_fit
from distinv.inference.fitting.terms import Block, GaussianTerm, Squares
from distinv.inference.fitting.variances import VarianceComponents, inferred_amplitudes


def test_a_sum_of_linear_terms_has_the_posterior_and_the_evidence_of_theory():
    rng, everything = np.random.default_rng(0), np.arange(4)
    model, data, root = rng.normal(size=(6, 4)), rng.normal(size=6), rng.normal(size=(4, 4))
    prior = root @ root.T + np.eye(4)
    terms = [GaussianTerm.of(everything, prior, 1)]
    terms += [GaussianTerm(everything, model[rows], data[rows]) for rows in (slice(2), slice(2, 6))]
    start = Laplace.at(terms, np.zeros(4))
    fit, marginal = Laplace.at(terms, start.step), model @ prior @ model.T + np.eye(6)
    gain = prior @ model.T @ np.linalg.inv(marginal)
    np.testing.assert_allclose(fit.point, 1 + gain @ (data - model.sum(axis=1)))
    np.testing.assert_allclose(
        fit.covariance(everything[1:]), (prior - gain @ model @ prior)[1:, 1:]
    )
    expected = stats.multivariate_normal(model.sum(axis=1), marginal).logpdf(data)
    assert fit.log_evidence - 3 * np.log(2 * np.pi) == pytest.approx(expected)


def test_a_descent_ends_where_scipys_does():
    times = np.linspace(0, 2, 30)
    data = 3e3 * np.exp(-2 * times) + np.random.default_rng(0).standard_normal(30)

    def residuals(point):
        return data - np.exp(point[0] - point[1] * times)

    class Decay:
        def at(self, point):
            left = residuals(point)
            jacobian = (data - left)[:, None] * np.column_stack([1 + 0 * times, -times])
            return Squares(left @ left / 2, [Block(np.arange(2), jacobian, left)])

    found, _ = descend([Decay()], Laplace.at([Decay()], np.array([4.0, 0])), 40, np.ones(2))
    assert found.loss - optimize.least_squares(residuals, [8, 2]).cost < SETTLED


def test_the_sizes_of_jumps_are_drawn_as_summing_over_all_of_them_gives(monkeypatch):
    rng, sizes, rates = np.random.default_rng(0), np.array([0.05, 0.4, 2]), np.array([0.5, 0.3])
    monkeypatch.setattr(Jumps, "_rates", lambda *_: rates)
    jumps, lengths, model = Jumps(sizes, rates), np.array([1, 0.5, 2]), 4 * np.tri(3)[1:]
    data, odds = model @ [0, 1.5, 0.1], jumps.log_probabilities(rates, lengths)
    np.testing.assert_allclose(np.exp(odds).sum(axis=1), 1)
    exact = np.zeros((3, 3))
    for chosen in map(list, product(range(3), repeat=3)):
        marginal = stats.multivariate_normal(cov=model * sizes[chosen] ** 2 @ model.T + np.eye(2))
        exact[range(3), chosen] += marginal.pdf(data) * np.exp(odds[range(3), chosen].sum())
    covariance = np.linalg.inv(model.T @ model + np.eye(3))
    drawn, _ = jumps.drawn(
        covariance @ model.T @ data, covariance, np.ones(3), rates, lengths, 8000, rng
    )
    shares = (drawn[..., None] == sizes**2).mean(axis=0)
    np.testing.assert_allclose(shares, exact / exact.sum(axis=1, keepdims=True), atol=0.04)


def test_the_rates_of_jumps_are_those_of_a_profile_that_is_seen_well():
    rng, jumps = np.random.default_rng(0), Jumps(np.array([0.001, 0.03, 1]), np.array([0.3, 0.3]))
    true, lengths = np.array([2, 0.1]), np.full(400, 0.5)
    chosen = (jumps.log_probabilities(true, lengths) + rng.gumbel(size=(400, 3))).argmax(axis=1)
    steps, covariance = jumps.sizes[chosen] * rng.standard_normal(400), 1e-10 * np.eye(400)
    _, rates = jumps.drawn(steps, covariance, np.ones(400), jumps.usual_rates, lengths, 30, rng)
    np.testing.assert_allclose(np.log(rates / true), 0, atol=0.6)


def test_amplitudes_are_inferred_where_the_data_tell_and_stay_usual_where_they_do_not():
    rng, seen, unseen = np.random.default_rng(0), np.arange(300), np.arange(300, 310)
    shapes = {"white": np.eye(300), "smooth": np.exp(-(((seen[:, None] - seen) / 8) ** 2))}
    truth = rng.multivariate_normal(0 * seen, 0.2**2 * shapes["white"] + 3**2 * shapes["smooth"])
    data = GaussianTerm(seen, 20 * np.eye(300), 20 * truth + rng.standard_normal(300))
    found = dict.fromkeys([*shapes, "hidden"], 1.0)
    for _ in range(8):
        parts = [
            VarianceComponents(seen, shapes, found),
            VarianceComponents(unseen, {"hidden": np.eye(10)}, found),
        ]
        fit = Laplace.at([data, *(part.term for part in parts)], np.zeros(310))
        found = inferred_amplitudes(parts, [part.learned(fit) for part in parts])
    assert found == pytest.approx({"white": 0.2, "smooth": 3, "hidden": 1}, rel=0.25)


def test_correlated_residuals_are_worth_fewer_values():
    noise = np.random.default_rng(0).standard_normal((20000, 2))
    noise[:, 1] = signal.lfilter([5], [1, -0.6], noise[:, 1])
    np.testing.assert_allclose(correlation_factors(noise), [1, 1.6 / 0.4], rtol=0.06)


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
        robust_fit(residuals + step, counts).losses[1]
        - robust_fit(residuals - step, counts).losses[1]
    ) / 2e-5
    np.testing.assert_allclose(pull[3, 1], slope, rtol=1e-3)
    assert abs(pull[0, 0]) < 1e-3
