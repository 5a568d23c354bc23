"""The analysis of a user's equations, against those equations."""

from functools import cache

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import custom_steps as cs
import svm_zoo as sz
from custom_steps.glue.reader import Reader
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.residuals import residuals
from svm_zoo.evaluation.bayes_factors import _points
from svm_zoo.model.joint import find_equations
from svm_zoo.model.results import assemble
from svm_zoo.studies.report import description
from tests import declared, small
from tests.monte_carlo import LIMIT, errors
from tests.results import STRONG, check_conditioning, repeated, short_fit

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore::UserWarning")]
FUTURES = {"oil": {"oil": [1.0, 0.5]}, "seasons": {"is_winter": [1, 0, 0]}}
WITH_NUTS = "seasons", "drift"
EACH = [pytest.param(x, marks=[pytest.mark.slow] * (x in WITH_NUTS)) for x in declared.VARIANTS]


@cache
def fitted(name):
    model = declared.VARIANTS[name].build(declared.economy(name, 40)[0], lags=2)
    return model, short_fit(model, tune=30)


@pytest.mark.parametrize("name", EACH)
def test_each_variant_gives_every_answer(name):
    model, result = fitted(name)
    draws, e = Draws(result), find_equations(model)
    shocks, innovations = Reader(model, (e.e, e.innovations()))(next(_points(model, draws)))
    found = residuals(Chunk(draws, 0, slice(1)))
    assert found.standardised[0] == pytest.approx(shocks)
    assert found.uncertainty[0, 1:] == pytest.approx(innovations)

    responses = sz.impulse_responses(result, 4, shocks=[*draws.blocks, "output"])
    assert np.isfinite(responses).all()
    assert ("method" in responses.attrs) == (name in ("slump", "square", "drift"))
    assert np.allclose(sz.variance_decomposition(result, 3).sum("shock"), 1)
    parts = sz.historical_decomposition(result)
    assert np.allclose(parts.sum("shock"), declared.economy(name, 40)[0][draws.variables][2:])
    held = sz.forecast(
        result, 3, 1, exogenous=FUTURES.get(name), conditions={"output": [None, 0.5]}
    )
    assert np.isfinite(held).all()
    assert np.allclose(held.sel(variable="output").isel(time=1), 0.5)
    assert sz.generalised_responses(result, 1, simulations=2).notnull().all()
    assert sz.check_normality(result)["p_value"].notnull().all()


@pytest.mark.slow
@pytest.mark.parametrize("name", declared.VARIANTS)
def test_each_variant_has_a_report_with_its_terms_and_priors(name, tmp_path):
    page = sz.write_report(fitted(name)[1], tmp_path / "report.html", horizon=4).read_text()
    own = [x for x in declared.VARIANTS[name].truth if name != "survey"]
    assert all(page.count(x) >= 2 for x in own)
    assert ("There is no forecast" in page) == (name in FUTURES)


def test_the_printed_equations_hold_a_users_terms():
    assert description.equations(Draws(fitted("slump")[1]))[0] == (
        "y(t) = c + Σ[l=1..2] B(l) y(t−l) + Σ[l=0..2] A(l) h(t−l) "
        "+ (y(t−1)[0] < 0) · A_slump h(t) + B0⁻¹ ε(t)"
    )
    assert "+ gamma · oil(t−1) + N(0, Σ_h)" in description.equations(Draws(fitted("oil")[1]))[3]


def strong(count=1, values=(), **terms):
    result = short_fit(small.model(intercept=True, **terms), 1, 0)
    return repeated(result, count, **STRONG["switching"] | {"B": 0.05, "rho": 0.5} | dict(values))


def hidden_linear(now):
    """Zero, but not to be seen so."""
    return pt.maximum(now.y(1), -1e9) - now.y(1)


def test_the_general_methods_give_the_closed_forms_answers_on_a_linear_model():
    closed = strong(values={"Psi": 0})
    general = strong(values={"Psi": 0}, add_to_mean=hidden_linear)
    general["posterior"] = closed["posterior"]
    for analyse in sz.impulse_responses, sz.generalised_responses:
        found, expected = analyse(general, 5, of="h"), analyse(closed, 5, of="h")
        assert np.allclose(found, expected)
    # A shock also scales later shocks, and mirrored futures cancel most of that.
    found, expected = (
        sz.impulse_responses(x, 5) / sz.volatility(x).mean("time") for x in (general, closed)
    )
    assert abs(found - expected).max() < 0.1 * abs(expected).max()
    assert np.allclose(*(sz.historical_decomposition(x) for x in (general, closed)))
    assert np.allclose(*(sz.forecast(x, 4, 1) for x in (general, closed)))


def test_the_response_to_a_squared_h_is_that_of_its_expectation():
    values = {
        "A": 0,
        "B": 0,
        "Psi": 0,
        "Phi": [[[0.5, 0], [0, 0]], np.zeros((2, 2))],
        "eta": -30,
        "m": -30,
    }
    result = strong(values=values, add_to_mean=lambda now: np.ones(5) * now.h(0)[0] ** 2)
    by_date = sz.generalised_responses(
        result, 1, dates=["2001-01"], size=2, simulations=40_000, seed=1
    )
    before, push = result["posterior"]["h"].sel(time="2000-12-01").values[0, 0, 0], 2 * 0.3**0.5
    expected = np.array([1, 0.25]) * (2 * 0.5 * before * push + push**2)
    assert by_date.sel(shock="macro", variable="output").values.ravel() / small.table()[
        "output"
    ].std() == pytest.approx(expected, abs=0.03)


