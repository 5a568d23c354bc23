"""Coefficients of a system of regressions whose errors are correlated and heteroskedastic."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import dense, signal
from custom_steps.kernels.numerics.compiling import compiled, shaped
from custom_steps.kernels.numerics.dense import DenseGaussian
from custom_steps.kernels.numerics.exponential import precisions
from custom_steps.kernels.numerics.placed_normals import PlacedNormals
from custom_steps.kernels.numerics.signal import Signal


class Regression(NamedTuple):
    """B0 (y_t − Θ x_t) ~ N(0, diag(exp(ω_t))), with normal priors on the free entries of Θ.

    With no ω, the signal is all that is seen of the shocks. That is how B0 can change over time.
    """

    y: Array  # (T, n)
    X: Array  # (T, k)
    B0: Array  # (n, n)
    omega: Array | None  # (T, n)
    prior: PlacedNormals  # of Θ (n, k)
    signal: Signal | None = None  # its x is the shocks
    ties: Array | None = None  # (n, k, k): each equation's prior precision, off its diagonal

    def shocks(self, Theta: Array) -> Array:
        return (self.y - self.X @ Theta.T) @ self.B0.T

    def log_density(self, values: Array) -> float:
        Theta = self.prior.matrix(values)
        shocks = self.shocks(Theta)
        fit = signal.log_density(self.signal, shocks)
        if self.omega is not None:
            fit -= 0.5 * (shocks**2 / np.exp(self.omega)).sum()
        if self.ties is not None:
            gap = Theta - self.prior.matrix(self.prior.mean)
            fit -= 0.5 * np.einsum("ia,iab,ib", gap, self.ties, gap)
        return self.prior.log_density(values) + float(fit)


def draw_jointly(regression: Regression, rng: np.random.Generator) -> Array:
    """An independent draw of all free entries at once. The cost grows as (n k)³."""
    return regression.prior.mean + dense.draw(*conditional(regression), rng)


def gaussian_of(regression: Regression) -> DenseGaussian:
    """The free entries' conditional."""
    return DenseGaussian.of(*conditional(regression), regression.prior.mean)


def conditional(regression: Regression) -> tuple[Array, Array]:
    """Q and b such that the free entries less their prior means are N(Q⁻¹ b, Q⁻¹)."""
    X, B0, weights, shocks = _laid_out(regression, None)
    prior = regression.prior
    if regression.omega is None:
        precision = np.diag(prior.sd**-2.0)
        linear = np.zeros(len(precision))
    else:
        precision, linear = _conditional(X, B0, weights, shocks, prior.position, shaped(prior.sd))
    extra = regression.signal
    if extra is None and regression.ties is None:
        return precision, linear

    n, k = prior.fixed.shape
    slots = np.full(n * k, -1)
    slots[prior.position] = np.arange(len(linear))
    slots = slots.reshape(n, k)
    if extra is not None:
        loadings = extra.weights @ B0
        _add_grams(precision, slots, X, loadings.mT @ loadings)
        pulls = np.einsum("tki,tk->it", loadings, extra.misfit(shocks.T))
        linear += prior.values(pulls @ X)
    if regression.ties is not None:
        for equation, ties in zip(slots, regression.ties, strict=True):
            _add_block(precision, equation, equation, shaped(ties))
    return precision, linear


def _add_grams(precision: Array, slots: Array, X: Array, weights: Array) -> None:
    """Add Σ_t weights_tij x_t x_t' to the block of equations i and j, in place.

    One regime's regressors are zero in the others, so the periods go by their first regressor.
    """
    first_columns = (X != 0).argmax(axis=1)
    for first in np.unique(first_columns):
        rows = first_columns == first
        columns = np.flatnonzero(X[rows].any(axis=0))
        x = shaped(X[rows][:, columns])
        places = np.ascontiguousarray(slots[:, columns])
        for i, j in zip(*np.tril_indices(len(slots)), strict=True):
            gram = (x.T * weights[rows, i, j]) @ x
            _add_block(precision, places[i], places[j], gram)
            if i != j:
                _add_block(precision, places[j], places[i], gram)


@compiled
def _add_block(precision: Array, rows: Array, columns: Array, block: Array) -> None:
    """A row or column of −1 belongs to a fixed entry."""
    for a in range(len(rows)):
        for b in range(len(columns)):
            if rows[a] >= 0 and columns[b] >= 0:
                precision[rows[a], columns[b]] += block[a, b]


def _laid_out(regression: Regression, values: Array | None) -> tuple[Array, Array, Array, Array]:
    """X and B0; and the shocks' precisions and values (n, T), by default at the prior's mean."""
    y, X, B0, omega, prior, *_ = regression
    Theta = prior.matrix(prior.mean if values is None else values)
    shocks = shaped(B0 @ (y.T - Theta @ X.T), (len(Theta), len(X)))
    weights = np.zeros(shocks.shape)
    if omega is not None:
        weights = precisions(shaped(shaped(omega, shocks.shape[::-1]).T))
    return shaped(X), shaped(B0), weights, shocks


