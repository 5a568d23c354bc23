"""Futures in which y moves h, and h scales y's shocks, do not run away."""

import numpy as np
import pytest

import svm_zoo as sz
from svm_zoo.analysis import forecasts
from svm_zoo.analysis.extremes import fenced
from tests import small
from tests.results import repeated, short_fit, strong

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LOOP = {"A": 0, "B": 0, "Psi": 0.3, "B0": np.eye(5), "eta": 0, "m": 0}
SPREAD = small.table().std()


def in_spreads(paths):
    data = small.table()
    return np.abs((paths.to_numpy() - data.mean().to_numpy()) / SPREAD.to_numpy())


def test_a_loop_that_no_root_shows_has_a_sensible_mean(monkeypatch):
    result = strong("switching", 1000, **LOOP)
    paths = sz.forecast(result, 24, seed=1)
    assert not paths["explosive"].any()
    assert in_spreads(paths.mean(("chain", "draw"))).max() < 1
    assert 0 < paths.attrs["capped_paths"] == paths["capped"].sum()

    monkeypatch.setattr(forecasts, "bounded", lambda origin, _: origin)
    free = sz.forecast(result, 24, seed=1)
    assert not in_spreads(free.mean(("chain", "draw"), skipna=False)).max() < 100
    is_free = ~paths["capped"].to_numpy()
    np.testing.assert_array_equal(paths.to_numpy()[is_free], free.to_numpy()[is_free])


def test_the_ceiling_is_the_range_of_each_series():
    result = strong("switching", 4000, **LOOP | {"eta": 30, "m": 30})
    modelled = small.table()[2:]
    spread = sz.forecast(result, 1, seed=1).std(("chain", "draw")).to_numpy()[0]
    assert spread == pytest.approx((modelled.max() - modelled.min()).to_numpy(), rel=0.05)


def test_the_range_of_a_few_selected_periods_is_no_ceiling():
    result = strong("switching", 50, **LOOP | {"Psi": 0, "h": 0})
    recent = result.isel(time=slice(-2, None), missing_dims="ignore")
    np.testing.assert_array_equal(*(sz.forecast(x, 1, seed=1) for x in (result, recent)))


def test_a_loop_through_exp_h_stays_finite():
    result = strong("level with feedback", 200, A=1, Psi=0.3, B=0)
    paths = sz.forecast(result, 60, seed=1)
    assert np.isfinite(paths).all()
    assert paths.attrs["capped_paths"] > 0


def test_conditions_are_met_exactly_at_the_ceiling():
    result = strong("switching", 20, **LOOP | {"eta": 5, "m": 5})
    held = sz.forecast(result, 8, seed=1, conditions={"output": [None] * 5 + [0.5]})
    assert held["capped"].all()
    assert np.allclose(held.sel(variable="output").isel(time=5), 0.5)
    assert np.isfinite(held).all()


def test_growth_at_risk_counts_its_capped_futures():
    result = strong("switching", 50, **LOOP)
    found = sz.growth_at_risk(result, "output", 24, 0.01, simulations=200, seed=1)
    assert np.abs(found).max() < 10 * SPREAD["output"]
    assert 0 < found.attrs["capped_paths"] < found.attrs["paths"]


def test_only_an_extreme_lag_is_held_at_ten_standard_deviations(rng):
    sample = rng.standard_normal((5000, 2))
    lags = np.array([[8.0, 1.0], [-70.0, 2.0], [0.5, 30.0]])
    found = fenced(lags, sample)
    is_extreme = abs(lags) > 10
    np.testing.assert_array_equal(found[~is_extreme], lags[~is_extreme])
    assert found[is_extreme] == pytest.approx([-9.87, 9.87], rel=0.05)


def test_a_persistent_series_stays_where_it_jumped_to(rng):
    sample = rng.standard_normal((5000, 1)).cumsum(axis=0)
    lags = np.array([[0.0], [1.0], [5000.0], [5002.0]])
    found = fenced(lags, sample)[:, 0]
    assert found[-1] == 5002
    assert np.diff(found) == pytest.approx([1, 9.87, 2], rel=0.05)


def test_a_series_that_hardly_ever_moves_has_no_fence():
    sample = np.zeros((100, 1))
    sample[-2:] = 0.25
    np.testing.assert_array_equal(fenced(sample[-3:], sample), sample[-3:])


def test_a_forecast_names_the_series_whose_lag_it_holds():
    data = small.table(60)
    data.iloc[-1, 0] = -500
    result = repeated(short_fit(small.model(data)), 400, **LOOP | {"B": 0.3, "Psi": 0, "h": -20})
    with pytest.warns(UserWarning, match="Recent values of output are extreme"):
        paths = sz.forecast(result, 1, seed=1)
    assert paths.attrs["fenced"] == "output"
    assert sz.forecast(result, 1, seed=1, origin="2004-06").attrs["fenced"] == ""
    found = sz.growth_at_risk(result, "output", 1, simulations=400, seed=1)
    assert found.attrs["fenced_paths"] == 400  # from the last date alone


@pytest.fixture(scope="module")
def from_april_2020(real_data):
    """A backtest from that month, and each series' largest move."""
    data = sz.read_fred(real_data / "fred-md" / "2026-01-MD.csv").loc["2000":"2021-04"]
    blocks = {"macro": ["INDPRO", "PAYEMS", "UNRATE"], "financial": ["S&P 500", "BAA"]}
    run = {"draws": 100, "tune": 150, "seed": 1, "cores": 1, "progressbar": False}
    scored = sz.backtest(lambda x: sz.svmvar(x, blocks), data, "2020-05", 12, every=12, **run)
    return scored, data.loc[:, list(scored["variable"].to_numpy())].abs().max().to_numpy()


@pytest.mark.slow
def test_scores_from_april_2020_are_finite_and_of_the_size_of_the_largest_moves(from_april_2020):
    scored, largest = from_april_2020
    assert np.isfinite(sz.forecast_scores(scored).to_dataarray("score")).all()
    assert (scored["crps"] < 2 * largest).all()
    assert scored["capped_share"].item() > 0


@pytest.mark.slow
def test_means_from_april_2020_are_of_the_size_of_the_largest_moves(from_april_2020):
    scored, largest = from_april_2020
    assert (abs(scored["mean"]) < largest).all()
    assert scored["fenced_share"].item() == 1
