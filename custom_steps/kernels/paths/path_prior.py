"""The Gaussian prior of a path that follows a vector autoregression."""

from typing import NamedTuple

import numpy as np
from numba import njit

from custom_steps.kernels import Array


class PathPrior(NamedTuple):
    """h_t = drift_t + Σ_l Φ_l h_{t−l} + N(0, Σ), but h_1 = drift_1 + N(0, initial_covariance).

    h is 0 before the first period. Vectors over the whole path are h.ravel(): period by period.
    """

    Phi: Array  # (lags, K, K)
    Sigma: Array  # (K, K)
    initial_covariance: Array  # (K, K)
    drift: Array  # (T, K)

    def log_density(self, h: Array) -> float:
        """The log density of a path (T, K), up to a constant that no parameter changes."""
        innovations = h - self.drift
        for lag, Phi in enumerate(self.Phi, start=1):
            innovations[lag:] -= h[:-lag] @ Phi.T
        return -0.5 * float(np.vdot(innovations, self.weigh(innovations))) - self.log_scale()

    def log_scale(self) -> float:
        """Half the log determinant of the path's covariance."""
        later = (len(self.drift) - 1) * np.linalg.slogdet(self.Sigma)[1]
        return 0.5 * float(np.linalg.slogdet(self.initial_covariance)[1] + later)

    def weigh(self, innovations: Array) -> Array:
        """Multiply each period of (..., T, K) by the precision of its innovation."""
        weighed = _times(innovations, np.linalg.inv(self.Sigma))
        weighed[..., 0, :] = innovations[..., 0, :] @ np.linalg.inv(self.initial_covariance)
        return weighed

    def pull(self, weighed: Array) -> Array:
        """Turn a gradient (..., T, K) with respect to innovations into one with respect to h."""
        pulled = weighed.copy()
        for lag, Phi in enumerate(self.Phi, start=1):
            pulled[..., :-lag, :] -= _times(weighed, Phi)[..., lag:, :]
        return pulled

    def linear(self) -> Array:
        """The precision times the mean, (T K,)."""
        return self.pull(self.weigh(self.drift)).ravel()

    def precision(self) -> Array:
        """The precision in band storage, (T K, (lags + 1) K)."""
        T, K = self.drift.shape
        innovation = np.concatenate([*-self.Phi[::-1], np.eye(K)], axis=1)
        window = innovation.T @ np.linalg.solve(self.Sigma, innovation)
        return _slide_window(window, np.linalg.inv(self.initial_covariance), T)


def _times(rows: Array, matrix: Array) -> Array:
    """rows @ matrix as one product, where NumPy would make one for each leading index."""
    return (rows.reshape(-1, len(matrix)) @ matrix).reshape(rows.shape)


@njit(cache=True)
def _slide_window(window: Array, first: Array, T: int) -> Array:
    K, width = len(first), len(window)
    band = np.zeros((T * K, width))
    for a in range(K):
        for b in range(a, K):
            band[a, b - a] = first[b, a]
    for t in range(1, T):
        start = (t + 1) * K - width
        for a in range(max(0, -start), width):
            for b in range(a, width):
                band[start + a, b - a] += window[b, a]
    return band
