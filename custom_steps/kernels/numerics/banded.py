"""Gaussians given by a banded precision matrix.

A symmetric or lower triangular M is stored as ``band[j, d] = M[j + d, j]``. Entries that would lie
beyond the matrix are never read. LAPACK's routines take several times as long on bands this narrow.
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics.compiling import compiled, inlined, shaped


def cholesky(band: Array) -> Array | None:
    """The lower factor L in band storage, or None if the matrix is not positive definite."""
    factor = np.array(band, float, order="C")
    return factor if factor_in_place(factor) else None


@compiled
def factor_in_place(band: Array) -> bool:
    """Says whether the matrix is positive definite."""
    size, D = band.shape
    definite = True
    for j in range(size):
        definite &= 0 < band[j, 0] < np.inf
        width = min(D, size - j)
        # Loops of a known length take half the time. These suit two blocks with a lag or two.
        if width == 6:
            _eliminate(band, j, 6)
        elif width == 4:
            _eliminate(band, j, 4)
        else:
            _eliminate(band, j, width)
    return definite


@inlined
def _eliminate(band: Array, j: int, width: int) -> None:
    scale = 1 / np.sqrt(band[j, 0])
    for d in range(width):
        band[j, d] *= scale
    for d in range(1, width):
        for e in range(d, width):
            band[j + d, e - d] -= band[j, d] * band[j, e]


@compiled
def reverse_factor_in_place(factor: Array, gradient: Array) -> None:
    """Turn a gradient with respect to L into one with respect to the band of L L' (Murray 2016)."""
    size, D = factor.shape
    for back in range(size):
        j = size - 1 - back
        width = min(D, back + 1)
        if width == 6:
            _reverse(factor, gradient, j, 6)
        elif width == 4:
            _reverse(factor, gradient, j, 4)
        else:
            _reverse(factor, gradient, j, width)


@inlined
def _reverse(factor: Array, gradient: Array, j: int, width: int) -> None:
    scale = 1 / factor[j, 0]
    diagonal = gradient[j, 0]
    for d in range(1, width):
        total = gradient[j, d] - gradient[j + d, 0] * factor[j, d]
        for e in range(1, width):
            total -= gradient[j + min(d, e), abs(e - d)] * factor[j, e]
        gradient[j, d] = total * scale
        diagonal -= total * scale * factor[j, d]
    gradient[j, 0] = diagonal * scale / 2


@compiled
def solve_lower(factor: Array, right: Array) -> Array:
    """L⁻¹ right."""
    size, D = factor.shape
    x = right.copy()
    for j in range(size):
        solved = x[j] = x[j] * (1 / factor[j, 0])
        for d in range(1, min(D, size - j)):
            x[j + d] -= factor[j, d] * solved
    return x


@compiled
def solve_upper(factor: Array, right: Array) -> Array:
    """L'⁻¹ right."""
    size, D = factor.shape
    x = right.copy()
    for j in range(size - 1, -1, -1):
        total = x[j]
        for d in range(min(D, size - j) - 1, 0, -1):
            total -= factor[j, d] * x[j + d]
        x[j] = total * (1 / factor[j, 0])
    return x


@compiled
def multiply_upper(factor: Array, x: Array) -> Array:
    """L' x."""
    size, D = factor.shape
    product = np.zeros(len(x))
    for d in range(D):
        for j in range(size - d):
            product[j] += factor[j, d] * x[j + d]
    return product


@compiled
def multiply(band: Array, x: Array) -> Array:
    """M x, for a symmetric M."""
    size, D = band.shape
    product = multiply_upper(band, x)
    for d in range(1, D):
        for j in range(size - d):
            product[j + d] += band[j, d] * x[j]
    return product


@compiled
def add(first: Array, second: Array) -> Array:
    """The sum of two matrices whose bandwidths may differ."""
    narrow, wide = (first, second) if first.shape[1] < second.shape[1] else (second, first)
    total = wide.copy()
    for d in range(narrow.shape[1]):
        for j in range(len(total)):
            total[j, d] += narrow[j, d]
    return total


@compiled
def log_determinant(factor: Array) -> float:
    """Of L."""
    total = 0.0
    product = 1.0
    for j in range(len(factor)):
        product *= factor[j, 0]
        if not 1e-100 < product < 1e100:  # logs are slow
            total = total + np.log(product)
            product = 1.0
    return total + np.log(product)


class BandedGaussian(NamedTuple):
    """N(mean, (L L')⁻¹), with the banded L in ``factor``."""

    mean: Array
    factor: Array

    def whiten(self, x: Array) -> Array:
        """z = L'(x − mean), which is standard normal under this Gaussian."""
        return multiply_upper(self.factor, x - self.mean)

    def colour(self, z: Array) -> Array:
        """The inverse of ``whiten``."""
        return self.mean + solve_upper(self.factor, shaped(z))
