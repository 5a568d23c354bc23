import itertools

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special, stats

import svm_zoo as sz
from custom_steps.kernels.states.markov import HiddenChains, log_marginal
from svm_zoo.evaluation.annealing import _estimate
from svm_zoo.evaluation.averages import log_mean
from svm_zoo.evaluation.bridges import bridge
from svm_zoo.model.results import group
from tests import small
from tests.monte_carlo import LIMIT, errors, iterate
from tests.results import short_fit

pytestmark = pytest.mark.wide


QUIET = {"cores": 1, "progressbar": False}


def gaussian_evidence(y, X, prior_variances):
    """Of y = X b + N(0, 1)."""
    return stats.multivariate_normal.logpdf(y, cov=np.eye(len(y)) + (X * prior_variances) @ X.T)


def test_a_marginal_likelihood_matches_that_of_a_gaussian_regression(rng):
    y = 5 + 3 * np.convolve(rng.standard_normal(15), [1, 0.7], "valid")
    priors = sz.Priors(intercept_variance=2, own_lag_variance=0.5)

    def build(data):
        settings = {"common": "none", "idiosyncratic": "zero", "impact": "identity"}
        return sz.svmvar(data, {"all": ["y"]}, lags=1, priors=priors, **settings)

    run = {"draws": 500, "tune": 8, "seed": 1, "cores": 1, "progressbar": False}
    found = sz.marginal_likelihood(build, pd.DataFrame({"y": y}), 10, **run)
    z = (y - y.mean()) / y.std(ddof=1)
    X = np.column_stack([np.ones(13), z[:-1]])
    each = np.diff([gaussian_evidence(z[1 : t + 1], X[:t], [2, 0.5]) for t in range(9, 14)])
    each -= np.log(y.std(ddof=1))
    assert list(found["time"]) == [10, 11, 12, 13]
    assert (abs(found["log_predictive"] - each) < LIMIT * found["log_predictive_error"]).all()
    assert abs(found["log_marginal_likelihood"] - each.sum()) < LIMIT * found["mc_error"] < 0.2


def regressions(rng, effect):
    """A model that is two Gaussian regressions, and each one's log evidence by in_mean_variance."""
    h, noise = rng.standard_normal(40), rng.standard_normal((40, 2))
    data = pd.DataFrame({"a": effect * h + noise[:, 0] + 1, "b": noise[:, 1], "h": h})
    # The priors hold the shocks' variances at 1.
    pinned = {"level_variance": 1e-8, "idiosyncratic_scale": 1e-8}
    flat = {"in_mean_scaling": 0, "in_mean_decay": 0, "cross_lag_scaling": 0}
    lagged = {"own_lag_variance": 0.01, "cross_lag_variance": 0.01}
    priors = sz.Priors(in_mean_variance=0.3, **lagged, **pinned, **flat)
    parts = {"common": "observed", "loadings": "zero", "restrict": "psi", "impact": "identity"}
    lags = {"lags": 1, "in_mean_lags": 1, "uncertainty_lags": 1}
    model = sz.svmvar(data, {"h": ["a", "b"]}, priors=priors, scaling="none", **parts, **lags)
    X = np.column_stack([np.ones(39), data[["a", "b"]][:-1], h[1:], h[:-1]])
    return model, lambda name, v: gaussian_evidence(data[name][1:], X, [100, 0.01, 0.01, v, v])


def test_bayes_factors_match_those_of_gaussian_regressions(rng):
    model, evidence = regressions(rng, 0.5)
    result, exact = short_fit(model, 300, 50), {x: evidence(x, 0) - evidence(x, 0.3) for x in "ab"}
    for zeros, expected in (None, sum(exact.values())), ({"b": "h"}, exact["b"]):
        found = sz.bayes_factor(model, result, in_mean_zeros=zeros)
        assert abs(found["log_bayes_factor"] - expected) < LIMIT * found["mc_error"] < 0.2


def test_annealing_gives_the_factor_of_a_restriction_that_is_far_from_the_posterior(rng):
    model, evidence = regressions(rng, 3)
    result, exact = short_fit(model, 5, 50), evidence("a", 0) - evidence("a", 0.3)
    found = sz.bayes_factor(model, result, in_mean_zeros={"a": "h"}, seed=1, **QUIET)
    assert exact < -100
    assert found["effective_draws"] >= 20
    assert abs(found["log_bayes_factor"] - exact) < LIMIT * found["mc_error"] + 1e-3 < 1


def test_the_evidence_along_a_prior_matches_that_of_gaussian_regressions(rng):
    (model, evidence), grid = regressions(rng, 1), [0.003, 0.3, 30]
    found = sz.prior_evidence(model, values=grid, chains=2, max_sweeps=150, seed=1, **QUIET)
    exact = np.array([evidence("a", v) + evidence("b", v) for v in grid])
    assert (
        abs(found["log_marginal_likelihood"] - exact + exact[1]) < LIMIT * found["mc_error"] + 1e-3
    ).all()
    impact = found["response"].sel(variable="a", horizon=0, shock="h").median(("chain", "draw"))
    assert 0 < 3 * impact[0] < impact[1] < impact[2]
    assert len(sz.plot_prior_evidence(found).axes) == 2


