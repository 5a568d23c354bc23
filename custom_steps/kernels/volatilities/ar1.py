"""AR(1) paths and their parameters."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array


class Start(NamedTuple):
    """Each path's first value is normal. None stands for the stationary law's m or σ²/(1 − ρ²)."""

    mean: Array | None = None
    variance: Array | None = None

    def less(self, level: Array) -> "Start":
        """The start of the paths less a constant."""
        return self if self.mean is None else self._replace(mean=self.mean - level)

    def take(self, columns: Array) -> "Start":
        return Start._make(None if x is None else x[columns] for x in self)


STATIONARY = Start()


class AR1Law(NamedTuple):
    """Independent columns η_t = m + ρ (η_{t−1} − m) + N(0, σ²). Every array is (n,).

    ``first_mean`` and ``first_variance`` work on tensors too.
    """

    m: Array
    rho: Array
    sigma2: Array
    start: Start = STATIONARY

    def first_mean(self) -> Array:
        return self.m if self.start.mean is None else self.start.mean

    def first_variance(self) -> Array:
        given = self.start.variance
        return self.sigma2 / (1 - self.rho**2) if given is None else given

    def mean(self, T: int) -> Array:
        """(T, n), or (n,) if it is the same in every period."""
        if self.start.mean is None:
            return self.m
        decay = np.tile(self.rho, (T, 1))
        decay[0] = self.start.mean - self.m
        return self.m + decay.cumprod(axis=0)

    def precision(self, T: int) -> tuple[Array, Array]:
        """Each column's tridiagonal precision: its diagonal (T, n), and the entry beside it."""
        diagonal = np.tile((1 + self.rho**2) / self.sigma2, (T, 1))
        diagonal[0] += 1 / self.first_variance() - 1 / self.sigma2
        diagonal[-1] -= self.rho**2 / self.sigma2
        return diagonal, -self.rho / self.sigma2

    def innovation_squares(self, eta: Array) -> Array:
        x = eta - self.m
        innovations = x[1:] - self.rho * x[:-1]
        return np.einsum("ti,ti->i", innovations, innovations)

    def log_start(self, first: Array) -> Array:
        variance = self.first_variance()
        return -0.5 * (np.log(variance) + (first - self.first_mean()) ** 2 / variance)

    def log_densities(self, eta: Array) -> Array:
        later = (len(eta) - 1) * np.log(self.sigma2) + self.innovation_squares(eta) / self.sigma2
        return self.log_start(eta[0]) - later / 2


class AR1Prior(NamedTuple):
    """m is normal, ρ is normal on (−1, 1) and σ² is inverse gamma. Every array is (n,)."""

    m_mean: Array
    m_sd: Array
    rho_mean: Array
    rho_sd: Array
    shape: Array
    scale: Array
    start: Start = STATIONARY

    def log_densities(self, m: Array, rho: Array, sigma2: Array) -> Array:
        squares = ((m - self.m_mean) / self.m_sd) ** 2 + ((rho - self.rho_mean) / self.rho_sd) ** 2
        return -0.5 * squares - (self.shape + 1) * np.log(sigma2) - self.scale / sigma2

    def log_unbounded(self, m: Array, rho: Array, sigma2: Array) -> Array:
        """The log densities of m, atanh ρ and log σ²."""
        return self.log_densities(m, rho, sigma2) + np.log((1 - rho**2) * sigma2)

    def take(self, columns: Array) -> "AR1Prior":
        return AR1Prior._make([*(x[columns] for x in self[:-1]), self.start.take(columns)])


class StartPull(NamedTuple):
    """The factor exp(−precision (m − target)² / 2), which a start about a fixed mean puts on m
    when a path is shifted along with it. It works on tensors too."""

    target: Array
    precision: Array

    def log_densities(self, m: Array) -> Array:
        return -0.5 * self.precision * (m - self.target) ** 2

    def joined(self, mean: Array, sd: Array) -> tuple[Array, Array]:
        """The mean and standard deviation of its product with a normal prior."""
        precision = self.precision + sd**-2.0
        return (self.precision * self.target + mean / sd**2) / precision, precision**-0.5


