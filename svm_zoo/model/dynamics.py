"""How changes in y and h spread where the equations are linear: a closed form for responses."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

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
        matrix = np.zeros((lags, n + K, n + K))
        y = slice(n)
        h = slice(n, None)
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
        n, K = self.A.shape[-2:]
        given = inputs.shape[-3]
        pad = max(part.shape[-3] for part in self)
        B, A, Phi, Psi = map(_side_by_side, self)
        leading = inputs.shape[:-3]
        columns = inputs.shape[-1]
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


def _side_by_side(coefficients: Array) -> Array:
    """(..., rows, lags × columns), the oldest lag first."""
    *leading, lags, rows, columns = coefficients.shape
    oldest_first = np.moveaxis(coefficients[..., ::-1, :, :], -3, -2)
    return oldest_first.reshape(*leading, rows, lags * columns)
