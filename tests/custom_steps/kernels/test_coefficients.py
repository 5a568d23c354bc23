"""Proof 2 for the kernels of the coefficients, B0 and covariances."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from custom_steps.kernels.coefficients.covariance import Covariance, draw_inverse_wishart
from custom_steps.kernels.coefficients.regression import Regression, draw_along, draw_jointly
from custom_steps.kernels.impact.horseshoe import Horseshoe, draw_scales
from custom_steps.kernels.impact.impact_levels import ImpactLevels, draw_impact_and_levels
from custom_steps.kernels.impact.impact_row import draw_tilted_normal
from custom_steps.kernels.impact.row_swaps import RowPriors, Rows, draw_swaps
from custom_steps.kernels.impact.rows import Impact, draw_rows
from custom_steps.kernels.numerics.placed_normals import PlacedNormals
from custom_steps.kernels.numerics.signal import Signal
from tests.monte_carlo import LIMIT, errors, gaussian_of, grid_moments, iterate, moment_errors


@pytest.fixture(params=[False, True], ids=["latent", "observed"])
def regression(request, rng):
    y, omega = rng.standard_normal((2, 6, 2))
    B0, X = np.array([[1, 0.5], [-0.8, 1]]), rng.standard_normal((6, 3))
    # One entry is fixed at a value that is not zero.
    prior = PlacedNormals(np.eye(2, 3, 2), np.array([3, 0, 1, 4, 5]), *rng.uniform(0.3, 1, (2, 5)))
    signal = None
    if request.param:
        signal = Signal(rng.standard_normal((6, 3)), rng.standard_normal((6, 3, 2)))
    return Regression(y, X, B0, omega, prior, signal)


def test_a_joint_draw_of_coefficients_has_the_exact_moments(regression):
    def draw(normals):
        return draw_jointly(regression, SimpleNamespace(standard_normal=lambda _: normals.copy()))

    # The draw is linear in its normals, so its moments can be read off without sampling.
    mean, covariance = gaussian_of(regression.log_density, 5)
    root = np.array([draw(unit) for unit in np.eye(5)]) - mean
    assert draw(np.zeros(5)) == pytest.approx(mean)
    assert root.T @ root == pytest.approx(covariance)


@pytest.mark.parametrize("way", ["equations", "shocks"])
def test_coefficients_match_dense_linear_algebra(way, regression, rng):
    by_shock = np.vstack([np.linalg.inv(regression.B0).T, [0, 1]])
    directions = np.eye(2) if way == "equations" else by_shock
    draws = iterate(
        lambda values: draw_along(regression, values, directions, rng), regression.prior.mean, 8000
    )
    assert moment_errors(draws, *gaussian_of(regression.log_density, 5)) < LIMIT


@pytest.mark.parametrize(("shift", "power"), [(0, 1), (0.3, 4), (-1, 2), (5, 700), (-1e12, 700)])
def test_tilted_normal_matches_quadrature(shift, power, rng):
    exact = grid_moments(
        lambda x: power * np.log(np.abs((shift + x) / (abs(shift) + 1))) - x**2 / 2,
        np.linspace(-40, 40, 20_000),
    )
    draws = [draw_tilted_normal(float(shift), power, rng) for _ in range(30_000)]
    assert moment_errors(draws, *exact) < LIMIT


RESIDUAL = np.array([[0.5, 1.0], [-1.2, -0.4], [0.3, 0.9]])
OMEGA = np.array([[0.2, -0.5], [0.8, 0.1], [-0.4, 0.3]])


def fit(upper, lower, m=0.0):
    """The log likelihood of B0 = [[1, upper], [lower, 1]], the first variance times exp(m)."""
    total = 3 * np.log(np.abs(1 - upper * lower)) - 1.5 * m
    for (a, b), (first, second) in zip(RESIDUAL, np.exp(-OMEGA), strict=True):
        total = (
            total
            - first * np.exp(-m) * (a + upper * b) ** 2 / 2
            - second * (lower * a + b) ** 2 / 2
        )
    return total


def test_rows_of_a_free_impact_matrix_match_quadrature_on_both_sides_of_singularity(rng):
    prior = PlacedNormals(np.eye(2), np.array([1, 2]), np.array([0.8, 0.6]), np.array([1.5, 2.0]))
    axis = np.linspace(-9, 9, 400)
    exact = grid_moments(
        lambda u, v: fit(u, v) - ((u - 0.8) / 1.5) ** 2 / 2 - ((v - 0.6) / 2) ** 2 / 2, axis, axis
    )
    impact = Impact(RESIDUAL, OMEGA, prior)
    draws = np.array(iterate(lambda b: draw_rows(impact, b, rng), np.zeros(2), 20_000))
    assert moment_errors(draws, *exact) < LIMIT
    assert (draws.prod(axis=1) > 1).mean() > 0.05


def test_a_row_with_its_level_and_local_scale_matches_quadrature(rng):
    # The lower entry is fixed at 0.7, so the determinant depends on the free one.
    prior = PlacedNormals(np.array([[1, 0], [0.7, 1]]), np.array([1]), np.zeros(1), np.ones(1))
    one = np.ones(())
    horseshoe = Horseshoe(np.zeros(1), 2 * one, one, one)
    levels = ImpactLevels(
        Impact(RESIDUAL, OMEGA, prior), horseshoe, one, np.full(2, 0.3), np.ones(2)
    )

    def log_density(b, m, log_lam):
        sd = (np.exp(-2 * log_lam) + 1 / 4) ** -0.5
        return (
            fit(b, 0.7, m)
            + stats.norm.logpdf(b, 0, sd)
            - (m - 0.3) ** 2 / 2
            - np.log(np.cosh(log_lam))
        )

    axes = np.linspace(-7, 7, 2800), np.linspace(-5, 6, 30), np.linspace(-6, 12, 50)
    mean, covariance = grid_moments(log_density, *axes)
    start = np.zeros(1), np.ones(1), np.zeros(2)
    states = iterate(lambda x: draw_impact_and_levels(levels, *x, rng)[:3], start, 5000)
    assert moment_errors([(b[0], m[0]) for b, _, m in states], mean[:2], covariance[:2, :2]) < LIMIT


def test_swaps_visit_two_orders_in_proportion_to_their_mass(rng):
    one, no_pull = np.ones(()), np.zeros((2, 2))
    priors = RowPriors(2 * one, one, one, np.zeros(2), np.ones(2), np.zeros(2), no_pull)

    def rows(x):
        return Rows(
            np.array([[1, x[0]], [x[1], 1]]), np.array([[1, x[2]], [x[3], 1]]), x[4:], np.arange(2)
        )

    def swapped(x):
        new = rows(x).swap(np.arange(2))[0]
        return np.array([new.B0[0, 1], new.B0[1, 0], new.lam[0, 1], new.lam[1, 0], *new.m])

    x = np.array([0.8, -0.9, 1.2, 0.7, 0.1, -0.2])
    jacobian = np.linalg.det([(swapped(x + d) - swapped(x - d)) / 2e-6 for d in 1e-6 * np.eye(6)])
    both = [priors.log_density(rows(z), np.arange(2)) for z in (x, swapped(x))]
    odds = np.exp(both[1] - both[0]) * abs(jacobian)
    draws = iterate(lambda r: draw_swaps(priors, r, rng)[0], rows(x), 2000)
    assert errors([r.origin[0] for r in draws], odds / (1 + odds)) < LIMIT


@pytest.mark.parametrize("slab", [0.4, np.inf])
def test_horseshoe_scales_match_quadrature(slab, rng):
    horseshoe = Horseshoe(np.array([0.3]), np.array(slab), np.array(0.5), np.array(2.0))

    def log_density(u, v):
        sd = (np.exp(-2 * (u + v)) + slab**-2) ** -0.5
        priors = stats.cauchy.logpdf(np.exp(u), 0, 0.5) + stats.cauchy.logpdf(np.exp(v), 0, 2)
        return stats.norm.logpdf(0.3, 0, sd) + priors + u + v

    def move(state):
        return draw_scales(horseshoe, *state, rng)[:2]

    draws = [np.log([tau, *lam]) for tau, lam in iterate(move, (np.ones(()), np.ones(1)), 10_000)]
    axis = np.linspace(-20, 20, 400)
    assert moment_errors(draws, *grid_moments(log_density, axis, axis)) < LIMIT


def test_covariance_has_the_inverse_wisharts_moments(rng):
    innovations, scale = rng.standard_normal((9, 2)), np.array([[2, 0.9], [0.9, 1]])
    posterior = Covariance(innovations, np.array(7.0), scale).updated()
    draws = np.array([draw_inverse_wishart(*posterior, rng) for _ in range(20_000)])
    exact = stats.invwishart(16, scale + innovations.T @ innovations)
    assert errors(draws, exact.mean()).max() < LIMIT
    assert errors((draws - exact.mean()) ** 2, exact.var()).max() < LIMIT
