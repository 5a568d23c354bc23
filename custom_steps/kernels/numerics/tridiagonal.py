"""Independent Gaussian paths, the rows of (n, T), each with a tridiagonal precision L L'."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics.compiling import compiled


class Paths(NamedTuple):
    """The density ∝ exp(linear' x − x' precision x / 2)."""

    diagonal: Array  # (n, T), of the precision
    beside: Array  # (n,): the entry beside it, in every period
    linear: Array  # (n, T)


class Factors(NamedTuple):
    inverse: Array  # (n, T): of L's diagonal
    below: Array  # (n, T): L[t + 1, t]


@compiled
def multiply(paths: Paths, x: Array) -> Array:
    """The precision times x."""
    n, T = x.shape
    diagonal, beside, _ = paths
    product = np.empty(x.shape)
    for i in range(n):
        for t in range(T):
            product[i, t] = diagonal[i, t] * x[i, t]
        for t in range(T - 1):
            product[i, t] += beside[i] * x[i, t + 1]
        for t in range(T - 1):
            product[i, t + 1] += beside[i] * x[i, t]
    return product


@compiled
def factor(diagonal: Array, beside: Array) -> Factors:
    n, T = diagonal.shape
    inverse = np.empty(diagonal.shape)
    below = np.empty(diagonal.shape)
    for t in range(T):
        for i in range(n):
            inverse[i, t] = 1 / np.sqrt(diagonal[i, t] - (below[i, t - 1] ** 2 if t else 0.0))
            below[i, t] = beside[i] * inverse[i, t]
    return Factors(inverse, below)


@compiled
def solve_lower(factors: Factors, right: Array) -> Array:
    n, T = right.shape
    inverse, below = factors
    x = np.empty(right.shape)
    for i in range(n):
        last = x[i, 0] = right[i, 0] * inverse[i, 0]
        for t in range(T - 1):
            scale = inverse[i, t + 1]
            last = x[i, t + 1] = right[i, t + 1] * scale - below[i, t] * scale * last
    return x


@compiled
def solve_upper(factors: Factors, right: Array) -> Array:
    n, T = right.shape
    inverse, below = factors
    x = np.empty(right.shape)
    for i in range(n):
        last = 0.0
        for t in range(T - 1, -1, -1):
            last = x[i, t] = right[i, t] * inverse[i, t] - below[i, t] * inverse[i, t] * last
    return x


def multiply_upper(factors: Factors, x: Array) -> Array:
    product = x / factors.inverse
    product[:, :-1] += factors.below[:, :-1] * x[:, 1:]
    return product
