"""The ten-normal mixture of Omori, Chib, Shephard and Nakajima (2007) for log χ²(1)."""

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics.compiling import compiled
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
_CHUNK = 256  # entries at a time, which stay in the fastest cache


@compiled
def classify(x: Array, uniforms: Array) -> tuple[Array, Array]:
    """Draw a component for each entry of x (T, n), and sum the mixture's log density by column."""
    T, n = x.shape
    size = x.size
    component = np.zeros(size, np.int64)
    density = np.empty(size)
    cumulative = np.zeros((len(MEANS) + 1, _CHUNK))
    for first in range(0, size, _CHUNK):
        values = x.reshape(-1)[first : first + _CHUNK]
        chances = uniforms.reshape(-1)[first:]
        chosen = component[first:]
        total = density[first:]
        for j in range(len(MEANS)):
            height = _HEIGHTS[j]
            mean = MEANS[j]
            half_precision = _HALF_PRECISIONS[j]
            below = cumulative[j]
            upto = cumulative[j + 1]
            for e in range(len(values)):
                gap = values[e] - mean
                upto[e] = below[e] + height * quick_exp(-half_precision * gap * gap)
        for e in range(len(values)):
            total[e] = cumulative[-1, e]
        for j in range(1, len(MEANS)):
            for e in range(len(values)):
                chosen[e] += chances[e] * total[e] >= cumulative[j, e]
    log_density = np.zeros(n)
    for i in range(n):
        product = 1.0
        for t in range(T):
            product *= density[t * n + i] + _FLOOR
            if product < 1e-150 or t == T - 1:  # logs are slow
                log_density[i] = log_density[i] + np.log(product)
                product = 1.0
    return component.reshape(T, n), log_density
