import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import svm_zoo as sz
from custom_steps.glue.base import KernelStep
from tests import small

pytestmark = pytest.mark.wide


def generic(schedule):
    steps = [step for step in schedule.methods if not isinstance(step, KernelStep)]
    return {value.name for step in steps for value in step.vars}


def custom(schedule):
    steps = [step for step in schedule.methods if isinstance(step, KernelStep)]
    return {name for step in steps for name in step.variable_names}


def test_plain_pymc_samples_with_the_steps_and_the_analysis_reads_the_result():
    with small.model() as model:
        settings = {"chains": 2, "cores": 2, "random_seed": 1, "compute_convergence_checks": False}
        result = pm.sample(12, tune=8, step=sz.steps(model), progressbar=False, **settings)
    assert (result["posterior"]["h"].std("draw") > 0).all()
    assert sz.impulse_responses(result, 3).shape == (2, 12, 4, 2, 5)
    assert 0.5 < sz.diagnose(result).steps.loc["h", "accepted"] <= 1


@pytest.mark.slow
def test_a_hyperprior_goes_to_nuts_and_the_custom_steps_stay():
    with pm.Model() as model:
        tightness = pm.Exponential("tightness", scale=0.05)
        small.model(priors=sz.Priors(in_mean_variance=tightness))
    schedule = sz.steps(model)
    assert generic(schedule) == {"tightness_log__"}
    assert custom(schedule) == custom(sz.steps(small.model()))
    with pytest.warns(UserWarning, match="chains"):
        runs = [
            sz.fit(model, draws=10, tune=20, chains=2, cores=c, seed=1, step=schedule)
            for c in (1, 2)
        ]
    first, second = (run["posterior"]["tightness"].values for run in runs)
    assert np.array_equal(first, second)
    assert first.std() > 0


@pytest.mark.filterwarnings("ignore:The chains")
def test_h_keeps_its_step_under_a_constraint_and_obeys_it():
    with small.model(unclassified=[]) as model:
        pm.Potential("ceiling", pt.switch(model["h"].max() < 0.3, 0, -np.inf))
    assert not generic(sz.steps(model))
    h = sz.fit(model, draws=40, tune=20, chains=2, cores=1, seed=1, progressbar=False)["posterior"][
        "h"
    ]
    assert h.max() < 0.3
    assert (h.std("draw") > 0).all()


@pytest.mark.slow
def test_a_variable_goes_to_nuts_by_name():
    schedule = sz.steps(small.model(), nuts=["A", "m"])
    assert generic(schedule) >= {"A", "m"}
    assert not custom(schedule) & {"A", "m"}
    assert "asked for" in repr(schedule)


def test_plain_pymc_finds_the_custom_steps_by_itself():
    with small.ZOO["svmvar_tic"](small.table()):
        settings = {"chains": 1, "random_seed": 1, "compute_convergence_checks": False}
        result = pm.sample(10, tune=5, progressbar=False, **settings)
    assert {"h_accepted", "s_constant_changed"} <= set(result["sample_stats"].data_vars)
    assert "diverging" not in result["sample_stats"]


@pytest.mark.slow
def test_plain_pymc_leaves_a_users_step_and_variable_alone():
    with pm.Model() as model:
        small.model(priors=sz.Priors(in_mean_variance=pm.Exponential("tightness", scale=0.05)))
        settings = {"chains": 2, "cores": 2, "random_seed": 1, "compute_convergence_checks": False}
        result = pm.sample(10, tune=10, step=pm.Slice([model["m"]]), progressbar=False, **settings)
    statistics = set(result["sample_stats"].data_vars)
    assert {"h_accepted", "diverging", "nstep_in"} <= statistics
    assert "level_accepted" not in statistics  # it would move m
    assert all(result["posterior"][v.name].std("draw").max() > 0 for v in model.free_RVs)


@pytest.mark.slow
def test_another_prior_family_goes_to_nuts_and_the_rest_stays():
    model = small.model(priors=sz.Priors(families={"A": pm.Laplace}))
    with pytest.warns(UserWarning, match="A goes to NUTS: the prior of A is not Normal"):
        schedule = sz.steps(model)
    assert generic(schedule) == {"A"}
    assert custom(schedule) == custom(sz.steps(small.model())) - {"A"}


@pytest.mark.filterwarnings("ignore:One chain")
def test_a_survey_of_uncertainty_moves_h():
    survey = 2 * np.sin(np.arange(28) / 3)
    with small.model(unclassified=[]) as model:
        pm.Normal("survey", model["h"][:, 0], 0.1, observed=survey)
    assert not generic(sz.steps(model))
    result = sz.fit(model, draws=50, tune=100, chains=1, seed=1, progressbar=False)
    assert result["posterior"]["h"].values[0, ..., 0].mean(0) == pytest.approx(survey, abs=0.2)


def test_a_model_with_parameters_held_by_pm_do_needs_no_generic_step():
    model = small.model(intercept=True)
    held = pm.do(model, {"Phi": np.full((2, 2, 2), 0.1), "c": np.zeros(5)})
    schedule = sz.steps(held)
    assert not generic(schedule)
    assert custom(schedule) == {variable.name for variable in held.free_RVs}


def test_adaptation_stops_with_tuning():
    model = small.model()
    schedule, point = sz.steps(model), model.initial_point()
    schedule.stop_tuning()
    before = [step.adaptation for step in schedule.methods]
    schedule.step(point)
    assert all(step.adaptation is old for step, old in zip(schedule.methods, before, strict=True))
    schedule.reset_tuning()
    schedule.step(point)
    assert any(
        step.adaptation is not old for step, old in zip(schedule.methods, before, strict=True)
    )


def test_other_models_are_refused():
    with pytest.raises(ValueError, match="holds no SVMVAR"):
        sz.steps(pm.Model())
    with pytest.raises(ValueError, match="not DataFrame"):
        sz.steps(small.table())
