"""Each period's window u_t = (x_{t−q}, ..., x_t) of a flattened path, as a column of (D, T).

Time runs along the rows, so that loops over it are long and the compiler can vectorise them.
"""

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics.compiling import compiled


@compiled
def windows(x: Array, K: int, D: int) -> Array:
    """The path has K entries a period, and is 0 before the first."""
    T = len(x) // K
    u = np.zeros((D, T))
    for a in range(D):
        lag = (D - 1 - a) // K
        k = a % K
        row = u[a, lag:]
        for t in range(T - lag):
            row[t] = x[t * K + k]
    return u


@compiled
def folded(pulls: Array, K: int) -> Array:
    """Turn a gradient with respect to the windows into one with respect to the path."""
    D, T = pulls.shape
    gradient = np.zeros(T * K)
    for a in range(D):
        lag = (D - 1 - a) // K
        k = a % K
        row = pulls[a, lag:]
        for t in range(T - lag):
            gradient[t * K + k] += row[t]
    return gradient


@compiled
def folded_band(blocks: Array, K: int) -> Array:
    """The same for curvatures (D, D, T), of which it reads the upper triangles."""
    D, _, T = blocks.shape
    band = np.zeros((T * K, D))
    for a in range(D):
        lag = (D - 1 - a) // K
        k = a % K
        for d in range(D - a):
            row = blocks[a, a + d, lag:]
            for t in range(T - lag):
                band[t * K + k, d] += row[t]
    return band
