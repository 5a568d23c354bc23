"""Splitting fixed log variances ω anew into their common and idiosyncratic parts.

Given η the data pin h's slow movements, and given ω they do not. Drawing h both ways lets it trade
with η freely (the interweaving of Yu and Meng 2011).
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array, ar1, banded
from custom_steps.kernels.path_likelihood import Shocks
from custom_steps.kernels.path_prior import PathPrior


class Decomposition(NamedTuple):
    """p(h, m, c | ω), where η = ω − loadings · h is AR(1) around m, and c is the intercept.

    ``shocks.offset`` is all of ω, and ``shocks.residual`` still holds c. The priors of m and c are
    normal, and h enters the mean linearly, so this density is Gaussian.
    """

    shocks: Shocks
    prior: PathPrior
    rho: Array
    sigma2: Array
    m_mean: Array
    m_sd: Array
    c_mean: Array
    c_sd: Array

    def eta(self, h: Array) -> Array:
        return self.shocks.offset - self.shocks.common(h)

    def mean_part(self, c: Array) -> Shocks:
        """The shocks with h acting on their mean alone."""
        s = self.shocks
        no_loadings = np.zeros((1, s.loadings.shape[1]))
        return s._replace(residual=s.residual - c, group=0 * s.group, loadings=no_loadings)

    def log_density(self, h: Array, m: Array, c: Array) -> float:
        squares = ((m - self.m_mean) / self.m_sd) ** 2 + ((c - self.c_mean) / self.c_sd) ** 2
        paths = ar1.log_densities(self.eta(h), m, self.rho, self.sigma2)
        fit = self.mean_part(c).summarise().evaluate(h.ravel())[0]
        return self.prior.log_density(h) + fit + float((paths - squares / 2).sum())


def draw_decomposition(d: Decomposition, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """An independent draw of h, m and c: banded in h, with a dense border for m and c."""
    shocks, (T, K), n = d.shocks, d.prior.drift.shape, len(d.rho)
    B0, zeros = shocks.B0, np.zeros(T * K)

    # The mean equation, in h and in c's distance from its prior mean.
    likelihood = d.mean_part(d.c_mean).summarise()
    weights, effects = np.exp(-shocks.offset), shocks.window_effects()
    c_border = np.zeros((n, T, K))
    for lag in range(min(T, len(shocks.A))):
        for k in range(K):
            column = effects[:, -(lag + 1) * K + k]
            c_border[:, : T - lag, k] += (B0.T * column) @ weights[lag:].T
    c_corner = (B0.T * weights.sum(axis=0)) @ B0 + np.diag(d.c_sd**-2.0)
    c_tail = (weights * ((shocks.residual - d.c_mean) @ B0.T)).sum(axis=0) @ B0

    # The AR(1) law of η, in h and in m's distance from its prior mean.
    diagonal, beside = ar1.precision(T, d.rho, d.sigma2)
    loadings = shocks.loadings.T[:, shocks.group]  # (K, T, n)
    on_omega = ar1.apply_precision(diagonal, beside, shocks.offset - d.m_mean)
    on_ones = ar1.apply_precision(diagonal, beside, np.ones((T, n)))
    band = np.zeros((T, K, 2 * K))
    for a in range(K):
        band[:, a, : K - a] = np.einsum("ti,bti->tb", diagonal * loadings[a], loadings[a:])
        following = np.einsum("ti,bti->tb", beside * loadings[a, :-1], loadings[:, 1:])
        band[:-1, a, K - a : 2 * K - a] = following

    precision = banded.add(d.prior.precision(), likelihood.curvature(zeros))
    factor = banded.cholesky(banded.add(precision, band.reshape(T * K, 2 * K)))
    if factor is None:
        raise np.linalg.LinAlgError("The precision of h given ω is not positive definite.")
    linear = np.einsum("kti,ti->tk", loadings, on_omega).ravel()
    corner = np.zeros((2 * n, 2 * n))
    corner[:n, :n], corner[n:, n:] = np.diag(on_ones.sum(axis=0) + d.m_sd**-2.0), c_corner
    h, gaps = banded.draw_bordered(
        factor,
        linear + d.prior.linear() + likelihood.evaluate(zeros)[1],
        np.concatenate([(loadings * on_ones).T, c_border]).reshape(2 * n, T * K),
        corner,
        np.concatenate([on_omega.sum(axis=0), c_tail]),
        rng,
    )
    return h.reshape(T, K), d.m_mean + gaps[:n], d.c_mean + gaps[n:]
