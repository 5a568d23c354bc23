"""Proof 2: exact answers on tiny cases, for paths, bounds, thresholds and tied priors."""

import numpy as np
import pytest
from scipy import stats

from custom_steps.kernels.coefficients.regression import Regression, draw_along, gaussian_of
from custom_steps.kernels.numerics import banded
from custom_steps.kernels.numerics.placed_normals import PlacedNormals
from custom_steps.kernels.numerics.signal import Signal
from custom_steps.kernels.paths.bounded import draw_below
from custom_steps.kernels.paths.linear_paths import LinearPaths, trials
from custom_steps.kernels.states.threshold import Threshold, ThresholdPrior, draw_threshold
from tests.monte_carlo import LIMIT


@pytest.mark.parametrize("constants", [0, 2])
def test_linear_paths_have_the_dense_conditional(constants, rng):
    T, width, reach, columns = 6, 2, 2, 3
    size = T * width + constants
    lag = np.arange(T)[:, None] - np.arange(T).repeat(width)
    is_read = np.pad((lag >= 0) & (lag <= reach), [(0, 0), (0, constants)], constant_values=True)
    slopes = rng.standard_normal((T, columns, size)) * is_read[:, None]
    offsets = rng.standard_normal((T, columns))
    paths, values = trials(T, width, reach, constants)
    tried = np.hstack([paths.reshape(len(paths), -1), values])
    given = LinearPaths(np.einsum("tcs,ks->ktc", slopes, tried) + offsets, values - 1, width, reach)

    design = np.vstack([slopes.reshape(-1, size), np.eye(size)[T * width :]])
    covariance = np.linalg.inv(design.T @ design)
    mean = -covariance @ design.T @ np.r_[offsets.ravel(), -np.ones(constants)]
    gaussian = given.conditional()
    root = np.array([gaussian.colour(z) for z in np.eye(size)]) - mean
    assert gaussian.colour(np.zeros(size)) == pytest.approx(mean)
    assert root.T @ root == pytest.approx(covariance)
    assert gaussian.whiten(mean + root[0]) == pytest.approx(np.eye(size)[0])


def test_a_bounded_gaussian_matches_rejection_sampling(rng):
    factor = banded.cholesky(np.array([[2.0, -1.2], [2.0, -0.9], [1.5, 0.6], [1.0, 0.0]]))
    gaussian = banded.BandedGaussian(np.array([0.5, 0.2, 0.0, -0.3]), factor)
    upper = np.array([0.0, 0.3, np.inf, 0.1])
    free = np.array([gaussian.colour(z) for z in rng.standard_normal((40_000, 4))])
    exact, starts = np.array_split(free[(free < upper).all(axis=1)], 2)
    moved = np.array([draw_below(gaussian, upper, x, rng) for x in starts])
    assert (moved < upper).all()
    assert abs(np.corrcoef(moved[:, 2], starts[:, 2])[0, 1]) < 0.5
    for power in 1, 2:
        assert np.abs(stats.ttest_ind(moved**power, exact**power).statistic).max() < LIMIT


@pytest.mark.parametrize("prior", [(0.3, 1.0, -np.inf, np.inf), (0.0, np.inf, -0.5, 2.0)])
def test_a_threshold_and_its_delay_match_quadrature(prior, rng):
    breaks = np.array([[0.1, -1.0, 0.7, 0.7, 1.5], [-1.0, 0.7, 0.7, 1.5, -0.2]])
    gains = np.array([1.0, -0.5, 0.8, 0.4, -2.0])
    given = Threshold(breaks, gains, np.log([0.3, 0.7]), ThresholdPrior(*prior))
    edges = np.linspace(max(prior[2], -6), min(prior[3], 6), 2401)
    grid = (edges[1:] + edges[:-1]) / 2
    weights = np.exp([[given.log_density(x, delay) for x in grid] for delay in range(2)])
    weights /= weights.sum()
    thresholds, delays = np.transpose([draw_threshold(given, rng) for _ in range(3000)])
    for drawn, exact in (
        (delays, weights[1].sum()),
        (thresholds, weights.sum(axis=0) @ grid),
        (thresholds**2 * delays, weights[1] @ grid**2),
    ):
        assert abs(stats.ttest_1samp(drawn, exact).statistic) < LIMIT


def test_a_regression_with_a_b0_for_each_period_and_a_tied_prior_has_the_dense_conditional(rng):
    T, n, k = 7, 2, 3
    X = rng.standard_normal((T, k))
    X[::2, 0] = 0  # as in another regime
    y, weights = rng.standard_normal((T, n)), rng.standard_normal((T, n, n))
    rows = rng.standard_normal((n, k, k))
    precisions = rows @ rows.mT + np.eye(k)
    sd = precisions.diagonal(axis1=1, axis2=2).ravel() ** -0.5
    prior = PlacedNormals(np.zeros((n, k)), np.arange(n * k), rng.standard_normal(n * k), sd)
    signal = Signal(np.zeros((T, n)), weights)
    given = Regression(y, X, np.eye(n), None, prior, signal, precisions * (1 - np.eye(k)))

    design = np.vstack([np.kron(weights[t], X[t]) for t in range(T)])
    whole = np.einsum("ij,iab->iajb", np.eye(n), precisions).reshape(n * k, n * k)
    covariance = np.linalg.inv(design.T @ design + whole)
    mean = covariance @ (design.T @ (weights @ y[..., None]).ravel() + whole @ prior.mean)
    gaussian = gaussian_of(given)
    assert gaussian.mean == pytest.approx(mean)
    assert np.linalg.inv(gaussian.factor @ gaussian.factor.T) == pytest.approx(covariance)

    starts = rng.multivariate_normal(mean, covariance, 2000)
    moved = np.array([draw_along(given, x, np.array([[1, 0], [0.5, 1]]), rng) for x in starts])
    z = np.array([gaussian.whiten(x) for x in moved])
    assert np.abs(z.mean(axis=0)).max() < LIMIT / np.sqrt(len(z))
    assert np.abs(np.cov(z.T) - np.eye(n * k)).max() < LIMIT * np.sqrt(2 / len(z))
