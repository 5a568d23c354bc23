"""The prior of h plus a constant shift, as a regression on its lags with Φ integrated out.

The periods are summed once, so that the cost of trying a shift does not grow with T.
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import dense, lapack
from custom_steps.kernels.numerics.compiling import compiled, shaped
from custom_steps.kernels.numerics.placed_normals import PlacedNormals
from custom_steps.kernels.paths.path_prior import PathPrior


class Moments(NamedTuple):
    """Of z_t = (h_t − drift_t, h_{t−1}, ..., h_{t−lags}), of length W, from the second period on.

    A shift moves only the lags that lie within the sample. So z_t is followed by an indicator of
    that for each lag from 0, and ``gram`` holds the sums of products of them all.
    """

    gram: Array
    M: Array  # (K, W): the innovation is M z_t, at Φ's prior mean
    weight: Array  # Σ⁻¹
    first: Array  # (K,): the first period's innovation
    first_weight: Array
    position: Array  # of Φ's free entries
    sd: Array


def moments_of(h: Array, prior: PathPrior, Phi_prior: PlacedNormals) -> Moments:
    path = shaped(h), shaped(prior.drift, h.shape), Phi_prior.matrix(Phi_prior.mean)
    gram, M, weight, first, first_weight = _sums(*path, *map(shaped, prior[1:3]))
    return Moments(gram, M, weight, first, first_weight, Phi_prior.position, shaped(Phi_prior.sd))


@compiled
def _sums(
    h: Array, drift: Array, Phi: Array, Sigma: Array, initial: Array
) -> tuple[Array, Array, Array, Array, Array]:
    T, K = h.shape
    lags = len(Phi)
    W = (lags + 1) * K
    z = np.zeros((W + lags + 1, T))
    M = np.zeros((K, W))
    first = np.empty(K)
    for a in range(W):
        lag = a // K
        k = a % K
        for t in range(max(lag, 1), T):
            z[a, t] = h[t - lag, k] - (lag == 0) * drift[t, k]
            z[W + lag, t] = 1.0
        for row in range(K):
            M[row, a] = -Phi[lag - 1, row, k] if lag else 1.0 * (row == k)
        first[k] = h[0, k] - drift[0, k]
    return z @ z.T, M, lapack.inverse(Sigma), first, lapack.inverse(initial)


@compiled
def integrate(moments: Moments, shift: Array) -> tuple[float, Array, Array]:
    """The log density of the shifted path. Also Φ's conditional: the factor L of its precision,
    and L' times its distance from the prior mean."""
    gram, M, weight, first, first_weight, position, sd = moments
    K, W = M.shape
    size = len(position)
    shifted = np.empty((W, W))
    for a in range(W):
        for b in range(W):
            s = shift[a % K]
            r = shift[b % K]
            within_a = W + a // K
            within_b = W + b // K
            shifted[a, b] = gram[a, b] + s * gram[within_a, b] + r * gram[a, within_b]
            shifted[a, b] += s * r * gram[within_a, within_b]
    pulls = weight @ (M @ shifted)
    value = 0.0
    for k in range(K):
        for a in range(W):
            value -= pulls[k, a] * M[k, a] / 2
        for j in range(K):
            value -= (first[k] + shift[k]) * first_weight[k, j] * (first[j] + shift[j]) / 2
    precision = np.empty((size, size))
    linear = np.empty(size)
    at = np.empty((size, 2), np.int64)
    for a in range(size):
        row = at[a, 0] = position[a] // K % K
        column = at[a, 1] = (1 + position[a] // (K * K)) * K + position[a] % K
        for b in range(a + 1):
            precision[a, b] = weight[row, at[b, 0]] * shifted[column, at[b, 1]]
        precision[a, a] += 1 / sd[a] ** 2
        linear[a] = pulls[row, column]
    factor = dense.cholesky(precision)
    centre = dense.solve_lower(factor, linear)
    for a in range(size):
        value += centre[a] ** 2 / 2 - np.log(factor[a, a])
    return value, factor, centre


def draw(moments: Moments, shift: Array, rng: np.random.Generator) -> Array:
    """Φ's free entries, less their prior means."""
    _, factor, centre = integrate(moments, shift)
    return dense.solve_upper(factor, centre + rng.standard_normal(len(centre)))
