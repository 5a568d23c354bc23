"""Covariance matrices and variances, with their conjugate priors."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import dense, lapack
from custom_steps.kernels.numerics.compiling import shaped


class Covariance(NamedTuple):
    """Σ ~ IW(dof, scale) and innovation_t ~ N(0, Σ), so Σ is inverse Wishart again."""

    innovations: Array  # (T, K); T may be 0
    dof: Array
    scale: Array  # (K, K)

    def updated(self) -> tuple[float, Array]:
        scatter = self.innovations.T @ self.innovations
        return float(self.dof) + len(self.innovations), self.scale + scatter

    def log_density(self, Sigma: Array) -> float:
        dof, scale = self.updated()
        log_det = (dof + len(Sigma) + 1) * np.linalg.slogdet(Sigma)[1]
        return -0.5 * float(log_det + np.trace(np.linalg.solve(Sigma, scale)))


class Variances(NamedTuple):
    """σ_k² ~ IG(shape_k, scale_k) and innovation_tk ~ N(0, σ_k²), so σ² is inverse gamma again."""

    innovations: Array  # (T, K); T may be 0
    shape: Array
    scale: Array

    def updated(self) -> tuple[Array, Array]:
        squares = (self.innovations**2).sum(axis=0)
        return self.shape + len(self.innovations) / 2, self.scale + squares / 2

    def log_density(self, sigma2: Array) -> float:
        shape, scale = self.updated()
        return -float(((shape + 1) * np.log(sigma2) + scale / sigma2).sum())


def draw_variances(variances: Variances, rng: np.random.Generator) -> Array:
    shape, scale = variances.updated()
    return scale / rng.standard_gamma(shape)


def draw_inverse_wishart(dof: float, scale: Array, rng: np.random.Generator) -> Array:
    """An independent draw, by Bartlett's decomposition."""
    K = len(scale)
    bartlett = np.zeros((K, K))
    for k in range(K):
        bartlett[k, :k] = rng.standard_normal(k)
        bartlett[k, k] = rng.chisquare(dof - k) ** 0.5
    root = lapack.inverse(bartlett) @ dense.cholesky(shaped(scale)).T
    return root.T @ root
