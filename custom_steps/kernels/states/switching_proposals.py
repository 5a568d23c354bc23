"""Proposals for the parameters of N switching shocks, each to be accepted on its own.

Densities are in m, atanh ρ, log σ² and the log odds of P. Each proposal moves m so that the shock
keeps its mean log variance, which has a Jacobian of 1.
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array

_FLIPS = 0.3  # how often a walk also trades two blocks' parts in P
_ONE = 1 - 1e-15  # tanh rounds to 1, where a stationary law has no density
_LOG_SIGMA2_MEAN = -2.8
_LOG_SIGMA2_SD = 1.1
_PERSISTENCE_SD = 0.4


class ShockParameters(NamedTuple):
    m: Array  # (N,)
    rho: Array  # (N,)
    sigma2: Array  # (N,)
    P: Array  # (N, K, K)


def walk(old: ShockParameters, level: Array, rng: np.random.Generator) -> ShockParameters:
    """A symmetric step. ``level`` (K,) is the mean of each block's h."""
    N, K, _ = old.P.shape
    size = np.exp(rng.uniform(np.log(0.2), 0, N))
    # The part that a chain's rows share changes how fast it switches, and not where it stays.
    odds = 0.6 * rng.standard_normal((N, K, K)) + 0.8 * rng.standard_normal((N, 1, 1))
    P = old.P * np.exp(size[:, None, None] * odds * (1 - np.eye(K)))
    P /= P.sum(axis=2, keepdims=True)
    P = np.where(rng.random((N, 1, 1)) < _FLIPS, _trade_two_blocks(P, rng), P)
    return ShockParameters(*walk_law(_kept_mean(old, P, level), old.rho, old.sigma2, size, rng), P)


def walk_law(
    m: Array, rho: Array, sigma2: Array, size: Array, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """The data fix η's variance better than its persistence, so ρ falls as σ² rises."""
    noise = size * rng.standard_normal((3, len(m)))
    rho = _persistence(np.arctanh(rho) - 0.2 * noise[1] + 0.08 * noise[2])
    return m + 0.15 * noise[0], rho, sigma2 * np.exp(0.5 * noise[1])


def jump(
    old: ShockParameters, level: Array, weights: Array, rng: np.random.Generator
) -> tuple[ShockParameters, Array]:
    """Fresh ρ, σ² and P; also return each shock's log q(old) / q(new).

    A shock's outliers are fitted either by a rough η or by visits to a high block, and no walk
    joins those modes. P comes from its Dirichlet prior, and η gets a variance of roughly 1.
    """
    gammas = np.maximum(rng.standard_gamma(weights), 1e-300)
    P = gammas / gammas.sum(axis=2, keepdims=True)
    log_sigma2 = rng.normal(_LOG_SIGMA2_MEAN, _LOG_SIGMA2_SD, len(P))
    rho = _persistence(rng.normal(_for_unit_variance(log_sigma2), _PERSISTENCE_SD))
    new = ShockParameters(_kept_mean(old, P, level), rho, np.exp(log_sigma2), P)
    return new, _log_jump_density(old, weights) - _log_jump_density(new, weights)


def stationary(P: Array) -> Array:
    """(N, K): each chain's long-run share of time in each state."""
    K = P.shape[1]
    return np.linalg.solve((np.eye(K) - P + 1).transpose(0, 2, 1), np.ones(K))


def _log_jump_density(at: ShockParameters, weights: Array) -> Array:
    log_sigma2 = np.log(at.sigma2)
    squares = ((log_sigma2 - _LOG_SIGMA2_MEAN) / _LOG_SIGMA2_SD) ** 2
    squares += ((np.arctanh(at.rho) - _for_unit_variance(log_sigma2)) / _PERSISTENCE_SD) ** 2
    return (weights * np.log(at.P)).sum(axis=(1, 2)) - squares / 2


def _for_unit_variance(log_sigma2: Array) -> Array:
    """atanh ρ, since 1 − tanh² z is close to 4 exp(−2 z)."""
    return np.log(2) - log_sigma2 / 2


def _persistence(unbounded: Array) -> Array:
    return np.tanh(unbounded).clip(-_ONE, _ONE)


def _kept_mean(old: ShockParameters, P: Array, level: Array) -> Array:
    return old.m + (stationary(old.P) - stationary(P)) @ level


def _trade_two_blocks(P: Array, rng: np.random.Generator) -> Array:
    N, K, _ = P.shape
    first = rng.integers(K, size=N)
    second = (first + rng.integers(1, K, size=N)) % K
    chains = np.arange(N)
    order = np.tile(np.arange(K), (N, 1))
    order[chains, first] = second
    order[chains, second] = first
    return P[chains[:, None, None], order[:, :, None], order[:, None, :]]
