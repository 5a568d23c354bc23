import numpy as np
import pandas as pd
import pytest

import svm_zoo as sz
from svm_zoo.data.preparing.aggregates import WEIGHTS
from tests import small
from tests.results import fit_of, short_fit

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore::UserWarning")]
BLOCKS = {"all": ["output", "gdp"]}


def aggregated(months, rule):
    """In each quarter's last month, along the first axis."""
    total = sum(months.shift(lag) * x for lag, x in enumerate(WEIGHTS[rule]) if x)
    return total[total.index.month % 3 == 0]


def with_an_indicator(seed, count=360):
    """Two series that move together, with a volatility that doubles and halves."""
    shocks = np.random.default_rng(seed).standard_normal((count, 2))
    values = shocks @ [[1, 0.8], [0, 0.4]] * np.exp(0.7 * np.sin(np.arange(count) / 20))[:, None]
    return pd.DataFrame(values, pd.period_range("1990-01", periods=count, freq="M"), BLOCKS["all"])


def quarterly_gdp(count=20):
    levels = 100 * np.exp(np.random.default_rng(0).normal(0.01, 0.01, count).cumsum())
    return pd.DataFrame({"gdp": levels}, pd.period_range("1999Q4", periods=count, freq="Q"))


@pytest.mark.parametrize(
    ("name", "rule"), [("prices", "growth"), ("rate", "mean"), ("credit", "sum")]
)
def test_every_draw_meets_the_quarters(name, rule):
    months = sz.nowcast(fit_of("aggregates")).sel(variable=name).stack(each=("chain", "draw"))
    implied = aggregated(months.to_pandas().to_period("M"), rule).dropna()
    misses = implied.sub(small.table()[name].loc[implied.index], axis=0).abs().max(axis=1)
    assert len(misses) >= 8
    assert list(misses.index[misses > 1e-9].astype(str)) == ["2002-06"] * (name == "credit")
    assert (months.std("each") > 0).all()


@pytest.mark.parametrize("rule", ["mean", "growth"])
def test_hidden_months_are_recovered(rule):
    truth = with_an_indicator(seed=1)
    data = truth.assign(gdp=aggregated(truth["gdp"], rule))
    result = short_fit(sz.svmvar(data, BLOCKS, lags=2, aggregates={"gdp": rule}), 300, 200)
    months = sz.nowcast(result).sel(variable="gdp")
    low, middle, high = months.quantile([0.05, 0.5, 0.95], ("chain", "draw")).to_numpy()
    truth, even = (x.to_numpy()[-len(low) :] for x in (truth["gdp"], data["gdp"].bfill()))
    assert 0.8 < np.mean((low < truth) & (truth < high)) < 0.98
    # With the parameters known, the ratio would be about 0.45. Without the indicator it is near 1.
    assert np.std(middle - truth) < 0.6 * np.std(even / WEIGHTS[rule].sum() - truth)


@pytest.mark.parametrize("first", ["transform", "join"])
def test_monthly_levels_average_to_the_published_ones(first):
    quarters, monthly = quarterly_gdp(), small.table(59)[["output"]]
    how = {"codes": {"gdp": "log difference"}, "scale": {"gdp": 100}}
    if first == "join":
        data = sz.transform(sz.join_tables(monthly, quarters, frequency="monthly"), **how)
    else:
        data = sz.join_tables(monthly, sz.transform(quarters, **how), frequency="monthly")
    growth = 100 * np.log(quarters["gdp"]).diff().dropna()
    assert data["gdp"].dropna().to_numpy() == pytest.approx(growth.to_numpy())
    result = short_fit(
        sz.svmvar(data.loc["2000-08":], BLOCKS, lags=2, aggregates={"gdp": "growth"})
    )
    levels = sz.nowcast(result, levels=True).sel(variable="gdp")
    logs = np.log(levels[0, -1].to_pandas().to_period("M"))
    means = aggregated(logs, "mean").dropna()
    assert np.exp(means.to_numpy()) == pytest.approx(quarters["gdp"].loc["2000Q4":].to_numpy())
    changes = sz.nowcast(result).sel(variable="gdp")[0, -1].to_numpy()
    assert 100 * np.diff(logs) == pytest.approx(changes[1:])
    ahead = [
        sz.forecast(result, 1, 1, levels=x).sel(variable="gdp")[0, -1, 0] for x in (True, False)
    ]
    assert 100 * (np.log(ahead[0].item()) - logs.iloc[-1]) == pytest.approx(ahead[1].item())
    assert sz.units_of(sz.nowcast(result))["gdp"] == "change, %"


