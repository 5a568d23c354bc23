"""Any mean in h, made linear about a guess of the path, with slopes that change over time.

The slopes belong to the last L entries of each period's window of h, and add to the constant
``rows`` of ``whitened_paths``. A mean that is linear in h, such as a regime's effect, is exact.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics.compiling import compiled, shaped
from custom_steps.kernels.numerics.windows import folded_band, windows

_STEP = 0.3  # about h's posterior s.d., so that a kink gets its mean slope


class Expansion(NamedTuple):
    """mean_ti ≈ offset_ti + Σ_j slopes_jti u_jt, where u_t is the window h_{t−q}, ..., h_t."""

    offset: Array  # (T, n)
    slopes: Array  # (L, T, n)

    def at(self, h: Array) -> Array:
        u = windows(shaped(h).ravel(), h.shape[1], len(self.slopes))
        return self.offset + np.einsum("jti,jt->ti", self.slopes, u)


def expand(mean: Callable[[Array], Array], h: Array, lags: int) -> Expansion:
    """About this path. One difference serves every (lags + 1)-th period at once."""
    T, K = h.shape
    here = mean(h)
    slopes = np.empty((lags + 1, K, *here.shape))
    periods = np.arange(T)
    for first, k in np.ndindex(lags + 1, K):
        step = np.zeros((T, K))
        step[first :: lags + 1, k] = _STEP
        lag = (periods - first) % (lags + 1)
        slopes[lags - lag, k, periods] = (mean(h + step) - mean(h - step)) / (2 * _STEP)
    # Where the mean is undefined nearby, any expansion will do.
    through_zero = Expansion(np.zeros(here.shape), _finite(slopes).reshape(-1, *here.shape))
    return through_zero._replace(offset=_finite(here - through_zero.at(h)))


def _finite(x: Array) -> Array:
    return np.where(np.isfinite(x), x, 0.0)


@compiled
def crossed_band(rows: Array, weighted: Array, K: int) -> Array:
    """The precision's terms in a row times a slope. ``weighted`` (L, n, T) is weights × slopes."""
    L, _, T = weighted.shape
    D = rows.shape[1]
    blocks = np.zeros((D, D, T))
    for j in range(L):
        crossed = rows.T @ weighted[j]
        b = D - L + j
        for a in range(D):
            block = blocks[min(a, b), max(a, b)]
            for t in range(T):
                block[t] += (1 + (a == b)) * crossed[a, t]
    return folded_band(blocks, K)


@compiled
def add_through_crossed_band(d_rows: Array, d_band: Array, weighted: Array, K: int) -> None:
    """Carry a gradient in that band back to the rows, in place."""
    L, n, T = weighted.shape
    D = d_rows.shape[1]
    for j in range(L):
        d_crossed = np.zeros((D, T))
        b = D - L + j
        for a in range(D):
            first = min(a, b)
            lag = (D - 1 - first) // K
            for t in range(lag, T):
                d_crossed[a, t] = (1 + (a == b)) * d_band[(t - lag) * K + first % K, abs(a - b)]
        through = weighted[j] @ d_crossed.T
        for i in range(n):
            for a in range(D):
                d_rows[i, a] += through[i, a]
