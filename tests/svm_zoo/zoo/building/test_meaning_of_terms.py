"""Terms and priors that a researcher would write give PyMC's posterior, or are refused by name."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pymc.distributions import transforms
from pytensor.ifelse import ifelse

import custom_steps as cs
import svm_zoo as sz
from custom_steps.glue.reference import reference
from svm_zoo.evaluation.nuts.gradient import Gradient
from svm_zoo.model.results import group
from tests import small
from tests.monte_carlo import LIMIT, errors
from tests.results import short_fit

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore::UserWarning")]
BLOCKS = {"all": ["output", "prices"]}
PLAIN = {"lags": 2, "impact": "identity", "idiosyncratic": "constant"}


def with_term(term, data=None, where="add_to_mean"):
    return sz.svmvar(small.table() if data is None else data, BLOCKS, **PLAIN, **{where: term})


def steps_of(model):
    return {x.variables: x.step for x in sz.steps(model).assignments}


def regime(states=2):
    P = pm.Dirichlet("stay", 1 + 9 * np.eye(states)[None], shape=(1, states, states))
    return cs.MarkovChains("regime", P, len(pm.modelcontext(None).coords["time"]))


def test_a_regime_in_the_mean_gets_exact_steps_and_is_found():
    data, truth = small.table(122), np.arange(120) // 20 % 2
    data.iloc[2:, 0] += 4 * truth

    def shift(now):
        return now.at(regime())[0] * pm.Normal("shift", [1, 0], 1, dims="variable")

    model = sz.svmvar(data, BLOCKS, **PLAIN | {"lags": 0}, add_to_mean=shift)
    steps = steps_of(model)
    assert (steps["regime"], steps["stay"]) == ("GraphFFBS", "DirichletTransitions")
    found = group(short_fit(model, 100, 100), "posterior")["regime"].mean(("chain", "draw"))
    assert np.mean(found[-120:, 0].round() == truth) > 0.9


def test_a_guarded_power_is_sampled_below_zero_too():
    """The term is too small for the data to see, so the walk keeps its prior."""

    def term(now):
        first = pm.Normal.dist(1.5, 1.5)
        x = now.at(pm.GaussianRandomWalk("x", sigma=0.05, init_dist=first, dims="time"))
        return 1e-6 * pt.switch(x > 0, x**1.5, 0) * np.ones(2)

    x = group(short_fit(with_term(term), 400, 50), "posterior")["x"].to_numpy()
    assert errors(x[..., 0].ravel() < 0, 0.1587, 20) < LIMIT
    assert (x < 0).mean() > 0.1


def test_a_scale_that_a_proposal_makes_negative_rejects_it():
    with with_term(None) as model:
        h = model["h"][:, 0]
        pm.Normal("survey", h, 0.5 + 0.4 * h, observed=np.linspace(-2, 1, 28))
    h = group(short_fit(model, 100, 50), "posterior")["h"]
    assert -1.25 < h.min() < -0.7
    assert (h.std("draw") > 0.02).all()


def test_a_search_that_starts_outside_the_support_ends_no_fit():
    with pm.Model() as model:
        x = pm.Normal("x", 1, 0.5, shape=6, initval=np.ones(6))
        pm.Normal("seen", pt.sqrt(x), 1, observed=np.ones(6))
    step, point = cs.BandedHessian(x, model=model), model.initial_point()
    step.adaptation = step.adaptation._replace(typical=-np.ones(6))
    for _ in range(30):
        point, _ = step.step(point)
    assert (point["x"] > 0).all()
    assert (point["x"] != 1).all()


@pytest.mark.parametrize(
    ("prior", "lower", "upper"),
    [
        (lambda: pm.Normal("g", 0, 0.3, transform=transforms.log), 0, np.inf),
        (
            lambda: pm.Normal("g", 0, 0.3, default_transform=transforms.Interval(-0.1, 0.2)),
            -0.1,
            0.2,
        ),
        (
            lambda: pm.HalfNormal(
                "g", 0.3, default_transform=transforms.Interval(0, 0.1), initval=0.05
            ),
            0,
            0.1,
        ),
    ],
)
def test_a_transform_of_the_users_keeps_a_coefficient_from_the_gaussian_steps(prior, lower, upper):
    model = with_term(lambda now: prior() * now.y(1) ** 2)
    assert steps_of(model)["g"] == "NUTS"
    g = group(short_fit(model), "posterior")["g"]
    assert lower < g.min() < g.max() < upper


def test_a_librarys_coefficient_with_such_a_transform_keeps_to_it():
    def positive(name, mean, sd, **dims):
        return pm.Normal(name, mean, sd, transform=transforms.log, **dims)

    model = sz.svmvar(small.table(), BLOCKS, **PLAIN, priors=sz.Priors(families={"A": positive}))
    assert steps_of(model)["A"] == "NUTS"
    assert group(short_fit(model), "posterior")["A"].min() > 0


TABLE = pt.as_tensor(np.ones((2, 2)))


@pytest.mark.parametrize(
    ("term", "cause"),
    [
        (lambda now: TABLE[now.at(regime(3))[0]], "index out of range, in a table of 2 rows"),
        (lambda now: TABLE[pm.DiscreteUniform("k", 0, 2)], "index out of range"),
        (lambda now: now.y(1)[now.y(1) < 0].sum() * TABLE[0], "length depends on values"),
        (lambda now: now.y(1)[: pm.Categorical("k", [0.5] * 2)].sum() * TABLE[0], "length depends"),
        (lambda now: ifelse(now.h(0)[0] > 0, now.y(1), now.y(2)), "Write pt.switch"),
    ],
)
def test_what_cannot_be_evaluated_is_refused_by_name(term, cause):
    with pytest.raises(ValueError, match=f"add_to_mean=<lambda>.*{cause}"):
        with_term(term)


def test_a_proposal_outside_an_indexs_support_is_only_rejected():
    model = with_term(
        lambda now: 0.1 * pt.stack([now.y(1), now.y(2)])[pm.DiscreteUniform("k", 0, 1)]
    )
    assert set(np.unique(group(short_fit(model, 50), "posterior")["k"])) == {0, 1}


def test_walks_with_a_scale_for_each_variable_are_forecast():
    def term(now):
        walk = {"sigma": np.array([0.01, 3]), "init_dist": pm.Normal.dist()}
        return now.at(pm.GaussianRandomWalk("trend", **walk, dims=("variable", "time")).T)

    # Through h's equation, one variable's walk would move the other's variance.
    apart = PLAIN | {"lags": 0, "feedback_lags": 0}
    model = sz.svmvar(small.table(), BLOCKS, **apart, add_to_mean=term)
    paths = sz.forecast(short_fit(model, 100), 100, seed=1).isel(time=-1)
    spread = paths.std(("chain", "draw")) / small.table()[BLOCKS["all"]].std().to_numpy()
    assert spread[0] < 3
    assert spread[1] == pytest.approx(30, rel=0.2)


@pytest.mark.parametrize(
    ("prior", "step"),
    [
        (lambda: pm.InverseGamma("s2", 5, 0.2), "ConjugateVariances"),
        (lambda: pm.HalfNormal("s2"), "DenseHessian"),
    ],
)
def test_a_scalar_may_scale_the_covariance_of_h(prior, step):
    model = sz.declare(
        small.table(),
        BLOCKS,
        mean=lambda now: 0.1 * now.y(1),
        log_variance=lambda now: now.h(0) * np.ones(2),
        uncertainty=lambda now: 0.9 * now.h(1),
        Sigma_h=lambda: prior() * pt.eye(1),
    )
    assert steps_of(model)["s2"] == step
    result = short_fit(model)
    assert group(result, "posterior")["s2"].std() > 0
    assert "s2" in sz.diagnose(result).summary.index


@pytest.mark.parametrize("powers", [np.arange(1, 4), np.array([-2, 0, 3])])
def test_nuts_has_whole_powers_of_a_negative_number(powers):
    with pm.Model() as model:
        pm.Normal("seen", pm.Normal("rho") ** powers, observed=np.zeros(3))
    value, gradient = Gradient(model)(np.array([-0.5]))
    assert value == pytest.approx(sum(reference(model).terms({"rho": np.array(-0.5)})))
    assert gradient == pytest.approx(0.5 - (powers * (-0.5) ** (2.0 * powers - 1)).sum())
