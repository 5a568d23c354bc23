"""The scales of a regularised horseshoe prior (Piironen and Vehtari 2017)."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics.metropolis import accepts

_LOCAL_ROUNDS = 3
_LOCAL_STEP = 2.0  # the conditional s.d. of log λ is near 1 whatever the data
_GLOBAL_ROUNDS = 4


class Horseshoe(NamedTuple):
    """b_j ~ N(0, 1 / (1/(τ λ_j)² + 1/slab²)), with half-Cauchy priors on τ and each λ_j."""

    b: Array  # (m,)
    slab: Array
    global_scale: Array
    local_scale: Array

    def precision(self, scale: Array) -> Array:
        return 1 / scale**2 + 1 / self.slab**2

    def fit(self, scale: Array) -> Array:
        """log p(b_j | τ λ_j = scale_j)."""
        precision = self.precision(scale)
        return 0.5 * (np.log(precision) - precision * self.b**2)

    def log_density(self, tau: Array, lam: Array) -> float:
        local = self.fit(tau * lam) - np.log1p((lam / self.local_scale) ** 2)
        return float(local.sum() - np.log1p((tau / self.global_scale) ** 2))


def draw_local_scales(
    horseshoe: Horseshoe, tau: Array, lam: Array, rng: np.random.Generator
) -> tuple[Array, float]:
    """Random-walk MH on each log λ, as the slab breaks the usual conjugacy."""

    def density(lam: Array) -> Array:
        return horseshoe.fit(tau * lam) + _log_half_cauchy(lam / horseshoe.local_scale)

    current, rate = density(lam), 0.0
    for _ in range(_LOCAL_ROUNDS):
        proposal = lam * np.exp(_LOCAL_STEP * rng.standard_normal(lam.size))
        proposed = density(proposal)
        accepted = -rng.standard_exponential(lam.size) < proposed - current
        lam, current = np.where(accepted, proposal, lam), np.where(accepted, proposed, current)
        rate += accepted.mean() / _LOCAL_ROUNDS
    return lam, rate


def draw_global_scale(
    horseshoe: Horseshoe, tau: Array, lam: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Random-walk MH on log τ, with λ held and with τ λ held by turns."""

    def density(tau: Array, lam: Array) -> float:
        return horseshoe.log_density(tau, lam) + float(np.log(tau) + np.log(lam).sum())

    current = density(tau, lam)
    for turn in range(_GLOBAL_ROUNDS):
        factor = np.exp(2.4 / np.sqrt(1 + lam.size) * rng.standard_normal())
        new_tau, new_lam = tau * factor, lam / factor if turn % 2 else lam
        proposed = density(new_tau, new_lam)
        if accepts(proposed - current, rng):
            tau, lam, current = new_tau, new_lam, proposed
    return tau, lam


def _log_half_cauchy(x: Array) -> Array:
    """The log density of log x."""
    return np.log(x / (1 + x**2))
