"""A path as standard normals z, in a Gaussian that follows the other parameters.

    x = x̄ + K⁻¹ g + L'⁻¹ z,   where K = L L' = J' J and g = −J' r

J holds the slopes of the residuals r at a fixed path x̄. If they are linear in the path, this is its
exact conditional, and z is independent of the parameters. ``pulled_back`` is the map's derivative,
taken in reverse by hand.
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import banded
from custom_steps.kernels.numerics.compiling import shaped
from custom_steps.kernels.numerics.windows import folded, windows
from custom_steps.kernels.paths.gauss_newton import STEP
from custom_steps.kernels.paths.linear_paths import band_of, window_slopes, window_trials


class PathMap(NamedTuple):
    typical: Array  # x̄ (T, width)
    slopes: Array  # (T, window, columns)
    values: Array  # (T, columns)
    count: int  # type: ignore[assignment]
    factor: Array
    centre: Array  # L⁻¹ g

    @classmethod
    def of(cls, tried: Array, count: int, typical: Array) -> "PathMap":
        """``tried`` (trials, T, columns) is at x̄ and a ``STEP`` along each of the ``trials``.

        Its first ``count`` columns are residuals. The rest are the logs of their standard
        deviations, whose slopes hold the other half of what a variance says of the path.
        """
        width = typical.shape[1]
        slopes = window_slopes(tried, width, (len(tried) - 1) // width - 1) / STEP
        factor = banded.cholesky(band_of(slopes, width))
        if factor is None:
            raise np.linalg.LinAlgError("The path's curvature is not finite.")
        values = tried[0].copy()
        values[:, count:] = 1
        gradient = -folded(shaped((slopes @ values[..., None])[..., 0].T), width)
        return cls(typical, slopes, values, count, factor, banded.solve_lower(factor, gradient))

    def whiten(self, path: Array) -> Array:
        return banded.multiply_upper(self.factor, (path - self.typical).ravel()) - self.centre

    def colour(self, z: Array) -> Array:
        change = banded.solve_upper(self.factor, self.centre + z)
        return np.asarray(self.typical + change.reshape(self.typical.shape))

    def log_jacobian(self) -> float:
        return -float(banded.log_determinant(self.factor))

    def pulled_back(self, path: Array, gradient: Array) -> Array:
        """The gradient in ``tried`` of f(path) + ``log_jacobian`` at a fixed z, from f's own."""
        T, window, _ = self.slopes.shape
        width = self.typical.shape[1]
        of_centre = banded.solve_lower(self.factor, shaped(gradient).ravel())
        of_gradient = banded.solve_upper(self.factor, of_centre)

        def below(x: Array) -> Array:
            """(size, window): each entry, and those that follow it."""
            return np.lib.stride_tricks.sliding_window_view(np.r_[x, np.zeros(window - 1)], window)

        of_band = -below((path - self.typical).ravel()) * of_centre[:, None]
        of_band -= below(of_gradient) * self.centre[:, None]
        of_band[:, 0] -= 1 / self.factor[:, 0]
        of_band = shaped(of_band)
        banded.reverse_factor_in_place(self.factor, of_band)

        # Each period's block went into the band, but for its rows before the sample.
        rows, columns = np.triu_indices(window)
        padded = np.concatenate([np.zeros((window - width, window)), of_band])
        of_blocks = np.zeros((T, window, window))
        of_blocks[:, rows, columns] = padded[width * np.arange(T)[:, None] + rows, columns - rows]
        in_windows = windows(of_gradient, width, window).T
        of_slopes = (of_blocks + of_blocks.mT) @ self.slopes
        of_slopes -= in_windows[:, :, None] * self.values[:, None]
        of_values = -(in_windows[:, None] @ self.slopes)[:, 0]
        of_values[:, self.count :] = 0

        found = np.empty((1 + window, *self.values.shape))
        trial = window_trials(T, width, window // width - 1)
        found[trial, np.arange(T)[:, None]] = of_slopes / STEP
        found[0] = of_values - found[1:].sum(axis=0)
        return found
