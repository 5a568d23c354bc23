"""From a transport's coordinates to h and η, and the log density's gradient back again.

The parameters are the free entries of A, Ψ and Φ, and then Σ's Cholesky factor C: its diagonal in
logs, and any entries below that. z holds h and then η, whitened.
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import banded, tridiagonal
from custom_steps.kernels.numerics.compiling import compiled
from custom_steps.kernels.paths import whitened_paths
from custom_steps.kernels.paths.whitened_paths import INFORMATION, Weighting, Whitening


class Table(NamedTuple):
    """A's window (n, D), Φ's window (K, D) with −I last, and Ψ (K, k), flattened together."""

    fixed: Array
    places: Array  # of the free entries, which are normal
    mean: Array
    precision: Array
    # Σ's prior, the path's scale and the Jacobian are powers · log diag C − tr(C⁻¹ scale C⁻ᵀ) / 2.
    powers: Array
    scale: Array


class Map(NamedTuple):
    """What a trajectory holds fixed."""

    frame: Weighting
    table: Table
    B0: Array
    shocks: Array  # (n, T), were h not in the mean
    X: Array  # (k, T)
    first_whitener: Array  # of h's first value
    # η is whitened by its prior, times pseudo-observations at a guess.
    eta_factors: tridiagonal.Factors
    eta_centre: Array  # (n, T)
    eta_guess: Array  # (n, T)


class StackedResiduals(NamedTuple):
    """``whitened_paths``'s rows and targets, and what those of h's innovations are made of."""

    rows: Array
    targets: Array
    window: Array
    Psi: Array
    root: Array  # C
    whitener: Array  # C⁻¹


class Placed(NamedTuple):
    residuals: StackedResiduals
    whitening: Whitening
    h: Array  # (T K,)
    eta: Array  # (n, T)


class Extra(NamedTuple):
    """Any other terms of the density, and their gradients."""

    value: float
    h: Array
    eta: Array
    coefficients: Array
    root: Array


@compiled
def residuals_at(fixed: Map, parameters: Array) -> StackedResiduals:
    K, n, T = fixed.frame.loadings.shape
    D = fixed.frame.band.shape[1]
    table = fixed.table
    entries = table.fixed.copy()
    count = len(table.places)
    for j in range(count):
        entries[table.places[j]] = parameters[j]
    windows = entries[: (n + K) * D].reshape(n + K, D)
    Psi = entries[(n + K) * D :].reshape(K, len(fixed.X))
    root = np.zeros((K, K))
    whitener = np.zeros((K, K))
    is_full = len(parameters) > count + K
    for a in range(K):
        root[a, a] = np.exp(parameters[count + a])
        whitener[a, a] = 1 / root[a, a]
        for b in range(a if is_full else 0):
            root[a, b] = parameters[count + K + a * (a - 1) // 2 + b]
            for c in range(b + 1):
                whitener[a, c] -= root[a, b] * whitener[b, c] * whitener[a, a]

    rows = np.zeros((n + 2 * K, D))
    targets = np.zeros((n + 2 * K, T))
    effects = fixed.B0 @ windows[:n]
    steps = whitener @ windows[n:]
    drift = (whitener @ Psi) @ fixed.X
    for i in range(n):
        for a in range(D):
            rows[i, a] = effects[i, a]
        for t in range(T):
            targets[i, t] = fixed.shocks[i, t]
    for k in range(K):
        for a in range(D):
            rows[n + k, a] = -steps[k, a]
        for j in range(K):
            rows[n + K + k, D - K + j] = fixed.first_whitener[k, j]
        target = targets[n + k]
        for t in range(T):
            target[t] = drift[k, t]
    return StackedResiduals(rows, targets, windows[n:], Psi, root, whitener)


@compiled
def place(fixed: Map, parameters: Array, z: Array) -> Placed:
    K, n, T = fixed.frame.loadings.shape
    residuals = residuals_at(fixed, parameters)
    z_eta = (z[T * K :] + fixed.eta_centre.reshape(-1)).reshape(n, T)
    eta = tridiagonal.solve_upper(fixed.eta_factors, z_eta)
    whitening = whitened_paths.whitening(fixed.frame, residuals.rows, residuals.targets, eta)
    h = banded.solve_upper(whitening.factor, whitening.centre + z[: T * K])
    return Placed(residuals, whitening, h, eta)


@compiled
def differentiate(
    fixed: Map, parameters: Array, z: Array, at: Placed, extra: Extra
) -> tuple[float, Array, Array]:
    """The log density in the coordinates, and its gradients less those of −|z|² / 2."""
    K, n, T = fixed.frame.loadings.shape
    table = fixed.table
    count = len(fixed.table.places)
    rows, targets, window, Psi, root, whitener = at.residuals
    eta = at.eta
    terms = whitened_paths.evaluate(fixed.frame, rows, targets, eta, at.whitening, at.h, extra.h)

    # η's prior is its Gaussian here, divided by the pseudo-observations that made that.
    d_eta = terms.eta
    own = np.zeros(T)
    z_eta = z[T * K :]
    for i in range(n):
        for t in range(T):
            gap = eta[i, t] - fixed.eta_guess[i, t]
            own[t] += INFORMATION * gap * gap - eta[i, t]
            d_eta[i, t] += INFORMATION * gap + extra.eta[i, t]
    value = terms.value + extra.value + (own.sum() - z_eta @ z_eta) / 2
    d_z = np.empty(len(z))
    d_z_eta = tridiagonal.solve_lower(fixed.eta_factors, d_eta).reshape(-1)
    for j in range(T * K):
        d_z[j] = terms.z[j] + z[j]
    later = d_z[T * K :]
    for j in range(n * T):
        later[j] = d_z_eta[j]

    d_steps = terms.rows[n : n + K]
    d_drift = terms.targets[n : n + K] @ fixed.X.T
    d_table = (
        (fixed.B0.T @ terms.rows[:n]).reshape(-1),
        (whitener.T @ d_steps).reshape(-1),
        (whitener.T @ d_drift).reshape(-1),
    )
    d_parameters = np.empty(len(parameters))
    for j in range(count):
        where = table.places[j]
        part = 0
        while where >= len(d_table[part]):
            where = where - len(d_table[part])
            part = part + 1
        pull = table.precision[j] * (parameters[j] - table.mean[j])
        slope = -d_table[part][where] if part == 1 else d_table[part][where]
        d_parameters[j] = slope - pull + extra.coefficients[j]
        value -= pull * (parameters[j] - table.mean[j]) / 2
    scaled = whitener @ table.scale
    d_root = whitener.T @ ((d_steps @ window.T - d_drift @ Psi.T + scaled) @ whitener.T)
    for a in range(K):
        value += table.powers[a] * parameters[count + a] - scaled[a] @ whitener[a] / 2
        d_parameters[count + a] = (d_root[a, a] + extra.root[a, a]) * root[a, a] + table.powers[a]
        for b in range(a if len(parameters) > count + K else 0):
            d_parameters[count + K + a * (a - 1) // 2 + b] = d_root[a, b] + extra.root[a, b]
    return value, d_parameters, d_z
