"""Hidden Markov chains: their states, and their transition matrices."""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics import signal
from custom_steps.kernels.numerics.compiling import compiled, shaped
from custom_steps.kernels.numerics.signal import Signal


class HiddenChains(NamedTuple):
    """N independent chains: p(s) ∝ Π_t P[s_{t−1}, s_t] exp(log_likelihood[t, s_t]).

    The first state is uniform; put any other start into the first period's likelihood.
    """

    log_likelihood: Array  # (T, N, K)
    P: Array  # (N, K, K); rows are the state left

    def log_density(self, s: Array) -> float:
        fit = np.take_along_axis(self.log_likelihood, s[..., None], axis=2).sum()
        return float(fit + np.log(self.P[np.arange(s.shape[1]), s[:-1], s[1:]]).sum())


def draw_states(chains: HiddenChains, rng: np.random.Generator) -> Array:
    """An independent draw of s (T, N), by forward filtering and backward sampling (Chib 1996)."""
    log_likelihood, P = map(shaped, chains)
    return _sample_backward(_filter(log_likelihood, P), P, rng.random(log_likelihood.shape[:2]))


class CoupledChains(NamedTuple):
    """Chains whose states also pick the x that a signal observes, which ties them together."""

    chains: HiddenChains  # of one period, if the states never change
    signal: Signal
    x: Array  # (T, N, K)

    def picked(self, s: Array) -> Array:
        return np.take_along_axis(self.x, s[..., None], axis=2)[..., 0]

    def log_density(self, s: Array) -> float:
        return self.chains.log_density(s) + signal.log_density(self.signal, self.picked(s))


def draw_coupled_states(given: CoupledChains, s: Array, rng: np.random.Generator) -> Array:
    """An exact draw of each chain in turn, given the others."""
    log_likelihood, P = given.chains
    s = s.copy()
    for i, weights in enumerate(given.signal.weights.transpose(2, 0, 1)):
        x = given.picked(s)
        changes = weights[..., None] * (given.x[:, i] - x[:, i, None])[:, None]
        fit = -0.5 * ((given.signal.misfit(x)[..., None] + changes) ** 2).sum(axis=1)
        fit = log_likelihood[:, i] + (fit if len(fit) == len(s) else fit.sum(axis=0))
        s[:, i] = draw_states(HiddenChains(fit[:, None], P[i : i + 1]), rng)[:, 0]
    return s


def log_marginal(chains: HiddenChains) -> Array:
    """(N,): each chain's log likelihood, with its states summed out."""
    return smooth(*map(shaped, chains))[0]


@compiled
def smooth(log_likelihood: Array, P: Array) -> tuple[Array, Array, Array]:
    """``log_marginal``, and its gradients: each state's probability, and the one in P."""
    T, N, K = log_likelihood.shape
    smoothed = _filter(log_likelihood, P)
    total = np.zeros(N)
    slopes = np.zeros(P.shape)
    predicted = np.empty(K)
    for i in range(N):
        last = smoothed[T - 1, i].copy()  # this period's filtered probabilities
        odds = np.empty(K)
        for t in range(T - 1, -1, -1):
            best = 0
            for k in range(K):
                predicted[k] = 0.0 if t else 1 / K
                for j in range(K if t else 0):
                    predicted[k] += smoothed[t - 1, i, j] * P[i, j, k]
                odds[k] = smoothed[t, i, k] / predicted[k] if predicted[k] else 0.0
                best = k if last[k] > last[best] else best
            total[i] += log_likelihood[t, i, best] + np.log(predicted[best] / last[best])
            for j in range(K if t else 0):
                last[j] = smoothed[t - 1, i, j]
                onward = 0.0
                for k in range(K):
                    slopes[i, j, k] += last[j] * odds[k]
                    onward += P[i, j, k] * odds[k]
                smoothed[t - 1, i, j] *= onward
    return total, smoothed, slopes


@compiled
def _filter(log_likelihood: Array, P: Array) -> Array:
    T, N, K = log_likelihood.shape
    filtered = np.ones((T, N, K))
    for t in range(T):
        for i in range(N):
            # Rescale by the best state that can be reached: outliers underflow all of them.
            best = -np.inf
            for k in range(K):
                if t > 0:
                    filtered[t, i, k] = 0.0
                    for j in range(K):
                        filtered[t, i, k] += filtered[t - 1, i, j] * P[i, j, k]
                if filtered[t, i, k] > 0:
                    best = max(best, log_likelihood[t, i, k])
            total = 0.0
            for k in range(K):
                if log_likelihood[t, i, k] < best:
                    filtered[t, i, k] *= np.exp(log_likelihood[t, i, k] - best)
                total += filtered[t, i, k]
            for k in range(K):
                filtered[t, i, k] /= total
    return filtered


@compiled
def _sample_backward(filtered: Array, P: Array, uniforms: Array) -> Array:
    T, N, K = filtered.shape
    s = np.zeros((T, N), dtype=np.int64)
    cumulative = np.zeros(K)
    for t in range(T - 1, -1, -1):
        for i in range(N):
            total = 0.0
            for k in range(K):
                total += filtered[t, i, k] * (P[i, k, s[t + 1, i]] if t < T - 1 else 1.0)
                cumulative[k] = total
            for k in range(K - 1):
                s[t, i] += uniforms[t, i] * total >= cumulative[k]
    return s


class Transitions(NamedTuple):
    """Each row of P is Dirichlet: its prior weights plus the transitions counted in s."""

    s: Array  # (T, N)
    weights: Array  # (N, K, K), or those of one matrix that the chains share

    def concentration(self) -> Array:
        K = self.weights.shape[-1]
        matrices = np.arange(self.s.shape[1]) % (self.weights.size // K**2)
        cells = (matrices * K + self.s[:-1]) * K + self.s[1:]
        counts = np.bincount(cells.ravel(), minlength=self.weights.size)
        return self.weights + counts.reshape(self.weights.shape)

    def log_density(self, P: Array) -> float:
        return float(((self.concentration() - 1) * np.log(P)).sum())


def draw_transitions(transitions: Transitions, rng: np.random.Generator) -> Array:
    """An independent draw of P."""
    gammas = np.maximum(rng.standard_gamma(transitions.concentration()), np.finfo(float).tiny)
    return gammas / gammas.sum(axis=-1, keepdims=True)
