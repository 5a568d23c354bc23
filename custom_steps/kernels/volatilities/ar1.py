"""AR(1) paths and their parameters."""

from typing import Any, NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics.compiling import compiled, inlined, shaped
from custom_steps.kernels.numerics.metropolis import accepts
from custom_steps.kernels.numerics.tridiagonal import Paths


class Start(NamedTuple):
    """Each path's first value is normal. None stands for the stationary law's m or σ²/(1 − ρ²)."""

    mean: Array | None = None
    variance: Array | None = None

    def less(self, level: Array) -> "Start":
        """The start of the paths less a constant."""
        return self if self.mean is None else self._replace(mean=self.mean - level)

    def take(self, columns: Array) -> "Start":
        return Start._make(None if x is None else x[columns] for x in self)

    def laid_out(self, n: int) -> "Start":
        """For compiled code, where an empty vector stands for None."""
        return Start._make(_NOT_GIVEN if x is None else shaped(x, (n,)) for x in self)


STATIONARY = Start()
_NOT_GIVEN = np.zeros(0)


@inlined
def first_moments(start: Any, i: int, m: float, rho: float, sigma2: float) -> tuple[float, float]:
    """The mean and variance of path i's first value, from a start that is laid out."""
    mean = start.mean[i] if len(start.mean) else m
    return mean, start.variance[i] if len(start.variance) else sigma2 / (1 - rho * rho)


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

    def gaussian(self, T: int) -> Paths:
        shape = np.broadcast(*self[:3]).shape
        return _gaussian(*(shaped(x, shape) for x in self[:3]), self.start.laid_out(*shape), T)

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


@compiled
def _gaussian(m: Array, rho: Array, sigma2: Array, start: Start, T: int) -> Paths:
    diagonal = np.zeros((len(m), T))
    beside = np.empty(len(m))
    linear = np.zeros((len(m), T))
    for i in range(len(m)):
        mean, variance = first_moments(start, i, m[i], rho[i], sigma2[i])
        diagonal[i, 0] = 1 / variance
        linear[i, 0] = mean / variance
        weight = 1 / sigma2[i]
        beside[i] = -rho[i] * weight
        drift = m[i] * (1 - rho[i])
        for t in range(T - 1):  # the step from t to t + 1
            diagonal[i, t] -= rho[i] * beside[i]
            linear[i, t] += beside[i] * drift
            diagonal[i, t + 1] = weight
            linear[i, t + 1] = weight * drift
    return Paths(diagonal, beside, linear)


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

    def laid_out(self, n: int) -> "AR1Prior":
        return AR1Prior._make([*(shaped(x, (n,)) for x in self[:-1]), self.start.laid_out(n)])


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
    n = paths.eta.shape[1]
    given = shaped(paths.eta.T), paths.prior.laid_out(n)
    return _draw_parameters(*given, shaped(rho, (n,)), shaped(sigma2, (n,)), rng)


@compiled
def _draw_parameters(
    paths: Array, prior: AR1Prior, rho: Array, sigma2: Array, rng: np.random.Generator
) -> tuple[Array, Array, Array, float]:
    n, T = paths.shape
    accepted = 0
    start: Any = prior.start  # laid out
    m = np.empty(n)
    rho = rho.copy()
    sigma2 = sigma2.copy()
    for i in range(n):
        eta = paths[i]
        variance = first_moments(start, i, 0.0, rho[i], sigma2[i])[1]
        from_start = (len(start.mean) == 0) / variance
        later = 0.0
        for t in range(T - 1):
            later += eta[t + 1] - rho[i] * eta[t]
        held = 1 / prior.m_sd[i] ** 2
        precision = from_start + (T - 1) * (1 - rho[i]) ** 2 / sigma2[i] + held
        linear = from_start * eta[0] + (1 - rho[i]) * later / sigma2[i] + held * prior.m_mean[i]
        m[i] = linear / precision + rng.standard_normal() / np.sqrt(precision)

        law = (m[i], rho[i], sigma2[i])
        old = rho[i]
        rho[i] = _draw_rho(eta, law, start, i, prior.rho_mean[i], prior.rho_sd[i], rng)
        accepted += rho[i] != old

        scaled = len(start.variance) == 0  # with σ²
        mean, variance = first_moments(start, i, m[i], rho[i], 1.0)
        squares = scaled * (eta[0] - mean) ** 2 / variance
        for t in range(T - 1):
            squares += (eta[t + 1] - m[i] - rho[i] * (eta[t] - m[i])) ** 2
        gamma = rng.standard_gamma(prior.shape[i] + (T - 1 + scaled) / 2)
        sigma2[i] = (prior.scale[i] + squares / 2) / gamma
    return m, rho, sigma2, accepted / n


@compiled
def _draw_rho(
    eta: Array,
    law: tuple[float, float, float],
    start: Start,
    i: int,
    mean: float,
    sd: float,
    rng: np.random.Generator,
) -> float:
    """Propose ρ from its regression on the later periods. MH adds the start and the truncation."""
    m, rho, sigma2 = law
    squares = 0.0
    products = 0.0
    for t in range(len(eta) - 1):
        squares += (eta[t] - m) ** 2
        products += (eta[t] - m) * (eta[t + 1] - m)
    precision = squares / sigma2 + 1 / sd**2
    linear = products / sigma2 + mean / sd**2
    proposal = linear / precision + rng.standard_normal() / np.sqrt(precision)
    first, old = first_moments(start, i, m, rho, sigma2)
    new = first_moments(start, i, m, proposal, sigma2)[1]
    log_ratio = (np.log(old / new) + (eta[0] - first) ** 2 * (1 / old - 1 / new)) / 2
    return proposal if abs(proposal) < 1 and accepts(log_ratio, rng) else rho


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
    """Also return the share of proposals accepted."""
    x, sigma2, mean, sd, start = persistence
    laws = np.transpose([0 * rho, rho, sigma2]).tolist()
    start = start.laid_out(len(rho))
    columns = enumerate(zip(shaped(x.T), laws, mean.tolist(), sd.tolist(), strict=True))
    drawn = np.array(
        [_draw_rho(x, tuple(law), start, i, *rest, rng) for i, (x, law, *rest) in columns]
    )
    return drawn, float(np.mean(drawn != rho))
