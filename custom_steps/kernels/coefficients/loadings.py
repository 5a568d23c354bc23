"""The loadings β in log variances ω = η + β h."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import signal, tridiagonal
from custom_steps.kernels.numerics.compiling import shaped
from custom_steps.kernels.numerics.placed_normals import PlacedNormals
from custom_steps.kernels.numerics.signal import Signal
from custom_steps.kernels.volatilities.ar1 import AR1Law
from custom_steps.kernels.volatilities.mixture_volatility import log_likelihoods

_ROUNDS = 3


class Loadings(NamedTuple):
    """shocks_ti ~ N(0, exp(η_ti + β_i h_ti)). The signal's x is exp(−(η + β h) / 2)."""

    shocks: Array  # (T, n)
    h: Array  # (T, n): the path that each shock loads on
    prior: PlacedNormals  # of β (n,)
    signal: Signal | None

    def log_density(self, values: Array, eta: Array) -> float:
        omega = eta + self.prior.matrix(values) * self.h
        fit = log_likelihoods(self.shocks**2, omega).sum()
        fit += signal.log_density(self.signal, np.exp(-omega / 2))
        return float(fit) + self.prior.log_density(values)


def draw_loadings(
    loadings: Loadings, values: Array, eta: Array, rng: np.random.Generator
) -> tuple[Array, float]:
    """Random-walk MH, scaled by the Fisher information; also return the share accepted."""
    shocks, h, prior, _ = loadings
    beta = prior.matrix(values)
    mean = prior.matrix(prior.mean)
    precision = prior.precision()
    free = precision > 0
    squares = shocks**2
    rate = 0.0
    size = np.where(free, 2.4 / np.sqrt((h**2).sum(axis=0) / 2 + precision + ~free), 0.0)
    for _ in range(_ROUNDS):
        new = beta + size * rng.standard_normal(len(beta))
        old_omega = eta + beta * h
        new_omega = eta + new * h
        log_ratio = log_likelihoods(squares, new_omega) - log_likelihoods(squares, old_omega)
        log_ratio -= precision * ((new - mean) ** 2 - (beta - mean) ** 2) / 2
        accepted = signal.accept_log_variances(
            log_ratio, old_omega, new_omega, loadings.signal, rng
        )
        beta = np.where(accepted, new, beta)
        rate = rate + accepted[free].mean() / _ROUNDS
    return prior.values(beta), rate


def draw_given_omega(
    loadings: Loadings, omega: Array, law: AR1Law, rng: np.random.Generator
) -> Array:
    """An independent draw, given ω: it is β h plus an AR(1) with this law."""
    h = loadings.h
    prior = loadings.prior
    deviation = omega - law.mean(len(h))
    weighed = tridiagonal.multiply(law.gaussian(len(h)), shaped(h.T)).T
    precision = prior.values((weighed * h).sum(axis=0)) + prior.sd**-2.0
    linear = prior.values((weighed * deviation).sum(axis=0)) + prior.mean / prior.sd**2
    return linear / precision + rng.standard_normal(len(linear)) / np.sqrt(precision)
