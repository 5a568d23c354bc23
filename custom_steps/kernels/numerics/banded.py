"""Gaussians given by a banded precision matrix.

A symmetric or lower triangular M is stored as ``band[i, d] = M[i + d, i]``, the transpose of
LAPACK's lower band storage, so that LAPACK reads it without a copy.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from custom_steps.kernels import Array


def cholesky(band: Array) -> Array | None:
    """The lower factor L in band storage, or None if the matrix is not positive definite."""
    factor, failed = lapack.dpbtrf(band.T, lower=1)
    return None if failed or not np.isfinite(factor[0].sum()) else factor.T


def solve_lower(factor: Array, right: Array) -> Array:
    """L⁻¹ right, for a vector or a matrix."""
    return lapack.dtbtrs(factor.T, right, uplo="L")[0]


def solve_upper(factor: Array, right: Array) -> Array:
    """L'⁻¹ right, for a vector or a matrix."""
    return lapack.dtbtrs(factor.T, right, uplo="L", trans="T")[0]


def multiply(band: Array, vector: Array) -> Array:
    """M vector, for a symmetric M."""
    return blas.dsbmv(band.shape[1] - 1, 1.0, band.T, vector, lower=1)


def add(first: Array, second: Array) -> Array:
    """The sum of two matrices whose bandwidths may differ."""
    narrow, wide = sorted((first, second), key=lambda band: band.shape[1])
    total = wide.copy()
    total[:, : narrow.shape[1]] += narrow
    return total


class BandedGaussian(NamedTuple):
    """N(mean, (L L')⁻¹), with the banded L in ``factor``."""

    mean: Array
    factor: Array

    def whiten(self, x: Array) -> Array:
        """z = L'(x − mean), which is standard normal under this Gaussian."""
        width = self.factor.shape[1] - 1
        return blas.dtbmv(width, self.factor.T, x - self.mean, lower=1, trans=1)

    def colour(self, z: Array) -> Array:
        """The inverse of ``whiten``."""
        return self.mean + solve_upper(self.factor, z)
