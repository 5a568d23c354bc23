"""Proof 4, against NUTS, and the order of the columns. Run with ``-s`` to see the figures."""

from dataclasses import replace

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy.signal import lfilter

import svm_zoo as sz
from custom_steps import InverseWishart
from svm_zoo.model.results import group
from tests import small
from tests.monte_carlo import LIMIT

pytestmark = [
    pytest.mark.versioned,
    pytest.mark.long,
    pytest.mark.filterwarnings("ignore:The chains"),
]


def gaps(first, second):
    """The differences of posterior means and variances, in Monte Carlo standard errors."""
    for posterior in first, second:
        worst = max(x.max() for x in az.rhat(posterior).values())
        assert worst < 1.05, "inconclusive: not converged"
    scores = []
    sample = ("chain", "draw")
    squares = [(posterior - posterior.mean(sample)) ** 2 for posterior in (first, second)]
    for ours, theirs in (first, second), squares:
        error = np.hypot(az.mcse(ours), az.mcse(theirs))
        gap = ours.mean(sample) - theirs.mean(sample)
        scores += [np.ravel(x) for x in abs(gap / error).values()]
    return np.concatenate(scores)


def largest(title, scores):
    typical = np.sqrt((scores**2).mean())
    print(f"{title}: {scores.size} gaps, r.m.s. {typical:.2f}, largest {scores.max():.2f}")
    return scores.max()


def correlated_table(rows):
    rng = np.random.default_rng(0)
    paths = lfilter([0.35], [1, -0.9], rng.standard_normal((rows, 5)), axis=0)
    volatility = np.exp((paths[:, [0, 0, 1]] + paths[:, 2:]) / 2)
    mixing = np.array([[1, 0.4, 0.2], [0, 1, 0], [0.4, 0.3, 1]])
    return pd.DataFrame(rng.standard_normal((rows, 3)) * volatility @ mixing, columns=list("abc"))


LAGS = {"lags": 1, "in_mean_lags": 1, "uncertainty_lags": 1, "feedback_lags": 1}


def non_centred(model, priors):
    """The same posterior in coordinates that suit NUTS, with s summed out.

    It is written out afresh, so it checks the builder as well as the steps.
    """
    y = np.vstack([model["y_initial"].get_value(), model["y_data"].get_value()])
    T, lag = len(y) - 1, np.subtract.outer(*[np.arange(len(y) - 1)] * 2)
    d = np.array([np.polyfit(x[:-1], x[1:], 1, full=True)[1][0] / (T - 2) for x in y.T])
    with pm.Model() as twin:
        B = pm.Normal(
            "B", 0, np.sqrt(np.where(np.eye(3), 0.01, 0.0025 * d[:, None] / d)), shape=(1, 3, 3)
        )
        A = pm.Normal("A", 0, np.sqrt(0.05 * d[:, None]) / [[[1]], [[2]]], shape=(2, 3, 2))
        scale = pm.HalfCauchy("tau", 1) * pm.HalfCauchy("lam", 1, shape=6)
        free = pm.Deterministic(
            "B0_free", pm.Normal("z", shape=6) * (scale**-2 + priors.impact_slab**-2) ** -0.5
        )
        B0 = pt.eye(3)[np.nonzero(1 - np.eye(3))].set(free)
        Phi = pm.Normal(
            "Phi",
            priors.persistence_mean * np.eye(2),
            priors.persistence_variance**0.5,
            shape=(1, 2, 2),
        )
        Psi = pm.Normal("Psi", 0, 0.02, shape=(1, 2, 3))
        root = pt.linalg.cholesky(
            InverseWishart("Sigma_h", 10, priors.uncertainty_scale * np.eye(2))
        )
        e = pm.Normal("e", shape=(T, 2))
        pushes = pt.concatenate(
            [priors.initial_uncertainty_variance**0.5 * e[:1], e[1:] @ root.T + y[1:-1] @ Psi[0].T]
        )
        power, h = Phi[0], pushes
        for span in 2 ** np.arange(int(np.log2(T - 1)) + 1):  # doubling, in place of a scan
            h, power = h[span:].inc(h[:-span] @ power.T), power @ power
        pm.Deterministic("h", h)
        m = pm.Normal("m", 0, priors.level_variance**0.5, shape=3)
        rho = pm.TruncatedNormal(
            "rho", priors.idiosyncratic_persistence_mean, 0.1, lower=-1, upper=1, shape=3
        )
        sigma2 = pm.InverseGamma("sigma2", 5, 0.12, shape=3)
        u = pm.Normal("u", shape=(T, 3)) * pt.sqrt(sigma2)
        weights = (lag >= 0)[..., None] * rho ** np.maximum(lag, 0)[..., None]
        eta = pm.Deterministic("eta", m + (weights * u[0].set(u[0] / pt.sqrt(1 - rho**2))).sum(1))
        mean = y[:-1] @ B[0].T + h @ A[0].T
        shocks = (y[1:] - mean[1:].inc(h[:-1] @ A[1].T)) @ B0.T
        fit = pm.logp(
            pm.Normal.dist(0, pt.exp((eta[:, :, None] + h[:, None]) / 2)), shocks[:, :, None]
        )
        P = pm.Deterministic("stay", pm.Beta("stay_", 10, 1, shape=2))
        P = pt.stack([[P[0], 1 - P[0]], [1 - P[1], P[1]]])
        steps = P * pt.exp(fit[1:, 1, None, :] + 1)
        for _ in range(int(np.log2(T - 1))):  # the forward filter, as a product of 2^k matrices
            steps = (steps[::2, :, :, None] * steps[1::2, None]).sum(2)
        switching = pt.log((pt.exp(fit[0, 1])[:, None] * steps[0]).sum())
        pm.Potential(
            "y",
            T * pt.log(abs(pt.linalg.det(B0)))
            + fit[:, 0, 0].sum()
            + fit[:, 2, 1].sum()
            + switching,
        )
    return twin


