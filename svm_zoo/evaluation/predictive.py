"""Predictive densities, with what is Gaussian integrated out. All on the model's scale."""

import numpy as np
from scipy import special

from custom_steps.kernels import Array
from svm_zoo.analysis.simulation import Future, Origin


def moments(origin: Origin, future: Future, paths: Array) -> tuple[Array, Array]:
    """The mean and variance of each entry of ``paths``, given earlier periods and volatilities.

    y's are given h's value in the same period. h's own are right for an observed index alone.
    """
    n, root_tail = len(origin.B0), np.sqrt(future.tail)
    inverse = np.linalg.inv(origin.B0)
    sd = np.exp(origin.log_variance(future, paths) / 2) * root_tail
    loading = origin.psi[0] * root_tail  # of h on z
    innovation = (loading * future.z).sum(axis=2, keepdims=True) + future.u[..., :1]
    total = (loading**2).sum(axis=2, keepdims=True) + (origin.impacts[0, 0] ** 2 or 1)
    mean = paths[..., :n] - (sd * (future.z - loading * innovation / total)) @ inverse.T
    variance = sd**2 @ inverse.T**2 - ((sd * loading) @ inverse.T) ** 2 / total
    return np.dstack([mean, paths[..., n : n + 1] - innovation]), np.dstack([variance, total])


def log_density_of_next(origin: Origin, actual: Array, future: Future) -> float:
    """log p(the next y, and an observed h | one draw), averaged over the ``future``'s states."""
    n = len(origin.B0)
    still, observed = future._replace(z=0 * future.z), len(actual) > n
    if observed:  # the innovation that takes h to its value
        still = still._replace(u=actual[n:] - origin.run(still.without_shocks())[..., n:])
    paths = origin.run(still)
    omega = origin.log_variance(still, paths)[:, 0]
    e = (actual[:n] - paths[:, 0, :n]) @ origin.B0.T * np.exp(-omega / 2)
    logs = np.linalg.slogdet(origin.B0)[1] - omega.sum(axis=1) / 2 + _log_density(origin, e)
    if observed:
        sd = origin.impacts[0, 0]
        logs += log_normal(still.u[:, 0, 0], e @ origin.psi[0], sd**2)
    return float(np.logaddexp.reduce(logs) - np.log(len(logs)))


def log_normal(x: Array, mean: Array | float, variance: Array | float) -> Array:
    return -0.5 * (np.log(2 * np.pi * variance) + (x - mean) ** 2 / variance)


def _log_density(origin: Origin, e: Array) -> Array:
    """Of rows of standardised shocks. Those that share a λ are multivariate t."""
    nu = origin.nu
    if not len(nu):
        return log_normal(e, 0.0, 1.0).sum(axis=1)
    members = origin.tail_groups[:, None] == np.arange(len(nu))
    size = members.sum(axis=0)
    constant = special.gammaln((nu + size) / 2) - special.gammaln(nu / 2)
    constant -= size / 2 * np.log(np.pi * nu)
    return (constant - (nu + size) / 2 * np.log1p(e**2 @ members / nu)).sum(axis=1)
