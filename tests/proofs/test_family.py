"""Proofs 1, 3, 4 and 6 for the steps of paths, regimes, leverage, bounds and dummy observations."""

from functools import cache

import numpy as np
import pytest

import custom_steps as cs
import svm_zoo as sz
from custom_steps.extra.carried_path import CarriedPath
from custom_steps.extra.collapsed_threshold import CollapsedThreshold
from custom_steps.extra.ridge_walk import RidgeWalk
from custom_steps.glue.base import KernelStep
from custom_steps.glue.reader import Reader
from custom_steps.kernels.numerics.dense import DenseGaussian
from custom_steps.kernels.paths import missing
from custom_steps.kernels.paths.carried import PathMap
from tests import family
from tests.geweke import Replicates
from tests.monte_carlo import LIMIT
from tests.proofs.test_against_the_model import generic_point

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# By label, the steps that each model is there for.
STEPS = {
    "drifting_effect": "gamma Omega phi h_law gamma_law",
    "trend_and_factor": "trend rho_factor trend_sd trend_law factor_law",
    "drifting_var": "B_again q own a a_rho own_law h",
    "threshold": "B threshold regimes a h",
    "markov": "regime B level_again h",
    "correlated": "B h Phi a h_law",
    "instant_leverage": "y_missing B eta h s B0_free",
    "global_uncertainty": "h loadings level",
    "lower_bound": "y_missing",
    "levels": "B",
}
REPEATS = {"regimes": 10}  # with fewer, its planted bug goes unseen


@cache
def replicates(name, count):
    return Replicates(family.model_of(name), count)


def step_of(name, label):
    (step,) = (x for x in sz.steps(family.model_of(name)).methods if x.label == label)
    return step


@pytest.mark.slow
@pytest.mark.versioned
@pytest.mark.parametrize("name", family.BUILDERS)
def test_every_variable_has_a_step_that_targets_the_models_density(name, rng):
    model = family.model_of(name)
    schedule = sz.steps(model)
    assert all(isinstance(step, KernelStep) for step in schedule.methods), schedule
    assert set(schedule.vars) == set(model.value_vars)
    assert set(STEPS[name].split()) <= {step.label for step in schedule.methods}
    point = generic_point(model, rng)
    logps = [Reader(model, model.logp(jacobian=x)) for x in (False, True)]
    for step in schedule.methods:
        if not isinstance(step, RidgeWalk | CollapsedThreshold):
            logp = logps[isinstance(step, cs.DenseHessian | CarriedPath)]
            other, believed = step._probe(point, rng)
            change = logp(other) - logp(point)
            assert believed == pytest.approx(change, rel=1e-8, abs=1e-6), step.label
        if isinstance(step, CarriedPath):
            check_the_force(step, point, rng)


def check_the_force(step, point, rng):
    functions, position = step.given(point), step._position(point)
    z = rng.standard_normal(step.adaptation.typical.size)
    way = 1e-5 * rng.standard_normal(len(position))
    below, here, above = (step._state(functions, position + k * way, z) for k in (-1, 0, 1))
    rise = above.log_density - below.log_density
    assert 2 * here.gradient @ way == pytest.approx(rise, rel=1e-3, abs=1e-8), step.label
    assert step._map(functions, position).whiten(here.path) == pytest.approx(z)


@pytest.mark.wide
def test_a_linear_path_is_integrated_out_exactly(rng):
    step = step_of("trend_and_factor", "trend_law")
    point = generic_point(family.model_of("trend_and_factor"), rng)
    functions, position = step.given(point), step._position(point)
    marginals = []
    for z in rng.standard_normal((2, step.adaptation.typical.size)):
        marginals.append(step._state(functions, position, z).log_density + z @ z / 2)
    assert marginals[0] == pytest.approx(marginals[1], abs=1e-6)


@pytest.mark.long
@pytest.mark.parametrize("name", family.BUILDERS)
def test_a_sweep_keeps_the_joint_distribution(name):
    score, statistic = replicates(name, 500).drift(sz.steps(family.model_of(name)), 1)
    assert score < LIMIT, statistic


@pytest.mark.long
@pytest.mark.parametrize(("name", "label"), [(x, k) for x in STEPS for k in STEPS[x].split()])
def test_a_step_keeps_the_joint_distribution(name, label):
    score, statistic = replicates(name, 500).drift(step_of(name, label), REPEATS.get(label, 2))
    assert score < LIMIT, statistic


@pytest.mark.long
def test_a_carried_path_without_its_jacobian_is_caught(monkeypatch):
    monkeypatch.setattr(PathMap, "log_jacobian", lambda _: 0.0)
    assert (
        replicates("drifting_effect", 500).drift(step_of("drifting_effect", "h_law"), 2)[0] > LIMIT
    )


@pytest.mark.long
def test_a_collapsed_threshold_without_its_volumes_is_caught(monkeypatch):
    """The volumes differ little in so small a model, so this takes more replicates."""
    many = replicates("threshold", 2000)
    assert many.drift(step_of("threshold", "regimes"), REPEATS["regimes"])[0] < LIMIT
    monkeypatch.setattr(DenseGaussian, "log_determinant", lambda _: 0.0)
    monkeypatch.setattr(PathMap, "log_jacobian", lambda _: 0.0)
    assert many.drift(step_of("threshold", "regimes"), REPEATS["regimes"])[0] > LIMIT


@pytest.mark.long
def test_shadow_values_that_are_clipped_to_their_bounds_are_caught(monkeypatch):
    def clipped(gaussian, upper, x, rng):
        return np.minimum(gaussian.colour(rng.standard_normal(len(x))), upper - 1e-3)

    monkeypatch.setattr(missing, "draw_below", clipped)
    assert replicates("lower_bound", 500).drift(step_of("lower_bound", "y_missing"), 2)[0] > LIMIT


@pytest.mark.long
@pytest.mark.parametrize("name", ["drifting_effect", "correlated", "lower_bound", "threshold"])
@pytest.mark.usefixtures("users_backend")
def test_the_steps_agree_with_nuts(name):
    comparison = sz.compare_with_nuts(
        family.model_of(name), seed=1, progressbar=False, as_built_seconds=0
    )
    assert comparison.outcome == "agree", comparison
