"""The density of h in coordinates that whiten it, with its gradient.

Let u_t be the window h_{t−q}, ..., h_t. The shocks and h's whitened innovations are all residuals
of one form, targets_t − rows u_t. With fixed weights in place of the shocks' precisions they give h
a banded Gaussian, N(P⁻¹ b, P⁻¹) with P = L L', and the coordinates of h are z = L' h − L⁻¹ b. When
the rows change and z does not, h moves as its conditional distribution does. The density of z is
exact, however poor that Gaussian is. Its gradient is taken backwards through L.

``rows`` is (R, D), ``targets`` is (R, T) and η is (n, T). The first n of the R rows are shocks,
and an ``expansion`` may add slopes to those.
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import banded
from custom_steps.kernels.numerics.compiling import compiled, shaped
from custom_steps.kernels.numerics.exponential import quick_exp
from custom_steps.kernels.numerics.windows import folded, folded_band, windows
from custom_steps.kernels.paths.expansion import add_through_crossed_band, crossed_band
from custom_steps.kernels.paths.path_likelihood import add_through_loadings, fit_of

INFORMATION = 0.5  # Fisher's, in a normal shock about its log variance


class Weighting(NamedTuple):
    """What stays fixed."""

    weights: Array  # (R, T): guesses for the shocks, and the true 0 or 1 for the other rows
    ahead: Array  # ((q + 1) R, T): the weights 0, ..., q periods later, whose windows hold h_t
    omega: Array  # (n, T): a guess of the log variances, as a pseudo-observation
    log_scale: Array  # (n, T)
    loadings: Array  # (K, n, T)
    band: Array  # (T K, D): the information on h in the variances, and in any other terms
    linear: Array  # (T K,): those other terms' part of b
    slopes: Array  # (L, n, T), where L may be 0
    weighted_slopes: Array

    def with_slopes(self, slopes: Array, shocks: Array) -> "Weighting":
        """With the parts of P and b that hold the slopes and no row."""
        K, n, _ = self.loadings.shape
        weighted = self.weights[:n] * slopes
        band = folded_band(shaped(np.einsum("ait,bit->abt", weighted, slopes)), K)
        linear = folded((weighted * shocks).sum(axis=1), K)
        return self._replace(
            band=banded.add(self.band, band),
            linear=self.linear + linear,
            slopes=slopes,
            weighted_slopes=weighted,
        )


class Whitening(NamedTuple):
    factor: Array  # L, which holds NaN if P is not positive definite
    centre: Array  # L⁻¹ b


class Terms(NamedTuple):
    """A log density and its gradients."""

    value: float
    z: Array
    eta: Array
    rows: Array
    targets: Array


@compiled
def frame_of(omega: Array, log_scale: Array, loadings: Array, D: int) -> Weighting:
    """After the shocks come K rows for h's innovations, and K for its first value."""
    K, n, T = loadings.shape
    R = n + 2 * K
    band = np.zeros((T * K, D))
    weights = np.zeros((R, T))
    ahead = np.zeros((D // K * R, T))
    for i in range(n):
        for t in range(T):
            weights[i, t] = quick_exp(-omega[i, t] - log_scale[i, t])
    for k in range(K):
        for t in range(T):
            weights[n + k + (K if t == 0 else 0), t] = 1.0
        for j in range(k, K):
            for i in range(n):
                for t in range(T):
                    band[t * K + k, j - k] += INFORMATION * loadings[k, i, t] * loadings[j, i, t]
    for row in range(len(ahead)):
        later = weights[row % R, row // R :]
        for t in range(len(later)):
            ahead[row, t] = later[t]
    none = np.zeros((0, n, T))
    return Weighting(weights, ahead, omega, log_scale, loadings, band, np.zeros(T * K), none, none)


@compiled
def whitening(frame: Weighting, rows: Array, targets: Array, eta: Array) -> Whitening:
    K, n, T = frame.loadings.shape
    R, D = rows.shape
    pairs = np.zeros((len(frame.ahead), K * D))  # so that one product gives the band
    for a in range(D):
        lag = (D - 1 - a) // K
        k = a % K
        for r in range(R):
            for d in range(D - a):
                pairs[lag * R + r, k * D + d] = rows[r, a] * rows[r, a + d]
    band = (frame.ahead.T @ pairs).reshape(T * K, D)
    flat = band.reshape(-1)
    fixed = frame.band.reshape(-1)
    for e in range(len(flat)):
        flat[e] += fixed[e]
    if len(frame.slopes):
        band = banded.add(band, crossed_band(rows[:n], frame.weighted_slopes, K))
    banded.factor_in_place(band)

    weighed = np.empty((R, T))
    gaps = np.empty((n, T))
    for r in range(R):
        for t in range(T):
            weighed[r, t] = frame.weights[r, t] * targets[r, t]
    for i in range(n):
        for t in range(T):
            gaps[i, t] = INFORMATION * (frame.omega[i, t] - eta[i, t])
    pulls = rows.T @ weighed
    add_through_loadings(pulls, frame.loadings, gaps)
    return Whitening(band, banded.solve_lower(band, folded(pulls, K) + frame.linear))


@compiled
def evaluate(
    frame: Weighting,
    rows: Array,
    targets: Array,
    eta: Array,
    whitened: Whitening,
    h: Array,
    pull: Array,
) -> Terms:
    """Of log p(shocks, z | η), without Σ η / 2 and the scale of h's innovations.

    ``pull`` (T K,) is the gradient in h of any other terms, which is carried back with the rest.
    """
    K, n, T = frame.loadings.shape
    R, D = rows.shape
    factor, centre = whitened
    u = windows(h, K, D)
    known = np.empty((n, T))
    for i in range(n):
        for t in range(T):
            known[i, t] = eta[i, t] + frame.log_scale[i, t]
    scores = rows @ u  # the means, until each becomes its residual times its true precision
    L = len(frame.slopes)
    for j in range(L):
        for i in range(n):
            for t in range(T):
                scores[i, t] += frame.slopes[j, i, t] * u[D - L + j, t]
    value, _, of_shocks, d_eta = fit_of(targets, scores, known, frame.loadings, u[D - K :])
    for i in range(n):
        for t in range(T):
            scores[i, t] = of_shocks[i, t]
    for r in range(n, R):
        for t in range(T):
            scores[r, t] = frame.weights[r, t] * (targets[r, t] - scores[r, t])
        value -= scores[r] @ scores[r] / 2
    pulls = rows.T @ scores
    add_through_loadings(pulls, frame.loadings, d_eta)
    add_through_loadings(pulls, frame.slopes, of_shocks)

    # Back through the two solves, the Jacobian 1 / det L, and the factorisation.
    d_z = banded.solve_lower(factor, folded(pulls, K) + pull)
    d_linear = banded.solve_upper(factor, d_z)
    d_band = np.zeros((T * K, D))
    for d in range(D):
        later = h[d:]
        d_later = d_linear[d:]
        for j in range(len(later)):
            d_band[j, d] = -later[j] * d_z[j] - d_later[j] * centre[j]
    for j in range(T * K):
        d_band[j, 0] -= 1 / factor[j, 0]
    value -= banded.log_determinant(factor)
    banded.reverse_factor_in_place(factor, d_band)

    # Back through P and b, to what they were made of.
    d_pulls = windows(d_linear, K, D)
    weighed = np.empty((R, T))
    for k in range(K):
        d_now = d_pulls[D - K + k]
        for i in range(n):
            for t in range(T):
                d_eta[i, t] -= INFORMATION * d_now[t] * frame.loadings[k, i, t]
    d_targets = rows @ d_pulls
    for r in range(R):
        for t in range(T):
            weighed[r, t] = frame.weights[r, t] * targets[r, t]
            d_targets[r, t] = frame.weights[r, t] * d_targets[r, t] - scores[r, t]
    d_rows = scores @ u.T
    through_b = weighed @ d_pulls.T
    d_pairs = frame.ahead @ d_band.reshape(T, K * D)
    for a in range(D):
        lag = (D - 1 - a) // K
        k = a % K
        for r in range(R):
            d_rows[r, a] += through_b[r, a]
            for d in range(D - a):
                d_rows[r, a] += d_pairs[lag * R + r, k * D + d] * rows[r, a + d]
                d_rows[r, a + d] += d_pairs[lag * R + r, k * D + d] * rows[r, a]
    add_through_crossed_band(d_rows, d_band, frame.weighted_slopes, K)
    return Terms(value, d_z, d_eta, d_rows, d_targets)
