"""The joint law of motion of y and h."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import njit

from custom_steps.kernels import Array

Link = Callable[[int, Array], Array]
_MOST_SQUARINGS = 30


class Dynamics(NamedTuple):
    """The coefficients that carry y and h forward. Lag axes may be empty."""

    B: Array  # (p, n, n)
    A: Array  # (q + 1, n, K)
    Phi: Array  # (p_h, K, K)
    Psi: Array  # (p_y, K, n)

    def companion(self) -> Array:
        """How (y, h) of the last periods, oldest first, move on by one period."""
        n, K = self.A.shape[1:]
        lags = max(1, len(self.B), len(self.A) - 1, len(self.Phi), len(self.Psi))
        matrix, y, h = np.zeros((lags, n + K, n + K)), slice(n), slice(n, None)
        parts = (self.B, y, y), (self.A[1:], y, h), (self.Phi, h, h), (self.Psi, h, y)
        for part, rows, columns in parts:
            matrix[: len(part), rows, columns] = part
        matrix[:, y] += self.A[0] @ matrix[:, h]
        size = lags * (n + K)
        return np.vstack([np.eye(size - n - K, size, n + K), _side_by_side(matrix)])

    def is_explosive(self) -> bool:
        """Whether a root lies outside the unit circle, many times faster than by eigenvalues.

        A power of the companion with a norm below 1 rules that out, and a large trace proves it.
        """
        power = self.companion()
        for _ in range(_MOST_SQUARINGS):
            if np.linalg.norm(power) < 1:
                return False
            if not abs(np.trace(power)) <= 2 * len(power):
                return True
            power = power @ power
        return False

    def respond(self, impulses: Array, horizon: int, link: Link | None = None) -> Array:
        """(..., horizon + 1, n + K, shocks): ``drive`` by impulses (..., n + K, shocks)."""
        return self.drive(impulses[..., None, :, :], horizon + 1, link)

    def drive(self, inputs: Array, periods: int, link: Link | None = None) -> Array:
        """(..., periods, n + K, columns): the change in (y, h) that each column of inputs causes.

        ``inputs`` (..., the first periods, n + K, columns) are added to the equations of y and h.
        ``link(t, change in h)`` is the change in g(h), if g is not linear. Leading axes are draws.
        """
        (n, K), given = self.A.shape[-2:], inputs.shape[-3]
        pad = max(part.shape[-3] for part in self)
        B, A, Phi, Psi = map(_side_by_side, self)
        leading, columns = inputs.shape[:-3], inputs.shape[-1]
        y, h, g = (np.zeros((*leading, pad + periods, size, columns)) for size in (n, K, K))
        y[..., pad : pad + given, :, :] = inputs[..., :n, :]
        h[..., pad : pad + given, :, :] = inputs[..., n:, :]

        def lagged(matrix: Array, series: Array, end: int) -> Array:
            window = series[..., end - matrix.shape[-1] // series.shape[-2] : end, :, :]
            return matrix @ window.reshape(*leading, matrix.shape[-1], columns)

        for t in range(pad, pad + periods):
            now = h[..., t, :, :]
            now += lagged(Phi, h, t) + lagged(Psi, y, t)
            g[..., t, :, :] = now if link is None else link(t - pad, now)
            y[..., t, :, :] += lagged(B, y, t) + lagged(A, g, t + 1)
        return np.concatenate([y, h], axis=-2)[..., pad:, :, :]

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
        """Simulate y (..., T, n) and h (..., T, K) together, after the rows ``past`` of y.

        ``drift`` (T, n) is the part of y's mean that depends on neither, and ``shocks`` (..., T, n)
        lack only their common volatility. Without ``past_h``, h is 0 before it starts at its first
        innovation, with no feedback. Leading axes are separate paths from the same past.
        """
        *leading, T, K = h_innovations.shape
        n = len(B0)

        def stacked(x: Array, width: int, dtype: type = float) -> Array:
            return np.array(np.broadcast_to(x, (*leading, T, width)), dtype, order="C").reshape(
                -1, T, width
            )

        before = np.zeros((len(self.A), K)) if past_h is None else past_h
        shared = (*self, past, before, np.linalg.inv(B0), beta * np.ones(n))
        y, h = stacked(drift, n), stacked(h_innovations, K)
        _roll_forward(
            *(np.array(x, dtype=float, order="C") for x in shared),
            y,
            h,
            stacked(shocks, n),
            stacked(membership, n, np.int64),
            past_h is None,
            exponential,
        )
        return y.reshape(*leading, T, n), h.reshape(*leading, T, K)


def _side_by_side(coefficients: Array) -> Array:
    """(..., rows, lags × columns), the oldest lag first."""
    *leading, lags, rows, columns = coefficients.shape
    oldest_first = np.moveaxis(coefficients[..., ::-1, :, :], -3, -2)
    return oldest_first.reshape(*leading, rows, lags * columns)


@njit(cache=True)
def _roll_forward(
    B: Array,
    A: Array,
    Phi: Array,
    Psi: Array,
    past: Array,
    past_h: Array,
    inverse: Array,
    beta: Array,
    y_paths: Array,
    h_paths: Array,
    shocks: Array,
    membership: Array,
    fresh_start: bool,
    exponential: bool,
) -> None:
    """The paths arrive holding the drift and the innovations, and are completed in place."""
    paths, T, n = shocks.shape
    for path in range(paths):
        y, h = np.vstack((past, y_paths[path])), np.vstack((past_h, h_paths[path]))
        g = np.exp(h) if exponential else h
        for t in range(T):
            y_now, h_now = len(past) + t, len(past_h) + t
            if t > 0 or not fresh_start:
                _add_lags(h[h_now], Phi, h, h_now - 1)
                _add_lags(h[h_now], Psi, y, y_now - 1)
            for k in range(h.shape[1] if exponential else 0):
                g[h_now, k] = np.exp(h[h_now, k])
            _add_lags(y[y_now], B, y, y_now - 1)
            _add_lags(y[y_now], A, g, h_now)
            for j in range(n):
                if shocks[path, t, j] != 0:
                    own_h = h[h_now, membership[path, t, j]]
                    shock = shocks[path, t, j] * np.exp(beta[j] * own_h / 2)
                    for i in range(n):
                        y[y_now, i] += inverse[i, j] * shock
        y_paths[path], h_paths[path] = y[len(past) :], h[len(past_h) :]


@njit(cache=True, fastmath={"reassoc"})
def _add_lags(total: Array, coefficients: Array, series: Array, newest: int) -> None:
    for lag in range(min(len(coefficients), newest + 1)):
        for i in range(len(total)):
            product = 0.0
            for j in range(series.shape[1]):
                product += coefficients[lag, i, j] * series[newest - lag, j]
            total[i] += product
