"""The density of h and η in coordinates that whiten them, with its gradient.

Let u_t be the window h_{t−q}, ..., h_t. The shocks and h's whitened innovations are all residuals
of one form, targets_t − rows u_t. With fixed weights in place of the shocks' precisions they give h
a banded Gaussian, N(P⁻¹ b, P⁻¹) with P = L L', and the coordinates of h are z = L' h − L⁻¹ b. When
the rows change and z does not, h moves as its conditional distribution does. The density of z is
exact, however poor that Gaussian is. Its gradient is taken backwards through L (Murray 2016).

Bands are stored as in ``banded``, with spare rows of zeros at the end so that no loop needs bounds.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from custom_steps.kernels import Array
from custom_steps.kernels.numerics.exponential import quick_exp

INFORMATION = 0.5  # Fisher's, in a normal shock about its log variance
# With "reassoc", a fresh compilation and its cached copy round differently.
_compiled = njit(cache=True, error_model="numpy", fastmath={"contract"})


class Frame(NamedTuple):
    """What stays fixed. The first n of the R rows are shocks."""

    weights: Array  # (T, R): guesses for the shocks, and the true 0 or 1 for the other rows
    omega: Array  # (T, n): a guess of the log variances, as a pseudo-observation
    log_scale: Array  # (T, n)
    loadings: Array  # (T, K, n)
    band: Array  # (T K + D, D): the information on h in the variances, and in any other terms
    linear: Array  # (T K + D,): those other terms' part of b


class Terms(NamedTuple):
    """A log density and its gradients."""

    value: float
    z: Array
    eta: Array
    rows: Array
    targets: Array


@_compiled
def gaussian(frame: Frame, rows: Array, targets: Array, eta: Array) -> tuple[Array, Array]:
    """L and L⁻¹ b. They hold NaN if P is not positive definite."""
    (T, K, n), (R, D) = frame.loadings.shape, rows.shape
    pairs = np.empty((R, D * D))
    for r in range(R):
        for a in range(D):
            for b in range(D):
                pairs[r, a * D + b] = rows[r, a] * rows[r, b]
    grams, pulls = frame.weights @ pairs, (frame.weights * targets) @ rows
    band, linear = frame.band.copy(), frame.linear.copy()
    for t in range(T):
        start = (t + 1) * K - D
        for a in range(max(0, -start), D):
            linear[start + a] += pulls[t, a]
            for b in range(a, D):
                band[start + a, b - a] += grams[t, a * D + b]
        for k in range(K):
            total = 0.0
            for i in range(n):
                total += frame.loadings[t, k, i] * (frame.omega[t, i] - eta[t, i])
            linear[t * K + k] += INFORMATION * total
    _cholesky_in_place(band)
    return band, _solve_lower(band, linear)


@_compiled
def colour(
    frame: Frame, rows: Array, targets: Array, eta: Array, z: Array
) -> tuple[Array, Array, Array]:
    """``gaussian``, and the h whose coordinates are z."""
    factor, centre = gaussian(frame, rows, targets, eta)
    h = centre.copy()
    for j in range(len(z)):
        h[j] += z[j]
    return factor, centre, _solve_upper(factor, h)


@_compiled
def evaluate(
    frame: Frame,
    rows: Array,
    targets: Array,
    eta: Array,
    coloured: tuple[Array, Array, Array],
    pull: Array,
) -> tuple[float, Array, Array, Array, Array]:
    """``Terms`` of log p(shocks, z | η), without the scale of h's innovations.

    ``pull`` (T K,) is the gradient in h of any other terms, which is carried back with the rest.
    """
    (T, K, n), (R, D), (factor, centre, h) = frame.loadings.shape, rows.shape, coloured
    windows = _windows(h, T, K)

    value, omega, d_h, d_eta = 0.0, np.empty(n), np.zeros(len(h)), np.empty((T, n))
    d_h[: T * K] = pull
    scores = windows @ rows.T  # becomes each residual times its true precision
    for t in range(T):
        omega[:] = eta[t]
        for k in range(K):
            for i in range(n):
                omega[i] += frame.loadings[t, k, i] * h[t * K + k]
        for i in range(n):
            residual = targets[t, i] - scores[t, i]
            scores[t, i] = residual * quick_exp(-omega[i] - frame.log_scale[t, i])
            square = residual * scores[t, i]
            value -= (omega[i] + square) / 2
            d_eta[t, i] = (square - 1) / 2
        for r in range(n, R):
            residual = targets[t, r] - scores[t, r]
            scores[t, r] = residual * frame.weights[t, r]
            value -= residual * scores[t, r] / 2
    pulls = scores @ rows
    for t in range(T):
        start = (t + 1) * K - D
        for a in range(max(0, -start), D):
            d_h[start + a] += pulls[t, a]
        for k in range(K):
            total = 0.0
            for i in range(n):
                total += frame.loadings[t, k, i] * d_eta[t, i]
            d_h[t * K + k] += total

    # Back through the two solves, the Jacobian 1 / det L, and the factorisation.
    d_z = _solve_lower(factor, d_h)
    d_linear, d_band = _solve_upper(factor, d_z), np.zeros(factor.shape)
    for j in range(T * K):
        value -= np.log(factor[j, 0])
        for d in range(D):
            d_band[j, d] = -h[j + d] * d_z[j] - d_linear[j + d] * centre[j]
        d_band[j, 0] -= 1 / factor[j, 0]
    _reverse_cholesky_in_place(factor, d_band)

    # Back through P and b, to what they were made of.
    d_grams, d_pulls = np.zeros((T, D * D)), _windows(d_linear, T, K)
    for t in range(T):
        start = (t + 1) * K - D
        for a in range(max(0, -start), D):
            for b in range(a, D):
                d_grams[t, a * D + b] = d_band[start + a, b - a]
        for k in range(K):
            weight = INFORMATION * d_linear[t * K + k]
            for i in range(n):
                d_eta[t, i] -= weight * frame.loadings[t, k, i]
    d_pairs = frame.weights.T @ d_grams
    d_rows = scores.T @ windows + (frame.weights * targets).T @ d_pulls
    for r in range(R):
        for a in range(D):
            for b in range(D):
                d_rows[r, a] += (d_pairs[r, a * D + b] + d_pairs[r, b * D + a]) * rows[r, b]
    d_targets = frame.weights * (d_pulls @ rows.T) - scores
    return value, d_z[: T * K], d_eta, d_rows, d_targets


@_compiled
def _windows(x: Array, T: int, K: int) -> Array:
    D = len(x) - T * K
    windows = np.zeros((T, D))
    for t in range(T):
        start = (t + 1) * K - D
        for a in range(max(0, -start), D):
            windows[t, a] = x[start + a]
    return windows


@_compiled
def _cholesky_in_place(band: Array) -> None:
    D = band.shape[1]
    for j in range(len(band) - D):
        scale = 1 / np.sqrt(band[j, 0])
        for d in range(D):
            band[j, d] *= scale
        for d in range(1, D):
            for e in range(d, D):
                band[j + d, e - d] -= band[j, d] * band[j, e]


@_compiled
def _reverse_cholesky_in_place(factor: Array, gradient: Array) -> None:
    """Turn a gradient with respect to L into one with respect to P's lower band."""
    D = factor.shape[1]
    for j in range(len(factor) - D - 1, -1, -1):
        scale, diagonal = 1 / factor[j, 0], gradient[j, 0]
        for d in range(1, D):
            total = gradient[j, d] - gradient[j + d, 0] * factor[j, d]
            for e in range(1, D):
                total -= gradient[j + min(d, e), abs(e - d)] * factor[j, e]
            gradient[j, d] = total * scale
            diagonal -= total * scale * factor[j, d]
        gradient[j, 0] = diagonal * scale / 2


@_compiled
def _solve_lower(factor: Array, right: Array) -> Array:
    D, x = factor.shape[1], right.copy()
    for j in range(len(x) - D):
        solved = x[j] = x[j] * (1 / factor[j, 0])
        for d in range(1, D):
            x[j + d] -= factor[j, d] * solved
    return x


@_compiled
def _solve_upper(factor: Array, right: Array) -> Array:
    D, x = factor.shape[1], right.copy()
    for j in range(len(x) - D - 1, -1, -1):
        total = x[j]
        for d in range(D - 1, 0, -1):
            total -= factor[j, d] * x[j + d]
        x[j] = total * (1 / factor[j, 0])
    return x
