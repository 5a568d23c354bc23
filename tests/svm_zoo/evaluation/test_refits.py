import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from numba.core import event
from scipy import stats

import svm_zoo as sz
from svm_zoo.evaluation import one_refit as refit
from svm_zoo.evaluation import origins
from svm_zoo.model.results import group
from tests import small
from tests.monte_carlo import LIMIT, errors

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore:The chains")]
RUN = {"draws": 10, "tune": 12, "seed": 1, "progressbar": False}
build = partial(sz.zoo.ccm, blocks={"macro": ["output", "prices"]}, lags=1)


def backtest(build=build, data=None, **settings):
    data = small.table() if data is None else data
    return sz.backtest(build, data, "2002-04", 2, **RUN | {"cores": 1} | settings)


@pytest.fixture(scope="module")
def local():
    return backtest()


def logging_build(log, dies_at=None):
    """A build that notes each table's length, and kills its process once at one of them."""

    def noted(data, build=build):
        seen = log.read_text().split() if log.exists() else []
        log.write_text(" ".join([*seen, str(len(data))]))
        if len(data) == dies_at and str(dies_at) not in seen:
            os.kill(os.getpid(), signal.SIGKILL)
        return build(data)

    return noted


def test_a_backtest_lines_forecasts_up_with_their_outcomes(local):
    assert local["crps"].dims == ("origin", "horizon", "variable")
    assert local["origin"][0] == np.datetime64("2002-03-01")
    actual = local["actual"].sel(variable="prices")
    assert actual.values[0] == pytest.approx(small.table()["prices"]["2002-04":"2002-05"].values)
    assert actual[-1, -1].isnull()
    assert sz.forecast_scores(local).to_dataarray("score").notnull().all()


def test_nothing_after_an_origin_reaches_its_forecast(local):
    data = small.table()
    data.loc["2002-05":] *= 50
    changed = backtest(data=data)
    for name in "mean", "median":
        assert changed[name][:2].equals(local[name][:2])
        assert not np.allclose(changed[name][2], local[name][2])


def test_scores_match_those_of_a_known_predictive_law():
    """With the priors at zero, the forecast is the earlier rows' mean and s.d."""
    settings = {"common": "none", "idiosyncratic": "zero", "impact": "identity", "lags": 0}
    priors, y = sz.Priors(intercept_variance=1e-12), small.table()["rate"]
    known = partial(sz.svmvar, blocks={"all": "rate"}, priors=priors, **settings)
    found = backtest(known, draws=1000, every=5).isel(origin=0, variable=0)
    mean, sd = y[:"2002-03"].mean(), y[:"2002-03"].std()
    z = (y["2002-04":"2002-05"].values - mean) / sd
    assert np.allclose(found["mean"], mean, atol=1e-4)
    assert np.allclose(found["log_score"], stats.norm.logpdf(z) - np.log(sd), atol=1e-4)
    crps = sd * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    assert found["crps"].values == pytest.approx(crps, abs=0.07 * sd)
    assert found["pit"].values == pytest.approx(stats.norm.cdf(z), abs=0.05)


def test_relative_scores_are_ratios_and_a_difference_over_shared_origins(local):
    doubled = {
        name: local["actual"] + 2 * (local[name] - local["actual"]) for name in ("mean", "median")
    }
    worse = local.assign(**doubled, crps=2 * local["crps"], log_score=local["log_score"] - 1)
    scores = sz.forecast_scores(local, worse.isel(origin=[0, 1]))
    assert np.allclose(scores.to_dataarray("score"), np.reshape([0.5, 0.5, 1, 0.5], (4, 1, 1)))
    assert len(sz.plot_forecast_scores(scores).axes) == 4
    rmsfe = ((local["mean"] - local["actual"])[:2, 1] ** 2).mean("origin") ** 0.5
    assert np.allclose(sz.forecast_scores(local)["rmsfe"][1], rmsfe)


def test_refits_start_where_an_earlier_one_ended_and_compile_nothing(local, monkeypatch):
    begun, ended, real = [], [], refit.Run.finish

    def finish(run, *arguments):
        begun.append((run.chains[1].point["h"], run.lengths.tune))
        real(run, *arguments)
        ended.append(run.chains[1].point["h"])

    monkeypatch.setattr(refit.Run, "finish", finish)
    monkeypatch.setattr(subprocess, "Popen", None)  # no C compiler
    with event.install_recorder("numba:compile") as compiled:
        backtest()
    assert not compiled.buffer
    assert [tune for _, tune in begun] == [12, 3, 3]
    assert np.array_equal(begun[2][0][:-1], ended[1])
    assert [origins.parent(i) for i in (0, 1, 7, 8, 9, 16)] == [None, 0, 6, 0, 8, 8]


def test_finished_refits_are_not_repeated_after_a_crash(local, tmp_path, monkeypatch):
    log, store = tmp_path / "log", tmp_path / "store"
    with pytest.raises(RuntimeError, match="A worker died"):
        backtest(logging_build(log, dies_at=29), cores=2, store=store)
    sampled, real = [], refit.Run.finish
    monkeypatch.setattr(refit.Run, "finish", lambda *x: (sampled.append(1), real(*x)))
    xr.testing.assert_identical(backtest(store=store), local)
    assert len(sampled) == 1

    next(store.glob("*.npz")).write_bytes(b"PK\x03\x04 cut short")
    xr.testing.assert_identical(backtest(store=store), local)
    other = backtest(partial(build, priors=sz.Priors(in_mean_variance=1)), store=store)
    assert not np.allclose(other["mean"][0], local["mean"][0])


