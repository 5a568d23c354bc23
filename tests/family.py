"""Small declarations that use each means of the wider family, under priors that keep them tame."""

from dataclasses import replace
from functools import cache

import numpy as np
import pymc as pm
import pytensor.tensor as pt

import custom_steps as cs
import svm_zoo as sz
from tests import small
from tests.geweke import PRIORS

PAIR = {"macro": ["output", "returns"]}
START = pm.Normal.dist


def table(rows=12):
    data = small.table(rows)
    return (data - data.mean()) / data.std()


def periods():
    return len(pm.modelcontext(None).coords["time"])


def common(now):
    return now.h(0) + np.zeros(2)


def persistent(now):
    return 0.6 * now.h(1)


def declared(data, mean, log_variance=common, uncertainty=persistent, blocks=PAIR, **options):
    return sz.declare(data, blocks, mean, log_variance, uncertainty, priors=PRIORS, **options)


def own_lags(now):
    return pm.Normal("b", 0.2, 0.2, dims="variable") * now.y(1)


def triangle(entry):
    return pt.as_tensor(np.eye(2))[1, 0].set(entry)


def drifting_effect(data):
    """Chan's (2017) model, with a correlated walk and a stationary h about its own mean."""

    def parameters():
        pm.Normal("mu", -0.5, 0.5)
        pm.TruncatedNormal("phi", 0.5, 0.3, lower=-1, upper=1)
        pm.InverseGamma("sigma2", 6, 1)
        Omega = cs.InverseWishart("Omega", 8, 0.5 * np.eye(2))
        start = pm.MvNormal.dist(np.zeros(2), [[0.4, 0.1], [0.1, 0.3]])
        pm.MvGaussianRandomWalk(
            "gamma", [0.0, 0.1], cov=Omega, init_dist=start, steps=periods() - 1
        )

    def mean(now):
        alpha, tau = now.at(now["gamma"])
        return tau + alpha * pt.exp(now.h(0))

    def uncertainty(now):
        return now["mu"] + now["phi"] * (now.h(1) - now["mu"]) + 0.1 * pt.tanh(now.y(1))

    return declared(
        data,
        mean,
        lambda now: now.h(0),
        uncertainty,
        {"macro": ["output"]},
        parameters=parameters,
        Sigma_h=lambda now: now["sigma2"] * np.eye(1),
        initial_mean=lambda now: now["mu"],
        initial_covariance=lambda now: now["sigma2"] / (1 - now["phi"] ** 2) * np.eye(1),
    )


def trend_and_factor(data):
    """A trend that is read at a lag, and an AR(2) factor with no dims."""

    def mean(now):
        sd = pm.HalfNormal("trend_sd", 0.4, dims="variable")
        trend = pm.GaussianRandomWalk("trend", 0, sd, init_dist=START(), dims=("variable", "time"))
        rho = pm.Normal("rho_factor", [0.1, 0.4, 0.1], 0.15)
        factor = pm.AR("factor", rho, 0.5, constant=True, init_dist=START(), shape=periods())
        B = pm.Normal("B", 0, 0.3, dims=("variable", "regressor"))
        gap = B @ (now.y(1) - now.at(trend, 1))
        return now.at(trend) + gap + np.array([1, 0.5]) * now.at(factor, 2) + 0.4 * now.h(0)

    return declared(data, mean)


def drifting_var(data):
    """As Primiceri's (2005): the lags, B0 and a log variance all walk."""

    def mean(now):
        variance = pm.InverseGamma("q", 8, 0.05, dims=("variable", "regressor"))
        dims = "variable", "regressor", "time"
        B = pm.GaussianRandomWalk("B", 0, variance**0.5, init_dist=START(0, 0.2), dims=dims)
        return now.at(B) @ now.y(1) + pm.Normal("A", 0, 0.4, dims="variable") * now.h(0)

    def log_variance(now):
        sd = pm.InverseGamma("w", 8, 1) ** 0.5
        own = pm.GaussianRandomWalk("own", 0, sd, init_dist=START(0, 0.5), dims="time")
        return np.array([0, 1]) * now.at(own) + now.h(0)

    def impact(now):
        m, rho = pm.Normal("a_mean", 0.3, 0.3, shape=1), pm.Uniform("a_rho", 0, 0.9, shape=1)
        a = cs.StationaryAR1("a", m, rho, pm.InverseGamma("a_variance", 6, 1, shape=1), periods())
        return triangle(now.at(a)[0])

    return declared(data, mean, log_variance, B0=impact)


