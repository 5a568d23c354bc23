"""Proof 2 for the move of A, Φ, Ψ and Σ with whitened paths."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from custom_steps.kernels.coefficients.covariance import Covariance, Variances
from custom_steps.kernels.numerics import banded
from custom_steps.kernels.numerics.placed_normals import PlacedNormals
from custom_steps.kernels.paths import transport, transport_map
from custom_steps.kernels.paths.expansion import Expansion, expand
from custom_steps.kernels.paths.path_dynamics import LawOfMotion, PathDynamics
from custom_steps.kernels.paths.path_likelihood import Shocks
from custom_steps.kernels.paths.transport import (
    Coordinates,
    Transport,
    TransportState,
    Typical,
    draw_transport,
)
from custom_steps.kernels.volatilities.ar1 import AR1Law, Start
from tests.monte_carlo import LIMIT, errors


def normals(rng, *shape):
    """Every second entry is free, and the others are fixed at values that are not zero."""
    fixed = rng.normal(0, 0.2, shape)
    position = np.arange(0, fixed.size, 2)
    return PlacedNormals(fixed, position, *rng.uniform(0.2, 0.6, (2, len(position))))


@pytest.fixture(params=[(3, 1, False, 0), (1, 2, True, 2), (0, 0, False, 4)], ids=str)
def case(request, rng):
    (effects, lags, diagonal, slopes), (T, n, K) = request.param, (4, 3, 2)
    B0, group = np.eye(n) + rng.normal(0, 0.3, (n, n)), rng.integers(3, size=(T, n))
    residual, log_scale, eta, omega, deviation = rng.normal(0, 0.7, (5, T, n))
    shocks = Shocks(residual, None, B0, None, group, rng.random((3, K)), False, log_scale)
    Sigma, nothing = np.array([[0.5, 0.2], [0.2, 0.7]]), np.zeros((0, K))
    prior = Covariance(nothing, np.array(6.0), 3 * Sigma[::-1, ::-1])
    if diagonal:
        Sigma, prior = Sigma.diagonal(), Variances(nothing, *rng.uniform(1, 3, (2, K)))
    X = rng.standard_normal((T, lags)) * (np.arange(T) > 0)[:, None]
    A, Phi, Psi = normals(rng, effects + 1, n, K), normals(rng, lags, K, K), normals(rng, K, lags)
    law = AR1Law(*rng.uniform(0.3, 0.9, (3, n)), Start(np.ones(n), np.full(n, 2.0)))
    given = Transport(PathDynamics(shocks, X, np.eye(K) + 0.3, Phi, Psi, prior), A, law)
    if slopes:
        expansion = Expansion(rng.normal(size=(T, n)), rng.normal(0, 0.5, (slopes, T, n)))
        given = given._replace(expansion=expansion)
    state = TransportState(
        rng.standard_normal((T, K)), eta, A.mean, LawOfMotion(Phi.mean, Psi.mean, Sigma)
    )
    return given, Coordinates(given, Typical(omega, deviation)), state


def whitened(coordinates, state):
    return coordinates.whiten(state.parameters(), state.h, state.eta)


def evaluate(coordinates, parameters, z):
    fixed, (_, T) = coordinates.fixed, coordinates.fixed.shocks.shape
    at = transport_map.place(fixed, parameters, z)
    value, d_parameters, d_z = transport_map.differentiate(
        fixed, parameters, z, at, coordinates.no_extra
    )
    paths = {"h": at.h.reshape(T, -1), "eta": at.eta.T}
    return SimpleNamespace(value=value, parameters=d_parameters, z=d_z, **paths)


def test_whitening_is_undone(case):
    _, coordinates, state = case
    at = evaluate(coordinates, state.parameters(), whitened(coordinates, state))
    assert at.h == pytest.approx(state.h)
    assert at.eta == pytest.approx(state.eta)


def test_the_density_is_the_targets_times_a_numerical_jacobian(case, rng):
    given, coordinates, state = case

    def paths(parameters, z):
        at = evaluate(coordinates, parameters, z)
        return np.concatenate([at.h, at.eta], axis=None)

    def gap(parameters, z):
        at = evaluate(coordinates, parameters, z)
        jacobian = [paths(parameters, z + unit) - paths(parameters, z) for unit in np.eye(len(z))]
        moved = state.at(parameters, at.h, at.eta)
        expected = given.log_density(moved) + np.linalg.slogdet(jacobian)[1]
        return at.value - expected - moved.law.log_jacobian(moved.law.walk_position())

    here = state.parameters(), whitened(coordinates, state)
    assert gap(*here) == pytest.approx(gap(*(x + rng.normal(0, 0.4, len(x)) for x in here)))


def test_the_gradients_match_differences(case):
    _, coordinates, state = case
    parameters, z = state.parameters(), whitened(coordinates, state)

    def value(x):
        return evaluate(coordinates, x[: len(parameters)], x[len(parameters) :]).value

    x, at = np.concatenate([parameters, z]), evaluate(coordinates, parameters, z)
    expected = [(value(x + step) - value(x - step)) / 2e-5 for step in 1e-5 * np.eye(len(x))]
    assert np.concatenate([at.parameters, at.z - z]) == pytest.approx(expected, abs=1e-6)


def test_the_mass_grows_with_the_level_and_reads_nothing_that_moves(case):
    given, _, state = case
    typical, unit = Typical(state.eta + 3, 0 * state.eta), np.eye(len(state.parameters()))
    shocks = given.dynamics.shocks._replace(A=given.A_prior.matrix(state.a), offset=state.eta)
    elsewhere = given._replace(dynamics=given.dynamics._replace(shocks=shocks))
    first, second = (Coordinates(x, typical).heavier(unit, np.eye(2)) for x in (given, elsewhere))
    growth = np.linalg.eigvalsh(first @ first.T - unit)
    assert growth.min() > -1e-9
    assert growth.max() > 0.1
    assert (first == second).all()


def test_the_whitening_is_hs_exact_conditional_where_h_moves_the_mean_alone(case, rng):
    given, _, state = case
    shocks = given.dynamics.shocks._replace(loadings=np.zeros((3, 2)))
    given = given._replace(dynamics=given.dynamics._replace(shocks=shocks))
    coordinates = Coordinates(given, Typical(state.eta, 0 * state.eta))
    z = whitened(coordinates, state)
    z[: state.h.size] = rng.standard_normal(state.h.size)
    assert evaluate(coordinates, state.parameters(), z).z[: state.h.size] == pytest.approx(0)


def test_an_expansion_is_exact_for_a_linear_mean_and_tangent_to_a_square(rng):
    anchor, h = rng.standard_normal((2, 8, 2))
    now, earlier = rng.standard_normal((2, 8, 3))

    def mean(h):
        return 1 + now * h[:, :1] + earlier * np.concatenate([[0.7, 0.2], h[:-2, 1]])[:, None]

    assert expand(mean, anchor, 2).at(h) == pytest.approx(mean(h))
    assert expand(np.square, anchor, 0).at(h) == pytest.approx(h**2 - (h - anchor) ** 2)
    with np.errstate(invalid="ignore"):
        assert np.isfinite(expand(np.log, anchor, 0).at(h)).all()


def tiny_error(rng):
    """Exact draws for two periods of one series, by importance sampling, must stay exact."""
    y, size = np.array([0.1, 2.5]), 1_000_000
    a, phi, psi = rng.normal([[0.8], [0.5], [0.1]], [[0.6], [0.4], [0.5]], (3, size))
    sigma2, z = 2.5 / rng.standard_gamma(3, size), rng.standard_normal((4, size))
    h = np.array([z[0], phi * z[0] + 1.5 * psi + np.sqrt(sigma2) * z[1]])
    eta = np.array([z[2], 0.6 * z[2] + 0.8 * z[3]]) - 0.3
    weights = stats.norm.pdf(y[:, None], a * h, np.exp((h + eta) / 2)).prod(axis=0)
    x = np.array([*h, *eta, a, psi, phi, np.log(sigma2) / 2])
    before = x.T[rng.choice(size, 4000, p=weights / weights.sum())]

    def normal(shape, mean, sd):
        return PlacedNormals(np.zeros(shape), np.array([0]), np.array([mean]), np.array([sd]))

    one, zeros = np.eye(1), np.zeros((2, 1))
    shocks = Shocks(y[:, None], None, one, None, zeros.astype(int), one)
    priors = normal((1, 1, 1), 0.5, 0.4), normal((1, 1), 0.1, 0.5)
    dynamics = PathDynamics(
        shocks, np.array([[0], [1.5]]), one, *priors, Covariance(zeros[:0], np.array(6.0), 5 * one)
    )
    law = AR1Law(*np.array([[-0.3], [0.6], [0.64]]))
    given = Transport(dynamics, normal((1, 1, 1), 0.8, 0.6), law)
    coordinates = Coordinates(given, Typical(zeros + 0.4, zeros))
    state, after = (
        TransportState(zeros, zeros, np.ones(1), LawOfMotion(np.ones(1), np.ones(1), one)),
        [],
    )
    for x in before:
        state = state.at(x[4:], x[:2, None], x[2:4, None])
        for _ in range(2):
            state = draw_transport(coordinates, state, 2.5 * np.eye(4), 0.35, 3, rng).state
        after.append(np.concatenate([state.h, state.eta, state.parameters()], axis=None))
    assert (np.abs(after - before) > 0.1).mean() > 0.5
    return max(errors(np.power(after, k) - before**k, 0).max() for k in (1, 2))


def test_exact_draws_stay_exact(rng):
    assert tiny_error(rng) < LIMIT


def test_a_dropped_jacobian_is_caught(monkeypatch, rng):
    def without_it(fixed, parameters, z, at, extra):
        value, *rest = transport_map.differentiate(fixed, parameters, z, at, extra)
        return value + banded.log_determinant(at.whitening.factor), *rest

    monkeypatch.setattr(transport, "_compiled_follow", transport._follow)
    monkeypatch.setattr(transport, "differentiate", without_it)
    assert tiny_error(rng) > LIMIT
