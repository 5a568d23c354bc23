"""Splitting fixed log variances ω anew into their common and idiosyncratic parts.

Given η the data pin h's slow movements, and given ω they do not. Drawing h both ways lets it trade
with η freely (the interweaving of Yu and Meng 2011).
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import banded
from custom_steps.kernels.paths.path_likelihood import PathLikelihood, Shocks
from custom_steps.kernels.paths.path_prior import PathPrior
from custom_steps.kernels.volatilities import ar1
from custom_steps.kernels.volatilities.ar1 import AR1Law


class Decomposition(NamedTuple):
    """p(h | ω), where η = ω − loadings · h is an AR(1), and ``shocks.offset`` is ω.

    h must enter the mean linearly, and then this density is Gaussian.
    """

    shocks: Shocks
    prior: PathPrior
    law: AR1Law

    def eta(self, h: Array) -> Array:
        return self.shocks.offset - self.shocks.common(h)

    def mean_part(self) -> PathLikelihood:
        """The likelihood with h acting on the mean alone."""
        s = self.shocks
        return s._replace(
            group=0 * s.group, loadings=np.zeros((1, s.loadings.shape[1]))
        ).summarise()

    def log_density(self, h: Array) -> float:
        paths = self.law.log_densities(self.eta(h)).sum()
        return self.prior.log_density(h) + self.mean_part().evaluate(h.ravel())[0] + float(paths)


def draw_decomposition(d: Decomposition, rng: np.random.Generator) -> Array:
    """An independent draw of h."""
    shocks, (T, K) = d.shocks, d.prior.drift.shape
    diagonal, beside = d.law.precision(T)
    loadings = shocks.loadings.T.take(shocks.group, axis=1)  # (K, T, n)
    band = np.zeros((T, K, 2 * K))
    for a in range(K):
        band[:, a, : K - a] = np.einsum("ti,bti->tb", diagonal * loadings[a], loadings[a:])
        following = np.einsum("ti,bti->tb", beside * loadings[a, :-1], loadings[:, 1:])
        band[:-1, a, K - a : 2 * K - a] = following
    pull = ar1.apply_precision(diagonal, beside, shocks.offset - d.law.mean(T))

    likelihood, zeros = d.mean_part(), np.zeros(T * K)
    precision = banded.add(d.prior.precision(), likelihood.curvature(zeros))
    factor = banded.cholesky(banded.add(precision, band.reshape(T * K, 2 * K)))
    if factor is None:
        raise np.linalg.LinAlgError("The precision of h given ω is not positive definite.")
    linear = np.einsum("kti,ti->tk", loadings, pull).ravel()
    centre = banded.solve_lower(factor, linear + d.prior.linear() + likelihood.evaluate(zeros)[1])
    return banded.solve_upper(factor, centre + rng.standard_normal(T * K)).reshape(T, K)
