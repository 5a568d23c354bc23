"""Unknown entries of a series that enters Gaussian residuals through its lags."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import banded
from custom_steps.kernels.numerics.compiling import compiled
from custom_steps.kernels.paths.bounded import draw_below


class Moves(NamedTuple):
    """Free value j moves the unknowns ``reach[j]`` by ``slopes[j]``: each is (free, a few)."""

    reach: Array
    slopes: Array

    def projected(self, band: Array, gradient: Array) -> tuple[Array, Array]:
        """The free values' precision, which is still banded, and their gradient."""
        earliest = np.minimum.accumulate(self.reach.min(axis=1)[::-1])[::-1]
        ends = np.searchsorted(earliest, self.reach.max(axis=1) + band.shape[1])
        found = np.zeros((len(ends), (ends - np.arange(len(ends))).max()))
        _project(band, self.reach, self.slopes, found)
        return found, (gradient[self.reach] * self.slopes).sum(axis=1)


class Gaps(NamedTuple):
    """r_t = W_t (Σ_l D_l y_{t−l} + a known part) is standard normal, for lags l from 0.

    W_t is diag(``weights``_t), and the last K rows also take ``cross``_t times the first ones. So
    the unknown entries of y (T, n) are jointly Gaussian, and their precision is banded: two of them
    meet in a residual only if they are within the longest lag of each other.
    """

    residuals: Array  # (T, rows): Σ_l D_l y_{t−l} + the known part, at the ``current`` values
    D: Array  # (lags + 1, rows, n)
    weights: Array  # (T, rows)
    cross: Array  # (T, K, rows − K)
    at: Array  # (m,): the unknowns' positions in y.ravel(), rising
    current: Array  # (m,), or else the free values behind them
    moves: Moves | None = None  # where aggregates tie the unknowns
    upper: Array | float = np.inf  # the bounds below which censored values lie

    def conditional(self) -> tuple[Array, Array]:
        """The banded precision, and the gradient of the log density at the current values."""
        times, columns = np.divmod(self.at, self.D.shape[2])
        reach = np.searchsorted(times, times + len(self.D)) - np.arange(len(times))
        band = np.zeros((len(times), reach.max()))
        gradient = np.zeros(len(times))
        _accumulate(*map(np.ascontiguousarray, self[:4]), times, columns, band, gradient)
        return self.moves.projected(band, gradient) if self.moves else (band, gradient)

    def log_density(self, values: Array) -> float:
        band, gradient = self.conditional()
        change = values - self.current
        return float(change @ (gradient - 0.5 * banded.multiply(band, change)))


def draw_gaps(given: Gaps, rng: np.random.Generator) -> Array:
    """An exact draw of all the unknowns at once, which is independent unless some are bounded."""
    band, gradient = given.conditional()
    factor = banded.cholesky(band)
    if factor is None:
        raise np.linalg.LinAlgError("The precision of the missing values is not positive definite.")
    step = banded.solve_upper(factor, banded.solve_lower(factor, gradient))
    gaussian = banded.BandedGaussian(given.current + step, factor)
    if np.isfinite(given.upper).any():
        return draw_below(gaussian, np.asarray(given.upper), given.current, rng)
    return gaussian.colour(rng.standard_normal(len(gradient)))


@compiled
def _accumulate(
    residuals: Array,
    D: Array,
    weights: Array,
    cross: Array,
    times: Array,
    columns: Array,
    band: Array,
    gradient: Array,
) -> None:
    rows = residuals.shape[1]
    n = cross.shape[2]
    for t in range(times[0], len(residuals)):
        first = np.searchsorted(times, t + 1 - len(D))
        stop = np.searchsorted(times, t + 1)
        # A row of slopes for each unknown that this period sees, and then the residuals.
        stacked = np.empty((stop - first + 1, rows))
        for j in range(first, stop):
            stacked[j - first] = D[t - times[j], :, columns[j]]
        stacked[-1] = residuals[t]
        for row in stacked:
            passed = (cross[t] * row[:n]).sum(axis=1)
            row *= weights[t]
            row[n:] += passed
        products = stacked @ stacked.T
        for j in range(stop - first):
            gradient[first + j] -= products[-1, j]
            band[first + j, : stop - first - j] += products[j, j:-1]


@compiled
def _project(band: Array, reach: Array, slopes: Array, found: Array) -> None:
    for a in range(len(found)):
        for b in range(a, min(a + found.shape[1], len(found))):
            for i in range(reach.shape[1]):
                for j in range(reach.shape[1]):
                    first = min(reach[a, i], reach[b, j])
                    gap = abs(reach[a, i] - reach[b, j])
                    if gap < band.shape[1]:
                        found[a, b - a] += slopes[a, i] * slopes[b, j] * band[first, gap]
