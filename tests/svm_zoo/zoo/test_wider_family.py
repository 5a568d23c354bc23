"""The four models' densities against their printed equations, and Chan's corrected figures."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import custom_steps as cs
import svm_zoo as sz
from custom_steps.glue.base import KernelStep
from custom_steps.glue.reader import Reader
from svm_zoo.analysis.convergence import rhat_and_ess
from svm_zoo.model.joint import statement_of
from svm_zoo.model.results import group
from tests import family, small
from tests.monte_carlo import LIMIT
from tests.proofs.test_against_the_model import generic_point

pytestmark = pytest.mark.wide
normal = stats.norm.logpdf


def at_a_point(name, data, rng):
    """The model's variables, and the log density of y and h given the rest."""
    model = small.DECLARED_ZOO[name](data)
    point = generic_point(model, rng)
    variables = (*model.free_RVs, *model.deterministics)
    values = dict(zip((x.name for x in variables), Reader(model, variables)(point), strict=True))
    schedule = sz.steps(model)
    assert all(isinstance(step, KernelStep) for step in schedule.methods), schedule
    return values, Reader(model, model.logp([model["y"], model["h"]]))(point)


def test_drifting_svm_is_as_printed(rng):
    data = small.table(15)
    x, found = at_a_point("drifting_svm", data, rng)
    y, h, (alpha, tau) = data["output"].to_numpy(), x["h"][:, 0], x["gamma"].T
    mean = x["mu"] + x["phi"] * (h[:-1] - x["mu"]) + x["beta"] * y[1:-1]
    expected = normal(y[1:], tau + alpha * np.exp(h), np.exp(h / 2)).sum()
    expected += normal(h[1:], mean, x["sigma2"] ** 0.5).sum()
    expected += normal(h[0], x["mu"], (x["sigma2"] / (1 - x["phi"] ** 2)) ** 0.5)
    assert found == pytest.approx(expected)


def test_threshold_svm_is_as_printed(rng):
    data = small.table(30)
    x, found = at_a_point("threshold_svm", data, rng)
    y = data[["output", "returns"]].to_numpy()
    first = np.log(stats.linregress(y[:-1, 0], y[1:, 0]).stderr ** 2 * y[:-1, 0].var() * 29)
    h = np.r_[first, first, x["h"][:, 0]]
    expected = (
        normal(h[2], first) + normal(h[3:], x["mu"] + x["phi"] * h[2:-1], x["sigma2"] ** 0.5).sum()
    )
    regimes = (y[np.arange(2, 30) - x["delay"], 1] > x["threshold"]).astype(int)
    for t, r in enumerate(regimes, start=2):
        mean = x["c"][r] + x["B"][r] @ np.r_[y[t - 1], y[t - 2]] + x["G"][r] @ h[[t, t - 1]]
        inverse = np.linalg.inv([[1, 0], [x["B0_below"][r, 0], 1]])
        covariance = inverse * np.exp(h[t]) * np.r_[1, x["s"]] @ inverse.T
        expected += stats.multivariate_normal.logpdf(y[t], mean, covariance)
    assert 0 < regimes.mean() < 1
    assert found == pytest.approx(expected)


def test_correlated_svm_is_as_printed(rng):
    data = family.table(24)
    x, found = at_a_point("correlated_svm", data, rng)
    y = data[["output", "prices"]].to_numpy()
    fits = [stats.linregress(each[:7], each[1:8]).stderr ** 2 * each[:7].var() * 7 for each in y.T]
    h = np.vstack([np.tile(np.log(fits), (8, 1)), x["h"]])
    expected = normal(h[8], np.log(fits)).sum()
    for t in range(8, 24):
        mean = x["c"] + x["B"][0] @ y[t - 1] + x["G"][0] @ h[t - 1] + x["G"][1] @ h[t - 2]
        law = x["c_h"] + x["Theta"] @ h[t - 1] + x["Psi"][0] @ y[t - 1]
        sd = np.r_[np.exp(h[t] / 2), x["S"] ** 0.5]
        covariance = x["correlation"] * np.outer(sd, sd)
        seen = slice(2 if t == 8 else 4)
        residuals = np.r_[y[t] - mean, h[t] - law]
        expected += stats.multivariate_normal.logpdf(residuals[seen], cov=covariance[seen, seen])
    assert found == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_drifting_svm_gives_the_corrected_figures(real_data):
    data = pd.read_csv(real_data / "family" / "chan2017_us_cpi.csv", names=["inflation"])
    result = sz.fit(
        sz.zoo.drifting_svm(data), draws=1000, tune=100, chains=2, seed=1, progressbar=False
    )
    posterior = group(result, "posterior")
    for name, corrected in {"mu": 0.386, "phi": 0.954, "sigma2": 0.088}.items():
        draws = posterior[name]
        effective = float(rhat_and_ess(draws)["ess"])
        assert effective > 100
        assert abs(draws.mean() - corrected) < LIMIT * draws.std() / effective**0.5, name


