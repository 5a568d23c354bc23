"""The ten-normal mixture of Omori, Chib, Shephard and Nakajima (2007) for log χ²(1)."""

import numpy as np
from numba import njit

from custom_steps.kernels import Array

# Their Table 1: weight, mean and variance.
WEIGHTS, MEANS, VARIANCES = np.array(
    [
        (0.00609, 1.92677, 0.11265),
        (0.04775, 1.34744, 0.17788),
        (0.13057, 0.73504, 0.26768),
        (0.20674, 0.02266, 0.40611),
        (0.22715, -0.85173, 0.62699),
        (0.18842, -1.97278, 0.98583),
        (0.12047, -3.46788, 1.57469),
        (0.05591, -5.55246, 2.54498),
        (0.01575, -8.68384, 4.16591),
        (0.00115, -14.65000, 7.33342),
    ]
).T.copy()
_HEIGHTS = WEIGHTS / np.sqrt(VARIANCES)
_HALF_PRECISIONS = 0.5 / VARIANCES


@njit(cache=True, error_model="numpy")
def classify(x: Array, uniforms: Array) -> tuple[Array, Array]:
    """Draw a component for each entry of x (T, n), and sum the mixture's log density by column."""
    T, n = x.shape
    component, log_density = np.zeros((T, n), dtype=np.int64), np.zeros(n)
    cumulative = np.zeros(len(MEANS))
    for t in range(T):
        for i in range(n):
            total = 0.0
            for j in range(len(MEANS)):
                total += _HEIGHTS[j] * np.exp(-_HALF_PRECISIONS[j] * (x[t, i] - MEANS[j]) ** 2)
                cumulative[j] = total
            log_density[i] += np.log(total)
            for j in range(len(MEANS) - 1):
                component[t, i] += uniforms[t, i] * total >= cumulative[j]
    return component, log_density
