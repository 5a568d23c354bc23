"""Gaussians given by a dense precision matrix."""

import numpy as np
from scipy.linalg import blas, lapack

from custom_steps.kernels import Array


def cholesky(precision: Array) -> Array:
    """The lower factor L, with L L' = precision. Reads the lower triangle alone."""
    factor, failed = lapack.dpotrf(precision, lower=1)
    if failed:
        raise np.linalg.LinAlgError(
            "A conditional precision matrix is not positive definite in floating point. Look for "
            "series that the model can fit exactly, and for very loose priors."
        )
    return factor


def solve_lower(factor: Array, vector: Array) -> Array:
    """L⁻¹ vector."""
    return blas.dtrsv(factor, vector, lower=1)


def solve_upper(factor: Array, vector: Array) -> Array:
    """L'⁻¹ vector."""
    return blas.dtrsv(factor, vector, lower=1, trans=1)


def draw(precision: Array, linear: Array, rng: np.random.Generator) -> Array:
    """Draw x with density ∝ exp(linear' x − x' precision x / 2)."""
    if not linear.size:
        return linear
    factor = cholesky(precision)
    return solve_upper(factor, solve_lower(factor, linear) + rng.standard_normal(linear.size))


def weighted_gram(columns: Array, weights: Array) -> Array:
    """The lower triangle of columns' diag(weights) columns."""
    return blas.dsyrk(1.0, (columns * np.sqrt(weights)[:, None]).T, lower=1)


def weighted_grams(columns: Array, weights: Array) -> Array:
    """The whole symmetric matrix for each column of ``weights``, stacked."""
    lower = np.array([weighted_gram(columns, each) for each in weights.T])
    return lower + np.tril(lower, -1).transpose(0, 2, 1)
