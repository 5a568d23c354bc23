"""Changing the one block of a shock, with its η summed out.

Given η the block cannot change, since η has absorbed the difference between the blocks' h. Its
persistence and variance have adapted to that too, so they take a step in the same proposal.
"""

from typing import NamedTuple

import numpy as np

from custom_steps.kernels import Array
from custom_steps.kernels.states.lattice import Filtered
from custom_steps.kernels.states.lattice_paths import LatticePaths, log_evidence
from custom_steps.kernels.states.switching_proposals import walk_law
from custom_steps.kernels.volatilities.ar1 import AR1Law, AR1Paths, AR1Prior
from custom_steps.kernels.volatilities.mixture_volatility import log_likelihoods

_ROUNDS = 2


class BlockState(NamedTuple):
    block: Array  # (N,)
    eta: Array  # (T, n)
    m: Array  # (n,)
    rho: Array
    sigma2: Array


class ConstantBlocks(NamedTuple):
    """p(state | the rest), where N of the shocks have log variance η + common[:, i, block_i]."""

    shocks: Array  # (T, n)
    offset: Array  # (T, n): the rest of the other shocks' log variances
    columns: Array  # (N,)
    common: Array  # (T, N, K)
    log_prior: Array  # (N, K), of the blocks
    eta_prior: AR1Prior

    def log_density(self, state: BlockState) -> float:
        each = np.arange(len(self.columns))
        offset = self.offset.copy()
        offset[:, self.columns] = self.common[:, each, state.block]
        total = log_likelihoods(self.shocks**2, state.eta + offset).sum()
        total += self.log_prior[each, state.block].sum()
        return float(total) + AR1Paths(state.eta, self.eta_prior).log_density(*state[2:])


def draw_blocks(
    given: ConstantBlocks, state: BlockState, rng: np.random.Generator
) -> tuple[BlockState, float]:
    """Each shock's proposals are decided alone; also return the share accepted."""
    own = given.columns
    T, N, K = given.common.shape
    each = np.arange(N)
    squares = given.shocks.T[own] ** 2
    level = given.common.mean(axis=0)
    prior = given.eta_prior.take(own)
    block = state.block
    rate = 0.0
    law = AR1Law(state.m[own], state.rho[own], state.sigma2[own], prior.start)
    paths = LatticePaths(state.eta[:, own], law)

    def run(block: Array, law: AR1Law) -> tuple[list[Filtered], Array]:
        h = given.common[:, each, block].T[:, :, None]
        filters = paths.run(squares, h, law, np.ones((N, 1, 1)))
        walked = prior.log_unbounded(law.m, law.rho, law.sigma2)
        return filters, log_evidence(filters) + walked + given.log_prior[each, block]

    filters, value = run(block, law)
    inside = paths.inside(filters, np.zeros((T, N), int))
    for _ in range(_ROUNDS):
        other = (block + rng.integers(1, K, N)) % K
        size = np.exp(rng.uniform(-1, 1, N))
        m = law.m + level[each, block] - level[each, other]  # keeps the mean log variance
        new = AR1Law(*walk_law(m, law.rho, law.sigma2, size, rng), prior.start)
        proposed, new_value = run(other, new)
        with np.errstate(invalid="ignore"):  # two impossible states give NaN, which rejects
            accepted = inside & (-rng.standard_exponential(N) < new_value - value)
        block = np.where(accepted, other, block)
        value = np.where(accepted, new_value, value)
        law = AR1Law._make([*np.where(accepted, new[:3], law[:3]), prior.start])
        filters = [pair[int(x)] for x, *pair in zip(accepted, filters, proposed, strict=True)]
        rate += accepted.mean() / _ROUNDS

    eta = state.eta.copy()
    parameters = np.array(state[2:])
    eta[:, own[inside]] = paths.draw(filters, law, each[inside], rng)[0]
    parameters[:, own] = law[:3]
    return BlockState(block, eta, *parameters), rate
