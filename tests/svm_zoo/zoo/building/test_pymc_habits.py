"""Priors written another way, and PyMC's own ways of changing a model."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.model.transform.optimization import freeze_dims_and_data

import svm_zoo as sz
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from svm_zoo.model.results import group
from svm_zoo.sampling.schedule import Schedule
from tests import small
from tests.results import repeated, short_fit

pytestmark = [
    pytest.mark.wide,
    pytest.mark.versioned,
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
PHI = np.array([0.7 * np.eye(2), 0.1 * np.eye(2)])
SCALE = small.table().std().to_numpy()


def with_family(**families):
    return small.model(priors=sz.Priors(families=families))


def step_of(model, name):
    return [
        step for variables, step, _ in sz.steps(model).assignments if name in variables.split(", ")
    ]


def check_first_responses(result, A, Phi):
    v = group(result, "posterior").isel(chain=1, draw=-1)
    impact = np.linalg.cholesky(v["Sigma_h"].values)
    A, Phi = A(v), Phi(v)
    y = A[0] @ impact
    h = Phi[0] @ impact + v["Psi"].values[0] @ y
    expected = np.array([y, v["B"].values[0] @ y + A[0] @ h + A[1] @ impact]).mT * SCALE
    assert sz.impulse_responses(result, 1).values[1, -1] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("family", "A"),
    [
        (
            lambda name, mean, sd, **at: mean + 0.2 * pm.Normal("z", **at),
            lambda v: 0.2 * v["z"].values,
        ),
        (lambda name, mean, sd, **at: -pm.Normal(name, mean, sd, **at), lambda v: -v["A"].values),
        (
            lambda name, mean, sd, shape, **_: pm.Normal(name, mean, sd, shape=shape),
            lambda v: v["A"].values,
        ),
    ],
    ids=["non-centred", "negated", "without dims"],
)
def test_responses_use_the_effects_that_the_equations_did(family, A):
    model = with_family(A=family)
    assert "NUTS" not in repr(sz.steps(model))
    check_first_responses(short_fit(model), A, lambda v: v["Phi"].values)


def test_a_fixed_persistence_is_not_taken_for_zero():
    for model in with_family(Phi=lambda *_, **__: PHI), pm.do(small.model(), {"Phi": PHI}):
        assert "TransportedPaths" in step_of(model, "h")
        result = short_fit(model)
        check_first_responses(result, lambda v: v["A"].values, lambda _: PHI)
        assert sz.forecast(result, 2).notnull().all()


def test_truncated_effects_start_and_stay_within_their_bounds():
    model = with_family(
        A=lambda name, mean, sd, **at: pm.TruncatedNormal(name, mean, sd, upper=0, **at)
    )
    assert "TransportedPaths" in step_of(model, "h")
    assert "GaussianResiduals" in step_of(model, "A")
    result = short_fit(model)
    assert (result["posterior"]["A"] < 0).all()
    check_first_responses(result, lambda v: v["A"].values, lambda v: v["Phi"].values)


@pytest.mark.slow
@pytest.mark.parametrize(
    "link", [lambda c: pt.switch(c > 0.25, 1.0, 0.0), lambda c: pt.sigmoid(1e3 * (c - 0.25))]
)
def test_a_variable_in_another_prior_loses_every_step_that_does_not_cover_it(link):
    def feedback(name, mean, sd, **at):
        return pm.Normal(name, link(pm.modelcontext(None)["c"][0]), sd, **at)

    model = small.model(intercept=True, priors=sz.Priors(families={"Psi": feedback}))
    with pytest.warns(UserWarning, match="c goes to .*'Psi'"):
        assert len(step_of(model, "c")) == 1
    assert step_of(model, "B") == ["GaussianCoefficients"]


def test_a_variable_in_the_mean_of_another_normal_prior_is_drawn_with_that_prior():
    def feedback(name, mean, sd, **at):
        return pm.Normal(name, pm.modelcontext(None)["c"][0], sd, **at)

    model = small.model(intercept=True, priors=sz.Priors(families={"Psi": feedback}))
    assert step_of(model, "c") == ["GaussianResiduals"]


def test_effects_behind_a_kink_are_not_taken_for_normal_ones():
    model = with_family(
        A=lambda name, mean, sd, **at: pt.maximum(pm.Normal("raw", mean, sd, **at), -9)
    )
    assert not {"GaussianCoefficients", "GaussianResiduals", "TransportedPaths"} & {
        *step_of(model, "raw")
    }


def test_new_data_of_the_same_shape_reach_both_equations():
    model, other = small.model(), small.model(small.table(seed=5))
    pm.set_data({name: other[name].get_value() for name in ("y_data", "y_initial")}, model=model)
    point = reference(other).point
    for name in "h", "y":
        ours, theirs = (Reader(x, x.logp(x[name]))(point) for x in (model, other))
        assert ours == theirs


def changed_data(model, change):
    values = change(model["y_data"].get_value().copy())
    model["y_data"].set_value(values)
    return model


def with_gap(y):
    y[3, 0] = np.nan
    return y


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (
            lambda: changed_data(small.with_holes(small.model), np.nan_to_num),
            "gained or lost a missing",
        ),
        (lambda: changed_data(small.model(), with_gap), "gained or lost a missing"),
        (lambda: changed_data(small.model(), lambda y: np.vstack([y, y[:1]])), "number of rows"),
        (lambda: pm.observe(small.model(), {"y": np.ones((28, 5))}), r"use pm\.set_data"),
    ],
    ids=["filled", "gap", "row", "observed"],
)
def test_data_that_the_model_cannot_follow_are_refused_by_fit_and_by_logp(build, message):
    model = build()
    with pytest.raises(ValueError, match=message):
        sz.fit(model)
    with pytest.raises(ValueError, match=message):
        model.compile_logp(mode="FAST_COMPILE")(
            reference(
                small.with_holes(small.model) if "y_missing" in model.named_vars else small.model()
            ).point
        )


def test_observing_y_anew_works_where_only_y_reads_it(rng):
    new = rng.standard_normal((28, 5))
    observed, twin = (
        pm.observe(small.model(feedback_lags=0), {"y": new}),
        small.model(feedback_lags=0),
    )
    pm.set_data({"y_data": new}, model=twin)
    point = reference(twin).point
    assert Reader(observed, observed.logp())(point) == pytest.approx(
        Reader(twin, twin.logp())(point)
    )
    assert np.array_equal(group(short_fit(observed), "observed_data")["y"], new)


def test_a_frozen_model_has_the_same_steps_and_answers():
    model = small.model()
    frozen = freeze_dims_and_data(model)
    assert [x[1:] for x in sz.steps(frozen).assignments] == [
        x[1:] for x in sz.steps(model).assignments
    ]
    check_first_responses(short_fit(frozen), lambda v: v["A"].values, lambda v: v["Phi"].values)


def test_a_path_of_h_held_by_pm_do_is_analysed_as_given():
    path = np.linspace(-1, 1, 56).reshape(28, 2)
    result = short_fit(pm.do(small.model(), {"h": path, "Sigma_h": np.eye(2)}))
    assert np.allclose(sz.uncertainty(result), np.exp(path / 2))
    assert sz.forecast(repeated(result), 2).notnull().all()


def test_single_precision_is_refused():
    with (
        pytensor.config.change_flags(floatX="float32"),
        pytest.raises(ValueError, match="'float64'"),
    ):
        small.model()


def with_a_variable_for_nuts():
    def bent(now):
        return pm.math.tanh(pm.Normal("bend", dims="variable") * now.y(1))

    return small.model(small.table(), {"a": ["output"]}, unclassified=[], add_to_mean=bent)


def test_arguments_for_nuts_reach_the_nuts_inside_or_are_refused(monkeypatch):
    seen, real = [], pm.NUTS.__init__
    monkeypatch.setattr(pm.NUTS, "__init__", lambda *x, **k: (seen.append(k), real(*x, **k))[1])
    run = {"draws": 2, "tune": 2, "chains": 1, "compute_convergence_checks": False}
    pm.sample(
        model=with_a_variable_for_nuts(), target_accept=0.97, nuts={"max_treedepth": 3}, **run
    )
    assert (seen[-1]["target_accept"], seen[-1]["max_treedepth"]) == (0.97, 3)
    with pytest.raises(ValueError, match="'target_accept' would go to NUTS"):
        pm.sample(model=small.model(), target_accept=0.97, **run)
    with pytest.raises(ValueError, match="svmvar"):
        pm.sample(model=small.model(), svmvar={"target_accept": 0.97}, **run)


def test_another_nuts_sampler_gets_the_whole_model(monkeypatch):
    monkeypatch.setattr(pm.sampling.mcmc, "_sample_external_nuts", lambda **given: given["sampler"])
    assert pm.sample(model=small.model(unclassified=[]), nuts_sampler="nutpie") == "nutpie"
    with pytest.raises(ValueError, match="differentiable"):
        pm.sample(model=small.model(), nuts_sampler="nutpie")


def test_initvals_are_where_the_custom_steps_start(monkeypatch):
    starts, real = [], Schedule.step
    monkeypatch.setattr(Schedule, "step", lambda x, at: (starts.append(at["h"]), real(x, at))[1])
    h = np.linspace(-1, 1, 56).reshape(28, 2)
    run = {"draws": 1, "tune": 0, "chains": 1, "compute_convergence_checks": False}
    pm.sample(model=small.model(), initvals={"h": h}, **run)
    np.testing.assert_array_equal(starts[0], h)
