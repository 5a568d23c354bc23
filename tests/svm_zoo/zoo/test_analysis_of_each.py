"""Every variant samples, and every analysis agrees with that variant's own density."""

import re

import numpy as np
import pytest
from scipy import stats

import svm_zoo as sz
from custom_steps.glue.reader import Reader
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.residuals import residuals
from svm_zoo.analysis.simulation import Future
from svm_zoo.evaluation.bayes_factors import _points
from svm_zoo.evaluation.predictive import log_density_of_next
from svm_zoo.model.joint import find_equations
from svm_zoo.studies.report import description
from tests import small
from tests.results import first_origin, short_fit

pytestmark = [
    pytest.mark.wide,
    pytest.mark.filterwarnings("ignore:.*explosive", "ignore:The conditions are far"),
]


@pytest.mark.parametrize("variant", [*small.ZOO, *small.OPTIONS, "no lags", "one variable"])
def test_each_variant_samples_and_works_with_the_analysis(variant):
    model = small.EVERY[variant](small.table())
    # An index's η starts out rough, and a path simulated from that can overflow.
    result = short_fit(model, tune=100 if "endogenous" in variant else 10)
    check_responses_and_states(model, result)
    check_decompositions(result)
    check_forecasts(result)
    check_against_the_equations(model, result)


def check_responses_and_states(model, result):
    n, K = len(model.coords["variable"]), len(model.coords["block"])
    responses = sz.impulse_responses(result, 3)
    assert responses.shape == (2, 10, 4, K, n)
    assert np.isfinite(responses).all()
    assert responses.any() == ("A" in model.named_vars)
    assert np.isfinite(sz.generalised_responses(result, 1, simulations=2, seed=1)).all()
    assert sz.uncertainty(result).dims == ("chain", "draw", "time", "block")
    assert np.allclose(sz.classification(result).sum("block"), 1)
    assert sz.diagnose(result).summary["ess_median"].gt(0).all()
    assert (sz.volatility(result) > 0).all()
    assert (abs(sz.common_volatility_share(result) - 0.5) <= 0.5).all()
    assert sz.check_normality(result)["p_value"].notnull().all()
    assert sz.check_identification(result)["spread"].shape == (n, n)
    listed = " ".join(description.prior_table(Draws(result))["parameter"])
    for variable in model.free_RVs:
        name = re.split("_free|_by_equation|covariance_", variable.name)[0]
        assert name in listed or name in ("eta", "s", "tail", "outlier_size", "h", "y_missing")
    assert ("A(l)" in description.equations(Draws(result))[0]) == ("A" in model.named_vars)


def check_decompositions(result):
    shares = sz.variance_decomposition(result, 3)
    assert np.allclose(shares.sum("shock", skipna=False), 1)
    assert (shares >= 0).all()
    parts = sz.historical_decomposition(result, draws=True)
    data = small.table()[parts["variable"].values].iloc[-parts.sizes["time"] :]
    data = parts.isel(shock=0, drop=True) * 0 + data.values
    if "y_missing" in result["posterior"]:
        completed = sz.nowcast(result)
        data.loc[{"time": completed["time"]}] = completed.values
    # In an explosive draw the parts are huge and cancel, so rounding is relative to them.
    rounding = 1e-10 * abs(parts).max(("shock", "variable"))
    assert (abs(parts.sum("shock") - data.values) < rounding).all()


def check_forecasts(result):
    draws = Draws(result)
    x = {name: [1, 2, 3] for each in draws.regressors().values() for name in each.names} or None
    assert np.isfinite(sz.forecast(result, 3, 1, exogenous=x)).all()
    held = sz.forecast(result, 3, 1, exogenous=x, conditions={"output": [None, 0.5]}, candidates=10)
    assert np.allclose(held.sel(variable="output").isel(time=1), 0.5)


def check_against_the_equations(model, result):
    draws, e = Draws(result), find_equations(model)
    watched = e.e, e.innovations(), e.log_variance(), e.B0, e.h
    standardised, innovations, omega, B0, h = Reader(model, watched)(next(_points(model, draws)))
    chunk = Chunk(draws, 0, slice(1))
    found = residuals(chunk)
    assert found.standardised[0] == pytest.approx(standardised)
    if draws.has_h:
        assert found.uncertainty[0, 1:] == pytest.approx(innovations[1 - len(h) :])

    # From the period before, the last period's own shocks lead to its data and to its density.
    origin, tail = first_origin(result, 1, len(h) - 1), chunk.tails()
    series = {name: chunk.at(name, draws.periods) for name in draws.statement.series}
    future = Future(series, found.standardised / tail**0.5, found.uncertainty).each(
        lambda x: x[:, None, -1:]
    )
    last = np.r_[chunk.y[0, -1], h[-1]]
    assert origin.run(future).values[0, 0, 0] == pytest.approx(last)
    expected = np.linalg.slogdet(B0)[1] - omega[-1].sum() / 2
    for k, nu in enumerate(chunk["nu"][0] if "nu" in draws.posterior else ()):
        shocks = standardised[-1, draws.statement.frame.tails.groups == k]
        expected += stats.multivariate_t.logpdf(shocks, 0 * shocks, df=nu)
    has_outliers = "outlier_probability" in draws.posterior
    for k, p in enumerate(chunk["outlier_probability"][0] if has_outliers else ()):
        shocks = standardised[-1, draws.statement.frame.tails.groups == k]
        each = stats.norm.pdf(shocks, 0, np.arange(1, 21)[:, None]).prod(axis=1)
        expected += np.log((1 - p) * each[0] + p * each[1:].mean())
    expected += 0 if draws.statement.frame.tails else stats.norm.logpdf(standardised[-1]).sum()
    if draws.has_observed_h:
        expected += stats.norm.logpdf(innovations[-1, 0], 0, chunk["Sigma_h"].item() ** 0.5)
    actual = last[: draws.n + draws.has_observed_h]
    assert log_density_of_next(origin, actual, future)[0] == pytest.approx(expected)
