"""The parameters of stationary AR(1) paths."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array


class AR1Prior(NamedTuple):
    """m is normal, ρ is normal on (−1, 1) and σ² is inverse gamma. Every field is (n,)."""

    m_mean: Array
    m_sd: Array
    rho_mean: Array
    rho_sd: Array
    shape: Array
    scale: Array

    def log_densities(self, m: Array, rho: Array, sigma2: Array) -> Array:
        squares = ((m - self.m_mean) / self.m_sd) ** 2 + ((rho - self.rho_mean) / self.rho_sd) ** 2
        return -0.5 * squares - (self.shape + 1) * np.log(sigma2) - self.scale / sigma2


def innovation_squares(deviation: Array, rho: Array) -> Array:
    """Each column's sum of squared innovations, its stationary start included."""
    innovations = deviation[1:] - rho * deviation[:-1]
    return (1 - rho**2) * deviation[0] ** 2 + np.einsum("ti,ti->i", innovations, innovations)


def log_densities(eta: Array, m: Array, rho: Array, sigma2: Array) -> Array:
    """The log density of each column of η_t = m + ρ (η_{t−1} − m) + N(0, σ²)."""
    squares = innovation_squares(eta - m, rho)
    return 0.5 * (np.log1p(-(rho**2)) - len(eta) * np.log(sigma2) - squares / sigma2)


def precision(T: int, rho: Array, sigma2: Array) -> tuple[Array, Array]:
    """Each column's tridiagonal precision: its diagonal (T, n), and the entry beside it (n,)."""
    diagonal = np.tile(1 + rho**2, (T, 1))
    diagonal[0] -= rho**2
    diagonal[-1] -= rho**2
    return diagonal / sigma2, -rho / sigma2


def apply_precision(diagonal: Array, beside: Array, x: Array) -> Array:
    product = diagonal * x
    product[1:] += beside * x[:-1]
    product[:-1] += beside * x[1:]
    return product


class AR1Paths(NamedTuple):
    """p(m, ρ, σ² | η), for independent columns of η that start in their stationary law."""

    eta: Array  # (T, n)
    prior: AR1Prior

    def log_density(self, m: Array, rho: Array, sigma2: Array) -> float:
        paths = log_densities(self.eta, m, rho, sigma2)
        return float((paths + self.prior.log_densities(m, rho, sigma2)).sum())


def draw_parameters(
    paths: AR1Paths, rho: Array, sigma2: Array, rng: np.random.Generator
) -> tuple[Array, Array, Array, float]:
    """Draw m, ρ and σ² in turn; also return the share of proposals for ρ accepted.

    m and σ² are conjugate.
    """
    eta, prior = paths
    T, n = eta.shape

    precision = ((1 - rho**2) + (T - 1) * (1 - rho) ** 2) / sigma2 + prior.m_sd**-2.0
    total = (1 - rho**2) * eta[0] + (1 - rho) * (eta[1:].sum(axis=0) - rho * eta[:-1].sum(axis=0))
    linear = total / sigma2 + prior.m_mean / prior.m_sd**2
    m = linear / precision + rng.standard_normal(n) / np.sqrt(precision)

    x = eta - m
    rho, accepted = draw_persistence(Persistence(x, sigma2, prior.rho_mean, prior.rho_sd), rho, rng)
    scale = prior.scale + innovation_squares(x, rho) / 2
    return m, rho, scale / rng.standard_gamma(prior.shape + T / 2, n), accepted


class Persistence(NamedTuple):
    """p(ρ | x, σ²) for stationary AR(1) columns with mean 0, and a normal prior on (−1, 1)."""

    x: Array  # (T, n)
    sigma2: Array
    mean: Array
    sd: Array

    def log_density(self, rho: Array) -> float:
        paths = log_densities(self.x, 0 * rho, rho, self.sigma2)
        return float((paths - 0.5 * ((rho - self.mean) / self.sd) ** 2).sum())


def draw_persistence(
    persistence: Persistence, rho: Array, rng: np.random.Generator
) -> tuple[Array, float]:
    """Propose ρ from its regression on the later periods. MH adds the start and the truncation."""
    x, sigma2, mean, sd = persistence
    precision = np.einsum("ti,ti->i", x[:-1], x[:-1]) / sigma2 + sd**-2.0
    linear = np.einsum("ti,ti->i", x[1:], x[:-1]) / sigma2 + mean / sd**2
    proposal = linear / precision + rng.standard_normal(len(rho)) / np.sqrt(precision)
    with np.errstate(invalid="ignore", divide="ignore"):  # NaN outside (−1, 1) rejects
        log_ratio = _log_start(x[0], proposal, sigma2) - _log_start(x[0], rho, sigma2)
    accepted = -rng.standard_exponential(len(rho)) < log_ratio
    return np.where(accepted, proposal, rho), float(accepted.mean())


def _log_start(first: Array, rho: Array, sigma2: Array) -> Array:
    return 0.5 * (np.log1p(-(rho**2)) - (1 - rho**2) * first**2 / sigma2)