def apply_precision(diagonal: Array, beside: Array, x: Array) -> Array:
    product = diagonal * x
    product[1:] += beside * x[:-1]
    product[:-1] += beside * x[1:]
    return product


class AR1Paths(NamedTuple):
    """p(m, ρ, σ² | η), for independent columns of η."""

    eta: Array  # (T, n)
    prior: AR1Prior

    def log_density(self, m: Array, rho: Array, sigma2: Array) -> float:
        paths = AR1Law(m, rho, sigma2, self.prior.start).log_densities(self.eta)
        return float((paths + self.prior.log_densities(m, rho, sigma2)).sum())


def draw_parameters(
    paths: AR1Paths, rho: Array, sigma2: Array, rng: np.random.Generator
) -> tuple[Array, Array, Array, float]:
    """Draw m, ρ and σ² in turn; also return the share of proposals for ρ accepted.

    m and σ² are conjugate.
    """
    eta, prior = paths
    (T, n), start = eta.shape, prior.start

    from_start = (start.mean is None) / AR1Law(prior.m_mean, rho, sigma2, start).first_variance()
    precision = from_start + (T - 1) * (1 - rho) ** 2 / sigma2 + prior.m_sd**-2.0
    later = (1 - rho) * (eta[1:].sum(axis=0) - rho * eta[:-1].sum(axis=0))
    linear = from_start * eta[0] + later / sigma2 + prior.m_mean / prior.m_sd**2
    m = linear / precision + rng.standard_normal(n) / np.sqrt(precision)

    persistence = Persistence(eta - m, sigma2, prior.rho_mean, prior.rho_sd, start.less(m))
    rho, accepted = draw_persistence(persistence, rho, rng)

    law, scaled = AR1Law(m, rho, sigma2, start), start.variance is None  # with σ²
    squares = law.innovation_squares(eta) + scaled * (1 - rho**2) * (eta[0] - law.first_mean()) ** 2
    gammas = rng.standard_gamma(prior.shape + (T - 1 + scaled) / 2, n)
    return m, rho, (prior.scale + squares / 2) / gammas, accepted


class Persistence(NamedTuple):
    """p(ρ | x, σ²) for AR(1) columns with m = 0, and a normal prior on (−1, 1)."""

    x: Array  # (T, n)
    sigma2: Array
    mean: Array
    sd: Array
    start: Start = STATIONARY

    def law(self, rho: Array) -> AR1Law:
        return AR1Law(np.zeros_like(rho), rho, self.sigma2, self.start)

    def log_density(self, rho: Array) -> float:
        paths = self.law(rho).log_densities(self.x)
        return float((paths - 0.5 * ((rho - self.mean) / self.sd) ** 2).sum())


def draw_persistence(
    persistence: Persistence, rho: Array, rng: np.random.Generator
) -> tuple[Array, float]:
    """Propose ρ from its regression on the later periods. MH adds the start and the truncation."""
    x, sigma2, mean, sd, _ = persistence
    precision = np.einsum("ti,ti->i", x[:-1], x[:-1]) / sigma2 + sd**-2.0
    linear = np.einsum("ti,ti->i", x[1:], x[:-1]) / sigma2 + mean / sd**2
    proposal = linear / precision + rng.standard_normal(len(rho)) / np.sqrt(precision)
    allowed = np.abs(proposal) < 1
    proposal = np.where(allowed, proposal, rho)
    log_ratio = persistence.law(proposal).log_start(x[0]) - persistence.law(rho).log_start(x[0])
    accepted = allowed & (-rng.standard_exponential(len(rho)) < log_ratio)
    return np.where(accepted, proposal, rho), float(accepted.mean())
