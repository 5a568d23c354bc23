"""Proof 2 for the kernels of s, P, η and η's parameters."""

from itertools import product

import numpy as np
import pytest
from scipy import special, stats

from custom_steps.kernels.numerics.exponential import quick_exp
from custom_steps.kernels.numerics.random_walk import RandomWalk
from custom_steps.kernels.states import lattice
from custom_steps.kernels.states.markov import (
    HiddenChains,
    Transitions,
    draw_states,
    draw_transitions,
)
from custom_steps.kernels.volatilities import kalman, log_chi_square, mixture_volatility
from custom_steps.kernels.volatilities.ar1 import AR1Law, AR1Paths, AR1Prior, Start, draw_parameters
from custom_steps.kernels.volatilities.mixture_volatility import (
    Volatilities,
    VolatilityPosterior,
    draw_volatilities,
)
from tests.monte_carlo import LIMIT, errors, grid_moments, iterate, moment_errors

P = np.array([[0.7, 0.2, 0.1], [0.05, 0.5, 0.45], [0.3, 0.1, 0.6]])
PATHS = np.array(list(product(range(3), repeat=3)))
PRIOR = AR1Prior(*np.array([[0.2], [1.0], [0.5], [0.4], [4.0], [2.0]]))
COPIES = 20_000  # columns are independent, so one call advances this many chains
EACH_START = pytest.mark.parametrize(
    "start", [Start(), Start(np.array([-1.0])), Start(np.array([0.7]), np.array([2.0]))]
)


def first_law(start, m, rho, sigma2):
    return start.mean or m, np.sqrt(start.variance or sigma2 / (1 - rho**2))


def path_logs(fit):
    return fit[np.arange(3), PATHS].sum(1) + np.log(P[PATHS[:, :-1], PATHS[:, 1:]]).sum(1)


@pytest.mark.parametrize("underflow", [0, -5000])
def test_ffbs_matches_enumeration(underflow, rng):
    fit = rng.normal(underflow, 0.7, (3, 3))
    s = draw_states(
        HiddenChains(np.tile(fit[:, None], (1, COPIES, 1)), np.tile(P, (COPIES, 1, 1))), rng
    )
    assert errors((s.T[:, None] == PATHS).all(2), special.softmax(path_logs(fit))).max() < LIMIT


def test_ffbs_respects_an_impossible_transition_into_a_far_better_state(rng):
    fit = np.array([[[0, -np.inf]], [[-5000.0, 0]]])
    assert not draw_states(HiddenChains(fit, np.eye(2)[None]), rng).any()


@pytest.mark.parametrize(("rho", "first"), [(0.9, None), (0.3, None), (-0.6, None), (0.8, (1, 2))])
def test_the_lattice_matches_enumeration(rho, first, rng):
    squares, h, offsets = (
        np.array([0.1, 9.0, 2]),
        rng.standard_normal((3, 3)),
        rng.uniform(-1, 1, 3),
    )
    integers = np.array(list(product(range(-7, 8), repeat=3)))
    x = offsets + lattice.SPACING * integers
    omega = (0.2 + 0.7 * x)[:, None] + h[np.arange(3), PATHS]
    mean, variance = first or (0, 1 / (1 - rho**2))
    prior = -np.log(variance) - (x[:, 0] - mean) ** 2 / variance
    prior -= ((x[:, 1:] - rho * x[:, :-1]) ** 2).sum(1)
    logs = (prior[:, None] - (omega + squares * np.exp(-omega)).sum(2)) / 2 + path_logs(
        np.zeros((3, 3))
    )

    filtered = lattice.run_filter(squares, h, offsets, 0.2, rho, 0.7, P, first)
    assert filtered.log_evidence == pytest.approx(special.logsumexp(logs), abs=1e-7)
    both = np.concatenate(np.broadcast_arrays(integers[:, None], PATHS), axis=2).reshape(-1, 6)
    weights = special.softmax(logs.ravel())
    exact = np.average(both, 0, weights), np.cov(both.T, aweights=weights, ddof=0)
    assert moment_errors([filtered.draw(rng) for _ in range(10_000)], *exact) < LIMIT
    assert filtered.holds(np.array([0, 1, 0]), PATHS[5])
    assert not filtered.holds(np.array([0, 40, 0]), PATHS[5])


def test_the_quick_exponential_is_accurate():
    x = np.linspace(-344, 345, 2000)
    assert [quick_exp(each) for each in x] == pytest.approx(np.exp(x), rel=1e-12, abs=0)


def test_transitions_are_counted_from_row_to_column(rng):
    s = np.tile([[0], [0], [1], [2], [2], [2], [0], [1]], (1, COPIES))
    draws = draw_transitions(Transitions(s, np.ones((COPIES, 3, 3))), rng)
    expected = np.array([[2, 3, 1], [1, 1, 2], [2, 1, 3]])
    assert errors(draws, expected / expected.sum(1, keepdims=True)).max() < LIMIT


def test_the_mixture_is_close_to_log_chi_square():
    x = np.linspace(-12, 2.5, 50)
    _, mixture = log_chi_square.classify(x[None], np.zeros((1, 50)))
    assert mixture == pytest.approx((x - np.exp(x)) / 2, abs=0.1)


