"""An exponential that the compiler can vectorise, which the C library's is not."""

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics.compiling import compiled, inlined

_LOWEST = -345.0  # e^−345 = 1e-150, so that products of two never become subnormal, and slow


@inlined
def quick_exp(x: float) -> float:
    """exp(x) for x ≤ 345, to a relative error below 1e-12, or 0 where it is below 1e-150."""
    r = (x if x > _LOWEST else _LOWEST) * (1 / 1024)
    y = 1 / 362880 + r * (
        1 / 3628800 + r * (1 / 39916800 + r * (1 / 479001600 + r * (1 / 6227020800)))
    )
    y = 1 / 120 + r * (1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * y)))
    y = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * y))))
    for _ in range(10):
        y *= y
    return y if x > _LOWEST else 0.0


@compiled
def precisions(log_variances: Array) -> Array:
    """exp(−x), of a matrix."""
    found = np.empty(log_variances.shape)
    x = log_variances.reshape(-1)
    y = found.reshape(-1)
    for e in range(len(x)):
        y[e] = quick_exp(-x[e])
    return found
