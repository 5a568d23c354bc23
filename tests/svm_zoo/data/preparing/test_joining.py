import numpy as np
import pandas as pd
import pytest

import svm_zoo as sz
from svm_zoo.data.preparing import transformations
from svm_zoo.data.preparing.transformations import origins

MONTHS = pd.DataFrame({"m": np.arange(2.0, 15)}, pd.period_range("2020-02", "2021-02", freq="M"))
QUARTERS = pd.DataFrame({"q": [1.0, 2, 3, 4]}, pd.period_range("2020Q1", "2020Q4", freq="Q"))


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("mean", [np.nan, 5, 8, 11]),
        ("sum", [np.nan, 15, 24, 33]),
        ("last", [3, 6, 9, 12]),
        ("first", [np.nan, 4, 7, 10, 13]),
    ],
)
def test_only_the_periods_that_a_series_covers_are_aggregated(rule, expected):
    np.testing.assert_array_equal(sz.join_tables(MONTHS, QUARTERS, aggregate=rule)["m"], expected)


def test_an_aggregation_must_be_stated():
    with pytest.raises(ValueError, match=r"monthly series 'm' must come down to quarterly.*'sum'"):
        sz.join_tables(QUARTERS, MONTHS)
    with pytest.raises(ValueError, match="cannot be made weekly"):
        sz.join_tables(QUARTERS, frequency="weekly")


def test_a_transformed_series_is_aggregated_in_its_levels():
    growth = 100 * sz.transform(MONTHS, {"m": "log difference"})
    joined = sz.join_tables(growth, QUARTERS, aggregate="mean")
    np.testing.assert_allclose(joined["m"], [np.nan, np.nan, *100 * np.log([8 / 5, 11 / 8])])
    assert origins(joined, joined[["m"]]).codes.tolist() == [5]


def test_holidays_leave_a_month_whole_and_an_early_end_does_not():
    days = pd.bdate_range("2021-01-04", "2021-03-26").drop(pd.Timestamp("2021-02-15"))
    found = sz.join_tables(pd.DataFrame({"d": days.month}, days), aggregate="mean", frequency="M")
    assert found["d"].tolist() == [1, 2]


def test_weeks_meet_across_a_holiday_and_months_join_fiscal_quarters():
    fridays = pd.date_range("2021-01-08", periods=6, freq="7D")
    closes = fridays - pd.to_timedelta([0, 0, 1, 0, 0, 0], "D")
    weeks = sz.join_tables(pd.DataFrame({"a": 1.0}, fridays), pd.DataFrame({"b": 2.0}, closes))
    assert list(weeks.dropna().index.to_timestamp()) == list(fridays)
    fiscal = QUARTERS.set_axis(pd.period_range("2021Q1", periods=4, freq="Q-JAN"))
    assert sz.join_tables(fiscal, MONTHS, aggregate="mean")["m"].tolist() == [3, 6, 9, 12]


def test_growth_a_year_is_still_a_year_in_quarters():
    months = pd.period_range("2000-01", periods=36, freq="M")
    levels = pd.DataFrame({"prices": np.exp(0.02 * np.arange(36) / 12)}, months)
    how = {"scale": {"prices": 1200}, "units": {"prices": "% a year"}}
    monthly = sz.transform(levels, {"prices": "log difference"}, **how)
    quarterly = sz.join_tables(monthly, aggregate="last", frequency="quarterly")
    assert np.allclose(monthly, 2)
    assert np.allclose(quarterly, 2)
    assert transformations.origins(quarterly, quarterly).units == {"prices": "% a year"}


def test_a_sum_of_rates_a_year_loses_that_unit():
    months = pd.period_range("2000-01", periods=36, freq="M")
    sales = pd.DataFrame({"sales": np.arange(36.0)}, months)
    monthly = sz.transform(sales, {}, units={"sales": "$bn a year"})
    tables = (sz.join_tables(monthly, aggregate=x, frequency="quarterly") for x in ("mean", "sum"))
    assert [transformations.origins(x, x).units for x in tables] == [{"sales": "$bn a year"}, {}]
