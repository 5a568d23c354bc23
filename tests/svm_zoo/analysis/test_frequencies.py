"""Dated values at another frequency than the sample's, and the calls that the refusals advise."""

import ast
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import svm_zoo as sz
from svm_zoo.analysis.draws import Draws
from svm_zoo.analysis.restrictions import Restrictions
from tests import small
from tests.results import short_fit

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore::UserWarning")]
SAMPLES = {"daily": "B", "weekly": "W-FRI", "monthly": "MS", "quarterly": "QS"}
DAYS = pd.bdate_range("1999-10-04", "2010-12-31")
NEWS = pd.Series(np.random.default_rng(0).standard_normal(len(DAYS)), DAYS, name="news")


@cache
def fitted(letters):
    dates = pd.date_range("2000-01-01", periods=40, freq=SAMPLES.get(letters, letters))
    options = {"unclassified": [], "exogenous": ["rate"], "impact": "identity"}
    return short_fit(small.model(small.table(40).set_axis(dates), **options), 2, 2)


def instrument_in(sample, series):
    draws = Draws(fitted(sample))
    found = Restrictions(draws, instrument={"macro": series}).instrument
    return pd.Series(found.values, draws.time[found.rows])


def event_date(sample, date):
    draws = Draws(fitted(sample))
    (event,) = Restrictions(draws, events={"macro": {date: 1}}).events
    return str(draws.time[event.row].date())


@pytest.mark.parametrize("sample", ["weekly", "monthly", "quarterly"])
def test_a_daily_instrument_is_refused_and_the_advised_sums_are_used(sample):
    with pytest.raises(ValueError, match=f"is daily, and the data are {sample}") as refusal:
        instrument_in(sample, NEWS)
    call = re.search(r"join_tables\(.*?\)", str(refusal.value))[0]
    found = instrument_in(sample, eval(call, {"join_tables": sz.join_tables, "series": NEWS}))
    assert len(found) == 37
    assert found.corr(NEWS.resample(SAMPLES[sample]).sum()) == pytest.approx(1)


def test_weeks_may_be_periods_or_be_dated_by_their_mondays():
    sums = NEWS.resample("W-FRI").sum()
    for series in sums.to_period("W-FRI"), sums.set_axis(sums.index - pd.Timedelta(days=4)):
        assert instrument_in("weekly", series).corr(sums) == pytest.approx(1)


@pytest.mark.parametrize("sample", ["daily", "weekly"])
@pytest.mark.parametrize("months", [NEWS.resample("MS").sum(), NEWS.resample("ME").sum()])
def test_a_monthly_instrument_does_not_land_on_single_days(sample, months):
    for series in months, months.to_period("M"), months.set_axis(list(months.index)):
        with pytest.raises(ValueError, match=f"is monthly, and the data are {sample}.*join_tables"):
            instrument_in(sample, series)


def test_an_event_is_in_the_period_that_holds_its_day():
    assert event_date("weekly", "2000-03-06") == "2000-03-10"  # a Monday
    assert event_date("W-MON", "2000-03-10") == "2000-03-06"
    assert event_date("monthly", "2000-10-19") == event_date("quarterly", "2000-11") == "2000-10-01"


@pytest.mark.parametrize(
    ("sample", "date"), [("W-WED", "2000-03-06"), ("weekly", "2000-03-04"), ("daily", "2000-01-15")]
)
def test_a_day_that_could_be_of_either_period_is_refused(sample, date):
    with pytest.raises(ValueError, match="could belong to either") as refusal:
        event_date(sample, date)
    advised = re.search("such as '(.*)'", str(refusal.value))[1]
    assert event_date(sample, advised) == advised


QUARTERS = pd.period_range("2003Q3", periods=3, freq="Q")


@pytest.mark.parametrize("index", [QUARTERS, QUARTERS.to_timestamp(), QUARTERS.astype(str)])
@pytest.mark.parametrize(
    ("what", "name"), [("conditions", "output"), ("shocks", "macro"), ("exogenous", "rate")]
)
def test_quarters_are_refused_for_a_monthly_series_and_the_example_works(what, name, index):
    def forecast(path):
        given = {"exogenous": {"rate": [0] * 12}, what: {name: path}}
        return sz.forecast(fitted("monthly"), 12, seed=1, **given)

    with pytest.raises(ValueError, match="is quarterly, and the data are monthly") as refusal:
        forecast(pd.Series(-2.0, index))
    example = ast.literal_eval(re.search("{.*}", str(refusal.value))[0])
    assert list(example) == ["2003-07-01", "2003-08-01"]
    if what == "conditions":
        assert np.allclose(forecast(example).sel(variable="output", time=list(example)), 1)


def test_quarterly_events_are_refused_on_monthly_data():
    events = pd.Series(1, pd.date_range("2001-01-01", periods=3, freq="QS"))
    with pytest.raises(ValueError, match="events is quarterly, and the data are monthly"):
        sz.identify(fitted("monthly"), events={"macro": events})


def test_months_are_refused_on_quarterly_data_and_the_advised_means_are_held():
    def forecast(path):
        given = {"exogenous": {"rate": [0, 0]}, "conditions": {"output": path}}
        return sz.forecast(fitted("quarterly"), 2, seed=1, **given).sel(variable="output")

    months = pd.Series(np.arange(6.0), pd.period_range("2010-01", periods=6, freq="M"))
    for path in months, months[:1], months.to_timestamp():
        with pytest.raises(ValueError, match=r"monthly, and the data are quarterly.*join_tables"):
            forecast(path)
    assert np.allclose(
        forecast(sz.join_tables(months, aggregate="mean", frequency="quarterly")), [1, 4]
    )


@pytest.mark.parametrize("gapped", [[1.0, pd.NA, 2.0], pd.Series([1, None, 2], dtype="Float64")])
def test_pandas_own_mark_is_a_gap(gapped):
    def forecast(path):
        given = {"exogenous": {"rate": [0] * 3}, "conditions": {"output": path}}
        return sz.forecast(fitted("monthly"), 3, seed=1, **given)

    assert forecast(gapped).equals(forecast([1.0, None, 2.0]))
