"""What the data say about a path h that moves both their mean and their variance."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics.compiling import compiled, shaped
from custom_steps.kernels.numerics.exponential import quick_exp
from custom_steps.kernels.numerics.windows import folded, folded_band, windows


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
        """What does not change with h, laid out for the compiled loops."""
        known = self.offset if self.log_scale is None else self.offset + self.log_scale
        shocks, loadings = by_shock(self)
        effects = shaped(self.window_effects())
        if len(effects) != len(shocks) or self.A.shape[2] != len(loadings):
            raise ValueError(f"A is {self.A.shape}, and the loadings are {self.loadings.shape}")
        known = shaped(shaped(known, shocks.shape[::-1]).T)
        return PathLikelihood(shocks, effects, known, loadings, bool(self.exponential))


def by_shock(s: Shocks) -> tuple[Array, Array]:
    """The shocks (n, T) were h not in the mean, and their loadings (K, n, T)."""
    shocks = shaped(s.B0 @ s.residual.T)
    loadings = s.loadings.T.take(s.group.T, axis=1)
    return shocks, shaped(loadings, (len(loadings), *shocks.shape))


class PathLikelihood(NamedTuple):
    """log L(h) = −½ Σ_{i,t} [λ + e^{−λ − known} (shocks − effects_i · u_t)²].

    Here λ = loadings_it · h_t, and u_t is the window g(h_{t−q}), ..., g(h_t), of length D.
    """

    shocks: Array  # (n, T)
    effects: Array  # (n, D)
    known: Array  # (n, T)
    loadings: Array  # (K, n, T)
    exponential: bool

    def evaluate(self, x: Array) -> tuple[float, Array]:
        """log L and its gradient at the flattened path x."""
        return evaluate(self, self._checked(x))

    def curvature(self, x: Array, *, definite: bool = False) -> Array:
        """Minus the Hessian, in band storage.

        ``definite`` drops the terms whose expectation is zero, as the Fisher information does.
        What remains is never indefinite.
        """
        return curvature(self, self._checked(x), definite)

    def _checked(self, x: Array) -> Array:
        return shaped(x, (len(self.loadings) * self.shocks.shape[1],))


class Fit(NamedTuple):
    """Of normal residuals (n, T) to their log variances."""

    value: float
    weights: Array  # their precisions
    scores: Array  # the residuals times those
    excess: Array  # the gradient in the log variances


@compiled
def fit_of(targets: Array, means: Array, known: Array, loadings: Array, h: Array) -> Fit:
    """For the first n rows of targets − means, and a path h (K, T). The value leaves out known."""
    K, n, T = loadings.shape
    value = 0.0
    weights = np.empty((n, T))
    scores = np.empty((n, T))
    excess = np.empty((n, T))
    misfits = np.zeros(T)
    for i in range(n):
        common = np.zeros(T)
        for k in range(K):
            for t in range(T):
                common[t] += loadings[k, i, t] * h[k, t]
        for t in range(T):
            weights[i, t] = quick_exp(-common[t] - known[i, t])
        for t in range(T):
            scores[i, t] = weights[i, t] * (targets[i, t] - means[i, t])
        for t in range(T):
            square = scores[i, t] * (targets[i, t] - means[i, t])
            excess[i, t] = (square - 1) / 2
            misfits[t] += common[t] + square
    for t in range(T):
        value -= misfits[t] / 2
    return Fit(value, weights, scores, excess)


@compiled
def add_through_loadings(pulls: Array, loadings: Array, x: Array) -> None:
    """Add Σ_i loadings_it x_it to the rows of the windows (D, T) that hold h_t."""
    K, n, T = loadings.shape
    for k in range(K):
        row = pulls[len(pulls) - K + k]
        for i in range(n):
            for t in range(T):
                row[t] += loadings[k, i, t] * x[i, t]


@compiled
def _at(likelihood: PathLikelihood, x: Array) -> tuple[Fit, Array, Array]:
    """The fit; and for the windows, g′(h) and the gradient that passes through the mean."""
    shocks, effects, known, loadings, exponential = likelihood
    K = len(loadings)
    D = effects.shape[1]
    T = shocks.shape[1]
    h = windows(x, K, D)
    u = h
    slopes = np.ones((D, T))
    if exponential:
        for a in range(D):
            for t in range(T):
                slopes[a, t] = quick_exp(h[a, t])
        u = slopes
    fit = fit_of(shocks, effects @ u, known, loadings, h[D - K :])
    pulls = effects.T @ fit.scores
    for a in range(D):
        for t in range(T):
            pulls[a, t] *= slopes[a, t]
    return fit, slopes, pulls


@compiled
def evaluate(likelihood: PathLikelihood, x: Array) -> tuple[float, Array]:
    fit, _, pulls = _at(likelihood, x)
    add_through_loadings(pulls, likelihood.loadings, fit.excess)
    return fit.value, folded(pulls, len(likelihood.loadings))


@compiled
def curvature(likelihood: PathLikelihood, x: Array, definite: bool) -> Array:
    fit, slopes, pulls = _at(likelihood, x)
    _, effects, _, loadings, exponential = likelihood
    K, n, T = loadings.shape
    D = effects.shape[1]
    blocks = mean_blocks(effects, fit.weights)
    for a in range(D if exponential else 0):
        for b in range(a, D):
            for t in range(T):
                blocks[a, b, t] *= slopes[a, t] * slopes[b, t]
        for t in range(0 if definite else T):
            blocks[a, a, t] -= pulls[a, t]
    for k in range(K):
        now = D - K + k
        for i in range(n):
            loading = loadings[k, i]
            for j in range(k, K):  # the variances alone
                row = blocks[now, now + j - k]
                for t in range(T):
                    row[t] += (fit.excess[i, t] + 0.5) * loading[t] * loadings[j, i, t]
            for a in range(0 if definite else D):  # the mean with the variances
                row = blocks[min(a, now), max(a, now)]
                effect = effects[i, a] * (1 + (a == now))
                for t in range(T):
                    row[t] += effect * slopes[a, t] * fit.scores[i, t] * loading[t]
    return folded_band(blocks, K)


@compiled
def mean_blocks(effects: Array, weights: Array) -> Array:
    """(D, D, T): Σ_i weights_it effects_i effects_i′."""
    n, D = effects.shape
    pairs = np.empty((D * D, n))
    for a in range(D):
        for b in range(D):
            for i in range(n):
                pairs[a * D + b, i] = effects[i, a] * effects[i, b]
    return (pairs @ weights).reshape(D, D, weights.shape[1])
