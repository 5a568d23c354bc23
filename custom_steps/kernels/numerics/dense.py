"""Gaussians given by a dense precision matrix."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import lapack
from custom_steps.kernels.numerics.compiling import compiled

_INDEFINITE = (
    "A conditional precision matrix is not positive definite in floating point. Look for series "
    "that the model can fit exactly, and for very loose priors."
)


@compiled
def cholesky(precision: Array) -> Array:
    """The lower factor L, with L L' = precision. Reads the lower triangle alone."""
    factor = np.zeros(precision.shape)
    for a in range(len(factor)):
        for b in range(a + 1):
            factor[a, b] = precision[a, b]
    if not lapack.factor_in_place(factor):
        raise np.linalg.LinAlgError(_INDEFINITE)
    return factor


@compiled
def solve_lower(factor: Array, vector: Array) -> Array:
    """L⁻¹ vector."""
    x = vector.copy()
    for a in range(len(x)):
        total = x[a]
        for b in range(a):
            total -= factor[a, b] * x[b]
        x[a] = total / factor[a, a]
    return x


@compiled
def solve_upper(factor: Array, vector: Array) -> Array:
    """L'⁻¹ vector."""
    x = vector.copy()
    for a in range(len(x) - 1, -1, -1):
        solved = x[a] = x[a] / factor[a, a]
        for b in range(a):
            x[b] -= factor[a, b] * solved
    return x


class DenseGaussian(NamedTuple):
    """N(mean, (L L')⁻¹), with the lower triangular L in ``factor``."""

    mean: Array
    factor: Array

    @classmethod
    def of(cls, precision: Array, linear: Array, origin: Array | float = 0.0) -> "DenseGaussian":
        """The one whose x − origin has the density that ``draw`` does."""
        factor = cholesky(precision)
        return cls(origin + solve_upper(factor, solve_lower(factor, linear)), factor)

    def whiten(self, x: Array) -> Array:
        return (x - self.mean) @ self.factor

    def colour(self, z: Array) -> Array:
        return self.mean + solve_upper(self.factor, z)

    def log_determinant(self) -> float:
        """Of L."""
        return float(np.log(self.factor.diagonal()).sum())


def draw(precision: Array, linear: Array, rng: np.random.Generator) -> Array:
    """Draw x with density ∝ exp(linear' x − x' precision x / 2)."""
    return coloured(precision, linear, rng.standard_normal(linear.size))


@compiled
def coloured(precision: Array, linear: Array, normals: Array) -> Array:
    """The draw that these standard normals give."""
    factor = cholesky(precision)
    centre = solve_lower(factor, linear)
    for a in range(len(centre)):
        centre[a] += normals[a]
    return solve_upper(factor, centre)


@compiled
def weighted_gram(X: Array, weights: Array) -> Array:
    """The lower triangle of X' diag(weights) X."""
    scaled = np.empty(X.shape)
    for t in range(len(X)):
        root = np.sqrt(weights[t])
        for a in range(X.shape[1]):
            scaled[t, a] = root * X[t, a]
    return lapack.lower_gram(scaled)


@compiled
def weighted_grams(X: Array, weights: Array) -> Array:
    """The whole symmetric matrix for each row of ``weights``, stacked."""
    k = X.shape[1]
    grams = np.empty((len(weights), k, k))
    for i in range(len(weights)):
        lower = weighted_gram(X, weights[i])
        for a in range(k):
            for b in range(a + 1):
                grams[i, a, b] = grams[i, b, a] = lower[a, b]
    return grams