def threshold(data):
    """Every coefficient switches, at a delay, and the lags have seen a dummy observation."""

    def parameters():
        pm.Normal("threshold", 0, 0.7)
        pm.DiscreteUniform("delay", 1, 2)
        dummy = np.ones((1, 2))
        seen = dummy, np.full((2, 1), 0.3), np.full(2, 0.2)
        cs.normal_given_dummies("B", 0.1 * np.eye(2), np.full((2, 2), 0.3), *seen, shape=(2, 2, 2))

    def regime(now):
        earlier = pt.stack([now.y(1)[1], now.y(2)[1]])
        return pt.cast(earlier[now["delay"] - 1] > now["threshold"], "int64")

    def mean(now):
        c = pm.Normal("c", [[-0.5], [0.5]], 0.5, shape=(2, 2))
        G = pm.Normal("G", 0, 0.4, shape=(2, 2))
        r = regime(now)
        return c[r] + now["B"][r] @ now.y(1) + G[r] * now.h(0)

    def impact(now):
        return triangle(pm.Normal("a", [-0.5, 0.5], 0.5)[regime(now)])

    return declared(data, mean, parameters=parameters, B0=impact, lags=2)


def markov(data, **options):
    """The effects, the variances and a B0 with no zeros follow a hidden chain."""

    def parameters():
        P = pm.Dirichlet("P", np.array([[4.0, 1], [2, 3]]), shape=(2, 2))
        cs.MarkovChains("regime", P[None], periods())

    def regime(now):
        return now.at(now["regime"])[0]

    def mean(now):
        calm, crisis = (pm.Normal(name, 0, 0.5, shape=(2, 1)) for name in ("A_calm", "A_crisis"))
        return own_lags(now) + pt.switch(regime(now), crisis, calm) @ now.h(0)

    def log_variance(now):
        return pm.Normal("level", [-0.5, 0.5], 0.4)[regime(now)] + common(now)

    def impact(now):
        off = pm.Normal("off", 0, 0.25, shape=(2, 2))[regime(now)]
        return np.eye(2) + np.array([[0, 1], [1, 0]]) * off

    return declared(data, mean, log_variance, parameters=parameters, B0=impact, **options)


def correlated(data):
    """B0 reads h, which this period's shocks move."""

    def mean(now):
        return own_lags(now) + pm.Normal("G", 0, 0.3, dims=("variable", "block")) @ now.h(1)

    def uncertainty(now):
        leverage = pm.Normal("psi", -0.3, 0.2, dims=("block", "variable"))
        return pm.Normal("theta", 0.4, 0.2) * now.h(1) + leverage @ now.e(0)

    def impact(now):
        sd = pt.exp(now.h(0) / 2)
        return sd[:, None] * triangle(pm.Normal("a", 0.4, 0.3)) / sd

    blocks = {"real": ["output"], "financial": ["returns"]}
    return declared(data, mean, lambda now: now.h(0), uncertainty, blocks, B0=impact)


def instant_leverage(data):
    def leverage(now):
        return pm.Normal("leverage", 0.4, 0.2, dims=("block", "variable")) @ now.e(0)

    options = {"unclassified": ["rate"], "add_to_uncertainty": leverage, "priors": PRIORS}
    data = data.copy()
    data.iloc[[2, -1], 0] = np.nan
    return small.model(data, **options)


def global_uncertainty(data):
    def log_variance(now):
        loadings = pm.Normal("loadings", 1, 0.3, dims="variable")
        return pm.Normal("level", 0, 0.5, dims="variable") + loadings * now.h(0)[0] + now.h(0)[1:]

    def mean(now):
        return own_lags(now) + pm.Normal("A", 0, 0.3, dims="variable") * now.h(0)[0]

    blocks = {"global": [], "home": ["output"], "abroad": ["returns"]}
    return declared(data, mean, log_variance, lambda now: 0.5 * now.h(1), blocks)


def lower_bound(data):
    data = data.copy()
    data["output"] = data["output"].abs() + 1
    data.iloc[[4, 5, -1], 0] = 0.4
    data.iloc[6, 2] = np.nan
    options = {"lower_bounds": {"output": 0.5}, "scaling": "none", "priors": PRIORS}
    return small.model(data, unclassified=[], **options)


def levels(data):
    priors = replace(PRIORS, sum_of_coefficients=2, initial_observation=0.5)
    options = {"trend": True, "block_exogenous": "financial", "priors": priors}
    return small.model(data, unclassified=[], **options)


BUILDERS = {
    x.__name__: x
    for x in (
        drifting_effect,
        trend_and_factor,
        drifting_var,
        threshold,
        markov,
        correlated,
        instant_leverage,
        global_uncertainty,
        lower_bound,
        levels,
    )
}


@cache
def model_of(name, rows=12):
    return BUILDERS[name](table(rows))


@cache
def fit_of(name):
    model = model_of(name, 30)
    return sz.fit(model, draws=8, tune=8, chains=2, cores=1, seed=1, progressbar=False)
