"""One more series whose mean is a weighted sum of the shocks.

This is the equation of an endogenous uncertainty index (Carriero, Clark and Marcellino). It enters
the conditional of everything that the shocks depend on.
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array


class Signal(NamedTuple):
    """target_t ~ N(Σ_i weights_ti x_ti, 1). The kernel that takes it says what x (T, n) is."""

    target: Array  # (T,)
    weights: Array  # (T, n)

    def misfit(self, x: Array) -> Array:
        return np.einsum("ti,ti->t", self.weights, x) - self.target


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
    x, accepted = np.exp(-old / 2), np.zeros(len(slack), bool)
    misfit = signal.misfit(x)
    for i, change in enumerate((signal.weights * (np.exp(-new / 2) - x)).T):
        if slack[i] > change @ (misfit + change / 2):
            accepted[i], misfit = True, misfit + change
    return accepted