def test_futures_that_overflow_are_left_out_aloud():
    result = strong(values={"eta": 0, "m": 0}, add_to_mean=lambda now: 0.15 * now.y(1) ** 2)
    with pytest.warns(UserWarning, match="futures overflow"):
        assert np.isfinite(sz.impulse_responses(result, 12)).all()


LEVERAGE = np.array([[0.4, 0, -0.3, 0, 0], [0, 0.2, 0, 0.4, 0]])


@pytest.mark.parametrize(
    "terms",
    [
        {"add_to_uncertainty": lambda now: LEVERAGE @ now.e(1)},
        {"add_to_mean": lambda now: 0.4 * np.ones(5) * now.h(1)[0] ** 2},
        {"add_to_mean": lambda now: (now.y(1)[0] < 0) * np.ones(5) * (1 + now.h(0)[0])},
    ],
    ids=["leverage", "square", "slump"],
)
def test_a_conditional_forecast_is_the_plain_one_among_paths_that_meet_it(terms, rng):
    check_conditioning(
        strong(values={"eta": 0, "m": 0, "sigma2": 0.05, "h": 0}, **terms), 0, rng, 200
    )


def test_leverage_passes_a_variables_shock_to_h_one_period_later():
    result = strong(values={"Psi": 0}, add_to_uncertainty=lambda now: LEVERAGE @ now.e(1))
    responses = sz.impulse_responses(result, 1, of="h", shocks=["returns"])
    assert responses.values.ravel() == pytest.approx([0, 0, 0, 0.4])
    parts = sz.historical_decomposition(result, of="h")
    still = strong(
        values={"Psi": 0},
        add_to_uncertainty=lambda now: LEVERAGE @ now.e(1) + hidden_linear(now)[:2],
    )
    still["posterior"] = result["posterior"]
    assert np.allclose(parts, sz.historical_decomposition(still, of="h"))


def test_an_outside_series_has_its_future_in_the_datas_units():
    data = small.table().assign(oil=np.arange(30.0) % 7, dummy=np.arange(30) % 2)
    model = small.model(
        data, add_to_uncertainty=lambda now: pt.stack([now.x("oil", 1), now.x("dummy")])
    )
    result = repeated(short_fit(model, 1, 0), Phi=0, Psi=0)
    low, high = (
        sz.forecast(result, 2, 1, of="h", exogenous={"oil": [x], "dummy": [0, x / 4]})
        for x in (0, 4)
    )
    assert (high - low).values.ravel() == pytest.approx([0, 0, 4 / data["oil"].std(), 1])
    with pytest.raises(ValueError, match="'oil' has no value at 2002-07"):
        sz.forecast(result, 2, exogenous={"dummy": [0, 0]})


def with_path(make):
    model = small.model(add_to_uncertainty=lambda now: now.at(make()))
    prior = pm.draw([*model.free_RVs, *model.deterministics], random_seed=1, mode="FAST_COMPILE")
    names = [x.name for x in (*model.free_RVs, *model.deterministics)]
    result = assemble(model, {k: x[None, None] for k, x in zip(names, prior, strict=True)}, {}, {})
    return repeated(result, 4000, Phi=0, Psi=0, B=0, A=0, h=0, Sigma_h=1e-12 * np.eye(2), path=1)


@pytest.mark.parametrize(
    ("make", "mean", "variance"),
    [
        (
            lambda: (
                pm.GaussianRandomWalk(
                    "path", 0.1, 0.5, init_dist=pm.Normal.dist(), dims=("block", "time")
                ).T
            ),
            1.2,
            0.5,
        ),
        (
            lambda: pm.MvGaussianRandomWalk(
                "path",
                np.zeros(2),
                cov=0.3 * np.eye(2),
                init_dist=pm.MvNormal.dist(np.zeros(2), np.eye(2)),
                dims=("time", "block"),
            ),
            1,
            0.6,
        ),
        (
            lambda: cs.StationaryAR1(
                "path", [3.0, 3.0], [0.5, 0.5], [0.2, 0.2], 28, dims=("time", "block")
            ),
            2.5,
            0.25,
        ),
        (
            lambda: cs.MarkovChains(
                "path", np.tile([[0.9, 0.1], [0.3, 0.7]], (2, 1, 1)), 28, dims=("time", "block")
            ),
            0.52,
            0.52 * 0.48,
        ),
    ],
    ids=["walk", "correlated", "ar1", "markov"],
)
def test_a_path_goes_on_by_its_own_law(make, mean, variance):
    second = sz.forecast(with_path(make), 2, 1, of="h").values[0, :, 1]
    assert max(errors(second, mean).max(), errors((second - mean) ** 2, variance).max()) < LIMIT


def test_another_law_is_refused_by_name():
    result = with_path(lambda: pm.Laplace("path", 0, 1, dims=("time", "block")))
    with pytest.raises(ValueError, match="future of 'path' is not known"):
        sz.forecast(result, 2)


@pytest.mark.slow
def test_a_backtest_gives_a_term_its_column():
    data = declared.economy("oil", 40)[0]
    run = {"draws": 8, "tune": 10, "seed": 1, "cores": 2, "progressbar": False}
    scores = sz.backtest(lambda x: declared.oil(x, lags=2), data, data.index[-2], 1, **run)
    assert np.isfinite(scores["log_score"]).all()
    found = sz.marginal_likelihood(lambda x: declared.oil(x, lags=2), data, data.index[-1], **run)
    assert np.isfinite(found["log_marginal_likelihood"])
