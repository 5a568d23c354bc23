"""When c is held, how η starts, and the residual variances that scale the priors."""

import math

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import svm_zoo as sz
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from svm_zoo.data.preparing.autoregression import residual_variance
from svm_zoo.model.record import read_settings
from tests import small
from tests.monte_carlo import LIMIT, errors


def kind_of_c(model):
    return "free" if "c" in [x.name for x in model.free_RVs] else "absent"


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, "absent"),
        ({"scaling": "demean", "common": "separate", "shocks": "student"}, "absent"),
        ({"priors": sz.Priors(intercept_variance=100, own_lag_mean={"rate": 0})}, "absent"),
        ({"scaling": "none"}, "free"),
        ({"in_mean": "level"}, "free"),
        ({"in_mean": "none", "in_mean_lags": 0}, "free"),
        ({"priors": sz.Priors(own_lag_mean=1)}, "free"),
        ({"priors": sz.Priors(own_lag_mean={"rate": 0.9})}, "free"),
        ({"priors": sz.Priors(intercept_variance=99)}, "free"),
        ({"priors": sz.Priors(families={"c": pm.Laplace})}, "free"),
        ({"intercept": True}, "free"),
        ({"intercept": False, "scaling": "none"}, "absent"),
    ],
)
def test_c_is_held_only_where_the_rest_of_the_mean_averages_zero(settings, expected):
    assert kind_of_c(small.model(**settings)) == expected


@pytest.mark.parametrize("name", ["intercept_variance", "own_lag_mean"])
def test_a_hyperprior_frees_c(name):
    with pm.Model():
        assert kind_of_c(small.model(priors=sz.Priors(**{name: pm.HalfNormal("x")}))) == "free"


@pytest.mark.parametrize(
    ("variant", "c", "start"),
    [
        *((x, "absent", "zero mean") for x in ("oi", "oi_tvc", "ccm", "ccm_tvc")),
        *((x, "free", "diffuse") for x in ("svmvar", "svmvar_tic", "svmvar_tvc")),
        ("ccm_loadings", "absent", "stationary"),
        ("endogenous, 2, None", "absent", "diffuse"),
        ("csvm_pvar", "free", "stationary"),
        ("oi_var_sv", "free", "stationary"),
        ("switching", "absent", "stationary"),
    ],
)
def test_each_variant_has_its_papers_terms(variant, c, start):
    model = small.EVERY[variant](small.table())
    assert kind_of_c(model) == c
    assert f"idiosyncratic_start = {start}" in model.coords["setting"]


def test_with_no_intercept_the_result_has_no_c_and_the_fast_moves_stay(fitted):
    assert "c" not in fitted["posterior"]
    for intercept in None, False:
        kinds = {type(x).__name__ for x in sz.steps(small.model(intercept=intercept)).methods}
        assert {"CollapsedClassification", "LevelShift"} <= kinds


@pytest.mark.parametrize("start", ["stationary", "zero mean", "diffuse"])
def test_etas_density_and_prior_draws_have_the_start_asked_for(start):
    priors = sz.Priors(
        level_mean=3, initial_idiosyncratic_mean=-1, initial_idiosyncratic_variance=4
    )
    model = small.model(small.table(8), idiosyncratic_start=start, priors=priors)
    variables = tuple(model[name] for name in ("eta", "m", "rho", "sigma2"))

    def first(m, rho, sigma2):
        sd = np.sqrt(sigma2 / (1 - rho**2))
        return {"stationary": (m, sd), "zero mean": (0, sd), "diffuse": (-1, 2)}[start]

    read = Reader(model, (*variables, model.logp(model["eta"])))
    eta, m, rho, sigma2, logp = read(reference(model).point)
    later = stats.norm.logpdf(eta[1:], m + rho * (eta[:-1] - m), np.sqrt(sigma2)).sum()
    assert logp == pytest.approx(later + stats.norm.logpdf(eta[0], *first(m, rho, sigma2)).sum())

    eta, m, rho, sigma2 = pm.draw(list(variables), 500, random_seed=1, mode="FAST_COMPILE")
    mean, sd = first(m, rho, sigma2)
    z = np.array([(eta[:, 0] - mean) / sd, (eta[:, 1] - m - rho * (eta[:, 0] - m)) / sigma2**0.5])
    assert errors(z.reshape(2, -1).T, 0).max() < LIMIT
    assert errors(z.reshape(2, -1).T ** 2, 1).max() < LIMIT


