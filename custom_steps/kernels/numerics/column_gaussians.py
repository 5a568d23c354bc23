"""Independent Gaussian columns (T, n), each with a tridiagonal precision L L'."""

from typing import NamedTuple

import numpy as np
from numba import njit

from custom_steps.kernels import Array


class ColumnFactors(NamedTuple):
    inverse: Array  # (T, n): of L's diagonal
    below: Array  # (T, n): L[t + 1, t]

    @classmethod
    def of(cls, diagonal: Array, beside: Array) -> "ColumnFactors":
        return cls(*_factor(diagonal, beside))

    def solve_lower(self, right: Array) -> Array:
        return _solve_lower(*self, right)

    def solve_upper(self, right: Array) -> Array:
        return _solve_upper(*self, right)

    def multiply_upper(self, x: Array) -> Array:
        product = x / self.inverse
        product[:-1] += self.below[:-1] * x[1:]
        return product


@njit(cache=True, error_model="numpy")
def _factor(diagonal: Array, beside: Array) -> tuple[Array, Array]:
    inverse, below = np.empty(diagonal.shape), np.zeros(diagonal.shape)
    for t in range(len(diagonal)):
        for i in range(len(beside)):
            inverse[t, i] = 1 / np.sqrt(diagonal[t, i] - (below[t - 1, i] ** 2 if t else 0.0))
            below[t, i] = beside[i] * inverse[t, i]
    return inverse, below


@njit(cache=True)
def _solve_lower(inverse: Array, below: Array, right: Array) -> Array:
    x = right * inverse
    for t in range(1, len(x)):
        for i in range(x.shape[1]):
            x[t, i] -= below[t - 1, i] * inverse[t, i] * x[t - 1, i]
    return x


@njit(cache=True)
def _solve_upper(inverse: Array, below: Array, right: Array) -> Array:
    x = right * inverse
    for t in range(len(x) - 2, -1, -1):
        for i in range(x.shape[1]):
            x[t, i] -= below[t, i] * inverse[t, i] * x[t + 1, i]
    return x
