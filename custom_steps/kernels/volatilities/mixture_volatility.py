"""AR(1) log variances, proposed through a normal mixture and corrected by MH."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import signal
from custom_steps.kernels.numerics.random_walk import RandomWalk
from custom_steps.kernels.numerics.signal import Signal
from custom_steps.kernels.volatilities import ar1, kalman, log_chi_square
from custom_steps.kernels.volatilities.ar1 import AR1Law, AR1Prior

_PARAMETER_ROUNDS = 6
_SHORTEST_REACH = 0.15


class Volatilities(NamedTuple):
    """n AR(1) paths (T, n) and their parameters (n,)."""

    eta: Array
    m: Array
    rho: Array
    sigma2: Array

    def walk_position(self) -> Array:
        """(n, 2): ρ and σ² on unbounded scales."""
        return np.stack([np.arctanh(self.rho), np.log(self.sigma2)], axis=1)

    def where(self, accepted: Array, other: "Volatilities") -> "Volatilities":
        """These values in the accepted columns, and the other's elsewhere."""
        return Volatilities(*(np.where(accepted, *pair) for pair in zip(self, other, strict=True)))


class VolatilityPosterior(NamedTuple):
    """shocks_ti ~ N(0, exp(offset_ti + η_ti)), where η is an AR(1) in each column."""

    shocks: Array  # (T, n)
    offset: Array  # (T, n)
    prior: AR1Prior
    signal: Signal | None = None  # its x is exp(−η / 2)

    def log_density(self, eta: Array, m: Array, rho: Array, sigma2: Array) -> float:
        prior = ar1.AR1Paths(eta, self.prior).log_density(m, rho, sigma2)
        fit = signal.log_density(self.signal, np.exp(-eta / 2))
        return prior + fit + float(log_likelihoods(self.squares(), eta).sum())

    def squares(self) -> Array:
        return self.shocks**2 * np.exp(-self.offset)


def log_likelihoods(squares: Array, log_variance: Array) -> Array:
    """Each column's normal log likelihood, given its squared observations."""
    return -0.5 * (log_variance + squares * np.exp(-log_variance)).sum(axis=0)


def draw_volatilities(
    posterior: VolatilityPosterior,
    current: Volatilities,
    walk: RandomWalk | None,
    rng: np.random.Generator,
) -> tuple[Volatilities, Array, Array]:
    """Move each column; return its acceptance and that of its random walk too.

    Given mixture components for log shock², the model is linear and Gaussian (Kim, Shephard and
    Chib 1998). Without ``walk`` only η is drawn. With it, ρ and σ² first take random-walk steps
    with m and η integrated out, and m is drawn with η. Either way the proposal is reversible under
    the mixture model, so MH needs only the ratio of the true likelihood to the mixture's.

    The proposal knows nothing of a signal, which may reject whole paths. So with a signal and no
    ``walk``, η goes only a random part of the way, by a rotation about its conditional mean.
    """
    squares = posterior.squares()
    # The floor keeps an exact zero from dragging the proposal down. MH sees the true squares.
    data = np.log(np.maximum(squares, 1e-11 * squares.mean(axis=0) + 1e-300))
    uniforms = rng.random(data.shape)
    component, mixture = log_chi_square.classify(data - current.eta, uniforms)
    centred, noise = data - log_chi_square.MEANS[component], log_chi_square.VARIANCES[component]

    _, m, rho, sigma2 = current
    walked = np.zeros(len(m))
    if walk is not None:
        m, rho, sigma2, walked = _draw_parameters(
            centred, noise, posterior.prior, current.walk_position(), walk, rng
        )
    law = AR1Law(m, rho, sigma2, posterior.prior.start)
    eta = kalman.sample_paths(centred, noise, law, rng.standard_normal(data.shape))
    if walk is None and posterior.signal is not None:
        mean = kalman.sample_paths(centred, noise, law, np.zeros(data.shape))
        reach = _SHORTEST_REACH ** rng.random()
        eta = mean + np.sqrt(1 - reach**2) * (current.eta - mean) + reach * (eta - mean)

    log_ratio = log_likelihoods(squares, eta) - log_likelihoods(squares, current.eta)
    log_ratio -= log_chi_square.classify(data - eta, uniforms)[1] - mixture
    accepted = signal.accept_log_variances(log_ratio, current.eta, eta, posterior.signal, rng)
    return Volatilities(eta, m, rho, sigma2).where(accepted, current), accepted, walked


def _draw_parameters(
    data: Array,
    noise: Array,
    prior: AR1Prior,
    position: Array,
    walk: RandomWalk,
    rng: np.random.Generator,
) -> tuple[Array, Array, Array, Array]:
    data, start = data - prior.m_mean, prior.start.less(prior.m_mean)

    def marginal(position: Array) -> Array:
        """Columns: the log density of the position, and m's conditional shift and precision."""
        rho, sigma2 = np.tanh(position[:, 0]), np.exp(position[:, 1])
        a, b, c = kalman.integrate_paths(data, noise, rho, sigma2, start)
        precision = c + prior.m_sd**-2.0
        value = a + 0.5 * (b**2 / precision - np.log(precision))
        value += prior.log_unbounded(prior.m_mean, rho, sigma2)
        return np.stack([value, b / precision, precision], axis=1)

    state, rate = marginal(position), np.zeros(len(position))
    with np.errstate(divide="ignore", invalid="ignore"):  # ρ rounded to ±1 is rejected
        for increment in walk.increments(_PARAMETER_ROUNDS, rng):
            proposed = marginal(position + increment)
            accepted = -rng.standard_exponential(len(rate)) < proposed[:, 0] - state[:, 0]
            position = position + accepted[:, None] * increment
            state = np.where(accepted[:, None], proposed, state)
            rate += accepted / _PARAMETER_ROUNDS
    m = prior.m_mean + state[:, 1] + rng.standard_normal(len(rate)) / np.sqrt(state[:, 2])
    return m, np.tanh(position[:, 0]), np.exp(position[:, 1]), rate
