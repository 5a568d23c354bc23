"""Proof 2 for the move of a constant block."""

import numpy as np
import pytest
from scipy import stats

from custom_steps.kernels.states.constant_blocks import BlockState, ConstantBlocks, draw_blocks
from custom_steps.kernels.volatilities.ar1 import AR1Prior, Start
from tests.monte_carlo import LIMIT, errors

SHOCKS, CHANCES = np.array([0.2, 3.0, -0.5]), np.array([0.5, 0.2, 0.3])
COMMON = np.array([[0.5, -1.5, 0.0], [-1.0, 2.0, 0.7], [1.0, 0.0, 2.0]])  # (T, K)


@pytest.mark.parametrize(("mean", "variance"), [(None, None), (-1.0, None), (1.0, 2.0)])
def test_exact_draws_stay_exact_and_change_their_blocks(mean, variance, rng):
    size, N = 500_000, 6000
    block, m = rng.choice(3, size, p=CHANCES), rng.normal(0.2, 1, size)
    rho = stats.truncnorm.rvs(-3.75, 1.25, 0.5, 0.4, size, random_state=rng)
    sigma2, z = 2 / rng.standard_gamma(4, size), rng.standard_normal((3, size))
    eta = [(mean or m) + np.sqrt(variance or sigma2 / (1 - rho**2)) * z[0]]
    for t in 1, 2:
        eta.append(m + rho * (eta[-1] - m) + np.sqrt(sigma2) * z[t])
    sd = np.exp((np.clip(eta, -200, 200) + COMMON[:, block]) / 2)
    weights = stats.norm.pdf(SHOCKS[:, None], 0, sd).prod(axis=0)
    everything = BlockState(block, np.array(eta), m, rho, sigma2)

    def statistics(x):
        reals = np.array([*x.eta, x.m, x.rho, np.log(x.sigma2)])
        return np.vstack([x.block == np.arange(3)[:, None], reals, np.tanh(reals) ** 2]).T

    # The columns are independent, so one call advances N chains.
    chosen = rng.choice(size, N, p=weights / weights.sum())
    first = state = BlockState(*(x[..., chosen] for x in everything))
    start = Start(*(x and np.full(N, x) for x in (mean, variance)))
    prior = AR1Prior(*np.outer([0.2, 1, 0.5, 0.4, 4, 2], np.ones(N)), start)
    shocks, common = np.tile(SHOCKS[:, None], N), np.tile(COMMON[:, None], (1, N, 1))
    log_prior = np.tile(np.log(CHANCES), (N, 1))
    given = ConstantBlocks(shocks, 0 * shocks, np.arange(N), common, log_prior, prior)
    for _ in range(3):
        state, _ = draw_blocks(given, state, rng)
    assert (state.block != first.block).mean() > 0.1
    assert errors(statistics(state), np.average(statistics(everything), 0, weights)).max() < LIMIT
