"""Proof 2 for the kernels that move h."""

import numpy as np
import pytest
from scipy import stats

from custom_steps.kernels.coefficients.covariance import Covariance
from custom_steps.kernels.numerics.placed_normals import PlacedNormals
from custom_steps.kernels.numerics.random_walk import RandomWalk
from custom_steps.kernels.paths import accept_reject, hamiltonian
from custom_steps.kernels.paths import levels as shifting
from custom_steps.kernels.paths.laplace import PathPosterior, approximate
from custom_steps.kernels.paths.levels import (
    LevelPosterior,
    Normal,
    Position,
    draw_levels,
    jump_of_level,
)
from custom_steps.kernels.paths.path_dynamics import LawOfMotion, PathDynamics, draw_dynamics
from custom_steps.kernels.paths.path_likelihood import Shocks
from custom_steps.kernels.paths.path_prior import PathPrior
from custom_steps.kernels.volatilities.ar1 import StartPull
from tests.monte_carlo import LIMIT, grid_moments, iterate, moment_errors

Y = np.array([[0.1], [2.5]])
SHOCKS = Shocks(
    Y, np.array([[[0.8]], [[-0.5]]]), np.eye(1), 0 * Y, np.zeros((2, 1), int), np.eye(1)
)
PRIOR = PathPrior(np.array([[[0.7]]]), np.eye(1) * 1.5, np.eye(1) * 2, np.array([[0], [0.3]]))
AXIS = np.linspace(-9, 9, 300)


def log_likelihood(h1, h2):
    first = stats.norm.logpdf(Y[0], 0.8 * h1, np.exp(h1 / 2))
    return first + stats.norm.logpdf(Y[1], 0.8 * h2 - 0.5 * h1, np.exp(h2 / 2))


def two_period_moments():
    def log_density(h1, h2):
        return log_likelihood(h1, h2) - h1**2 / 4 - (h2 - 0.7 * h1 - 0.3) ** 2 / 3

    return grid_moments(log_density, AXIS, AXIS)


@pytest.mark.parametrize(
    ("module", "settings"), [(hamiltonian, (0.3, 5)), (accept_reject, (0.5,))], ids=["hmc", "armh"]
)
def test_h_matches_quadrature(module, settings, rng):
    target = PathPosterior(SHOCKS, PRIOR).target()
    draws = iterate(lambda x: module.draw_path(target, x, *settings, rng)[0], np.zeros(2), 10_000)
    assert moment_errors(draws, *two_period_moments()) < LIMIT


def test_quadrature_catches_a_hamiltonian_move_without_its_correction(monkeypatch, rng):
    monkeypatch.setattr(hamiltonian, "accepts", lambda ratio, _: ratio > -20)
    target = PathPosterior(SHOCKS, PRIOR).target()
    draws = iterate(lambda x: hamiltonian.draw_path(target, x, 1.2, 1, rng)[0], np.zeros(2), 5000)
    assert moment_errors(draws, *two_period_moments()) > LIMIT


def random_shocks(rng, T=5, n=3, K=2, **changes):
    A, B0 = rng.normal(0, 0.5, (2, n, K)), np.eye(n) + rng.normal(0, 0.3, (n, n))
    residual, offset = rng.standard_normal((2, T, n))
    return Shocks(residual, A, B0, offset, rng.integers(K, size=(T, n)), np.eye(K))._replace(
        **changes
    )


@pytest.mark.parametrize("exponential", [False, True])
def test_likelihood_takes_loadings_and_levels_in_the_mean(exponential, rng):
    group = np.tile(np.arange(3), (5, 1))
    shocks = random_shocks(rng, loadings=rng.random((3, 2)), group=group, exponential=exponential)

    def direct(x):
        h = x.reshape(5, 2)
        g = np.vstack([[0, 0], h])
        g = np.exp(g) if exponential else g
        e = (shocks.residual - g[1:] @ shocks.A[0].T - g[:-1] @ shocks.A[1].T) @ shocks.B0.T
        return stats.norm.logpdf(e, 0, np.exp((shocks.offset + h @ shocks.loadings.T) / 2)).sum()

    likelihood, (x, z) = shocks.summarise(), rng.normal(0, 0.5, (2, 10))
    value, gradient = likelihood.evaluate(x)
    assert value - likelihood.evaluate(z)[0] == pytest.approx(direct(x) - direct(z))
    band = likelihood.curvature(x)
    for i, step in enumerate(1e-5 * np.eye(10)):
        assert gradient[i] == pytest.approx((direct(x + step) - direct(x - step)) / 2e-5, abs=1e-5)
        column = (likelihood.evaluate(x - step)[1] - likelihood.evaluate(x + step)[1]) / 2e-5
        assert band[i, : 10 - i] == pytest.approx(column[i : i + 4], abs=1e-5)


def test_newton_finds_the_mode_past_a_25_sigma_outlier():
    target = PathPosterior(SHOCKS._replace(residual=np.array([[0.1], [25.0]])), PRIOR).target()
    assert target.evaluate(approximate(target, 2, None).mean)[1] == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("moves_c", [True, False])
