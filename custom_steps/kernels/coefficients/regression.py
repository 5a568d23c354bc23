"""Coefficients of a system of regressions whose errors are correlated and heteroskedastic."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import dense, signal
from custom_steps.kernels.numerics.placed_normals import PlacedNormals
from custom_steps.kernels.numerics.signal import Signal


class Regression(NamedTuple):
    """B0 (y_t − Θ x_t) ~ N(0, diag(exp(ω_t))), with normal priors on the free entries of Θ."""

    y: Array  # (T, n)
    X: Array  # (T, k)
    B0: Array  # (n, n)
    omega: Array  # (T, n)
    prior: PlacedNormals  # of Θ (n, k)
    signal: Signal | None = None  # its x is the shocks

    def shocks(self, Theta: Array) -> Array:
        return (self.y - self.X @ Theta.T) @ self.B0.T

    def log_density(self, values: Array) -> float:
        shocks = self.shocks(self.prior.matrix(values))
        fit = signal.log_density(self.signal, shocks) - 0.5 * (shocks**2 / np.exp(self.omega)).sum()
        return self.prior.log_density(values) + float(fit)


def draw_jointly(regression: Regression, rng: np.random.Generator) -> Array:
    """An independent draw of all free entries at once. The cost grows as (n k)³."""
    return regression.prior.mean + dense.draw(*conditional(regression), rng)


def conditional(regression: Regression) -> tuple[Array, Array]:
    """Q and b such that the free entries less their prior means are N(Q⁻¹ b, Q⁻¹)."""
    y, X, B0, omega, prior, extra = regression
    (T, n), k = y.shape, X.shape[1]
    weights = np.exp(-omega)
    if k < n:  # one large product beats many tiny ones
        grams = weights.T @ (X[:, :, None] * X[:, None, :]).reshape(T, k * k)
    else:
        grams = dense.weighted_grams(X, weights).reshape(n, k * k)
    pairs = (B0[:, :, None] * B0[:, None, :]).reshape(n, n * n)
    precision = (pairs.T @ grams).reshape(n, n, k, k).transpose(0, 2, 1, 3).reshape(n * k, n * k)
    precision = precision[prior.position][:, prior.position]
    precision[np.diag_indices_from(precision)] += prior.sd**-2.0
    shocks = regression.shocks(prior.matrix(prior.mean))
    linear = prior.values(B0.T @ ((shocks * weights).T @ X))
    if extra is not None:
        equations, columns = np.divmod(prior.position, k)
        design = ((extra.weights @ B0)[..., equations] * X[:, None, columns]).reshape(
            -1, len(columns)
        )
        precision += design.T @ design
        linear += extra.misfit(shocks).ravel() @ design
    return precision, linear


def draw_along(
    regression: Regression, values: Array, directions: Array, rng: np.random.Generator
) -> Array:
    """For each row d of ``directions`` in turn, draw δ in Θ + d δ' from its exact conditional.

    With the identity this is the equation-by-equation algorithm of Carriero, Clark and
    Marcellino's corrigendum (eqs. 11-12): equation j learns from every shock that it enters. With
    the columns of B0⁻¹, each draw moves one shock alone.
    """
    _, X, B0, omega, prior, extra = regression
    Theta, prior_mean = prior.matrix(values), prior.matrix(prior.mean)
    prior_precision = prior.precision()
    weights = np.exp(-omega, order="F")
    shocks = np.asfortranarray(regression.shocks(Theta))  # so that BLAS updates it in place
    effects = directions @ B0.T
    for direction, effect, total in zip(directions, effects, effects**2 @ weights.T, strict=True):
        free = prior_precision[direction != 0].all(axis=0)
        if not free.any():
            continue
        if free.all():
            free = slice(None)  # views, not copies
        columns, pull = X[:, free], (weights * shocks) @ effect
        if extra is not None:
            loading = extra.weights @ effect
            total = total + (loading**2).sum(axis=1)
            pull = pull + (loading * extra.misfit(shocks)).sum(axis=1)
        precision = dense.weighted_gram(columns, total)
        precision.flat[:: len(precision) + 1] += (direction**2 @ prior_precision)[free]
        prior_pull = direction @ (prior_precision * (prior_mean - Theta))
        delta = dense.draw(precision, pull @ columns + prior_pull[free], rng)
        Theta[:, free] += direction[:, None] * delta
        shocks = blas.dger(-1.0, columns @ delta, effect, a=shocks, overwrite_a=True)
    return prior.values(Theta)
