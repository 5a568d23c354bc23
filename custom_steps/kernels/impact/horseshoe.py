"""The scales of a regularised horseshoe prior (Piironen and Vehtari 2017)."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics.compiling import compiled, inlined, shaped
from custom_steps.kernels.numerics.metropolis import accepts

_LOCAL_ROUNDS = 3
_LOCAL_STEP = 2.0  # the conditional s.d. of log λ is near 1 whatever the data
_GLOBAL_ROUNDS = 8


class Horseshoe(NamedTuple):
    """b_j ~ N(0, 1 / (1/(τ λ_j)² + 1/slab²)), with half-Cauchy priors on τ and each λ_j."""

    b: Array  # (m,)
    slab: Array
    global_scale: Array | float
    local_scale: Array

    def log_density(self, tau: Array, lam: Array) -> float:
        return _log_density(self.laid_out(), float(tau), shaped(lam, self.b.shape))

    def laid_out(self) -> "Horseshoe":
        """For compiled code: vectors, and a number for the global scale."""
        b, slab, global_scale, local_scale = self
        vectors = shaped(b, (b.size,)), shaped(slab, b.shape), shaped(local_scale, b.shape)
        return Horseshoe(vectors[0], vectors[1], float(global_scale), vectors[2])


@inlined
def precision_of(scale: float, slab: float) -> float:
    """Of b_j, given τ λ_j = scale."""
    return 1 / (scale * scale) + 1 / (slab * slab)


@inlined
def _log_local(b: float, slab: float, local_scale: float, tau: float, lam: float) -> float:
    """log p(b_j, λ_j | τ)."""
    precision = precision_of(tau * lam, slab)
    return np.log(np.sqrt(precision) / (1 + (lam / local_scale) ** 2)) - precision * b * b / 2


@compiled
def _log_density(horseshoe: Horseshoe, tau: float, lam: Array) -> float:
    b, slab, global_scale, local_scale = horseshoe
    total = -np.log1p((tau / global_scale) ** 2)
    for j in range(len(b)):
        total += _log_local(b[j], slab[j], local_scale[j], tau, lam[j])
    return float(total)


def draw_scales(
    horseshoe: Horseshoe, tau: Array, lam: Array, rng: np.random.Generator
) -> tuple[float, Array, float]:
    """New τ and λ, and the share of proposals for λ accepted."""
    return _draw_scales(horseshoe.laid_out(), float(tau), shaped(lam, horseshoe.b.shape), rng)


@compiled
def _draw_scales(
    horseshoe: Horseshoe, tau: float, lam: Array, rng: np.random.Generator
) -> tuple[float, Array, float]:
    """Random-walk MH on log τ, with λ held and with τ λ held by turns."""
    lam, rate = draw_local_scales(horseshoe, tau, lam, rng)
    current = _log_density(horseshoe, tau, lam)
    for turn in range(_GLOBAL_ROUNDS):
        step = 2.4 / np.sqrt(1 + len(lam)) * rng.standard_normal()
        followers = turn % 2
        new_tau = tau * np.exp(step)
        new_lam = lam * np.exp(-step * followers)
        proposed = _log_density(horseshoe, new_tau, new_lam)
        if accepts(proposed - current + step * (1 - followers * len(lam)), rng):
            tau = new_tau
            lam = new_lam
            current = proposed
    return tau, lam, rate


@compiled
def draw_local_scales(
    horseshoe: Horseshoe, tau: float, lam: Array, rng: np.random.Generator
) -> tuple[Array, float]:
    """Random-walk MH on each log λ, as the slab breaks the usual conjugacy."""
    b, slab, _, local_scale = horseshoe
    lam = lam.copy()
    accepted = 0
    for j in range(len(b)):
        current = _log_local(b[j], slab[j], local_scale[j], tau, lam[j])
        for _ in range(_LOCAL_ROUNDS):
            step = _LOCAL_STEP * rng.standard_normal()
            proposal = lam[j] * np.exp(step)
            proposed = _log_local(b[j], slab[j], local_scale[j], tau, proposal)
            if accepts(proposed - current + step, rng):
                lam[j] = proposal
                current = proposed
                accepted = accepted + 1
    return lam, accepted / (_LOCAL_ROUNDS * len(b))
