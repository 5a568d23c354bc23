"""The ridge between an index's effect on the economy, φ, and the economy's on it, ψ.

With r_t = B0⁻¹ diag(exp(ω_t / 2)) e_t and the index's surprise v_t = ψ' e_t + u_t, adding d v_t to
the mean leaves r_t − d v_t. Under constant variances the data could not tell the two apart: B0, the
level of ω, ψ and u's variance follow so that (r − d v, v) has the covariance that it must. Steps
compose as d's add, so a symmetric d is a proposal that needs only the Jacobian.
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array


class IndexSystem(NamedTuple):
    A: Array  # (lags from 0, n, 1)
    B: Array  # (lags from 1, n, n)
    B0: Array  # unit lower triangular
    psi: Array  # (n,)
    variance: Array  # (1, 1), of u
    eta: Array  # (T, n)
    m: Array


class Surprise(NamedTuple):
    """v_t as weights on the mean's regressors, and the mean of ω less η."""

    of_index: Array  # (lags from 0, 1, 1)
    of_data: Array  # (lags from 1, 1, n)
    offset: Array


def level(system: IndexSystem, surprise: Surprise) -> Array:
    return np.asarray(system.eta.mean(axis=0) + surprise.offset)


def covariance(system: IndexSystem, surprise: Surprise) -> Array:
    """Of (r, v), at the mean of ω."""
    root = np.linalg.inv(system.B0) * np.exp(level(system, surprise) / 2)
    loadings = np.vstack([root, system.psi])
    found = loadings @ loadings.T
    found[-1, -1] += system.variance.item()
    return np.asarray(found)


def directions(system: IndexSystem, surprise: Surprise) -> tuple[Array, Array]:
    """Columns that whiten d, and the step along each that turns r's covariance with v around.

    They come from r's covariance given v, which no step along the ridge changes.
    """
    joint = covariance(system, surprise)
    slopes = joint[-1, :-1] / joint[-1, -1]
    root = np.linalg.cholesky(joint[:-1, :-1] / joint[-1, -1] - np.outer(slopes, slopes))
    return root, 2 * np.linalg.solve(root, slopes)


def along_ridge(system: IndexSystem, surprise: Surprise, d: Array) -> tuple[IndexSystem, float]:
    """The system after a step, and the log Jacobian."""
    mixing = np.eye(len(d) + 1)
    mixing[:-1, -1] = -d
    root = np.linalg.cholesky(mixing @ covariance(system, surprise) @ mixing.T)
    sd = np.diag(root)[:-1]
    rise = 2 * np.log(sd) - level(system, surprise)
    moved = IndexSystem(
        A=system.A + d[:, None] * surprise.of_index,
        B=system.B + d[:, None] * surprise.of_data,
        B0=np.linalg.inv(root[:-1, :-1] / sd),
        psi=root[-1, :-1],
        variance=root[-1:, -1:] ** 2,
        eta=system.eta + rise,
        m=system.m + rise,
    )
    # A step keeps the covariance's volume, so only the way there and back counts.
    return moved, float(-(np.arange(len(d))[::-1] + 1.5) @ rise)