def test_a_store_a_report_and_a_backtest_take_them(tmp_path):
    model = small.EVERY["aggregates"](small.table())
    short = {"draws": 8, "tune": 5, "chains": 2, "cores": 1, "seed": 1, "progressbar": False}
    sz.fit(model, store=tmp_path / "run", **short)
    result = sz.resume(tmp_path / "run", draws=9, cores=1, progressbar=False)
    assert "behind their quarters" in sz.write_report(result, tmp_path / "a.html").read_text(
        "utf-8"
    )
    data = sz.join_tables(small.table(57), quarterly_gdp().diff(), frequency="monthly")

    def build(table):
        return sz.svmvar(table, BLOCKS, lags=1, aggregates={"gdp": "growth"})

    scores = sz.backtest(build, data, "2004-07", **short)["crps"]
    assert scores.sel(variable="output").notnull().all()
    assert scores.sel(variable="gdp").isnull().all()
    with pytest.raises(ValueError, match="by `backtest`"):
        sz.marginal_likelihood(build, data, "2004-07", **short)


@pytest.mark.parametrize(
    ("change", "aggregates", "message"),
    [
        (lambda x: x, None, r"aggregates=\{'gdp': 'growth'\}"),
        (lambda x: x, {"gdp": "average"}, "choices are 'mean', 'sum', 'growth'"),
        (lambda x: x, {"gpd": "sum"}, "Did you mean 'gdp'"),
        (lambda x: x, ["gdp"], "must map quarterly columns"),
        (lambda x: x.shift(-2), {"gdp": "sum"}, "quarter's last month"),
        (lambda x: x.ffill(), {"gdp": "sum"}, "missing in the other two"),
        (
            lambda x: x.set_axis(pd.period_range("2000Q1", periods=60, freq="Q")),
            {"gdp": "sum"},
            "monthly table",
        ),
    ],
)
def test_a_mistake_is_named(change, aggregates, message):
    data = sz.join_tables(small.table(57), quarterly_gdp().diff(), frequency="monthly")
    with pytest.raises(ValueError, match=message):
        sz.svmvar(change(data), BLOCKS, lags=1, aggregates=aggregates)


QUARTERS = {
    "timestamps": lambda x: x.to_timestamp(),
    "timestamps from a file": lambda x: pd.DatetimeIndex(list(x.to_timestamp(how="end"))),
    "days as text": lambda x: x.to_timestamp().astype(str),
    "periods": lambda x: x,
    "text": lambda x: x.astype(str),
}


@pytest.mark.parametrize("dated", QUARTERS.values(), ids=QUARTERS)
@pytest.mark.parametrize(
    ("name", "rule"), [("prices", "growth"), ("rate", "mean"), ("credit", "sum")]
)
@pytest.mark.parametrize("origin", ["2001-06", "2001-08"])
def test_a_condition_on_quarters_holds_each_quarter_and_no_month(name, rule, dated, origin):
    result, quarters = fit_of("aggregates"), pd.period_range("2001Q3", periods=3, freq="Q")
    wanted = small.table()[name].mean() + np.array([-2, 1, 0.5]) * small.table()[name].std()
    given = {name: pd.Series(wanted, dated(quarters))}
    later = sz.forecast(result, 9, seed=1, conditions=given, origin=origin).sel(variable=name)
    known = sz.nowcast(result).sel(variable=name, time=slice(origin))
    months = pd.concat(x.stack(each=("chain", "draw")).to_pandas() for x in (known, later))
    implied = aggregated(months.to_period("M"), rule).loc["2001-09":"2002-03"]
    assert np.allclose(implied.T, wanted)
    assert (later.std(("chain", "draw")) > 1e-3 * small.table()[name].std()).all()


