"""Paths that enter standard normal residuals linearly: the precision sampler.

A period's residuals read the paths' last few rows, so the paths' precision is banded (Chan and
Jeliazkov 2009). A few constants, such as an intercept, may be drawn with them, and border the band.
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import banded, dense
from custom_steps.kernels.numerics.compiling import shaped
from custom_steps.kernels.numerics.windows import folded, folded_band


class BorderedGaussian(NamedTuple):
    """N(P⁻¹ linear, P⁻¹), where P = F F' and F = [[band, 0], [border, corner]]."""

    band: Array
    border: Array  # (constants, the paths' entries)
    corner: Array
    centre: Array  # F⁻¹ linear

    def whiten(self, x: Array) -> Array:
        paths, constants = np.split(x, [len(self.band)])
        of_paths = banded.multiply_upper(self.band, shaped(paths)) + constants @ self.border
        return np.concatenate([of_paths, constants @ self.corner]) - self.centre

    def colour(self, z: Array) -> Array:
        of_paths, of_constants = np.split(z + self.centre, [len(self.band)])
        constants = dense.solve_upper(self.corner, shaped(of_constants))
        paths = banded.solve_upper(self.band, of_paths - constants @ self.border)
        return np.concatenate([paths, constants])


def trials(periods: int, width: int, reach: int, constants: int) -> tuple[Array, Array]:
    """The paths (trials, periods, width) and the constants at which to find the residuals.

    The first is zero. Rows more than ``reach`` apart meet in no residual, so one trial gives the
    slopes in every (reach + 1)-th of them. The last trials are the constants'.
    """
    window = (reach + 1) * width
    paths = np.zeros((1 + window + constants, periods, width))
    for trial in range(window):
        first, column = divmod(trial, width)
        paths[1 + trial, first :: reach + 1, column] = 1
    return paths, np.eye(len(paths), constants, -1 - window)


def window_trials(periods: int, width: int, reach: int) -> Array:
    """(T, window): the trial that moves each entry of a period's last rows, the oldest first."""
    rows, columns = np.divmod(np.arange((reach + 1) * width), width)
    return 1 + (np.arange(periods)[:, None] + rows + 1) % (reach + 1) * width + columns


def window_slopes(residuals: Array, width: int, reach: int) -> Array:
    """(T, window, residuals): in those entries, from the residuals at the ``trials``."""
    periods = residuals.shape[1]
    moved = residuals[window_trials(periods, width, reach), np.arange(periods)[:, None]]
    return np.asarray(moved - residuals[0][:, None])


def band_of(slopes: Array, width: int) -> Array:
    """The precision that standard normal residuals with these ``window_slopes`` give the path."""
    return np.asarray(folded_band(shaped(np.moveaxis(slopes @ slopes.mT, 0, 2)), width))


class LinearPaths(NamedTuple):
    """The residuals at each of the ``trials``. The unknowns are the paths' rows, then constants."""

    by_period: Array  # (trials, T, residuals)
    others: Array  # (trials, residuals): those that hold no path
    width: int
    reach: int

    def conditional(self) -> BorderedGaussian:
        window = (self.reach + 1) * self.width
        slopes = window_slopes(self.by_period, self.width, self.reach)
        band = band_of(slopes, self.width)
        if not banded.factor_in_place(band):
            raise np.linalg.LinAlgError("The precision of the paths is not positive definite.")

        # The constants' slopes, and then minus the residuals at zero.
        sides = np.concatenate(
            [self.by_period[1 + window :] - self.by_period[0], -self.by_period[:1]]
        )
        pulls = (slopes @ np.moveaxis(sides, 0, 2)).T
        solved = np.array([banded.solve_lower(band, folded(shaped(x), self.width)) for x in pulls])
        others = np.concatenate([self.others[1 + window :] - self.others[0], -self.others[:1]])
        whole = np.concatenate([sides.reshape(len(sides), -1), others], axis=1)
        left = whole @ whole.T - solved @ solved.T
        corner = dense.cholesky(shaped(left[:-1, :-1])) if len(left) > 1 else np.zeros((0, 0))
        centre = np.concatenate([solved[-1], dense.solve_lower(corner, shaped(left[-1, :-1]))])
        return BorderedGaussian(band, solved[:-1], corner, centre)
