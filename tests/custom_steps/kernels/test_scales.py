"""Proof 2 for the kernels of levels, loadings, Student-t scales, variances and signals."""

import numpy as np
import pytest
from scipy import stats

from custom_steps.kernels.coefficients.covariance import Variances, draw_variances
from custom_steps.kernels.coefficients.loadings import Loadings, draw_given_omega, draw_loadings
from custom_steps.kernels.coefficients.tails import StudentScales, draw_tails
from custom_steps.kernels.numerics.metropolis import accepts
from custom_steps.kernels.numerics.placed_normals import PlacedNormals
from custom_steps.kernels.numerics.signal import Signal
from custom_steps.kernels.paths.levels import jump_of_level
from custom_steps.kernels.volatilities.ar1 import AR1Law, AR1Prior, Persistence, draw_persistence
from custom_steps.kernels.volatilities.mixture_volatility import (
    Volatilities,
    VolatilityPosterior,
    draw_volatilities,
)
from tests.monte_carlo import LIMIT, errors, grid_moments, iterate, moment_errors

SHOCKS = np.array([[0.4, -1.5], [2.2, 0.3], [-0.7, 0.9]])
H = np.array([[1.0, 0.5], [-0.6, 1.2], [0.3, -1.1]])
TARGET, WEIGHTS = np.array([1.5, -0.5, 2.0]), np.array([[0.8, 0.6], [-0.5, 0.4], [0.7, 0.9]])
SIGNAL = Signal(TARGET[:, None], WEIGHTS[:, None])
PRIOR = PlacedNormals(np.zeros(2), np.arange(2), np.array([1.0, 0.5]), np.array([0.7, 0.9]))
AXIS = np.linspace(-6, 7, 300)
normal = stats.norm.logpdf


def test_loadings_under_a_signal_match_quadrature(rng):
    def density(a, b):
        sd = np.exp((0.2 + np.stack([a, b], 1)[:, None] * H) / 2)
        fit = normal(SHOCKS, 0, sd).sum((1, 2))
        fit += normal(TARGET, (WEIGHTS / sd).sum(2)).sum(1)
        return fit + normal(a, 1, 0.7) + normal(b, 0.5, 0.9)

    given, eta = Loadings(SHOCKS, H, PRIOR, SIGNAL), np.full((3, 2), 0.2)
    draws = iterate(lambda beta: draw_loadings(given, beta, eta, rng)[0], PRIOR.mean, 6000)
    assert moment_errors(draws, *grid_moments(density, AXIS, AXIS)) < LIMIT


def test_loadings_given_the_log_variances_match_generalised_least_squares(rng):
    inverse = np.linalg.inv(0.5 / 0.64 * 0.6 ** np.abs(np.subtract.outer(range(3), range(3))))
    precision = np.diag(H.T @ inverse @ H) + PRIOR.sd**-2
    mean = (np.diag(H.T @ inverse @ SHOCKS) + PRIOR.mean / PRIOR.sd**2) / precision
    given = Loadings(SHOCKS, H, PRIOR, None)
    law = AR1Law(*np.outer([0, 0.6, 0.5], np.ones(2)))
    draws = [draw_given_omega(given, SHOCKS, law, rng) for _ in range(5000)]
    assert moment_errors(draws, mean, np.diag(1 / precision)) < LIMIT


def test_partial_moves_of_eta_under_a_signal_match_importance_sampling(rng):
    given = VolatilityPosterior(SHOCKS, 0.0, AR1Prior(*np.ones((6, 1))), SIGNAL)
    start = Volatilities(H, np.zeros(2), np.zeros(2), np.full(2, 0.6))
    draws = iterate(lambda now: draw_volatilities(given, now, None, rng)[0], start, 15_000)
    eta = rng.normal(0, 0.6**0.5, (300_000, 3, 2))
    fit = normal(SHOCKS, 0, np.exp(eta / 2)).sum((1, 2))
    fit += normal(TARGET, (WEIGHTS * np.exp(-eta / 2)).sum(2)).sum(1)
    exact = np.average(eta, axis=0, weights=np.exp(fit))
    assert errors([draw.eta for draw in draws], exact).max() < LIMIT


@pytest.mark.parametrize("size", [1, 2])
def test_degrees_of_freedom_match_quadrature_of_students_density(size, rng):
    x, nu = 2 * SHOCKS[:, :size], np.linspace(0.02, 60, 600)
    fit = [stats.multivariate_t(np.zeros(size), df=df).logpdf(x).sum() for df in nu]
    weights = np.exp(fit + stats.gamma.logpdf(nu, 3, scale=2))
    squares = (x**2).sum(axis=1, keepdims=True)
    given = StudentScales(squares, np.array([size]), np.array([3.0]), np.array([2.0]))
    draws = iterate(lambda now: draw_tails(given, now[0], rng), [np.ones(1)], 4000)
    assert errors([d[0] for d in draws], np.average(nu, weights=weights)) < LIMIT
    precision = np.average((nu + size) / (nu + squares), axis=1, weights=weights)
    assert errors([1 / d[1][:, 0] for d in draws], precision).max() < LIMIT


def test_variances_match_quadrature(rng):
    def density(v):
        return normal(SHOCKS[:, :1], 0, v**0.5).sum(0) + stats.invgamma.logpdf(v, 9, scale=4)

    given = Variances(SHOCKS[:, :1], np.array([9.0]), np.array([4.0]))
    draws = [draw_variances(given, rng) for _ in range(10_000)]
    assert moment_errors(draws, *grid_moments(density, np.linspace(0.01, 30, 9000))) < LIMIT


def test_stationary_persistence_matches_quadrature(rng):
    def density(rho):
        x = H[:, :1]
        first = normal(x[0], 0, np.sqrt(0.4 / (1 - rho**2)))
        return first + normal(x[1:], rho * x[:-1], 0.4**0.5).sum(0) + normal(rho, 0.7, 0.5)

    given = Persistence(H[:, :1], *np.array([[0.4], [0.7], [0.5]]))
    draws = iterate(lambda rho: draw_persistence(given, rho, rng)[0], np.zeros(1), 10_000)
    assert moment_errors(draws, *grid_moments(density, np.linspace(-0.999, 0.999, 999))) < LIMIT


def test_jumps_stay_where_a_level_can_be_evaluated_and_keep_its_law(rng):
    def move(level):
        shift, log_jacobian = jump_of_level(level, rng)
        assert abs(level + shift) < 1e3
        log_ratio = (level**2 - (level + shift) ** 2) / (2 * 20**2) + log_jacobian
        return level + shift * accepts(log_ratio, rng)

    starts = rng.normal(0, 20, 40_000)  # wide, so that many lie beyond the jumps' reach
    ends = np.array([iterate(move, start, 3)[-1] for start in starts])
    assert (ends != starts).mean() > 0.2
    assert errors(np.abs(ends) - np.abs(starts), 0) < LIMIT
