import numpy as np
from scipy import stats

from custom_steps.kernels.coefficients.outliers import SIZES, Outliers, draw_sizes, from_uniforms
from tests.monte_carlo import LIMIT

COUNT = 100_000


def largest_error(sizes, exact):
    shares = (sizes[:, None] == SIZES[:, None]).mean(axis=0)
    return (np.abs(shares - exact) / np.sqrt(exact * (1 - exact) / COUNT + COUNT**-2)).max()


def test_sizes_follow_their_enumerated_conditional(rng):
    shocks, members = np.array([0.1, 2.5, 4, 3, 900]), np.array([1, 1, 1, 3, 1])
    p = np.array([0.3, 0.02, 0.02, 0.1, 0.02])
    prior = np.where(SIZES[:, None] == 1, 1 - p, p / 19)
    logs = np.log(prior) + members * stats.norm.logpdf(shocks, 0, SIZES[:, None])
    exact = np.exp(logs - np.logaddexp.reduce(logs))
    given = Outliers(np.tile(members * shocks**2, (COUNT, 1)), members, p)
    assert largest_error(draw_sizes(given, rng), exact) < LIMIT
    assert largest_error(from_uniforms(rng.random((COUNT, 5)), p), prior) < LIMIT
