import numpy as np
import pytest

from custom_steps.kernels.paths.missing import Gaps, Moves, draw_gaps

T, N, K, LAGS = 12, 3, 2, 2


def test_the_draws_follow_the_dense_conditional(rng):
    D, known = rng.normal(size=(LAGS + 1, N + K, N)), rng.normal(size=(T, N + K))
    weights, cross = rng.uniform(0.5, 2, (T, N + K)), rng.normal(size=(T, K, N))
    y, at = rng.normal(size=(T, N)), np.array([0, 2, 4, 9, 22, 33, 34, 35])

    def raw(values):
        filled = y.copy()
        filled.flat[at] = values
        padded = np.vstack([np.zeros((LAGS, N)), filled])
        return known + sum(padded[LAGS - lag :][:T] @ D[lag].T for lag in range(LAGS + 1))

    def whitened(values):
        r = raw(values) * weights
        r[:, N:] += np.einsum("tki,ti->tk", cross, raw(values)[:, :N])
        return r.ravel()

    base = whitened(np.zeros(len(at)))
    J = np.column_stack([whitened(unit) - base for unit in np.eye(len(at))])
    mean, root = np.linalg.lstsq(J, -base)[0], np.linalg.cholesky(J.T @ J)

    given = Gaps(raw(y.flat[at]), D, weights, cross, at, y.flat[at])
    assert given.conditional()[0].shape == (len(at), 3)
    drawn = draw_gaps(given, np.random.default_rng(2))
    assert root.T @ (drawn - mean) == pytest.approx(np.random.default_rng(2).normal(size=len(at)))

    # The third and the last unknown follow from the others.
    reach = np.array([[0, 2], [1, 2], [3, 3], [4, 7], [5, 7], [2, 6]])
    slopes, M = rng.normal(size=reach.shape), np.zeros((len(at), len(reach)))
    np.add.at(M, (reach, np.arange(len(reach))[:, None]), slopes)
    mean = np.linalg.lstsq(J @ M, -whitened(y.flat[at]))[0]
    tied = given._replace(current=np.zeros(len(reach)), moves=Moves(reach, slopes))
    drawn = draw_gaps(tied, np.random.default_rng(2))
    root = np.linalg.cholesky(M.T @ J.T @ J @ M)
    assert root.T @ (drawn - mean) == pytest.approx(np.random.default_rng(2).normal(size=6))
