"""Unknowns that enter standard normal residuals linearly."""

from typing import NamedTuple

import numpy as np
from scipy import special

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import dense

_SCANS = 3


class LinearResiduals(NamedTuple):
    """r(x) is affine in x and standard normal, for x between ``lower`` and ``upper``."""

    trials: Array  # (1 + unknowns, residuals): r(origin), and then with each entry nudged
    origin: Array
    nudges: Array
    lower: Array
    upper: Array

    def slopes(self) -> Array:
        return (self.trials[1:] - self.trials[0]) / self.nudges[:, None]

    def conditional(self) -> tuple[Array, Array]:
        """Q and b such that, without its bounds, x is N(Q⁻¹ b, Q⁻¹)."""
        slopes = self.slopes()
        precision = slopes @ slopes.T
        return precision, precision @ self.origin - slopes @ self.trials[0]

    def log_density(self, x: Array) -> float:
        return -0.5 * float(((self.trials[0] + (x - self.origin) @ self.slopes()) ** 2).sum())


def draw_values(given: LinearResiduals, x: Array, rng: np.random.Generator) -> Array:
    """A joint draw if it falls within the bounds, and else Gibbs scans from x.

    Which of the two happens does not depend on x, and each leaves the density invariant.
    """
    precision, linear = given.conditional()
    free = dense.draw(precision, linear, rng)
    if ((given.lower < free) & (free < given.upper)).all():
        return free
    x = x.copy()
    sd = precision.diagonal() ** -0.5
    for j in [*range(len(x))] * _SCANS:
        mean = x[j] + (linear[j] - precision[j] @ x) * sd[j] ** 2
        low = given.lower[j]
        high = given.upper[j]
        new = mean + sd[j] * _truncated((low - mean) / sd[j], (high - mean) / sd[j], rng)
        x[j] = new if low < new < high else x[j]  # rounding can land on a bound
    return x


def _truncated(low: float, high: float, rng: np.random.Generator) -> float:
    """A standard normal, by inversion in the lower tail, where that is accurate."""
    if low > -high:
        return -_truncated(-high, -low, rng)
    u = rng.random()
    ends = special.log_ndtr(low) + np.log(1 - u), special.log_ndtr(high) + np.log(u)
    return float(special.ndtri_exp(np.logaddexp(*ends)))
