"""Unknowns that enter standard normal residuals linearly."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import dense


class LinearResiduals(NamedTuple):
    """r(x) = r(0) + Σ_j x_j (r(unit_j) − r(0)) is standard normal."""

    trials: Array  # (1 + unknowns, residuals): r(0), and then each r(unit_j)

    def slopes(self) -> Array:
        return self.trials[1:] - self.trials[0]

    def log_density(self, x: Array) -> float:
        return -0.5 * float(((self.trials[0] + x @ self.slopes()) ** 2).sum())


def draw_values(given: LinearResiduals, rng: np.random.Generator) -> Array:
    slopes = given.slopes()
    return dense.draw(slopes @ slopes.T, -slopes @ given.trials[0], rng)
