"""The shocks that a draw's parameters and states imply, on the model's scale."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Chunk


class Residuals(NamedTuple):
    reduced: Array  # (draws, T, n): y less its conditional mean
    shocks: Array  # (draws, T, n): ε
    standardised: Array  # (draws, T, n): e = ε exp(−ω / 2)
    uncertainty: Array  # (draws, T, K): h's own innovations; 0 in a latent h's first period


def residuals(chunk: Chunk) -> Residuals:
    draws, (B, A, Phi, Psi) = chunk.draws, chunk.dynamics()
    T, h = len(draws.time), h_history(chunk)
    g = np.exp(h) if draws.has["exponential"] else h
    mean = chunk.drift(draws.x) + _lagged(B, chunk.y, T, 1) + _lagged(A, g, T, 0)
    reduced = chunk.y[:, -T:] - mean
    shocks = reduced @ chunk["B0"].mT
    e = shocks * np.exp(-chunk.log_variance() / 2)
    own = h[:, -T:] - _lagged(Phi, h, T, 1) - _lagged(Psi, chunk.y, T, 1)
    own -= e @ chunk.endogeneity().mT
    own[:, : draws.first_shock] = 0
    return Residuals(reduced, shocks, e, own)


def h_history(chunk: Chunk) -> Array:
    """(draws, rows before the sample + T, K)."""
    before = np.broadcast_to(chunk.draws.h_before, (chunk.size, *chunk.draws.h_before.shape))
    return np.concatenate([before, chunk["h"]], axis=1)


def _lagged(coefficients: Array, series: Array, T: int, first_lag: int) -> Array:
    """Σ_l coefficients_l series_{t−l} in the last T periods, with zeros before the series."""
    size, lags, equations, _ = coefficients.shape
    padded = np.pad(series, [(0, 0)] * (series.ndim - 2) + [(lags, 0), (0, 0)])
    total = np.zeros((size, T, equations))
    for lag in range(first_lag, first_lag + lags):
        total += padded[..., -T - lag : -lag or None, :] @ coefficients[:, lag - first_lag].mT
    return total