@compiled
def _conditional(
    X: Array, B0: Array, weights: Array, shocks: Array, position: Array, sd: Array
) -> tuple[Array, Array]:
    n, T = shocks.shape
    k = X.shape[1]
    size = len(position)
    pairs = np.empty((n * n, n))
    scores = np.empty((n, T))
    for i in range(n):
        for t in range(T):
            scores[i, t] = weights[i, t] * shocks[i, t]
        for pair in range(n * n):
            pairs[pair, i] = B0[i, pair // n] * B0[i, pair % n]
    whole = pairs @ dense.weighted_grams(X, weights).reshape(n, k * k)
    pulls = B0.T @ (scores @ X)
    precision = np.empty((size, size))
    linear = np.empty(size)
    rows = position // k
    columns = position % k
    for a in range(size):
        for b in range(size):
            precision[a, b] = whole[rows[a] * n + rows[b], columns[a] * k + columns[b]]
        precision[a, a] += 1 / sd[a] ** 2
        linear[a] = pulls[rows[a], columns[a]]
    return precision, linear


def draw_along(
    regression: Regression, values: Array, directions: Array, rng: np.random.Generator
) -> Array:
    """For each row d of ``directions`` in turn, draw δ in Θ + d δ' from its exact conditional.

    With the identity this is the equation-by-equation algorithm of Carriero, Clark and
    Marcellino's corrigendum (eqs. 11-12): equation j learns from every shock that it enters. With
    the columns of B0⁻¹, each draw moves one shock alone.
    """
    X, B0, weights, shocks = _laid_out(regression, values)
    *_, prior, extra, ties = regression
    gap = prior.matrix(prior.mean) - prior.matrix(values)
    n, T = shocks.shape
    target, loadings = extra or (np.zeros((T, 0)), np.zeros((T, 0, n)))
    observed = shaped(target), shaped(loadings, (T, target.shape[1], n))
    moves = shaped(directions), rng.standard_normal((len(directions), X.shape[1]))
    precision = prior.precision(), np.zeros((0, 0, 0)) if ties is None else shaped(ties)
    _move_in_place(gap, shocks, X, B0, weights, *precision, *observed, *moves)
    return prior.mean - prior.values(gap)


@compiled
def _move_in_place(
    gap: Array,
    shocks: Array,
    X: Array,
    B0: Array,
    weights: Array,
    prior_precision: Array,
    ties: Array,
    target: Array,
    loadings: Array,
    directions: Array,
    normals: Array,
) -> None:
    """``gap`` (n, k) is the prior mean less Θ. ``target`` and ``loadings`` are a signal's."""
    n, T = shocks.shape
    k = X.shape[1]
    for turn in range(len(directions)):
        direction = directions[turn]
        effect = B0 @ direction
        total = np.zeros(T)
        pull = np.zeros(T)
        for i in range(n):
            for t in range(T):
                total[t] += effect[i] * effect[i] * weights[i, t]
                pull[t] += effect[i] * weights[i, t] * shocks[i, t]
        for j in range(target.shape[1]):
            for t in range(T):
                loading = 0.0
                misfit = -target[t, j]
                for i in range(n):
                    loading += loadings[t, j, i] * effect[i]
                    misfit += loadings[t, j, i] * shocks[i, t]
                total[t] += loading * loading
                pull[t] += loading * misfit
        precision = dense.weighted_gram(X, total)
        linear = pull @ X
        for i in range(len(ties)):
            for a in range(k if direction[i] != 0 else 0):
                for b in range(k):
                    precision[a, b] += direction[i] ** 2 * ties[i, a, b]
                    linear[a] += direction[i] * ties[i, a, b] * gap[i, b]
        noise = normals[turn].copy()
        for a in range(k):
            is_held = False
            for i in range(n):
                precision[a, a] += direction[i] ** 2 * prior_precision[i, a]
                linear[a] += direction[i] * prior_precision[i, a] * gap[i, a]
                is_held |= direction[i] != 0 and prior_precision[i, a] == 0
            if is_held:  # this column would move an entry that is fixed, so its δ is made 0
                for b in range(k):
                    precision[max(a, b), min(a, b)] = a == b
                linear[a] = noise[a] = 0.0
        delta = dense.coloured(precision, linear, noise)
        change = X @ delta
        for i in range(n):
            for a in range(k):
                gap[i, a] -= direction[i] * delta[a]
            for t in range(T):
                shocks[i, t] -= effect[i] * change[t]
