"""The steps and distributions, in models written without ``svm_zoo``."""

import pickle

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest

import custom_steps as cs
from custom_steps.glue.distributions import LogCholesky
from custom_steps.glue.reader import Reader
from tests.monte_carlo import LIMIT, errors

Y = np.array([[0.3], [-1.2], [2.0], [0.1]])


def volatility_model():
    with pm.Model() as model:
        eta = cs.StationaryAR1("eta", [0.0], [0.8], [0.3], periods=4)
        pm.Normal("y", 0, pt.exp(eta / 2), observed=Y)
    return model


def test_a_step_that_is_told_the_wrong_thing_refuses():
    with (
        volatility_model() as model,
        pytest.raises(cs.UnsupportedModelError, match="does not match"),
    ):
        cs.MixtureVolatility(model["eta"], shocks=2 * Y)


def test_a_step_refuses_another_prior_family():
    with pm.Model(), pytest.raises(cs.UnsupportedModelError, match="not AR1"):
        cs.MixtureVolatility(pm.Normal("eta", shape=(4, 1)), shocks=Y)


def test_a_pickled_step_continues_the_same_stream_and_leaves_its_point_alone():
    with volatility_model() as model:
        step = cs.MixtureVolatility(model["eta"], shocks=Y)
    point, twin = model.initial_point(), pickle.loads(pickle.dumps(step))
    assert np.array_equal(step.step(point)[0]["eta"], twin.step(point)[0]["eta"])
    assert not point["eta"].any()


def test_a_markov_switching_mean_from_scratch_finds_its_states():
    truth = np.repeat([0, 1, 0], 15)
    y = 4 * truth[:, None] + np.random.default_rng(1).normal(0, 0.5, (45, 1))
    with pm.Model():
        P = pm.Dirichlet("P", np.ones((1, 2, 2)))
        s = cs.MarkovChains("s", P, periods=45)
        pm.Normal("y", 4 * s, 0.5, observed=y)
        fit = pm.logp(pm.Normal.dist([0, 4], 0.5), y[..., None])
        step = [cs.FFBS(s, log_likelihood=fit), cs.DirichletTransitions(P, states=s)]
        posterior = pm.sample(500, tune=5, step=step, chains=1, random_seed=1, progressbar=False)[
            "posterior"
        ]
    assert np.array_equal(posterior["s"].values[0].mean(0)[:, 0].round(), truth)
    assert errors(posterior["P"].values[0, :, 0, 0, 0], 29 / 31) < LIMIT


def test_a_reader_sees_points_and_data_that_were_changed_in_place():
    with pm.Model() as model:
        data = pm.Data("data", np.ones(2))
        read = Reader(model, pm.Normal("x", shape=2) * data)
    point = {"x": np.array([1.0, 2.0])}
    first = read(point)
    point["x"][0] = 5
    assert list(read(point)) == [5, 2]
    data.set_value(np.array([2.0, 3.0]))
    assert list(read(point)) == [10, 6]
    assert list(first) == [1, 2]


@pytest.mark.parametrize("holder", [pm.Data, lambda _, x: pt.constant(x)])
def test_a_pickled_reader_lays_its_arrays_out_as_before(holder, rng):
    """BLAS rounds by the layout, so a worker's draws would differ from this process's."""
    with pm.Model() as model:
        data = holder("data", rng.normal(size=(9, 4, 3)).transpose(1, 0, 2))
        read = Reader(model, (data, data[1:, ::2], data[0, :, :2].T, pm.Normal("x") * data[:, 1:]))
    point = {"x": np.array(2.0)}
    before = [x.strides for x in read(point)]
    assert [x.strides for x in pickle.loads(pickle.dumps(read))(point)] == before


def test_the_cholesky_transform_has_the_right_jacobian(rng):
    transform, packed, x = LogCholesky(3), pt.vector(), rng.standard_normal(6)
    Sigma = transform.backward(packed)
    outputs = [Sigma[np.tril_indices(3)], transform.log_jac_det(packed), transform.forward(Sigma)]
    f = pytensor.function([packed], outputs, mode="FAST_COMPILE")
    jacobian = [(f(x + d)[0] - f(x - d)[0]) / 2e-6 for d in 1e-6 * np.eye(6)]
    assert f(x)[1] == pytest.approx(np.linalg.slogdet(jacobian)[1], abs=1e-5)
    assert f(x)[2] == pytest.approx(x)


def test_volatility_in_mean_from_scratch_matches_importance_sampling(rng):
    with pm.Model():
        h = cs.StationaryAR1("h", [0.4], [0.8], [0.3], periods=4)
        pm.Normal("y", 0.2 - 0.7 * h, pt.exp(h / 2), observed=Y)
        step = cs.VolatilityInMean(h, residual=Y - 0.2, effect=-0.7)
        result = pm.sample(2000, tune=50, step=step, chains=1, random_seed=1, progressbar=False)
    covariance = 0.3 / 0.36 * 0.8 ** np.abs(np.subtract.outer(range(4), range(4)))
    paths = rng.multivariate_normal(np.full(4, 0.4), covariance, 400_000)
    weights = np.exp(-0.5 * (paths + (Y.T - 0.2 + 0.7 * paths) ** 2 / np.exp(paths)).sum(axis=1))
    exact = np.average(paths, axis=0, weights=weights)
    assert errors(result["posterior"]["h"].values[0, ..., 0], exact).max() < LIMIT