def test_a_level_shift_matches_quadrature(moves_c, rng):
    Phi_prior = PlacedNormals(np.zeros((1, 1, 1)), np.array([0]), np.array([0.5]), np.array([0.4]))
    m_prior, pull, c_prior = np.array([[0.2, 1.5], [1.0, 0.6], [-0.3, 0.8]])[..., None]
    c_prior = Normal(*c_prior) if moves_c else None
    levels = LevelPosterior(SHOCKS, PRIOR, Phi_prior, *m_prior, StartPull(*pull), c_prior)
    start = Position(np.array([0.4 * moves_c]), np.array([[1.0], [-0.5]]), np.array([0.1]))

    def log_density(shift, phi):
        h1, h2, c, m = 1 + shift, shift - 0.5, (0.4 - 0.3 * shift) * moves_c, 0.1 - shift
        path = -(h1**2) / 4 - (h2 - phi * h1 - 0.3) ** 2 / 3 - (phi - 0.5) ** 2 / 0.32
        fit = -((0.1 - c - 0.8 * h1) ** 2) / 2 - (2.5 - c - 0.8 * h2 + 0.5 * h1) ** 2 / 2
        return path + fit - (m - 0.2) ** 2 / 4.5 - 0.3 * (m - 1) ** 2 - (c + 0.3) ** 2 / 1.28

    states = iterate(lambda x: draw_levels(levels, x[0], False, rng), (start,), 3000)
    draws = [(at.h[0, 0] - 1, phi[0]) for at, phi, _ in states]
    assert moment_errors(draws, *grid_moments(log_density, AXIS, AXIS)) < LIMIT


def two_level_error(rng):
    """Φ is all but known, and has a unit root along (1, 1), where the levels can go far."""
    Phi, h = np.array([[[0.7, 0.3], [0.2, 0.8]]]), np.array([[0.3, -0.2], [0.1, 0.4], [-0.5, 0.2]])
    Phi_prior = PlacedNormals(Phi, np.array([1]), np.array([0.3]), np.array([1e-5]))
    prior = PathPrior(Phi, 0.05 * np.eye(2), 3 * np.eye(2), np.zeros((3, 2)))
    shocks = random_shocks(rng, T=3, n=2, group=np.tile([0, 1], (3, 1)), log_scale=h)
    each = np.array([[0.2, -0.4], [1.5, 2.0]])
    levels = LevelPosterior(shocks, prior, Phi_prior, *each, StartPull(*each / 5), Normal(*each))
    start, axis = Position(np.zeros(2), h, np.zeros(2)), np.linspace(-5, 5, 51)

    def log_density(*shifts):
        moved = (levels.shifted(start, shift, shift) for shift in np.transpose(shifts))
        return np.array([levels.log_marginal(at) for at in moved])

    states = iterate(lambda x: draw_levels(levels, x[0], False, rng), (start,), 3000)
    draws = [at.h[0] - h[0] for at, _, _ in states]
    return moment_errors(draws, *grid_moments(log_density, axis, axis))


def test_two_levels_that_jump_along_their_ray_match_quadrature(rng):
    assert two_level_error(rng) < LIMIT


def test_jumps_without_their_jacobian_are_caught(monkeypatch, rng):
    monkeypatch.setattr(shifting, "_draw_shift", shifting._draw_shift.py_func)
    monkeypatch.setattr(shifting, "jump_of_level", lambda *a: (jump_of_level(*a)[0], 0.0))
    assert two_level_error(rng) > LIMIT


def test_collapsed_dynamics_match_quadrature(rng):
    def normal(shape, mean, sd):
        return PlacedNormals(np.zeros(shape), np.array([0]), np.array([mean]), np.array([sd]))

    covariance = Covariance(np.zeros((0, 1)), np.array(6.0), np.eye(1) * 5)
    priors = normal((1, 1, 1), 0.5, 0.4), normal((1, 1), 0.1, 0.5), covariance
    dynamics = PathDynamics(SHOCKS, np.array([[0], [1.5]]), np.eye(1) * 2, *priors)

    def log_density(h1, h2, log_sigma):
        # Φ and Ψ integrate out of h2's law.
        variance = np.exp(log_sigma) + (0.4 * h1) ** 2 + 0.75**2
        prior = stats.norm.logpdf(h2, 0.5 * h1 + 0.15, np.sqrt(variance)) - h1**2 / 4
        return log_likelihood(h1, h2) + prior - 3 * log_sigma - 2.5 * np.exp(-log_sigma)

    typical = LawOfMotion(np.array([0.5]), np.array([0.1]), np.eye(1))
    walk = RandomWalk.start(np.zeros((1, 2)), np.array(0.3))

    def move(state):
        h, law, _, _ = draw_dynamics(dynamics, *state, typical, walk, rng)
        target = PathPosterior(SHOCKS, dynamics.path_prior(law)).target()
        return hamiltonian.draw_path(target, h.ravel(), 0.3, 5, rng)[0][:, None], law

    states = iterate(move, (np.zeros((2, 1)), typical), 2500)
    draws = [[*h.ravel(), np.log(law.Sigma[0, 0])] for h, law in states]
    exact = grid_moments(log_density, AXIS[::2], AXIS[::2], np.linspace(-3, 5, 60))
    assert moment_errors(draws, *exact) < LIMIT
