"""Answers in levels, in per cent and at a common size."""

from functools import partial

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import svm_zoo as sz
from svm_zoo.data.preparing.guesses import guess
from svm_zoo.studies.report.tables import tidy
from tests import small
from tests.results import STRONG, check_conditioning, repeated, short_fit, strong

pytestmark = [
    pytest.mark.wide,
    pytest.mark.filterwarnings("ignore:The chains", "ignore:.*explosive"),
]
NOISE = small.table(40)
RAW = pd.DataFrame(
    {
        "gdp": 100 * np.exp((0.01 + NOISE["output"] / 100).cumsum()),
        "rate": 0.01 + (NOISE["rate"] - 5).cumsum() / 40_000,
        "prices": np.exp((NOISE["prices"] + 1).cumsum().cumsum() / 100),
        "returns": NOISE["returns"],
    }
)
CODES = {"gdp": 5, "rate": 2, "prices": 6}
DATA = sz.transform(RAW, CODES, scale={"gdp": 400, "rate": 400}, units={"rate": "% a year"})
LEVELS = RAW.assign(rate=400 * RAW["rate"])
build = partial(sz.svmvar, blocks={"a": ["gdp", "rate"], "b": ["prices", "returns"]}, lags=1)


def bend(now):
    return pm.Normal("g", 0, 0.1, dims="variable") * pm.math.tanh(now.y(1))


@pytest.fixture(
    scope="module", params=[{}, {"in_mean": "level"}, {"add_to_mean": bend}], ids=" ".join
)
def result(request):
    data = DATA.copy()
    data.iloc[-1, 3] = np.nan
    return short_fit(build(data, **request.param))


@pytest.fixture(scope="module")
def linear():
    return short_fit(build(DATA))


def test_the_parts_of_history_add_up_to_the_levels_with_the_first_h_apart(result):
    parts = sz.historical_decomposition(result, levels=True, initial=True)
    assert list(parts["shock"].values) == ["a", "b", "other", "initial", "baseline"]
    whole = parts.sum("shock").to_pandas()
    np.testing.assert_allclose(whole["gdp"], 400 * np.log(RAW["gdp"][3:]))
    np.testing.assert_allclose(whole["rate"], LEVELS["rate"][3:])
    changes = sz.historical_decomposition(result, initial=True).drop_sel(shock="baseline")
    twice = changes.sel(variable="prices").cumsum("time").cumsum("time")
    xr.testing.assert_allclose(parts.sel(variable="prices").drop_sel(shock="baseline"), twice)


def test_the_first_h_takes_its_part_from_the_baseline_alone(linear):
    plain, apart = (sz.historical_decomposition(linear, of="h", initial=x) for x in (False, True))
    first = linear["posterior"]["h"].isel(time=0).mean(("chain", "draw"))
    np.testing.assert_allclose(apart.sel(shock="initial")[0], first)
    joined = apart.sel(shock=["initial", "baseline"]).sum("shock")
    np.testing.assert_allclose(joined, plain.sel(shock="baseline"), atol=1e-12)


def test_levels_cumulate_every_kind_of_response(linear):
    once = ["gdp", "rate"]
    for function in sz.variance_decomposition, sz.generalised_responses:
        found, expected = function(linear, 4, levels=True), function(linear, 4, once)
        xr.testing.assert_allclose(found.sel(variable=once), expected.sel(variable=once))
    assert sz.units_of(sz.variance_decomposition(linear, 1))["gdp"] == "share of variance (change)"
    run = {"draws": 10, "tune": 10, "cores": 1, "seed": 1, "progressbar": False}
    found, plain = (
        sz.prior_sensitivity(build, DATA, [1], 3, levels=x, **run) for x in (True, False)
    )
    xr.testing.assert_allclose(
        found.sel(variable="gdp"), plain.sel(variable="gdp").cumsum("horizon")
    )
    assert sz.units_of(found)["rate"] == "% a year"


def test_a_backtest_of_levels_agrees_one_step_ahead_with_that_of_changes():
    run = {"draws": 10, "tune": 10, "cores": 1, "seed": 1, "progressbar": False}
    found, plain = (sz.backtest(build, DATA, "2003-03", 2, levels=x, **run) for x in (True, False))
    np.testing.assert_allclose(found["actual"].isel(origin=0), LEVELS[-2:])
    assert sz.units_of(sz.forecast_scores(found))["rate"] == "level, % a year"
    found, plain = (x.sel(horizon=1) for x in (found, plain))
    xr.testing.assert_allclose(found["pit"], plain["pit"])
    jacobian = np.log(LEVELS[-2:].assign(gdp=lambda x: x["gdp"] / 400, rate=1, returns=1))
    np.testing.assert_allclose(found["log_score"], plain["log_score"] - jacobian.to_numpy())


def test_level_conditions_are_met_beside_other_conditions(result):
    gdp, prices = 1.03 * RAW["gdp"].iloc[-1], RAW["prices"].iloc[-1]
    held = {"rate": [1.75, None, 2.0], "gdp": [None] * 3 + [gdp], "prices": {"2003-06": prices}}
    scenario = {"level_conditions": held, "conditions": {"rate": [None, 0.5], "returns": [101]}}
    paths = sz.forecast(result, 5, 1, levels=True, **scenario)
    np.testing.assert_allclose(paths.sel(variable="rate")[..., :3] - [1.75, 2.25, 2], 0, atol=1e-7)
    np.testing.assert_allclose(paths.sel(variable="gdp")[..., 3], gdp)
    np.testing.assert_allclose(paths.sel(variable="prices")[..., 1], prices)
    assert paths.sel(variable="gdp")[..., 2].std() > 0


