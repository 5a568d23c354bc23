"""What the data say about a path h that moves both their mean and their variance."""

from typing import NamedTuple

import numpy as np
from numba import njit

from custom_steps.kernels import Array


class Shocks(NamedTuple):
    """B0 (residual_t − Σ_j A_j g(h_{t−j})) has independent normal entries with mean 0.

    Entry i has log variance offset_ti + loadings[group_ti] · h_t. With unit loadings the groups
    are the blocks and ``loadings`` is the identity. g is exp or the identity, and h is 0 before
    the first period. ``log_scale`` is one more term of the log variance, such as a Student-t
    shock's, which moves that trade h against the offset leave alone.
    """

    residual: Array  # (T, n)
    A: Array  # (q + 1, n, K)
    B0: Array  # (n, n)
    offset: Array  # (T, n)
    group: Array  # (T, n), integers below G
    loadings: Array  # (G, K)
    exponential: bool = False
    log_scale: Array | None = None  # (T, n)

    def common(self, h: Array) -> Array:
        """(T, n): h's part of each log variance."""
        return (h @ self.loadings.T)[np.arange(len(h))[:, None], self.group]

    def window_effects(self) -> Array:
        """(n, (q + 1) K): how the window g(h_{t−q}), ..., g(h_t) lowers each shock."""
        return self.B0 @ np.concatenate(self.A[::-1], axis=1)

    def summarise(self) -> "PathLikelihood":
        """Sum over the variables once, so that no later evaluation's cost grows with n."""
        (T, n), G = self.residual.shape, len(self.loadings)
        effects = self.window_effects()
        D = effects.shape[1]
        member = self.group[:, None, :] == np.arange(G)[:, None]
        known = self.offset if self.log_scale is None else self.offset + self.log_scale
        weights = member * np.exp(-known)[:, None, :]
        shocks = (self.residual @ self.B0.T)[:, None, :]
        weighed = weights * shocks
        products = (effects[:, :, None] * effects[:, None, :]).reshape(n, D * D)
        return PathLikelihood(
            gram=(weights.reshape(T * G, n) @ products).reshape(T, G, D, D),
            cross=(weighed.reshape(T * G, n) @ effects).reshape(T, G, D),
            squares=(weighed * shocks).sum(axis=2),
            size=member.sum(axis=2, dtype=float),
            loadings=np.ascontiguousarray(self.loadings, dtype=float),
            exponential=self.exponential,
        )


class PathLikelihood(NamedTuple):
    """log L(h) = −½ Σ_{t,g} [size λ + e^{−λ} (squares − 2 cross' u + u' gram u)].

    Here λ = loadings_g · h_t, and u is the window g(h_{t−q}), ..., g(h_t), of length D.
    """

    gram: Array  # (T, G, D, D)
    cross: Array  # (T, G, D)
    squares: Array  # (T, G)
    size: Array  # (T, G): the variables in each group
    loadings: Array  # (G, K)
    exponential: bool

    def evaluate(self, x: Array) -> tuple[float, Array]:
        """log L and its gradient at the flattened path x."""
        value, gradient, _ = _expand(x, *self, _NO_CURVATURE)
        return value, gradient

    def curvature(self, x: Array, *, definite: bool = False) -> Array:
        """Minus the Hessian, in band storage.

        ``definite`` drops the terms whose expectation is zero, as the Fisher information does.
        What remains is never indefinite.
        """
        return _expand(x, *self, _DEFINITE if definite else _HESSIAN)[2]


_NO_CURVATURE, _HESSIAN, _DEFINITE = range(3)


@njit(cache=True, error_model="numpy")
def _expand(
    x: Array,
    gram: Array,
    cross: Array,
    squares: Array,
    size: Array,
    loadings: Array,
    exponential: bool,
    curvature: int,
) -> tuple[float, Array, Array]:
    T, G, D = cross.shape
    K = loadings.shape[1]
    value, gradient = 0.0, np.zeros(T * K)
    band = np.zeros((0 if curvature == _NO_CURVATURE else T * K, D))
    u, slope, score = np.full(D, 1.0 if exponential else 0.0), np.ones(D), np.zeros(D)
    for t in range(T):
        start = (t + 1) * K - D
        first = max(0, -start)
        for a in range(first, D):
            u[a] = x[start + a]
            if exponential:
                u[a] = slope[a] = np.exp(u[a])
        for g in range(G):
            if size[t, g] == 0:
                continue
            log_variance = 0.0
            for k in range(K):
                log_variance += loadings[g, k] * x[t * K + k]
            weight = np.exp(-log_variance)
            total = squares[t, g]
            for a in range(D):
                left = cross[t, g, a]
                for b in range(D):
                    left -= gram[t, g, a, b] * u[b]
                total -= u[a] * (cross[t, g, a] + left)
                score[a] = weight * left * slope[a]
            for a in range(first, D):
                gradient[start + a] += score[a]
            total *= weight
            value -= 0.5 * (size[t, g] * log_variance + total)
            for k in range(K):
                gradient[t * K + k] += 0.5 * loadings[g, k] * (total - size[t, g])
            if curvature == _NO_CURVATURE:
                continue
            for a in range(first, D):
                for b in range(a, D):
                    band[start + a, b - a] += weight * gram[t, g, a, b] * slope[a] * slope[b]
            for k in range(K):
                for j in range(k, K):
                    band[t * K + k, j - k] += 0.5 * total * loadings[g, k] * loadings[g, j]
            if curvature == _DEFINITE:
                continue
            for a in range(first, D):
                if exponential:
                    band[start + a, 0] -= score[a]
                for k in range(K):
                    b = D - K + k
                    both_ways = 2.0 if a == b else 1.0
                    band[start + min(a, b), abs(a - b)] += both_ways * score[a] * loadings[g, k]
    return value, gradient, band
