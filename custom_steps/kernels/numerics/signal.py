"""More series, whose means are weighted sums of the shocks.

This is h's equation where the shocks move it: at once for an endogenous index (Carriero, Clark and
Marcellino), or later by leverage. It enters the conditional of all that the shocks depend on.
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array


class Signal(NamedTuple):
    """target_t ~ N(weights_t x_t, I). The kernel that takes it says what x (T, n) is."""

    target: Array  # (T, K)
    weights: Array  # (T, K, n)

    def misfit(self, x: Array) -> Array:
        return np.einsum("tki,ti->tk", self.weights, x) - self.target


def log_density(signal: Signal | None, x: Array) -> float:
    return 0.0 if signal is None else -0.5 * float((signal.misfit(x) ** 2).sum())


def accept_log_variances(
    log_ratio: Array, old: Array, new: Array, signal: Signal | None, rng: np.random.Generator
) -> Array:
    """MH decisions on a proposal for each column of log variances (T, n), where x = exp(−old / 2).

    ``log_ratio`` (n,) has all terms but the signal's, which ties the columns: they go in turn.
    """
    slack = log_ratio + rng.standard_exponential(len(log_ratio))
    if signal is None:
        return slack > 0
    x = np.exp(-old / 2)
    accepted = np.zeros(len(slack), bool)
    misfit = signal.misfit(x)
    changes = signal.weights * (np.exp(-new / 2) - x)[:, None]
    for i, change in enumerate(changes.transpose(2, 0, 1)):
        if slack[i] > np.vdot(change, misfit + change / 2):
            accepted[i] = True
            misfit = misfit + change
    return accepted
