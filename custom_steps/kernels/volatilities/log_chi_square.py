"""The ten-normal mixture of Omori, Chib, Shephard and Nakajima (2007) for log χ²(1)."""

import numpy as np
from numba import njit

from custom_steps.kernels import Array
from custom_steps.kernels.numerics.exponential import quick_exp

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
_FLOOR = 1e-150  # so that a start far from the data can still be left


@njit(cache=True, error_model="numpy", fastmath={"contract"})
def classify(x: Array, uniforms: Array) -> tuple[Array, Array]:
    """Draw a component for each entry of x (T, n), and sum the mixture's log density by column."""
    T, n = x.shape
    component, log_density = np.zeros((T, n), dtype=np.int64), np.zeros(n)
    cumulative, product = np.zeros((len(MEANS) + 1, n)), np.ones(n)
    for t in range(T):
        for j in range(len(MEANS)):
            height, mean, half_precision = _HEIGHTS[j], MEANS[j], _HALF_PRECISIONS[j]
            below, upto, row = cumulative[j], cumulative[j + 1], x[t]
            for i in range(n):
                gap = row[i] - mean
                upto[i] = below[i] + height * quick_exp(-half_precision * gap * gap)
        for j in range(1, len(MEANS)):
            for i in range(n):
                component[t, i] += uniforms[t, i] * cumulative[-1, i] >= cumulative[j, i]
        for i in range(n):
            product[i] *= cumulative[-1, i] + _FLOOR
            if product[i] < 1e-150 or t == T - 1:  # logs are slow
                log_density[i] += np.log(product[i])
                product[i] = 1.0
    return component, log_density
