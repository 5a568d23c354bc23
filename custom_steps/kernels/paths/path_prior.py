"""The Gaussian prior of a path that follows a vector autoregression."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import lapack
from custom_steps.kernels.numerics.compiling import compiled, shaped
from custom_steps.kernels.numerics.windows import folded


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
        return gaussian_of(self)[1]

    def precision(self) -> Array:
        """The precision in band storage, (T K, (lags + 1) K)."""
        return gaussian_of(self)[0]


def _times(rows: Array, matrix: Array) -> Array:
    """rows @ matrix as one product, where NumPy would make one for each leading index."""
    return (rows.reshape(-1, len(matrix)) @ matrix).reshape(rows.shape)


def gaussian_of(prior: PathPrior) -> tuple[Array, Array]:
    """Its ``precision`` and its ``linear``."""
    Phi, Sigma, first, drift = prior
    K = prior.drift.shape[1]
    matrices = shaped(Phi, (len(Phi), K, K)), shaped(Sigma, (K, K)), shaped(first, (K, K))
    return _gaussian(*matrices, shaped(drift))


@compiled
def _gaussian(Phi: Array, Sigma: Array, initial: Array, drift: Array) -> tuple[Array, Array]:
    """Each innovation is M u_t − drift_t, for the window u_t = (h_{t−lags}, ..., h_t)."""
    T, K = drift.shape
    D = (len(Phi) + 1) * drift.shape[1]
    M = np.zeros((K, D))
    first = lapack.inverse(initial)
    for k in range(K):
        M[k, D - K + k] = 1.0
        for a in range(D - K):
            M[k, a] = -Phi[len(Phi) - 1 - a // K, k, a % K]
    weighed = M.T @ lapack.inverse(Sigma)
    block = weighed @ M
    pulls = weighed @ drift.T
    band = np.zeros((T * K, D))
    for a in range(D):
        lag = (D - 1 - a) // K
        k = a % K
        pulls[a, 0] = 0.0
        for d in range(D - a):
            for t in range(1 if lag == 0 else 0, T - lag):
                band[t * K + k, d] += block[a, a + d]
    for k in range(K):
        for j in range(K):
            pulls[D - K + k, 0] += first[k, j] * drift[0, j]
        for j in range(k, K):
            band[k, j - k] += first[k, j]
    return band, folded(pulls, K)