def test_a_level_is_met_from_each_draws_own_ragged_end():
    raw = RAW.copy()
    raw.iloc[-2:, 0] = np.nan
    with pytest.warns(UserWarning, match="Missing values"):
        result = short_fit(build(sz.transform(raw, CODES)))
    paths = sz.forecast(result, 1, 1, levels=True, level_conditions={"gdp": [RAW["gdp"].iloc[-1]]})
    np.testing.assert_allclose(paths.sel(variable="gdp"), RAW["gdp"].iloc[-1])


@pytest.mark.slow
@pytest.mark.parametrize(("variant", "sums"), list(zip(STRONG, (1, 2, 1), strict=True)))
def test_a_held_level_gives_the_paths_that_happen_to_reach_it(variant, sums, rng):
    check_conditioning(strong(variant), 0, rng, sums=sums)


def test_a_level_given_as_a_change_gets_a_warning_and_bad_levels_are_refused(linear):
    with pytest.warns(UserWarning, match="looks like a level of 'rate'.*level_conditions"):
        sz.forecast(linear, 2, conditions={"rate": [LEVELS["rate"].iloc[-1]]})
    with pytest.raises(ValueError, match="must be positive"):
        sz.forecast(linear, 2, level_conditions={"gdp": [-1]})
    with pytest.raises(ValueError, match="both a condition and a level"):
        sz.forecast(linear, 2, conditions={"rate": [0]}, level_conditions={"rate": [4]})


def test_logged_series_turn_into_per_cent_and_the_others_stay(linear):
    responses = sz.impulse_responses(linear, 3, levels=True)
    found = sz.in_percent(responses)
    np.testing.assert_allclose(found, responses * [0.25, 1, 100, 1])
    expected = {"gdp": "%", "rate": "% a year", "prices": "%", "returns": "own units"}
    assert sz.units_of(found) == expected
    assert sz.in_percent(found).equals(found)
    assert not sz.units_of(2 * found)
    rescaled = short_fit(build(2 * DATA))
    assert sz.units_of(sz.impulse_responses(rescaled, 0))["rate"] == "change, 2 × own units"


@pytest.mark.parametrize("given", [DATA, LEVELS], ids=["changes", "levels"])
@pytest.mark.parametrize("levels", [True, False])
def test_a_fan_joins_a_history_in_its_own_terms(linear, given, levels):
    figure = sz.plot_forecast(sz.forecast(linear, 2, 1, levels=levels), given, variables="gdp")
    (line,) = (x for x in figure.axes[0].lines if x.get_label() == "data")
    assert line.get_ydata()[-1] == pytest.approx((LEVELS if levels else DATA)["gdp"].iloc[-1])


def test_shocks_of_a_common_size_raise_their_own_uncertainty_alike(result):
    h = sz.impulse_responses(result, 0, of="h", rise=0.1).isel(horizon=0)
    np.testing.assert_allclose(np.exp(np.diagonal(h, axis1=2, axis2=3) / 2), 1.1)


def test_two_shocks_of_one_fit_are_compared_draw_by_draw(linear):
    responses = sz.impulse_responses(linear, 2, levels=True)
    first, second = responses.sel(shock="a"), responses.sel(shock="b")
    gap = sz.response_difference(first, second)
    np.testing.assert_array_equal(gap, first - second)
    table = tidy(gap.sel(horizon=2, variable="rate"))
    assert table["probability_negative"].item() == (first < second)[..., 2, 1].mean()
    assert table["unit"].item() == "% a year"
    assert sz.plot_impulse_responses(gap).legends[0].texts[0].get_text() == "a less b shock"
    with pytest.warns(UserWarning, match="paired=True"):
        sz.response_difference(2 * first, 2 * second)
    other = sz.impulse_responses(repeated(linear, 10), 2, levels=True)
    assert not sz.response_difference(responses, other).attrs["paired"]


def test_guesses_tell_rates_from_quantities(rng):
    walk = pd.Series(
        rng.normal(size=200), pd.period_range("1970Q1", periods=200, freq="Q")
    ).cumsum()
    rate = np.exp(0.1 * walk)
    cases = [
        (np.exp(5 + 0.01 * (walk + np.arange(200))), "log difference"),
        (4 + 0.005 * (walk + np.arange(200)), "difference"),
        (walk.diff(), "level"),
        *((x, "difference") for x in (rate / 100, rate, rate - rate.min(), rate - 1)),
    ]
    assert [guess(x) for x, _ in cases] == [code for _, code in cases]


@pytest.mark.parametrize("start", ["2010", "2015", "2019"])
def test_payrolls_sales_and_output_are_never_guessed_to_be_levels(real_data, start):
    raw = sz.read_fred(real_data / "fred-md" / "2026-01-MD.csv", transform=False)[start:"2022"]
    assert {guess(raw[x]) for x in ("PAYEMS", "CMRMTSPLx", "RETAILx", "INDPRO")} == {
        "log difference"
    }


def test_one_fall_and_recovery_does_not_hide_a_trend():
    months = np.arange(96)
    slump = np.where(months >= 62, 0.15 * 0.85 ** (months - 62.0), 0)
    payrolls = 140_000 * np.exp(0.0008 * months - slump)
    dated = pd.Series(payrolls, pd.period_range("2015-01", periods=96, freq="M"))
    assert guess(dated) == "log difference"