@pytest.mark.slow
def test_dask_gives_the_same_results_though_a_worker_is_killed(local, tmp_path):
    model, grid = build(small.table()), (build, small.table(), [0.01, 1], 2)
    settings = {"n_workers": 2, "threads_per_worker": 2, "host": "127.0.0.1"}
    with LocalCluster(**settings, dashboard_address=None) as cluster, Client(cluster) as client:
        found = backtest(logging_build(tmp_path / "log", dies_at=28), executor=client)
        chains = sz.fit(model, **RUN, executor=client)
        responses = sz.prior_sensitivity(*grid, **RUN, executor=client)
    assert (tmp_path / "log").read_text().split() == ["27", "27", "28", "28", "29"]
    xr.testing.assert_identical(found, local)
    assert group(chains, "posterior").equals(group(sz.fit(model, **RUN), "posterior"))
    xr.testing.assert_identical(responses, sz.prior_sensitivity(*grid, **RUN))


def test_chains_are_the_same_on_threads():
    model = build(small.table())
    with ThreadPoolExecutor(2) as threads:
        found = sz.fit(model, **RUN, executor=threads)
    assert group(found, "posterior").equals(group(sz.fit(model, **RUN, cores=1), "posterior"))


def test_a_sensitivity_grid_changes_one_prior():
    with pytest.warns(UserWarning, match="not converged for in_mean_variance = 1e-10, 1.0"):
        responses = sz.prior_sensitivity(build, small.table(), [1e-10, 1], 2, **RUN, cores=1)
    assert responses.dims == ("in_mean_variance", "chain", "draw", "horizon", "shock", "variable")
    assert abs(responses[0]).max() < 1e-4 < 1e-2 < abs(responses[1]).max()
    assert "not converged" in sz.plot_prior_sensitivity(responses).legends[0].texts[0].get_text()


@pytest.mark.long
def test_forecast_bands_are_calibrated_on_a_simulated_economy():
    economy = sz.simulate_economy(block_size=3, periods=260, seed=2)
    lags = {"lags": 2, "in_mean_lags": 1, "uncertainty_lags": 1, "feedback_lags": 0}
    model = partial(sz.zoo.oi_tvc, blocks=economy.blocks, unclassified=economy.unclassified, **lags)
    run = RUN | {"draws": 200, "tune": 200, "chains": 1}
    pit = sz.backtest(model, economy.data, economy.data.index[-96], 2, every=4, **run)["pit"]
    for band in 0.5, 0.7, 0.9:
        held = (abs(pit - 0.5) < band / 2).mean(("horizon", "variable"))
        print(f"{band:.0%} bands hold {held.mean().item():.1%} of {pit.size} outcomes")
        assert errors(held, band, batches=24) < LIMIT


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"build": lambda _: build(small.table())}, "the table that it is given"),
        ({"build": lambda data: build(100 * data)}, "values as they are"),
        ({"build": "ccm"}, "function from a table to a model"),
        ({"data": small.table(20)}, "start must be a date from 2000-02-01 to 2001-08-01"),
        ({"draw": 5}, "Did you mean 'draws'"),
        ({"store": "anywhere", "seed": None}, "needs a `seed`"),
        ({"executor": 2}, "set `cores`"),
    ],
)
def test_bad_backtests_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        backtest(**settings)


def changing(data):
    """Other lags and another order of the columns, from the second origin on."""
    return build(data) if len(data) == 27 else build(data.iloc[:, ::-1], lags=len(data) % 2 + 1)


def test_a_function_may_choose_its_lags_and_order_anew_but_not_its_variables(local):
    found = backtest(changing)
    xr.testing.assert_allclose(found["actual"], local["actual"])
    assert (abs(found["median"].sel(variable="prices") + 1) < 0.3).all()
    with pytest.raises(ValueError, match="2002-04 differs from the first in 'rate'"):
        backtest(lambda x: build(x, blocks={"a": ["output", *["rate"] * (len(x) > 27)]}))


def test_a_store_tells_apart_functions_that_agree_at_the_first_origin(tmp_path, local):
    def looser(data):
        return build(data, priors=sz.Priors(own_lag_variance=4)) if len(data) > 27 else build(data)

    other = backtest(looser, store=tmp_path)
    assert not other["mean"].equals(local["mean"])
    xr.testing.assert_equal(backtest(store=tmp_path), local)


def test_a_backtest_may_start_before_a_dummys_first_one():
    data = small.table().assign(pulse=1.0 * (np.arange(30) == 27), step=1.0 * (np.arange(30) >= 27))
    found = backtest(partial(build, exogenous=["pulse", "step"]), data)
    assert np.isfinite(found["log_score"].sel(horizon=1)).all()


@pytest.mark.parametrize("values", [[1.0], [1.0, 2.0]])
def test_a_setting_that_never_reaches_the_model_is_refused(values):
    model = build(small.table())
    for function, setting in (lambda _: model, "in_mean_variance"), (build, "stay_weight"):
        with pytest.raises(ValueError, match=f"Every value of {setting} gives the same model"):
            sz.prior_sensitivity(function, small.table(), values, 2, setting=setting, **RUN)
