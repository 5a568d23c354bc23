"""AR(1) log variances, proposed through a normal mixture and corrected by MH."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import signal
from custom_steps.kernels.numerics.compiling import compiled, shaped
from custom_steps.kernels.numerics.exponential import precisions
from custom_steps.kernels.numerics.metropolis import accepts
from custom_steps.kernels.numerics.random_walk import RandomWalk
from custom_steps.kernels.numerics.signal import Signal
from custom_steps.kernels.volatilities import ar1, kalman, log_chi_square
from custom_steps.kernels.volatilities.ar1 import AR1Law, AR1Prior

_PARAMETER_ROUNDS = 12
_COLUMNS_A_CALL = 4  # with fewer, a pass costs less than the call does, so there are several
_ROUNDS_A_COLUMN = 2  # in each of those, since the filter takes as long for one column as for a few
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
        if accepted.all():
            return self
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
        return prior + fit + float(log_likelihoods(self.squares(eta.shape), eta).sum())

    def squares(self, shape: tuple[int, ...]) -> Array:
        return shaped(self.shocks**2 * np.exp(-self.offset), shape)


def log_likelihoods(squares: Array, log_variance: Array) -> Array:
    """Each column's normal log likelihood, given its squared observations."""
    return _log_likelihoods(shaped(squares, log_variance.shape), shaped(log_variance))


@compiled
def _log_likelihoods(squares: Array, log_variance: Array) -> Array:
    T, n = squares.shape
    weights = precisions(log_variance)
    totals = np.empty(squares.shape[1])
    for i in range(n):
        total = 0.0
        for t in range(T):
            total += log_variance[t, i] + squares[t, i] * weights[t, i]
        totals[i] = -total / 2
    return totals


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
    the mixture model, and so are several such passes in a row. So MH needs only the ratio of the
    true likelihood to the mixture's.

    The proposal knows nothing of a signal, which may reject whole paths. So with a signal and no
    ``walk``, η goes only a random part of the way, by a rotation about its conditional mean.
    """
    shape = _, n = current.eta.shape
    current = Volatilities(shaped(current.eta), *(shaped(x, (n,)) for x in current[1:]))
    passes = max(1, _COLUMNS_A_CALL // n) if posterior.signal is None else 1
    rounds = _PARAMETER_ROUNDS if passes == 1 else _ROUNDS_A_COLUMN * n
    steps = np.zeros((passes, 0, n, 2))
    if walk is not None:
        steps = walk.increments(passes * rounds, rng).reshape(passes, rounds, n, 2)
    is_partial = walk is None and posterior.signal is not None
    reach = _SHORTEST_REACH ** rng.random() if is_partial else 1.0
    given = posterior.squares(shape), posterior.prior.laid_out(n)
    *moved, log_ratio, walked = _propose(*given, current, steps, reach, rng)
    new = Volatilities(*moved)
    accepted = signal.accept_log_variances(log_ratio, current.eta, new.eta, posterior.signal, rng)
    return new.where(accepted, current), accepted, walked


@compiled
def _propose(
    squares: Array,
    prior: AR1Prior,
    current: Volatilities,
    steps: Array,
    reach: float,
    rng: np.random.Generator,
) -> tuple[Array, Array, Array, Array, Array, Array]:
    """New ``Volatilities``; and each column's log MH ratio, and its walk's rate of acceptance.

    ``steps`` is (passes, rounds, n, 2).
    """
    T, n = squares.shape
    old, m, rho, sigma2 = current
    data = _floored_logs(squares)
    uniforms = np.empty((T, n))
    normals = np.empty((T, n))
    centred = np.empty((T, n))
    noise = np.empty((T, n))
    old_mixture = np.empty(n)
    walked = np.zeros(n)
    eta = old
    for turn in range(len(steps)):
        for i in range(n):
            for t in range(T):
                uniforms[t, i] = rng.random()
                normals[t, i] = rng.standard_normal()
        component, log_mixture = log_chi_square.classify(data - eta, uniforms)
        if turn == 0:
            old_mixture = log_mixture
        for t in range(T):
            for i in range(n):
                centred[t, i] = data[t, i] - log_chi_square.MEANS[component[t, i]]
                noise[t, i] = log_chi_square.VARIANCES[component[t, i]]
        if steps.size:
            walk = steps[turn]
            m, rho, sigma2, rate = _draw_parameters(centred, noise, prior, rho, sigma2, walk, rng)
            walked = walked + rate / len(steps)
        eta = kalman.sample_paths(centred, noise, AR1Law(m, rho, sigma2, prior.start), normals)
    if reach < 1:  # there was one pass
        law = AR1Law(m, rho, sigma2, prior.start)
        mean = kalman.sample_paths(centred, noise, law, np.zeros((T, n)))
        eta = mean + np.sqrt(1 - reach * reach) * (old - mean) + reach * (eta - mean)

    log_ratio = _log_likelihoods(squares, eta)
    old_fit = _log_likelihoods(squares, old)
    mixture = log_chi_square.classify(data - eta, uniforms)
    for i in range(n):
        log_ratio[i] -= old_fit[i] + mixture[1][i] - old_mixture[i]
    return eta, m, rho, sigma2, log_ratio, walked


@compiled
def _floored_logs(squares: Array) -> Array:
    """The floor keeps an exact zero from dragging the proposal down. MH sees the true squares."""
    T, n = squares.shape
    logs = np.empty((T, n))
    for i in range(n):
        floor = 1e-300
        for t in range(T):
            floor += 1e-11 / T * squares[t, i]
        for t in range(T):
            logs[t, i] = np.log(max(squares[t, i], floor))
    return logs


@compiled
def _draw_parameters(
    data: Array,
    noise: Array,
    prior: AR1Prior,
    rho: Array,
    sigma2: Array,
    steps: Array,
    rng: np.random.Generator,
) -> tuple[Array, Array, Array, Array]:
    """Random walks in atanh ρ and log σ², by ``steps`` (rounds, n, 2); and then m."""
    n = len(rho)
    rho = rho.copy()
    sigma2 = sigma2.copy()
    value = np.empty(n)
    m = np.empty(n)
    precision = np.empty(n)
    rate = np.zeros(n)
    new_rho = rho.copy()
    new_sigma2 = sigma2.copy()
    for turn in range(-1, len(steps)):  # the first evaluates the current values
        for i in range(n if turn >= 0 else 0):
            new_rho[i] = np.tanh(np.arctanh(rho[i]) + steps[turn, i, 0])
            new_sigma2[i] = sigma2[i] * np.exp(steps[turn, i, 1])
        law = AR1Law(prior.m_mean, new_rho, new_sigma2, prior.start)
        a, b, c = kalman.integrate_paths(data, noise, law)
        for i in range(n):
            r = new_rho[i]
            s = new_sigma2[i]
            weight = c[i] + 1 / prior.m_sd[i] ** 2
            proposed = a[i] + (b[i] ** 2 / weight - np.log(weight)) / 2
            proposed += np.log(1 - r * r) - ((r - prior.rho_mean[i]) / prior.rho_sd[i]) ** 2 / 2
            proposed -= prior.shape[i] * np.log(s) + prior.scale[i] / s
            if turn < 0 or accepts(proposed - value[i], rng):  # ρ rounded to ±1 is rejected
                rho[i] = r
                sigma2[i] = s
                value[i] = proposed
                precision[i] = weight
                m[i] = prior.m_mean[i] + b[i] / weight
                rate[i] += (turn >= 0) / len(steps)
    for i in range(n):
        m[i] += rng.standard_normal() / np.sqrt(precision[i])
    return m, rho, sigma2, rate
