"""Comparing draws with an exact answer, in Monte Carlo standard errors."""

import numpy as np

# A normal error passes 4.5 once in 150,000 times, and no test makes 1,000 comparisons.
LIMIT = 4.5


def errors(draws, expected, batches=50):
    """The error of the mean over the first axis, by batch means, which allow for dependence."""
    draws = np.asarray(draws, dtype=float)
    means = draws[: len(draws) // batches * batches].reshape(batches, -1, *draws.shape[1:]).mean(1)
    return np.abs(means.mean(0) - expected) / (means.std(0, ddof=1) / np.sqrt(batches) + 1e-12)


def moment_errors(draws, mean, covariance):
    """The largest error among the means and the second moments of vectors."""
    centred = np.asarray(draws).reshape(len(draws), -1) - mean
    products = centred[:, :, None] * centred[:, None, :]
    return max(errors(centred, 0).max(), errors(products, covariance).max())


def grid_moments(log_density, *axes):
    """The mean and covariance of a density, by quadrature on an even grid."""
    points = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(axes))
    logs = log_density(*points.T)
    weights = np.exp(logs - logs.max())
    mean = np.average(points, axis=0, weights=weights)
    return mean, np.atleast_2d(np.cov(points.T, aweights=weights, ddof=0))


def gaussian_of(log_density, size):
    """The mean and covariance that a quadratic log density implies, by dense linear algebra."""
    unit, zero = np.eye(size), log_density(np.zeros(size))
    each = np.array([log_density(e) for e in unit])
    precision = each[:, None] + each - zero - [[log_density(a + b) for b in unit] for a in unit]
    covariance = np.linalg.inv(precision)
    return covariance @ (each - zero + precision.diagonal() / 2), covariance


def iterate(move, start, count):
    draws = []
    for _ in range(count):
        start = move(start)
        draws.append(start)
    return draws
