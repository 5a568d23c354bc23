"""Reading, batching and evaluating graphs, and the step that needs only a path."""

import pickle

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.graph.traversal import ancestors
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.math import Dot

import custom_steps as cs
from custom_steps.glue.reference import reference
from custom_steps.graphs.batching import Batch
from custom_steps.graphs.program import Program
from custom_steps.graphs.structure import is_affine, is_smooth
from tests.monte_carlo import LIMIT, errors

pytestmark = [pytest.mark.wide, pytest.mark.versioned]


x, M = pt.tensor("x", shape=(3,)), pt.tensor("M", shape=(2, 3))
i, pair = pt.tensor("i", shape=(), dtype="int64"), pt.tensor("pair", shape=(2,), dtype="int64")


@pytest.mark.parametrize(
    ("expression", "affine", "smooth"),
    [
        (M @ x - x[:2] / 2, True, True),
        (pt.diag(x).sum(axis=0).cumsum(), True, True),
        (pt.switch(M > 0, x, 1), True, True),
        (pt.zeros(5)[1:4].set(x), True, True),
        (x[0] * x[1], False, True),
        (1 / x, False, True),
        (pt.switch(x > 9, 0, x), False, False),
        (abs(x), False, False),
        (pt.maximum(x, -9), False, False),
        (x.max(), False, False),
        (pt.sigmoid(1e3 * x), False, False),
        (x.astype("int64"), False, False),
    ],
)
def test_linearity_and_kinks_are_read_from_the_operations(expression, affine, smooth):
    assert (is_affine([expression], [x]), is_smooth([expression], [x])) == (affine, smooth)


def test_slopes_that_hold_another_variable_are_not_fixed():
    assert is_affine([np.ones((2, 3)) @ x + M[:, 0]], [x], fixed_slopes=True)
    assert not is_affine([M @ x], [x], fixed_slopes=True)


@pytest.mark.parametrize(
    "expression",
    [
        M @ x,
        pt.dot(x, M.T),
        x @ x,
        x[pair],
        x[[2, 0, -1]],
        x[i] * x,
        pt.clip(x, -0.1, 0.2) + pt.clip(x, 0.3, 0.1),
        pt.clip(pair, 1, 1) % 2 - (pair - 3) % 2,
        pt.switch(x > 0, x, 1) * ((x > 0) * i - i),
        M[i],
        M[pair],
        pt.zeros(4)[1].set(x[0] * M[0, 1]),
        x[[0, 0]].inc(M[:, 2]),
        pt.stack([x[1], 2.0]),
        pt.concatenate([x, M.sum(axis=1)]).reshape((1, 5)),
        pt.switch(x < 0, M, pt.exp(x)).max(axis=0),
    ],
)
def test_a_batch_equals_a_loop_and_takes_none(expression, rng):
    values = (
        rng.normal(size=(2, 4, 3)),
        rng.normal(size=(2, 1, 2, 3)),
        rng.integers(-2, 2, (2, 4)),
        rng.integers(2, size=(2, 4, 2)),
    )
    blanks = [
        pt.tensor(shape=(None, 1 if v.shape[1] == 1 else None, *v.shape[2:]), dtype=v.dtype)
        for v in values
    ]
    batched = Batch(dict(zip((x, M, i, pair), blanks, strict=True)))(expression)
    nodes = (each.owner for each in ancestors([batched]) if each.owner)
    assert all(isinstance(node.op.core_op, Dot) for node in nodes if isinstance(node.op, Blockwise))
    one = pytensor.function(
        [x, M, i, pair], expression, mode="FAST_COMPILE", on_unused_input="ignore"
    )
    (found,) = pickle.loads(pickle.dumps(Program([batched], blanks)))(*values)
    for d, t in np.ndindex(2, 4):
        assert found[d, t % found.shape[1]] == pytest.approx(
            one(*(v[d, t % v.shape[1]] for v in values))
        )


def test_a_program_loops_over_what_has_no_batched_form(rng):
    table, values = pt.tensor(shape=(4, 3)), rng.normal(size=(4, 3))
    (found,) = Program([Batch({x: table})(pt.linalg.det(pt.diag(x)))], [table])(values)
    assert found == pytest.approx(values.prod(axis=1))


def counts_model():
    """No closed form fits: a walk that moves a Poisson rate two periods on, under a Potential."""
    with pm.Model() as model:
        path = pm.GaussianRandomWalk("path", sigma=0.4, init_dist=pm.Normal.dist(0, 0.7), shape=5)
        pm.Poisson("counts", pt.exp(path[2:] + 0.5 * path[:-2] ** 2), observed=[3, 0, 5])
        pm.Potential("pull", -pt.cosh(path[1]))
    return model


def test_the_band_and_curvature_of_any_path_are_found_from_the_graph():
    model = counts_model()
    point, step = reference(model).point, cs.BandedHessian(model["path"], model=model)
    hessian = model.compile_d2logp(negate_output=False, mode="FAST_COMPILE")(point)
    band = step.given(point).curvature(point["path"])
    assert band.shape == (5, 3)
    for d in range(3):
        assert band[: 5 - d, d] == pytest.approx(-np.diagonal(hessian, d), abs=1e-3)


@pytest.mark.parametrize("method", ["hamiltonian", "armh"])
def test_a_path_given_alone_matches_importance_sampling(method, rng):
    with counts_model() as model:
        step = cs.BandedHessian(model["path"], method=method)
        result = pm.sample(1500, tune=100, step=step, chains=1, random_seed=1, progressbar=False)
    paths = (rng.standard_normal((600_000, 5)) * [0.7, 0.4, 0.4, 0.4, 0.4]).cumsum(axis=1)
    rates = paths[:, 2:] + 0.5 * paths[:, :-2] ** 2
    weights = np.exp((rates * [3, 0, 5] - np.exp(rates)).sum(axis=1) - np.cosh(paths[:, 1]))
    draws = result["posterior"]["path"].values[0]
    for power in 1, 2:
        assert errors(draws**power, np.average(paths**power, axis=0, weights=weights)).max() < LIMIT


def test_a_step_refuses_a_bound_that_is_flat_where_it_looks():
    with pm.Model():
        eta = cs.StationaryAR1("eta", [0.0], [0.8], [0.3], periods=4)
        pm.Normal("y", 0, pt.exp(eta / 2), observed=np.ones((4, 1)))
        pm.Potential("ceiling", pt.switch(eta.max() < 5, 0, -np.inf))
        with pytest.raises(cs.UnsupportedModelError, match="does not cover 'ceiling'"):
            cs.MixtureVolatility(eta, shocks=np.ones((4, 1)))
