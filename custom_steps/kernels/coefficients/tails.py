"""Student-t shocks, as normal ones whose variance is multiplied by λ ~ IG(ν/2, ν/2)."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from custom_steps.kernels import Array

_ROUNDS = 6
_SMALLEST_STEP = 0.15
_LARGEST_STEP = 1.5  # in log ν, which is far better known when ν is small


class StudentScales(NamedTuple):
    """p(ν, λ | shocks), where a group of ``size`` standardised shocks shares λ_tg and ν_g.

    ν_g has a gamma prior.
    """

    squares: Array  # (T, G): each group's sum of squares
    size: Array  # (G,)
    shape: Array  # (G,)
    scale: Array  # (G,)

    def log_density(self, nu: Array, lam: Array) -> float:
        terms = (1 + (nu + self.size) / 2) * np.log(lam) + (nu + self.squares) / (2 * lam)
        return float(self._log_prior(nu).sum() - terms.sum())

    def log_marginals(self, nu: Array) -> Array:
        """Each group's log density of ν, with λ integrated out."""
        shape = (nu + self.size) / 2
        logs = np.log((nu + self.squares) / 2).sum(axis=0)
        return self._log_prior(nu) + len(self.squares) * gammaln(shape) - shape * logs

    def _log_prior(self, nu: Array) -> Array:
        """ν's prior, and the normalising constants of the λ."""
        constants = len(self.squares) * (nu / 2 * np.log(nu / 2) - gammaln(nu / 2))
        return (self.shape - 1) * np.log(nu) - nu / self.scale + constants


def draw_tails(
    tails: StudentScales, nu: Array, rng: np.random.Generator
) -> tuple[Array, Array, float]:
    """Random-walk MH for log ν with λ integrated out, then λ; also return the share accepted."""
    value = tails.log_marginals(nu) + np.log(nu)
    rate = 0.0
    for size in np.geomspace(_LARGEST_STEP, _SMALLEST_STEP, _ROUNDS):
        new = nu * np.exp(size * rng.standard_normal(len(nu)))
        proposed = tails.log_marginals(new) + np.log(new)
        accepted = -rng.standard_exponential(len(nu)) < proposed - value
        nu = np.where(accepted, new, nu)
        value = np.where(accepted, proposed, value)
        rate += accepted.mean() / _ROUNDS
    gamma = rng.standard_gamma((nu + tails.size) / 2, tails.squares.shape)
    return nu, (nu + tails.squares) / (2 * gamma), rate