def test_a_few_outliers_hardly_move_a_residual_variance(rng):
    series = rng.standard_normal(300)
    calm = residual_variance("x", series, 2, math.inf)
    assert residual_variance("x", series, 2, 6) == calm
    series[[200, 201, 202, 204]] = -8, -100, 15, 20
    assert residual_variance("x", series, 2, math.inf) > 30 * calm
    assert residual_variance("x", series, 2, 6) == pytest.approx(calm, rel=0.03)


def test_a_series_of_rare_jumps_keeps_a_variance():
    series = np.zeros(300)
    series[[50, 120, 200]] = 1, -2, 4
    assert residual_variance("x", series, 2, 6) > 1e-3


def test_the_bound_reaches_the_default_priors_and_not_a_papers():
    data = small.table(200)
    data.iloc[100, 0] = 60

    def sd(build, **options):
        A = build(data, small.BLOCKS, lags=1, **options)["A"]
        return A.owner.op.dist_params(A.owner)[1].eval(mode="FAST_COMPILE")[0, :, 0]

    ratio = sd(sz.svmvar) / sd(sz.svmvar, priors=sz.Priors(outlier_bound=math.inf))
    assert ratio[0] < 0.3
    assert list(ratio[1:]) == [1, 1]
    assert sd(sz.zoo.svmvar)[0] == pytest.approx(10**0.5, rel=0.02)


def test_the_bound_is_a_positive_number():
    with pm.Model(), pytest.raises(ValueError, match="must be a number"):
        sz.Priors(outlier_bound=pm.HalfNormal("x"))
    with pytest.raises(ValueError, match="positive"):
        sz.svmvar(pd.DataFrame(), {}, priors=sz.Priors(outlier_bound=0))


def settings_of(model):
    return read_settings(model.coords["setting"])


@pytest.mark.parametrize(
    ("frequency", "series", "lags", "cross", "in_mean"),
    [
        ("M", 6, 12, 0.03, 0.24),
        ("Q", 6, 8, 0.03, 0.16),
        ("Y", 2, 4, 0.03, 0.08),
        (None, 18, 12, 0.02, 0.06),
        ("M", 24, 6, 0.015, 0.12),
    ],
)
def test_the_lags_and_the_priors_follow_the_data(rng, frequency, series, lags, cross, in_mean):
    dates = frequency and pd.period_range("1900", periods=80, freq=frequency)
    data = pd.DataFrame(rng.standard_normal((80, series)), dates).rename(columns="y{}".format)
    found = settings_of(sz.svmvar(data, {"all": list(data)}))
    numbers = [float(found[x]) for x in ("lags", "cross_lag_variance", "in_mean_variance")]
    assert numbers == pytest.approx([lags, cross, in_mean])


def test_a_given_variance_is_kept_and_fewer_lags_tighten_only_the_default():
    assert settings_of(small.model())["in_mean_variance"] == "0.04"
    given = settings_of(small.model(priors=sz.Priors(in_mean_variance=0.3, cross_lag_variance=1)))
    assert (given["in_mean_variance"], given["cross_lag_variance"]) == ("0.3", "1")


# As the papers print them, in the order: own lags, other lags, their decay, A, and Φ.
@pytest.mark.parametrize(
    ("variant", "numbers"),
    [
        ("svmvar_tvc", [0.1**2, 0.1**2 * 0.5**2, 2, 10, 0.9, 0.2**2]),
        ("csvm_pvar", [0.2**2, 0.2**2 * 0.5, 2, 5, 0.9, 0.2**2]),
        ("csvm_pvar_f", [0.2**2, 0.2**2 * 0.5, 2, 5, 0.9, 0.2**2]),
        ("endogenous, 2, None", [1e4, 1e4, 0, 1e4, 0.5, 1]),
    ],
)
def test_a_variant_keeps_its_papers_priors(variant, numbers):
    found = settings_of(small.EVERY[variant](small.table()))
    names = "own_lag_variance cross_lag_variance lag_decay in_mean_variance"
    names += " persistence_mean persistence_variance"
    assert [float(found[name]) for name in names.split()] == pytest.approx(numbers)
