"""Splitting fixed log variances ω anew into their common and idiosyncratic parts.

Given η the data pin h's slow movements, and given ω they do not. Drawing h both ways lets it trade
with η freely (the interweaving of Yu and Meng 2011).
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import banded, tridiagonal
from custom_steps.kernels.numerics.compiling import compiled
from custom_steps.kernels.numerics.exponential import precisions
from custom_steps.kernels.numerics.windows import folded, folded_band
from custom_steps.kernels.paths.path_likelihood import (
    PathLikelihood,
    Shocks,
    add_through_loadings,
    mean_blocks,
)
from custom_steps.kernels.paths.path_prior import PathPrior, gaussian_of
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

    def log_density(self, h: Array) -> float:
        whole, paths = self.shocks.summarise(), self.law.log_densities(self.eta(h)).sum()
        fit = whole._replace(loadings=0 * whole.loadings).evaluate(h.ravel())[0]
        return self.prior.log_density(h) + fit + float(paths)


def draw_decomposition(d: Decomposition, rng: np.random.Generator) -> Array:
    """An independent draw of h."""
    likelihood, (T, K) = d.shocks.summarise(), d.prior.drift.shape
    omega, normals = np.array(d.shocks.offset.T, order="C"), rng.standard_normal(T * K)
    h = _coloured(likelihood, *gaussian_of(d.prior), d.law.gaussian(T), omega, normals)
    return h.reshape(T, K)


@compiled
def _coloured(
    likelihood: PathLikelihood,
    precision: Array,
    linear: Array,
    eta: tridiagonal.Paths,
    omega: Array,
    normals: Array,
) -> Array:
    (shocks, effects, known, loadings, _), (K, n, T) = likelihood, likelihood.loadings.shape
    weights, tension = precisions(known), tridiagonal.multiply(eta, omega)
    scores, blocks = np.empty((n, T)), np.zeros((2 * K, 2 * K, T))
    for i in range(n):
        for t in range(T):
            scores[i, t] = weights[i, t] * shocks[i, t]
            tension[i, t] -= eta.linear[i, t]
        for a in range(K):  # η's precision ties h_t to itself, and to h_{t−1}
            for b in range(K):
                same, next_to = blocks[K + a, K + b], blocks[a, K + b]
                for t in range(T):
                    same[t] += loadings[a, i, t] * eta.diagonal[i, t] * loadings[b, i, t]
                for t in range(T - 1):
                    next_to[t + 1] += loadings[a, i, t] * eta.beside[i] * loadings[b, i, t + 1]
    pulls = effects.T @ scores
    add_through_loadings(pulls, loadings, tension)
    band = banded.add(precision, folded_band(mean_blocks(effects, weights), K))
    band = banded.add(band, folded_band(blocks, K))
    if not banded.factor_in_place(band):
        raise np.linalg.LinAlgError("The precision of h given ω is not positive definite.")
    return banded.solve_upper(band, banded.solve_lower(band, linear + folded(pulls, K)) + normals)
