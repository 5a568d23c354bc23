"""Letting two shocks trade places in B0.

A row can serve as another variable's once it is divided by its entry for that variable, its pivot.
If its volatility travels with it, the likelihood is unchanged and only the priors choose.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from custom_steps.kernels import Array
from custom_steps.kernels.impact.horseshoe import Horseshoe
from custom_steps.kernels.numerics.metropolis import accepts
from custom_steps.kernels.volatilities.ar1 import StartPull

_ATTEMPTS = 4
_WIDEST_PIVOT = 4.0  # a pivot beyond this, or below its inverse, has no chance


class Rows(NamedTuple):
    """B0 and λ as (n, n) matrices, the shocks' levels m, and the place that each row came from."""

    B0: Array
    lam: Array
    m: Array
    origin: Array

    def permute(self, origin: Array) -> tuple["Rows", float]:
        """Put row origin[i] in place i. Also return the log Jacobian."""
        places = np.arange(len(origin))
        pivots = self.B0[origin, places]
        size = np.abs(pivots)
        # λ is scaled like its entry, and the old diagonal's entry is the pivot's inverse.
        lam = self.lam[origin] / size[:, None]
        lam[places, origin] = self.lam[origin, places] / size**2
        lam[places, places] = 1.0
        B0 = self.B0[origin] / pivots[:, None]
        m = self.m[origin] - 2 * np.log(size)
        return Rows(B0, lam, m, self.origin[origin]), float(-2 * len(m) * np.log(size).sum())

    def swap(self, pair: Array) -> tuple["Rows", float]:
        """``permute`` for two rows. A second swap undoes the first."""
        origin = np.arange(len(self.m))
        origin[pair] = pair[::-1]
        return self.permute(origin)

    def best_order(self) -> Array:
        """The origins that make B0's entries smallest, so that each variable leads its row."""
        squares = self.B0**2
        return linear_sum_assignment(squares.sum(axis=1) / (squares.T + 1e-100))[1]


class RowPriors(NamedTuple):
    """The priors that tell the orders apart. Shocks trade places only within a ``kind``."""

    slab: Array
    tau: Array
    local_scale: Array
    m_mean: Array
    m_sd: Array
    kind: Array  # (n,)
    pull: StartPull  # it travels with its row

    def log_density(self, rows: Rows, which: Array) -> float:
        """The terms of the rows listed."""
        off_diagonal = which[:, None] != np.arange(len(rows.m))
        horseshoe = Horseshoe(rows.B0[which][off_diagonal], self.slab, self.tau, self.local_scale)
        squares = ((rows.m - self.m_mean) / self.m_sd)[which] ** 2
        target, precision = (x[rows.origin[which]] for x in self.pull)
        squares += precision * (rows.m[which] - target) ** 2
        return horseshoe.log_density(self.tau, rows.lam[which][off_diagonal]) - squares.sum() / 2

    def pairs(self, B0: Array) -> Array:
        """The pairs worth trying, (count, 2). A swap keeps its own pair among them."""
        sizeable = (np.abs(B0) > 1 / _WIDEST_PIVOT) & (np.abs(B0) < _WIDEST_PIVOT)
        return np.argwhere(np.triu(sizeable & sizeable.T & (self.kind[:, None] == self.kind), 1))


def draw_swaps(priors: RowPriors, rows: Rows, rng: np.random.Generator) -> tuple[Rows, float]:
    """A few MH swaps of pairs chosen at random; also return the share accepted."""
    pairs = priors.pairs(rows.B0)
    rate = 0.0
    for _ in range(_ATTEMPTS if len(pairs) else 0):
        pair = pairs[rng.integers(len(pairs))]
        swapped, log_jacobian = rows.swap(pair)
        new_pairs = priors.pairs(swapped.B0)
        log_ratio = priors.log_density(swapped, pair) - priors.log_density(rows, pair)
        if accepts(log_ratio + log_jacobian + np.log(len(pairs) / len(new_pairs)), rng):
            rows = swapped
            pairs = new_pairs
            rate = rate + 1 / _ATTEMPTS
    return rows, rate
