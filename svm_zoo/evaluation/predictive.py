"""Predictive densities, with what is Gaussian integrated out. All on the model's scale."""

import numpy as np
from scipy import special

from custom_steps.kernels import Array
from svm_zoo.analysis.conditioning import log_multivariate_normal
from svm_zoo.analysis.simulation import Future, Origin
from svm_zoo.model.leverage import GivenH
from svm_zoo.model.simulation import Walk

_PURPOSE = "A predictive density"


def moments(origin: Origin, future: Future, walk: Walk) -> tuple[Array, Array]:
    """The mean and variance of each of the walk's values, given earlier periods and volatilities.

    y's are given h's value in the same period.
    """
    n = future.z.shape[3]
    roots = origin.root_tails(future)
    given_h = GivenH.of(origin.economy, roots, _PURPOSE)
    surprise = given_h.surprise(future.z, future.u)
    unexpected = future.z - given_h.mean_of_z(surprise)
    sd = np.exp(walk.log_variance / 2) * roots
    mean = walk.values
    mean[..., n:] -= surprise
    variance = np.zeros(mean.shape)
    variance[..., n:] = given_h.variance.diagonal(axis1=-2, axis2=-1)
    for t in range(mean.shape[2]):
        weights = walk.inverse_impact(t) * sd[:, :, t, None]
        mean[:, :, t, :n] -= (weights @ unexpected[:, :, t, :, None])[..., 0]
        in_period = GivenH(*(x[:, :, t] for x in given_h))
        variance[:, :, t, :n] = (in_period.times_covariance_of_z(weights) * weights).sum(axis=3)
    return mean, variance


def log_density_of_next(origin: Origin, actual: Array, future: Future) -> Array:
    """(draws,): log p(the next y, and an observed h), averaged over the ``future``'s states."""
    n = future.z.shape[3]
    walk = origin.walk(future)
    if len(actual) == n:
        logs = observed(origin, future, walk, 0, actual)
    else:
        logs = walk.observe(0, walk.begin(0, actual[n:], first=True), actual[:n])
        expected = origin.economy.uncertainty(walk.window(0))[..., 0]
        logs += log_normal(actual[n], expected, origin.economy.Sigma_h[:, 0])
    return np.asarray(special.logsumexp(logs, axis=1) - np.log(logs.shape[1]))


def observed(origin: Origin, future: Future, walk: Walk, t: int, y: Array) -> Array:
    """Draw a latent h for each path, and see y. Return the log weights, whose mean is p(y)."""
    economy = origin.economy
    u = future.u[:, :, t]
    if not economy.statement.has_instant_leverage:
        return walk.observe(t, walk.begin(t, u), y)
    # h comes from its margin, by shocks that are then replaced with y's own.
    roots = origin.root_tails(future)[:, :, t]
    given_h = GivenH.of(economy, roots, _PURPOSE)
    z = future.z[:, :, t]
    walk.e[t] = roots * z
    logs = walk.observe(t, walk.begin(t, u), y)
    own = walk.h[t] - economy.uncertainty(walk.window(t))
    logs += log_multivariate_normal(own, economy.Sigma_h[:, None])
    return logs - log_multivariate_normal(given_h.surprise(z, u), given_h.variance)


def log_normal(x: Array, mean: Array | float, variance: Array | float) -> Array:
    return -0.5 * (np.log(2 * np.pi * variance) + (x - mean) ** 2 / variance)


def censored(mean: Array, variance: Array, bounds: Array) -> tuple[Array, Array]:
    """Of a normal that is raised to its bound: its mean, and the log probability of the bound."""
    sd = np.sqrt(variance)
    z = (bounds - mean) / sd
    raised = sd * (z * special.ndtr(z) + np.exp(log_normal(z, 0.0, 1.0)))
    return mean + raised, special.log_ndtr(z)
