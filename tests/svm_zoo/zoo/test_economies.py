import numpy as np
import pytest

import svm_zoo as sz
from svm_zoo.model.dynamics import Dynamics


def test_the_truth_whitens_the_simulated_data():
    economy = sz.simulate_economy(seed=1)
    y, truth = economy.data.to_numpy(), economy.truth
    B, A, B0, h, s = (truth[name].to_numpy() for name in ("B", "A", "B0", "h", "s"))
    assert y.shape == (602, 23)
    assert list(np.flatnonzero(s[:, 1] == 0)[[0, -1]]) == [200, 399]
    residual = y[3:] - y[2:-1] @ B[0].T - y[1:-2] @ B[1].T - h[1:] @ A[0].T - h[:-1] @ A[1].T
    block = np.hstack([np.zeros((600, 10), int), s, np.ones((600, 10), int)])
    white = residual @ B0.T * np.exp(-np.take_along_axis(h, block, 1)[1:] / 2)
    assert np.cov(white.T) == pytest.approx(np.eye(23), abs=0.25)
    assert (h[1:] - 0.95 * h[:-1]).var() == pytest.approx(0.05, rel=0.15)


def test_no_economy_is_explosive():
    assert all(sz.simulate_economy(seed=seed).data.abs().max().max() < 1e4 for seed in range(20))


def test_explosiveness_counts_the_feedback():
    one = np.ones((1, 1, 1))
    # y = h, and h = 0.9 h + 0.3 y one period earlier.
    assert Dynamics(0 * one, one, 0.9 * one, 0.1001 * one).is_explosive()
    assert not Dynamics(0 * one, one, 0.9 * one, 0.0999 * one).is_explosive()


def test_explosiveness_agrees_with_the_eigenvalues(rng):
    shapes = (3, 4, 4), (2, 4, 2), (2, 2, 2), (1, 2, 4)
    systems = [Dynamics(*(rng.normal(0, 0.22, x) for x in shapes)) for _ in range(200)]
    roots = np.array([np.abs(np.linalg.eigvals(x.companion())).max() for x in systems])
    assert 0.2 < np.mean(roots > 1) < 0.8
    assert [x.is_explosive() for x in systems] == list(roots > 1)
