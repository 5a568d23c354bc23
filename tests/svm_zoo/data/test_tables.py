import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import svm_zoo as sz
from svm_zoo.data.dates import parse


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "table.csv").write_text(text, encoding=encoding)
    return sz.read_table(tmp_path / "table.csv")


def test_a_padded_file_with_a_byte_order_mark_reads_in_date_order(tmp_path):
    table = read(tmp_path, "date, a ,b,\n1960Q2, 1.5 ,.,\n\n1960Q1,-2e-3,4,\n", "utf-8-sig")
    dates = pd.period_range("1960Q1", periods=2, freq="Q", name="date")
    pd.testing.assert_frame_equal(
        table, pd.DataFrame({"a": [-0.002, 1.5], "b": [4, np.nan]}, dates)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date;a\n1960-01;1,5\n", "commas between"),
        ("date,a\n1960-01,1,5\n", "Line 2 .* has 3 cells"),
        ("1960-01,1\n1960-02,2\n", "starts with a date"),
        ('date,a\n1960-01,"1,5"\n', "'a' holds text at 1960-01"),
        ("date,a\n1/2/1960,1\n", "Cannot read '1/2/1960'"),
        ("date,a\n1960-13,1\n", "Cannot read '1960-13'"),
        ("date,a\n1960-01,1\n,2\n", "Row 2 .* has no date"),
        ("date,ä\n1960-01,1\n", "not UTF-8"),
    ],
)
def test_other_layouts_are_refused(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, text, "latin-1")


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.integers(1800, 2100), st.integers(1, 12), st.sampled_from("MQY"), st.booleans())
def test_periods_survive_being_written_as_text(year, month, frequency, as_days):
    periods = pd.period_range(f"{year}-{month}", periods=5, freq=frequency)
    text = periods.strftime("%Y-%m-%d") if as_days else periods.astype(str)
    assert parse(pd.Index(text)).equals(periods)


def test_all_seven_transformations():
    x = np.array([1.0, 2, 6, 12])
    table = sz.transform(pd.DataFrame(dict.fromkeys(range(1, 8), x)), {i: i for i in range(1, 8)})
    assert list(table.index) == [2, 3]
    assert table.loc[3].to_numpy() == pytest.approx([12, 6, 2, *np.log([12, 2, 2 / 3]), -1])


def test_the_log_of_a_non_positive_value_is_refused():
    data = pd.DataFrame({"rate": [1, 0, 2]}, pd.period_range("2000-01", periods=3, freq="M"))
    with pytest.raises(ValueError, match="'rate' is 0 at 2000-02: cannot take the log"):
        sz.transform(data, {"rate": "log difference"})


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_us_panel_builds_without_complaint(real_data):
    data = sz.read_table(real_data / "us43.csv")
    names = list(data.columns)
    model = sz.svmvar(
        data, {"macro": names[:17], "financial": names[33:]}, unclassified=names[17:33]
    )
    assert (str(data.index[0]), str(data.index[-1])) == ("1960-01", "2021-10")
    assert model["eta"].type.shape == (736, 43)
    assert set(sz.steps(model).vars) == set(model.value_vars)