WAYS = {
    "a look-up": lambda r, B, y: pt.stack(B)[pt.cast(r, "int64")] @ y,
    "a switch of matrices": lambda r, B, y: pt.switch(r, B[1], B[0]) @ y,
    "a switch of means": lambda r, B, y: pt.switch(r, 1 + B[1] @ y, 1 + B[0] @ y) - 1,
    "weighted matrices": lambda r, B, y: ((1 - r) * B[0] + r * B[1]) @ y,
    "weighted means": lambda r, B, y: (1 - r) * (2 + B[0] @ y) + r * (2 + B[1] @ y) - 2,
}


@pytest.mark.parametrize("way", WAYS)
def test_however_a_regime_is_written_it_is_one_model_with_the_same_steps(way, rng):
    def mean(now):
        B = [pm.Normal(name, 0, 0.3, shape=(2, 2)) for name in ("B_low", "B_high")]
        return WAYS[way](now.y(1)[0] > pm.Normal("threshold", 0, 0.3), B, now.y(1))

    data = family.table()
    model = family.declared(data, mean)
    steps = {type(x).__name__: set(x.variable_names) for x in sz.steps(model).methods}
    assert steps["CollapsedThreshold"] == {"threshold", "B_low", "B_high", "h"}
    point = generic_point(model, rng)
    y = data[["output", "returns"]].to_numpy()
    is_high = y[:-1, :1] > point["threshold"]
    mean = np.where(is_high, y[:-1] @ point["B_high"].T, y[:-1] @ point["B_low"].T)
    found = Reader(model, model.logp([model["y"]]))(point)
    assert found == pytest.approx(normal(y[1:], mean, np.exp(point["h"] / 2)).sum())


def test_a_lagged_trend_keeps_the_dynamics_linear_and_starts_at_its_first_row(rng):
    model = family.model_of("trend_and_factor")
    x = generic_point(model, rng)
    y = family.table()[["output", "returns"]].to_numpy()
    t = np.arange(11)
    trend, factor = x["trend"].T, x["factor"][np.maximum(t - 2, 0), None]
    mean = trend + (y[:-1] - trend[np.maximum(t - 1, 0)]) @ x["B"].T + [1, 0.5] * factor
    expected = normal(y[1:], mean + 0.4 * x["h"], np.exp(x["h"] / 2)).sum()
    assert Reader(model, model.logp([model["y"]]))(x) == pytest.approx(expected)
    assert statement_of(model).is_linear


def across_the_variables(now):
    start = pm.Normal.dist()
    return now.at(pm.GaussianRandomWalk("b", init_dist=start, dims=("time", "variable")))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"mean": across_the_variables}, "put 'time' last"),
        ({"mean": lambda now: now["bta"]}, "Unknown variable 'bta'"),
        ({"B0": lambda now: now.y(1)}, r"B0=<lambda> .* shape \(2,\), and \(2, 2\)"),
        ({"B0": lambda now: np.eye(2) * now.h(0)}, "B0=<lambda> is singular at 2000-02"),
        ({"B0": lambda now: np.eye(2) + now.e(1)}, "only for h's equation"),
        ({"Sigma_h": lambda now: pt.exp(now.y(1)[:1, None])}, "only B0 may change over time"),
        ({"initial_mean": [0, 1]}, "must be a vector of length 1"),
        ({"parameters": lambda now: None}, "a function of no arguments"),
        ({"blocks": {"global": []}}, "has no fixed member"),
    ],
)
def test_a_declaration_that_cannot_be_meant_is_refused_by_name(options, words):
    with pytest.raises(ValueError, match=words):
        family.declared(family.table(), **{"mean": family.own_lags} | options)


def test_many_drifting_coefficients_with_a_tiny_covariance_keep_their_exact_steps():
    def mean(now):
        Q = cs.InverseWishart("Q", 30, 1e-4 * np.eye(18))
        start = pm.MvNormal.dist(np.zeros(18), np.eye(18))
        b = pm.MvGaussianRandomWalk("b", np.zeros(18), cov=Q, init_dist=start, shape=(8, 18))
        lags = pt.concatenate([[1.0], *(now.y(1 + lag) for lag in range(4))])
        return now.at(b).reshape((2, 9)) @ lags

    schedule = sz.steps(family.declared(family.table(), mean, lags=4))
    assert {("b", "GaussianPaths"), ("Q", "ConjugateCovariance")} <= {
        x[:2] for x in schedule.assignments
    }