@EACH_START
def test_kalman_filter_and_smoother_match_dense_linear_algebra(start, rng):
    T, law = 40, AR1Law(np.array([2.0]), np.array([0.8]), np.array([0.3]), start)
    data, noise = rng.standard_normal((T, 1)), rng.uniform(0.1, 3, (T, 1))
    first_mean, first_sd = first_law(start, *law[:3])
    root = np.tril(0.8 ** np.subtract.outer(np.arange(T), np.arange(T)))
    centre = 2 + root[:, 0] * (first_mean - 2)
    prior = root * np.r_[first_sd**2, np.full(T - 1, 0.3)] @ root.T
    total = prior + np.diag(noise[:, 0])
    law = law._replace(start=start.laid_out(1))
    a, b, c = kalman.integrate_paths(data, noise, law._replace(m=law.m - 2))
    expected = stats.multivariate_normal.logpdf(data[:, 0], centre, total)
    assert a + 2 * b - 2 * c - T / 2 * np.log(2 * np.pi) == pytest.approx(expected)

    mean = kalman.sample_paths(data, noise, law, 0 * data)
    assert mean[:, 0] == pytest.approx(centre + prior @ np.linalg.solve(total, data[:, 0] - centre))
    root = np.hstack([kalman.sample_paths(data, noise, law, e[:, None]) - mean for e in np.eye(T)])
    assert root @ root.T == pytest.approx(prior - prior @ np.linalg.solve(total, prior))


def log_parameter_prior(rho, log_sigma2):
    return -((rho - 0.5) ** 2) / 0.32 - 4 * log_sigma2 - 2 * np.exp(-log_sigma2)


RHO_AXIS, SIGMA_AXIS = np.linspace(-0.995, 0.995, 200), np.linspace(-3, 3.5, 40)


@EACH_START
def test_ar1_parameters_match_quadrature(start, rng):
    eta = np.array([1.5, 0.9, 1.2])

    def log_density(m, rho, log_sigma2):
        sd = np.exp(log_sigma2 / 2)
        total = stats.norm.logpdf(eta[0], *first_law(start, m, rho, sd**2)) - (m - 0.2) ** 2 / 2
        for t in 1, 2:
            total += stats.norm.logpdf(eta[t], m + rho * (eta[t - 1] - m), sd)
        return total + log_parameter_prior(rho, log_sigma2)

    paths = AR1Paths(np.tile(eta[:, None], COPIES), PRIOR._replace(start=start))
    first = None, np.zeros(COPIES), np.ones(COPIES)
    m, rho, sigma2, _ = iterate(lambda x: draw_parameters(paths, x[1], x[2], rng), first, 40)[-1]
    exact = grid_moments(log_density, np.linspace(-5, 5, 80), RHO_AXIS, SIGMA_AXIS)
    assert moment_errors(np.transpose([m, rho, np.log(sigma2)]), *exact) < LIMIT


def final_volatilities(shocks, walk, rng, copies=5000):
    posterior = VolatilityPosterior(
        np.tile(np.array(shocks)[:, None], copies), np.array(0.3), PRIOR
    )
    start = Volatilities(np.zeros((len(shocks), copies)), *np.full((3, copies), 0.5))
    return iterate(lambda x: draw_volatilities(posterior, x, walk, rng)[0], start, 50)[-1]


def eta_error(shocks, rng):
    def log_density(a, b):
        fit = sum(
            stats.norm.logpdf(y, 0, np.exp((x + 0.3) / 2))
            for y, x in zip(shocks, (a, b), strict=True)
        )
        return fit - 0.75 * (a - 0.5) ** 2 - (b - 0.25 - 0.5 * a) ** 2

    axis = np.linspace(-6, 9, 200)
    return moment_errors(
        final_volatilities(shocks, None, rng).eta.T, *grid_moments(log_density, axis, axis)
    )


@pytest.mark.parametrize("shocks", [(0.4, -2.0), (0.0, 6.0)], ids=["ordinary", "zero and outlier"])
def test_eta_matches_quadrature(shocks, rng):
    assert eta_error(shocks, rng) < LIMIT


def test_quadrature_catches_the_mixture_without_its_correction(monkeypatch, rng):
    monkeypatch.setattr(mixture_volatility.Volatilities, "where", lambda self, *_: self)
    assert eta_error((0.0, 6.0), rng) > LIMIT


def one_long_chain(shocks, rng):
    """A single column takes several passes in each call."""
    posterior = VolatilityPosterior(np.array(shocks)[:, None], np.array(0.3), PRIOR)
    start = Volatilities(np.zeros((len(shocks), 1)), *np.full((3, 1), 0.5))
    walk = RandomWalk.start(np.zeros((1, 2)), np.array(0.4))
    draws = iterate(lambda x: draw_volatilities(posterior, x, walk, rng)[0], start, 20_000)
    return Volatilities(*(np.concatenate(x, axis=-1) for x in zip(*draws[100:], strict=True)))


@pytest.mark.parametrize("is_alone", [False, True], ids=["many columns", "one column"])
def test_eta_with_its_parameters_matches_quadrature(is_alone, rng):
    def log_density(eta, rho, log_sigma2):
        path = stats.norm.logpdf(eta, 0.2, np.sqrt(1 + np.exp(log_sigma2) / (1 - rho**2)))
        return (
            stats.norm.logpdf(5, 0, np.exp((eta + 0.3) / 2))
            + path
            + log_parameter_prior(rho, log_sigma2)
        )

    walk = RandomWalk.start(np.zeros((5000, 2)), np.array(0.4))
    last = one_long_chain([5.0], rng) if is_alone else final_volatilities([5.0], walk, rng)
    exact = grid_moments(log_density, np.linspace(-3, 20, 120), RHO_AXIS, SIGMA_AXIS)
    assert moment_errors(np.transpose([last.eta[0], last.rho, np.log(last.sigma2)]), *exact) < LIMIT
