"""A path's curvature from the slopes of its residuals, as in the Gauss–Newton method.

It is never indefinite, and takes one evaluation where the Hessian takes a gradient for each entry
of a window. It only shapes proposals.
"""

from typing import Any, NamedTuple

from custom_steps.kernels import Array
from custom_steps.kernels.paths.differences import Differenced
from custom_steps.kernels.paths.linear_paths import band_of, window_slopes

STEP = 1e-4


class GaussNewton(NamedTuple):
    """A ``laplace.Target``, whose log density is about minus half the residuals' squares."""

    density: Differenced
    residuals: Any  # from a path (T, K) to those (trials, T, any) a ``STEP`` along each trial

    def target(self) -> "GaussNewton":
        return self

    def evaluate(self, x: Array) -> tuple[float, Array]:
        return self.density.evaluate(x)

    def log_density(self, path: Array) -> float:
        return self.density.log_density(path)

    def curvature(self, x: Array, *, definite: bool = False) -> Array:
        _, K, reach = self.density
        (residuals,) = self.residuals(x.reshape(-1, K))
        return band_of(window_slopes(residuals, K, reach) / STEP, K)
