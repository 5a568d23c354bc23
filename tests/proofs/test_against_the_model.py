"""Proof 1: a step's target changes between two points exactly as ``model.logp`` does."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

import svm_zoo as sz
from custom_steps.extra.carried_path import CarriedPath
from custom_steps.extra.endogeneity_walk import EndogeneityWalk
from custom_steps.extra.ridge_walk import RidgeWalk
from custom_steps.glue.base import KernelStep
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import jitter, reference
from custom_steps.kernels.paths.laplace import PathPosterior
from svm_zoo.model.joint import find_equations
from tests import small

pytestmark = [pytest.mark.wide, pytest.mark.versioned]


def generic_point(model, rng):
    point = reference(model).initial_point
    for _ in range(30):
        point = jitter(point, rng)
    K = len(model.coords["block"])
    whole = (k for k, x in point.items() if x.dtype.kind == "i")
    return point | {k: point[k] + rng.integers(K, size=point[k].shape) for k in whole}


@pytest.mark.parametrize("variant", small.EVERY)
def test_every_step_targets_the_models_density(variant, rng):
    # Some variants do not scale their data, and a huge logp would drown the change in rounding.
    data = small.table()
    model = small.EVERY[variant](data / data.std())
    logp = model.compile_fn(
        model.logp(jacobian=False), inputs=model.value_vars, mode="FAST_COMPILE"
    )
    point = generic_point(model, rng)
    for method in "hamiltonian", "armh":
        schedule = sz.steps(model, method=method)
        assert set(schedule.vars) == set(model.value_vars)
        for step in schedule.methods:
            assert isinstance(step, KernelStep)
            if isinstance(step, RidgeWalk | EndogeneityWalk):  # their target is model.logp itself
                continue
            other, believed = step._probe(point, rng)
            if isinstance(step, CarriedPath):  # it moves the value variables
                jacobians = Reader(model, model.logp() - model.logp(jacobian=False))
                believed -= jacobians(other) - jacobians(point)
            assert believed == pytest.approx(logp(other) - logp(point), rel=1e-9, abs=1e-6), (
                step.label
            )


@pytest.mark.parametrize(
    "variant", ["switching", "three blocks", "no lags", "switching loadings", "level with feedback"]
)
def test_gradient_and_hessian_of_h_match_pytensors(variant, rng):
    model = small.EVERY[variant](small.table(9))
    point, e = generic_point(model, rng), find_equations(model)
    target = Reader(model, PathPosterior(e.path_shocks(), e.path_prior()))(point).target()

    h = model.rvs_to_values[model["h"]]
    gradient, direction = pytensor.grad(model.logp(), h).ravel(), pt.vector("direction")
    outputs = [gradient, pytensor.grad(gradient @ direction, h).ravel()]
    inputs = [*model.value_vars, direction]
    derivatives = model.compile_fn(
        outputs, inputs=inputs, mode="FAST_COMPILE", on_unused_input="ignore"
    )

    x = point["h"].ravel()
    band = target.curvature(x)
    for i, unit in enumerate(np.eye(x.size)):
        expected_gradient, column = derivatives(point | {"direction": unit})
        below = np.concatenate([-column[i:], np.zeros(band.shape[1])])
        assert band[i] == pytest.approx(below[: band.shape[1]], abs=1e-8)
        assert below[band.shape[1] :] == pytest.approx(0, abs=1e-8)
    assert target.evaluate(x)[1] == pytest.approx(expected_gradient)
