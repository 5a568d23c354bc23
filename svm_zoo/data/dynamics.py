"""The joint law of motion of y and h."""

from typing import NamedTuple

import numpy as np
from numba import njit

from custom_steps.kernels import Array


class Dynamics(NamedTuple):
    """The coefficients that carry y and h forward. Lag axes may be empty."""

    B: Array  # (p, n, n)
    A: Array  # (q + 1, n, K)
    Phi: Array  # (p_h, K, K)
    Psi: Array  # (p_y, K, n)

    def transition(self) -> Array:
        """(..., n + K, lags (n + K)): how (y, h) of the last periods, oldest first, move (y, h).

        Leading axes, such as draws, are kept. h's effect on y within the period is substituted in.
        """
        n, K = self.A.shape[-2:]
        lags = max(1, *(x.shape[-3] for x in (self.B, self.A[..., 1:, :, :], self.Phi, self.Psi)))
        matrix = np.zeros((*self.A.shape[:-3], lags, n + K, n + K))
        y, h = slice(n), slice(n, None)
        parts = (self.B, y, y), (self.A[..., 1:, :, :], y, h), (self.Phi, h, h), (self.Psi, h, y)
        for part, rows, columns in parts:
            matrix[..., : part.shape[-3], rows, columns] = part
        if self.A.shape[-3]:
            matrix[..., y, :] += self.A[..., :1, :, :] @ matrix[..., h, :]
        oldest_first = np.moveaxis(matrix[..., ::-1, :, :], -3, -2)
        return oldest_first.reshape(*matrix.shape[:-3], n + K, lags * (n + K))

    def largest_root(self) -> float:
        """Above 1, the system is explosive."""
        transition = self.transition()
        size, width = transition.shape
        companion = np.vstack([np.eye(width - size, width, size), transition])
        return float(np.abs(np.linalg.eigvals(companion)).max())

    def respond(self, impulses: Array, horizon: int) -> Array:
        """(..., horizon + 1, n + K, shocks): (y, h) after the impulses (..., K, shocks)."""
        transition = self.transition()
        size, width = transition.shape[-2:]
        path = np.zeros((*impulses.shape[:-2], width + horizon * size, impulses.shape[-1]))
        on_impact = self.A[..., :1, :, :].sum(axis=-3) @ impulses
        path[..., width - size : width, :] = np.concatenate([on_impact, impulses], axis=-2)
        for start in range(0, horizon * size, size):
            end = start + width
            path[..., end : end + size, :] = transition @ path[..., start:end, :]
        return path[..., width - size :, :].reshape(*path.shape[:-2], horizon + 1, size, -1)

    def respond_in_levels(self, impulses: Array, horizon: int, level: Array) -> Array:
        """The same where exp(h) enters the mean, from a baseline with exp(h) = level (..., K)."""
        y: list[Array] = []
        h: list[Array] = []
        g: list[Array] = []
        for t in range(horizon + 1):
            h.append(impulses * (t == 0) + _lagged(self.Phi, h) + _lagged(self.Psi, y))
            g.append(level[..., None] * np.expm1(h[-1]))
            y.append(np.asarray(_lagged(self.B, y) + _lagged(self.A, g)))
        return np.concatenate([np.stack(y, axis=-3), np.stack(h, axis=-3)], axis=-2)

    def roll_forward(
        self,
        past: Array,
        drift: Array,
        h_innovations: Array,
        B0: Array,
        shocks: Array,
        membership: Array,
        *,
        beta: Array | float = 1.0,
        past_h: Array | None = None,
        exponential: bool = False,
    ) -> tuple[Array, Array]:
        """Simulate y (T, n) and h (T, K) together, after the rows ``past`` of y.

        ``drift`` (T, n) is the part of y's mean that depends on neither, and ``shocks`` (T, n) lack
        only their common volatility. Without ``past_h``, h is 0 before it starts at its first
        innovation, with no feedback.
        """
        before = np.zeros((len(self.A), h_innovations.shape[1])) if past_h is None else past_h
        paths = np.vstack([past, drift]), np.vstack([before, h_innovations])
        floats = (*self, *paths, np.linalg.inv(B0), shocks, beta * np.ones(len(B0)))
        arrays = (np.array(x, dtype=float, order="C") for x in floats)
        blocks = np.array(membership, dtype=np.int64, order="C")
        return _roll_forward(*arrays, blocks, past_h is None, exponential)


def _lagged(coefficients: Array, history: list[Array]) -> Array | int:
    """The first matrix times the newest entry, plus the second times the one before, and so on."""
    pairs = zip(np.moveaxis(coefficients, -3, 0), reversed(history), strict=False)
    return sum(matrix @ values for matrix, values in pairs)


@njit(cache=True)
def _roll_forward(
    B: Array,
    A: Array,
    Phi: Array,
    Psi: Array,
    y: Array,
    h: Array,
    inverse: Array,
    shocks: Array,
    beta: Array,
    membership: Array,
    fresh_start: bool,
    exponential: bool,
) -> tuple[Array, Array]:
    T, n = shocks.shape
    g = np.exp(h) if exponential else h
    for t in range(T):
        y_now, h_now = len(y) - T + t, len(h) - T + t
        if t > 0 or not fresh_start:
            _add_lags(h[h_now], Phi, h, h_now - 1)
            _add_lags(h[h_now], Psi, y, y_now - 1)
        for k in range(h.shape[1] if exponential else 0):
            g[h_now, k] = np.exp(h[h_now, k])
        _add_lags(y[y_now], B, y, y_now - 1)
        _add_lags(y[y_now], A, g, h_now)
        for j in range(n):
            shock = shocks[t, j] * np.exp(beta[j] * h[h_now, membership[t, j]] / 2)
            for i in range(n):
                y[y_now, i] += inverse[i, j] * shock
    return y[-T:], h[-T:]


@njit(cache=True)
def _add_lags(total: Array, coefficients: Array, series: Array, newest: int) -> None:
    for lag in range(min(len(coefficients), newest + 1)):
        for i in range(len(total)):
            for j in range(series.shape[1]):
                total[i] += coefficients[lag, i, j] * series[newest - lag, j]