def test_the_custom_steps_agree_with_nuts():
    priors = replace(
        small.TIGHT_PRIORS,
        persistence_mean=0.5,
        persistence_variance=0.01,
        uncertainty_scale=1,
        initial_uncertainty_variance=1,
        level_variance=1,
        impact_slab=0.25,
        idiosyncratic_persistence_mean=0.6,
        idiosyncratic_persistence_variance=0.01,
    )
    model = sz.svmvar(
        correlated_table(18), {"x": ["a"], "z": ["c"]}, unclassified=["b"], priors=priors, **LAGS
    )
    ours = group(
        sz.fit(model, draws=1500, tune=200, chains=2, seed=1, progressbar=False), "posterior"
    )
    ours["stay"] = (("chain", "draw", "k"), ours["P"].values[:, :, 0, [0, 1], [0, 1]])
    with non_centred(model, priors):
        result = pm.sample(
            1000,
            tune=500,
            chains=2,
            cores=2,
            random_seed=1,
            target_accept=0.9,
            progressbar=False,
            compute_convergence_checks=False,
        )
    names = [
        "B",
        "A",
        "B0_free",
        "Phi",
        "Psi",
        "Sigma_h",
        "h",
        "m",
        "rho",
        "sigma2",
        "eta",
        "stay",
    ]
    nuts = xr.Dataset({name: (ours[name].dims, result["posterior"][name].values) for name in names})
    ours = xr.Dataset({name: ours[name].variable for name in names})
    assert largest("NUTS", gaps(ours, nuts)) < LIMIT


@pytest.mark.parametrize("impact", ["free", "triangular"])
def test_the_order_of_the_columns_matters_only_with_a_triangular_impact_matrix(impact):
    data, posteriors = correlated_table(300), []
    # Three series say little about Φ, and under a loose prior it would take far longer chains.
    settings = {"impact": impact, "priors": sz.Priors(persistence_variance=0.001), **LAGS}
    for seed, order in enumerate(["abc", "cab"]):
        model = sz.svmvar(data[list(order)], {"x": ["a", "b"], "z": ["c"]}, **settings)
        result = sz.fit(model, draws=1200, tune=200, chains=2, seed=seed, progressbar=False)
        posterior = group(result, "posterior")[["h", "A", "B", "m"]].isel(time=slice(0, None, 25))
        posterior["responses"] = sz.impulse_responses(result, 1)
        posteriors.append(posterior.sortby(["variable", "regressor"]))
    assert (largest(impact, gaps(*posteriors)) < LIMIT) == (impact == "free")


def test_outliers_and_hidden_months_agree_with_nuts():
    """The twin sums the sizes out, and solves for each quarter's last month and not its first."""
    data = correlated_table(19)[["a", "b"]]
    data.iloc[7, 0] = 9
    data["b"] = data["b"].where(data.index % 3 == 0)
    priors = sz.Priors(own_lag_variance=0.1, cross_lag_variance=0.1, cross_lag_scaling=0)
    plain = {"common": "none", "idiosyncratic": "zero", "impact": "identity", "scaling": "none"}
    plain |= {"intercept": False, "lags": 1, "priors": priors}
    model = sz.svmvar(data, {"x": ["a", "b"]}, shocks="outliers", aggregates={"b": "sum"}, **plain)
    run = {"draws": 4000, "tune": 500, "chains": 2, "cores": 1, "progressbar": False}
    ours = group(sz.fit(model, seed=1, **run), "posterior")
    with pm.Model():
        B = pm.Normal("B", 0, 0.1**0.5, shape=(1, 2, 2))
        p, free = pm.Beta("outlier_probability", 2.5, 117.5, shape=2), pm.Flat("free", shape=(6, 2))
        last = data["b"].to_numpy()[3::3] - free.sum(axis=1)
        months = pm.Deterministic("y_missing", pt.concatenate([free, last[:, None]], 1).ravel())
        y = pt.stack([data["a"].to_numpy(), pt.concatenate([[data["b"][0] / 3], months])], axis=1)
        each = pm.logp(pm.Normal.dist(0, np.arange(1.0, 21)), (y[1:] - y[:-1] @ B[0].T)[..., None])
        density = (1 - p) * pt.exp(each[..., 0]) + p * pt.exp(each[..., 1:]).mean(axis=-1)
        pm.Potential("y", pt.log(density).sum())
        theirs = pm.sample(random_seed=1, compute_convergence_checks=False, **run)["posterior"]
    names = "B", "outlier_probability", "y_missing"
    nuts = xr.Dataset({name: (ours[name].dims, theirs[name].values) for name in names})
    assert largest("NUTS", gaps(xr.Dataset({x: ours[x].variable for x in names}), nuts)) < LIMIT
