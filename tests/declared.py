"""The manual's eight variants, each with an economy, written out by hand, in which it is true."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

import svm_zoo as sz
from tests import small

NAMES = ["output", "prices", "jobs", "returns", "spread", "credit"]
BLOCKS = {"macro": NAMES[:3], "financial": NAMES[3:]}
THREE = {"macro": NAMES[:2], "housing": NAMES[2:4], "financial": NAMES[4:]}


def oil(data, blocks=BLOCKS, **options):
    def oil_moves_uncertainty(now):
        return pm.Normal("gamma", 0, 0.2, dims="block") * now.x("oil", 1)

    return sz.svmvar(data, blocks, add_to_uncertainty=oil_moves_uncertainty, **options)


def slump(data, blocks=BLOCKS, **options):
    def worse_in_a_slump(now):
        extra = pm.Normal("A_slump", 0, 0.2, dims=("variable", "block"))
        return (now.y(1)[0] < 0) * (extra @ now.h(0))

    return sz.svmvar(data, blocks, add_to_mean=worse_in_a_slump, **options)


def square(data, blocks=BLOCKS, **options):
    def squared_h(now):
        return pm.Normal("A_square", 0, 0.2, dims=("variable", "block")) @ now.h(0) ** 2

    return sz.svmvar(data, blocks, add_to_mean=squared_h, **options)


def leverage(data, blocks=BLOCKS, **options):
    def shocks_move_h(now):
        return pm.Normal("leverage", 0, 0.1, dims=("block", "variable")) @ now.e(1)

    return sz.svmvar(data, blocks, add_to_uncertainty=shocks_move_h, **options)


def seasons(data, blocks=BLOCKS, **options):
    def louder_in_winter(now):
        return pm.Normal("winter", 0, 1, dims="variable") * now.x("is_winter")

    return sz.svmvar(data, blocks, add_to_log_variance=louder_in_winter, **options)


def survey(data, blocks=BLOCKS, **options):
    with sz.svmvar(data, blocks, **options) as model:
        answers = pm.Data("answers", data["survey"].to_numpy()[-len(model.coords["time"]) :])
        loading = pm.Normal("loading", 1, 0.3)
        pm.Normal("survey", loading * model["h"][:, 0], 0.5, observed=answers)
    return model


def drift(data, blocks=None, **options):
    def mean(now):
        start = pm.Normal.dist(0, 0.5)
        effect = pm.GaussianRandomWalk("effect", sigma=0.05, init_dist=start, dims="time")
        own = pm.Normal("c", 0, 1) + pm.Normal("b", 0, 0.3) * now.y(1)
        return own + now.at(effect) * pt.exp(now.h(0))

    def log_variance(now):
        return pm.Normal("mu", 0, 1, dims="variable") + now.h(0)

    def uncertainty(now):
        return pm.TruncatedNormal("phi", 0.9, 0.1, lower=-1, upper=1) * now.h(1)

    chosen = {name: options[name] for name in ("lags", "scaling") if name in options}
    return sz.declare(data, {"macro": ["output"]}, mean, log_variance, uncertainty, **chosen)


def signs(data, blocks=THREE, **options):
    def housing_only_harms(now):
        return -pm.HalfNormal("harm", 0.3, dims="variable") * now.h(0)[1]

    zeros = {name: ["housing"] for members in blocks.values() for name in members}
    options = {"intercept": False} | options  # the term averages zero, as A's do
    return sz.svmvar(data, blocks, in_mean_zeros=zeros, add_to_mean=housing_only_harms, **options)


class Variant(NamedTuple):
    build: Callable
    truth: dict  # on the data's own scale


_EFFECTS = np.array([[-0.4, 0.3, 0, 0, 0.3, 0], [0, 0, -0.3, -0.4, 0, 0.3]]).T
VARIANTS = {
    "oil": Variant(oil, {"gamma": np.array([0.15, -0.1])}),
    "slump": Variant(slump, {"A_slump": _EFFECTS}),
    "square": Variant(square, {"A_square": _EFFECTS / 2}),
    "leverage": Variant(leverage, {"leverage": -0.15 * np.eye(6)[[0, 3]]}),
    "seasons": Variant(seasons, {"winter": np.array([1, 0, 0.5, -1, 0, 1])}),
    "survey": Variant(survey, {"loading": np.array(1.3)}),
    "drift": Variant(drift, {"effect": np.linspace(0.8, -0.8, 300), "b": np.array(0.3)}),
    "signs": Variant(signs, {"harm": np.array([0.5, 0.3, 0.4, 0.1, 0.2, 0.6])}),
}


def economy(name, periods=300, seed=1):
    """A table with two initial rows, and the true h."""
    rng, rows = np.random.default_rng(seed), periods + 2
    truth = {} if name == "plain" else VARIANTS[name].truth
    block = np.repeat([0, 1, 2], 2) if name == "signs" else np.repeat([0, 1], 3)
    K, none = block.max() + 1, np.zeros((6, 2))
    A = np.outer([-0.3, 0.1, -0.2, 0, 0.1, 0], np.eye(K)[0]) + np.outer(
        [0, 0, 0.1, -0.3, 0.2, -0.1], np.eye(K)[-1]
    )
    inverse = np.eye(6) + (name != "drift") * 0.3 * np.eye(6, k=-1)
    dates = pd.period_range("1990-01", periods=rows, freq="M")
    x, winter = rng.standard_normal(rows), 1.0 * np.isin(dates.month, [12, 1, 2])
    y, h, e = np.zeros((rows, 6)), np.zeros((rows, K)), rng.standard_normal((rows, 6))
    for t in range(2, rows):
        h[t] = 0.93 * h[t - 1] + 0.25 * rng.standard_normal(K)
        h[t] += truth.get("gamma", 0) * x[t - 1] + (
            truth["leverage"] @ e[t - 1] if name == "leverage" else 0
        )
        mean = 0.3 * y[t - 1] + A @ h[t] - truth.get("harm", 0) * h[t, 1]
        mean += (y[t - 1, 0] < 0) * truth.get("A_slump", none) @ h[t, :2]
        mean += truth.get("A_square", none) @ h[t, :2] ** 2
        if name == "drift":
            mean = 0.3 * y[t - 1] + truth["effect"][(t - 2) * 300 // periods] * np.exp(h[t, 0])
        omega = h[t, block] + truth.get("winter", 0) * winter[t] - 0.5
        y[t] = mean + inverse @ (np.exp(omega / 2) * e[t])
    answers = 1.3 * h[:, 0] + 0.5 * rng.standard_normal(rows)
    return pd.DataFrame(y, dates, NAMES).assign(oil=x, is_winter=winter, survey=answers), h[2:]


def smallest(name, priors, periods):
    """The variant on three series."""
    three = {"macro": ["output"], "housing": ["prices"], "financial": ["returns"]}
    blocks = three if name == "signs" else small.BLOCKS
    return VARIANTS[name].build(economy(name, periods)[0], blocks, priors=priors, **small.LAGS)
