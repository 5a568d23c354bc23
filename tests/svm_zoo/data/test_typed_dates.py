import datetime

import numpy as np
import pandas as pd
import pytest

from svm_zoo.analysis.paths import read_paths
from svm_zoo.data import calendar


def table(first, frequency):
    return pd.DataFrame({"a": 1.0}, pd.period_range(first, periods=60, freq=frequency))


@pytest.mark.parametrize(
    "date",
    [
        *("2002-07", "2002m7", "Jul-02", "July 2002", "31/07/2002", "7/31/2002", "07/07/2002"),
        *(200207, 20020731, 2002.07, datetime.date(2002, 7, 9), np.datetime64("2002-07-01")),
    ],
)
def test_a_date_may_be_typed_as_a_file_may_write_it(date):
    assert list(map(str, calendar.between(table("2000-01", "M"), date, date).index)) == ["2002-07"]


@pytest.mark.parametrize("date", ["01/07/2002", "1.7.02", "1 7 2002", 2002.1])
def test_an_ambiguous_date_is_refused(date):
    with pytest.raises(ValueError, match=r"start is ambiguous.*year first"):
        calendar.between(table("2000-01", "M"), date, None)


@pytest.mark.parametrize(("date", "months"), [(2002, 12), ("2002Q3", 3), (pd.Period("2002"), 12)])
def test_a_longer_period_is_taken_whole_by_a_sample_and_refused_as_one_date(date, months):
    monthly = table("2000-01", "M")
    assert len(calendar.between(monthly, date, date)) == months
    with pytest.raises(ValueError, match="spans several"):
        calendar.locate("origin", date, monthly.index.to_timestamp())


def test_fiscal_periods_keep_their_year_end():
    quarters, years = table("2000Q1", "Q-MAR"), table("2000", "Y-JUN")
    assert list(map(str, calendar.between(quarters, "2002Q1", "2002Q2").index)) == [
        "2002Q1",
        "2002Q2",
    ]
    assert list(map(str, calendar.between(years, 2002, "2002").index)) == ["2002"]
    with pytest.raises(ValueError, match="fiscal or a calendar year"):
        calendar.between(quarters, None, "2002")


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        (pd.Series({2023: 1.0}), [np.nan, np.nan, np.nan, 1]),
        ({"2021": 1, 2022: 2}, [np.nan, 1, 2, np.nan]),
        (pd.Series([1.0, 2], [7, 8]), [1, 2, np.nan, np.nan]),
    ],
)
def test_labelled_values_land_on_their_dates(path, expected):
    time = pd.period_range("2010", "2023", freq="Y").to_timestamp()
    found = read_paths("conditions", {"a": path}, ["a"], time, 10, "DEC")
    np.testing.assert_array_equal(found[:, 0], expected)


@pytest.mark.parametrize("label", ["2004Q2", pd.Period("2004Q2"), 2004])
def test_a_value_for_several_periods_is_refused(label):
    time = table("2000-01", "M").index.to_timestamp()
    with pytest.raises(ValueError, match="spans several"):
        read_paths("conditions", {"a": pd.Series({label: 1.0})}, ["a"], time, 40, "DEC")
