"""Predictive densities, with what is Gaussian integrated out. All on the model's scale."""

import numpy as np
from scipy import special

from custom_steps.kernels import Array
from svm_zoo.analysis.simulation import Future, Origin
from svm_zoo.model.now import UNCERTAINTY, E
from svm_zoo.model.simulation import Economy, Walk


def moments(origin: Origin, future: Future, walk: Walk) -> tuple[Array, Array]:
    """The mean and variance of each of the walk's values, given earlier periods and volatilities.

    y's are given h's value in the same period. h's own are right for an observed index alone.
    """
    economy = origin.economy
    n = future.z.shape[3]
    root_tail = origin.root_tails(future)
    paths = walk.values
    sd = np.exp(walk.log_variance / 2) * root_tail
    inverse = economy.inverse.mT[:, None]
    loading = _at_once(economy)[:, None, None] * root_tail  # of h on z
    innovation = (loading * future.z).sum(axis=3, keepdims=True) + future.u[..., :1]
    own = economy.Sigma_h[:, None, :1, :1] if economy.statement.kind != "none" else 1
    total = (loading**2).sum(axis=3, keepdims=True) + own
    mean = paths[..., :n] - (sd * (future.z - loading * innovation / total)) @ inverse
    variance = sd**2 @ inverse**2 - ((sd * loading) @ inverse) ** 2 / total
    return np.concatenate([mean, paths[..., n : n + 1] - innovation], 3), np.concatenate(
        [variance, total], 3
    )


def log_density_of_next(origin: Origin, actual: Array, future: Future) -> Array:
    """(draws,): log p(the next y, and an observed h), averaged over the ``future``'s states."""
    economy = origin.economy
    n = future.z.shape[3]
    walk = origin.walk(future)
    observed = len(actual) > n
    mean = walk.begin(0, actual[n:] if observed else future.u[:, :, 0], first=observed)
    logs = walk.observe(0, mean, actual[:n])
    if observed:
        logs += log_normal(
            actual[n], economy.uncertainty(walk.window(0))[..., 0], economy.Sigma_h[:, 0]
        )
    return np.asarray(special.logsumexp(logs, axis=1) - np.log(logs.shape[1]))


def _at_once(economy: Economy) -> Array:
    """(draws, n): ψ."""
    by_lag = economy.value(economy.statement.lags[UNCERTAINTY, E].coefficients)
    return by_lag[:, :1, 0].sum(axis=1)


def log_normal(x: Array, mean: Array | float, variance: Array | float) -> Array:
    return -0.5 * (np.log(2 * np.pi * variance) + (x - mean) ** 2 / variance)