def test_a_bridges_error_is_the_spread_of_its_estimates(rng):
    """Between N(0, 1) and N(1.5, 1), whose log ratio is zero."""
    terms = np.array([bridge(*rng.normal(-(1.5**2) / 2, 1.5, (2, 300)))[0] for _ in range(300)])
    assert errors(terms.mean(axis=1), 0) < LIMIT
    assert terms.mean(axis=1).std() == pytest.approx(terms.std(axis=1).mean() / 300**0.5, rel=0.15)


def test_no_draws_carry_a_bridge_between_rungs_that_do_not_overlap():
    """Equal weights alone would count every draw, and say nothing of the gap between the two."""
    assert bridge(np.zeros(50), np.full(50, -16.0))[1] < 1
    assert bridge(np.zeros(50), np.zeros(50))[1] == pytest.approx(50)


@pytest.mark.parametrize("lag", [0, 0.3])
def test_the_error_of_annealing_covers_its_miss_even_if_one_direction_lags(rng, lag):
    """Forty links between unit normals half a standard deviation apart: the log factor is 0."""
    found = []
    for _ in range(40):
        x = rng.normal(size=(4, 41, 12)) - lag * np.array([1, 1, 0, 0])[:, None, None]
        forward, backward = x / 2 - 1 / 8, -x / 2 - 1 / 8
        forward[:, -1] = 0
        found.append(_estimate(forward, backward))
    values, reported, _ = np.transpose(found)
    assert 0.6 < np.sqrt(np.mean(values**2)) / reported.mean() < 1.15


@pytest.mark.parametrize(
    "kind",
    [
        pytest.param("effects", marks=pytest.mark.slow),
        pytest.param("constant", marks=pytest.mark.long),
        pytest.param("switching", marks=pytest.mark.long),
    ],
)
def test_annealing_agrees_with_savage_dickey_where_that_is_sound(kind):
    options = {"unclassified": ["credit"], "impact": "identity", "lags": 1}
    model = small.model(
        small.table(14), classification=kind.replace("effects", "constant"), **options
    )
    asked = {} if kind == "effects" else {"classification": {"financial": "credit"}}
    direct = sz.bayes_factor(model, short_fit(model, 600, 100), **asked)
    # One pass stops at an error that is too large to show a fault.
    few = short_fit(model, 5, 100)
    runs = [sz.bayes_factor(model, few, **asked, seed=seed, **QUIET) for seed in range(1, 5)]
    annealed, spreads = np.transpose([(x["log_bayes_factor"], x["mc_error"]) for x in runs])
    error = np.hypot(direct["mc_error"], np.linalg.norm(spreads) / len(runs))
    assert abs(direct["log_bayes_factor"] - annealed.mean()) < LIMIT * error < 1


@pytest.mark.parametrize("classification", ["constant", "switching"])
def test_a_classifications_bayes_factor_is_its_posterior_over_its_prior(classification):
    options = {"impact": "identity", "priors": sz.Priors(stay_weight=10)}
    model = small.model(small.table(12), classification=classification, **options)
    result = short_fit(model, 500, 50)
    held = (group(result, "posterior")["s"].sel(unclassified="credit") == 1).all("time")
    staying = special.beta(10 + 9, 1) / special.beta(10, 1) if classification == "switching" else 1
    found = sz.bayes_factor(model, result, classification={"financial": "credit"})
    assert found["mc_error"] < 0.15
    assert (
        errors(held.values.ravel(), np.exp(found["log_bayes_factor"].item()) * staying / 2) < LIMIT
    )


def test_states_are_summed_out_as_by_enumeration(rng):
    chains = HiddenChains(rng.normal(0, 3, (4, 1, 3)), rng.dirichlet(np.ones(3), (1, 3)))
    paths = [
        chains.log_density(np.array(s)[:, None]) for s in itertools.product(range(3), repeat=4)
    ]
    assert log_marginal(chains) == pytest.approx(special.logsumexp(paths) - np.log(3))


def test_the_monte_carlo_error_allows_for_dependent_draws(rng):
    def move(x):
        return 0.8 * x + 0.3 * rng.standard_normal(x.shape)

    runs = np.array(iterate(move, rng.normal(0, 0.5, (100, 2)), 1000)).transpose(1, 2, 0)
    values, reported, _ = np.transpose([log_mean(run) for run in runs])
    assert values.std() == pytest.approx(reported.mean(), rel=0.25)


def test_a_bayes_factor_that_would_be_wrong_is_refused_or_flagged(fitted):
    with pytest.warns(UserWarning, match="draws carry this Bayes factor"):
        sz.bayes_factor(small.model(), fitted, seed=1, max_sweeps=20, **QUIET)
    with pytest.raises(ValueError, match="not a fit of this model"):
        sz.bayes_factor(small.model(priors=sz.Priors(in_mean_variance=1)), fitted)
    with pytest.raises(ValueError, match="Unknown unclassified variable 'output'"):
        sz.bayes_factor(small.model(), fitted, classification={"macro": ["output"]})


@pytest.mark.slow
def test_no_bayes_factor_ignores_a_potential(fitted):
    with small.model() as model:
        pm.Potential("sign", -(model["A"] ** 2).sum())
    with (
        pytest.warns(UserWarning, match="goes to"),
        pytest.raises(ValueError, match="step to draw"),
    ):
        sz.bayes_factor(model, fitted)
