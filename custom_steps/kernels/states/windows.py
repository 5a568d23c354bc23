"""Hidden chains whose likelihood is known only by evaluating it, a number for each period.

If a period's number depends on a window of ``reach`` + 1 states, the windows are a Markov chain,
and one path that repeats a pattern gives each period's number for one window. FFBS on that chain is
a proposal. It is always accepted where the reach is right, and is still exact where it is not.
"""

from typing import Any, NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.numerics.metropolis import accepts
from custom_steps.kernels.states.markov import HiddenChains, draw_states


class EvaluatedChains(NamedTuple):
    """p(s) ∝ Π_t P[s_{t−1}, s_t] × the likelihood, for states s (T, N) from 0 to K − 1."""

    function: Any  # from s to the log likelihood in each period, and in all
    P: Array  # (N, K, K)
    reach: int

    def log_density(self, s: Array) -> float:
        moves = self.P[np.arange(s.shape[1]), s[:-1], s[1:]]
        return float(self.function(s)[1] + np.log(moves).sum())

    def fits(self, s: Array, chain: int) -> Array:
        """(T, windows): the log likelihood under each window of one chain, given the others."""
        K = self.P.shape[-1]
        width = self.reach + 1
        periods = np.arange(len(s))
        found = np.empty((len(s), K**width))
        trial = s.copy()
        for pattern in np.ndindex((K,) * width):
            longer = np.take(pattern, np.arange(-self.reach, len(s)), mode="wrap")
            trial[:, chain] = longer[self.reach :]
            found[periods, self.windows(longer)[self.reach :]] = self.function(trial)[0]
        found[0, K:] = -np.inf  # before the sample, the states count as 0
        return np.where(np.isnan(found), -np.inf, found)

    def windows(self, path: Array) -> Array:
        """Each period's window, as a number in base K whose last digit is the latest state."""
        return np.convolve(path, self.P.shape[-1] ** np.arange(self.reach + 1))[: len(path)]

    def misfit(self, s: Array, chain: int, fits: Array) -> float:
        """The part of the log likelihood that ``fits`` leave out."""
        by_window = fits[np.arange(len(s)), self.windows(s[:, chain])]
        return float(self.function(s)[1] - by_window.sum())


def draw_evaluated_states(
    given: EvaluatedChains, s: Array, rng: np.random.Generator
) -> tuple[Array, float]:
    """Each chain in turn; and the share of them that were accepted."""
    accepted = 0
    for chain, P in enumerate(given.P):
        fits = given.fits(s, chain)
        hidden = HiddenChains(fits[:, None], _between_windows(P, fits.shape[1])[None])
        proposal = s.copy()
        proposal[:, chain] = draw_states(hidden, rng)[:, 0] % len(P)
        if accepts(given.misfit(proposal, chain, fits) - given.misfit(s, chain, fits), rng):
            s = proposal
            accepted += 1
    return s, accepted / len(given.P)


def _between_windows(P: Array, count: int) -> Array:
    K = len(P)
    windows = np.arange(count)[:, None]
    found = np.zeros((count, count))
    found[windows, (K * windows + np.arange(K)) % count] = P[windows[:, 0] % K]
    return found
