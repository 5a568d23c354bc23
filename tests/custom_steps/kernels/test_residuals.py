import numpy as np
import pytest

from custom_steps.kernels.coefficients.residuals import LinearResiduals, draw_values
from tests.monte_carlo import LIMIT


@pytest.mark.parametrize(
    ("lower", "upper"), [([0, -1], [np.inf, 0.5]), ([-np.inf, 9], [np.inf, np.inf])]
)
def test_bounded_draws_match_quadrature(lower, upper, rng):
    slopes, origin, nudges = np.array([[1, 0.5, 0], [0.8, -0.3, 1]]), [1, 2], np.array([0.5, 2])
    trials = np.array([0.3, -1, 1.2]) + np.vstack([np.zeros(3), nudges[:, None] * slopes])
    given = LinearResiduals(trials, np.array(origin), nudges, np.array(lower), np.array(upper))
    edges = np.linspace(np.maximum(lower, -12), np.minimum(upper, 14), 801)
    grid = np.stack(np.meshgrid(*((edges[1:] + edges[:-1]) / 2).T), axis=-1).reshape(-1, 2)
    weights = np.exp(-0.5 * ((trials[0] + (grid - origin) @ slopes) ** 2).sum(axis=1))
    weights /= weights.sum()

    moved = np.array([draw_values(given, x, rng) for x in rng.choice(grid, 4000, p=weights)])
    assert ((moved > lower) & (moved < upper)).all()
    for statistic in (lambda x: x), (lambda x: x**2), (lambda x: x[:, :1] * x[:, 1:]):
        found = statistic(moved)
        gap = found.mean(axis=0) - weights @ statistic(grid)
        assert (abs(gap) < LIMIT * found.std(axis=0) / np.sqrt(len(found))).all()
