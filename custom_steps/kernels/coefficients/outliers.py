"""Rare, large factors on shocks' standard deviations (Stock and Watson 2016).

A size is 1, or else with probability p one of 2, ..., 20, all as likely (Carriero, Clark,
Marcellino and Mertens 2024).
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array

LARGEST = 20
SIZES = np.arange(1, LARGEST + 1)


def from_uniforms(uniforms: Array, p: Array) -> Array:
    """Draws from the prior."""
    share = np.divide(uniforms, p, out=np.ones(np.shape(uniforms)), where=uniforms < p)
    return np.where(share < 1, 2 + (LARGEST - 1) * share, 1).astype(int)


def log_prior(sizes: Array, p: Array) -> Array:
    return np.where(sizes == 1, np.log1p(-p), np.log(p / (LARGEST - 1)))


class Outliers(NamedTuple):
    """p(sizes | shocks), where a group of ``members`` standardised shocks shares each size."""

    squares: Array  # (..., G): each group's sum of squares
    members: Array  # (G,)
    p: Array  # (G,)

    def log_terms(self, sizes: Array) -> Array:
        """Of each size and its shocks, but for the normal's constant."""
        return (
            log_prior(sizes, self.p) - self.members * np.log(sizes) - self.squares / (2 * sizes**2)
        )

    def log_density(self, sizes: Array) -> float:
        return float(self.log_terms(sizes).sum())


def draw_sizes(given: Outliers, rng: np.random.Generator) -> Array:
    """By inversion. A bound on the outliers' weight settles nearly every size without a table."""
    squares, members, p = given
    uniforms = rng.random(squares.shape)
    sizes = np.ones(squares.shape, int)
    regular = (1 - p) * np.exp(-squares / 2)
    at_most = p * (SIZES[1:, None] ** -members.astype(float)).mean(axis=0)
    t, g = np.nonzero(uniforms * (regular + at_most) >= regular)
    logs = Outliers(squares[t, g], members[g], p[g]).log_terms(SIZES[:, None])
    totals = np.exp(logs - logs.max(axis=0)).cumsum(axis=0)
    sizes[t, g] += (totals[:-1] <= uniforms[t, g] * totals[-1]).sum(axis=0)
    return sizes


class Frequencies(NamedTuple):
    """p(p | sizes), under a beta prior: a beta with these parameters."""

    alpha: Array
    beta: Array

    def log_density(self, p: Array) -> float:
        return float(((self.alpha - 1) * np.log(p) + (self.beta - 1) * np.log1p(-p)).sum())
