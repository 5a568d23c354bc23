import numpy as np
import pytest

from custom_steps.kernels.coefficients.endogeneity import (
    IndexSystem,
    Surprise,
    along_ridge,
    directions,
)

N, T = 3, 4
SHAPES = IndexSystem((2, N, 1), (1, N, N), (N * (N - 1) // 2,), (N,), (1, 1), (T, N), (N,))
BELOW = np.tril_indices(N, -1)


def unpacked(x):
    parts = np.split(x, np.cumsum([np.prod(shape) for shape in SHAPES])[:-1])
    system = IndexSystem._make(map(np.reshape, parts, SHAPES))
    B0 = np.eye(N)
    B0[BELOW] = system.B0
    return system._replace(B0=B0)


def packed(system):
    return np.concatenate([x.ravel() for x in system._replace(B0=system.B0[BELOW])])


@pytest.fixture
def case(rng):
    system = unpacked(rng.normal(0, 0.5, sum(map(np.prod, SHAPES))))
    surprise = Surprise(np.reshape([1, -0.8], (2, 1, 1)), rng.normal(size=(1, 1, N)), np.ones(N))
    return system._replace(variance=np.array([[0.3]])), surprise


@pytest.mark.parametrize("reflected", [None, 0, 2])
def test_a_move_is_undone_by_its_reverse_and_has_the_jacobian_that_it_says(case, reflected):
    system, surprise = case

    def move(x, sign=1):
        columns, reflections = directions(unpacked(x), surprise)
        u = sign * 0.7 if reflected is None else reflections[reflected]
        moved, log_jacobian = along_ridge(unpacked(x), surprise, u * columns[:, reflected or 0])
        return packed(moved), log_jacobian

    moved, log_jacobian = move(x := packed(system))
    assert move(moved, -1)[0] == pytest.approx(x)
    slopes = [(move(x + dx)[0] - move(x - dx)[0]) / 2e-6 for dx in 1e-6 * np.eye(len(x))]
    assert (abs(log_jacobian) > 0.01) == (reflected is None)
    assert np.linalg.slogdet(slopes)[1] == pytest.approx(log_jacobian, abs=1e-5)


def test_under_constant_variances_the_data_cannot_tell(case, rng):
    (system, surprise), (y, before), h = case, rng.normal(size=(2, N)), rng.normal(size=2)
    v = surprise.of_index.ravel() @ h + surprise.of_data.ravel() @ before

    def log_likelihood(x):
        omega = x.eta.mean(axis=0) + surprise.offset
        e = x.B0 @ (y - h @ x.A[..., 0] - x.B[0] @ before) * np.exp(-omega / 2)
        u, variance = v - x.psi @ e, x.variance.item()
        return -(e @ e + omega.sum() + u**2 / variance + np.log(variance)) / 2

    moved = along_ridge(system, surprise, rng.normal(size=N))[0]
    assert log_likelihood(moved) == pytest.approx(log_likelihood(system))