@pytest.fixture(scope="module")
def annualised():
    """GDP grows by about 4% a year."""
    how = {"scale": {"gdp": 400}, "units": {"gdp": "% a year"}}
    quarters = sz.transform(quarterly_gdp(41), {"gdp": "log difference"}, **how)
    data = sz.join_tables(small.table(120)[["output"]], quarters, frequency="monthly")
    model = sz.svmvar(data, BLOCKS, lags=1, aggregates={"gdp": "growth"})
    return data, short_fit(model, 40, 40)


def test_months_are_at_the_rate_that_their_unit_states(annualised):
    data, result = annualised
    usual = data["gdp"].mean()
    months, later = sz.nowcast(result), sz.forecast(result, 24, seed=1)
    assert months.sel(variable="gdp").mean() == pytest.approx(usual, rel=0.1)
    assert later.sel(variable="gdp").median() == pytest.approx(usual, rel=0.3)
    assert sz.growth_at_risk(result, "gdp", 12, 0.5, seed=1).mean() == pytest.approx(usual, rel=0.3)
    assert sz.units_of(months)["gdp"] == sz.units_of(later)["gdp"] == "% a year"
    assert sz.in_percent(later).sel(variable="gdp").equals(later.sel(variable="gdp"))


def test_growth_held_at_two_per_cent_a_year_raises_the_level_by_that(annualised):
    _, result = annualised
    held = sz.forecast(result, 13, seed=1, conditions={"gdp": [2.0] * 13}, levels=True)
    logs = np.log(held.sel(variable="gdp"))
    assert np.allclose(logs.isel(time=12) - logs.isel(time=0), 0.02)


def test_a_level_may_be_held_for_a_quarter(annualised):
    _, result = annualised
    held = sz.forecast(result, 6, seed=1, level_conditions={"gdp": {"2010Q2": 150}}, levels=True)
    logs = np.log(held.sel(variable="gdp", time=slice("2010-04", "2010-06")))
    assert np.allclose(logs.mean("time"), np.log(150))


def test_a_response_of_the_level_is_not_called_a_rate(annualised):
    _, result = annualised
    growth, level = (sz.impulse_responses(result, 3, levels=x) for x in (False, True))
    assert [sz.units_of(x)["gdp"] for x in (growth, level)] == ["% a year", "1200 × log units"]
    summed = growth.sel(variable="gdp").cumsum("horizon") / 12
    assert np.allclose(sz.in_percent(level).sel(variable="gdp"), summed)


@pytest.mark.parametrize("month", [0, 1])
@pytest.mark.parametrize("is_transformed_first", [False, True])
def test_the_advice_on_quarters_in_another_month_works(month, is_transformed_first):
    quarters, sheet = quarterly_gdp(21)[1:], small.table(59)[["output"]]
    sheet["gdp"] = quarters["gdp"].set_axis(quarters.index.asfreq("M", "start") + month)

    def prepared(table):
        return sz.transform(table, {"gdp": "log difference"})

    with pytest.raises(ValueError, match=r"join_tables\(table, frequency='monthly'\)"):
        sz.svmvar(prepared(sheet), BLOCKS, lags=1, aggregates={"gdp": "growth"})
    if is_transformed_first:
        data = sz.join_tables(prepared(sheet), frequency="monthly")
    else:
        data = prepared(sz.join_tables(sheet, frequency="monthly"))
    expected = np.log(quarters["gdp"]).diff().dropna()
    assert list(data["gdp"].dropna().index) == list(expected.index.asfreq("M", "end"))
    assert list(data["gdp"].dropna()) == pytest.approx(list(expected))
    model = sz.svmvar(data, BLOCKS, lags=1, aggregates={"gdp": "growth"})
    assert model["transformation"].get_value().tolist() == [1, 5]
