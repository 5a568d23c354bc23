from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import svm_zoo as sz
from svm_zoo.data.dates import parse, with_time_index
from svm_zoo.data.reading import grids

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
quick = settings(derandomize=True, max_examples=80, deadline=None)

DATES = pd.period_range("1960-01", periods=3, freq="M", name="date")
CLEAN = pd.DataFrame({"a": [1.5, -0.002, 1234.5], "b": [np.nan, 4, 5]}, DATES)
TEXT = "date,a,b\n1960-01,1.5,\n1960-02,-0.002,4\n1960-03,1234.5,5\n"
SAME = {
    "padded": "date, a ,b,\n\n1960-03, 1234.5 ,5,\n,,,\n1960-02,-2e-3,4,\n1960-01,1.5,.,\n",
    "German": "Datum;a;b\r\n01.01.1960;1,5;#NV\r\n29.02.1960;−0,002;4\r\n31.03.1960;1.234,5;5\r\n",
    "tabs": TEXT.replace(",", "\t"),
    "spaces": "date   a  b\n1960m1  1.5 NA\n1960m2 -.002  4\n1960m3 1234.5 5\n",
    "thousands": TEXT.replace("1234.5", '"1,234.5"').replace("1.5,", "1.5,#N/A"),
    "accounts": TEXT.replace("1234.5", "1'234.5").replace("-0.002", "(0.002)"),
    "notes": f"Monthly data\nUpdated:,2024-01-05\nUnits: per cent, annual\n\n{TEXT}\nSource: us\n",
    "a second header": TEXT.replace("1960-03", "date,a,b\n1960-03"),
    "row numbers": ",when,a,b\n1,Jan-60,1.5,\n2,Feb-60,-0.002,4\n3,Mar-60,1234.5,5\n",
    "dates last": "a,b,t\n1.5,,1/31/1960\n-0.002,4,2/29/1960\n1234.5,5,3/31/1960\n",
    "serials": "obs,a,b\n21916,1.5,\n21947,-0.002,4\n21976,1234.5,5\n",
    "year and month": "year,month,a,b\n1960,1,1.5,\n1960,2,-0.002,4\n1960,3,1234.5,5\n",
    "old Mac": TEXT.replace("\n", "\r"),
}


def read(folder, text, saved_as="utf-8", **options):
    (folder / "table.csv").write_bytes(text.encode(saved_as))
    return sz.read_table(folder / "table.csv", **options)


@pytest.mark.parametrize("layout", SAME)
def test_a_layout_reads_as_the_clean_file(tmp_path, layout):
    pd.testing.assert_frame_equal(read(tmp_path, SAME[layout]), CLEAN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_names_survive(tmp_path, encoding):
    assert list(read(tmp_path, TEXT.replace(",b", ",Löhne"), encoding)) == ["a", "Löhne"]


def test_a_code_page_is_guessed_aloud_or_given(tmp_path):
    with pytest.warns(UserWarning, match="read as Windows-1252"):
        assert "Löhne €" in read(tmp_path, TEXT.replace(",b", ",Löhne €"), "cp1252")
    assert "цены" in read(tmp_path, TEXT.replace(",b", ",цены"), "cp1251", encoding="cp1251")


def test_workbooks_and_stata_files(tmp_path):
    dated = CLEAN.to_timestamp()
    dated.to_stata(tmp_path / "t.dta", convert_dates={"date": "tm"})
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        pd.DataFrame({"About": ["words"]}).to_excel(book, sheet_name="notes", index=False)
        dated.to_excel(book, sheet_name="data", startrow=3, startcol=2)
    for name in "t.dta", "t.xlsx":
        pd.testing.assert_frame_equal(sz.read_table(tmp_path / name), CLEAN)
    with pd.ExcelWriter(tmp_path / "t.xlsx", mode="a") as book:
        (2 * dated).to_excel(book, sheet_name="double")
    with pytest.raises(ValueError, match=r"Several sheets.*sheet='data'"):
        sz.read_table(tmp_path / "t.xlsx")
    pd.testing.assert_frame_equal(sz.read_table(tmp_path / "t.xlsx", sheet="double"), 2 * CLEAN)


@pytest.mark.parametrize(
    ("text", "option", "last"),
    [
        ("date,a\n01/02/1960,1\n01/03/1960,2\n", {"date_format": "%d/%m/%Y"}, 2),
        ("date;a\n1960-02;1.234\n1960-03;5.678\n", {"decimal": ","}, 5678),
        ('date,a\n1960-02,"1,234"\n1960-03,"5,678"\n', {"decimal": "."}, 5678),
        ("date,a\n1960-02,-\n1960-03,2\n", {"missing": ["-"]}, 2),
        ("Prices,all\nobs,a\n1960-02,1\n1960-03,2\n", {"header": 2}, 2),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(tmp_path, text, option, last):
    with pytest.raises(ValueError, match=f"{next(iter(option))}="):
        read(tmp_path, text)
    assert read(tmp_path, text, **option).loc["1960-03", "a"] == last


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,a\n1960-01,1,5\n", "Line 2 has 3 cells"),
        ("date,a,b\n1960-01,1,5\n1960-02,1\n", "Line 3 has 2 cells"),
        ("1960-01,1\n1960-02,2\n", "starts with data"),
        ('date,a\n1960-01,1.25\n1960-02,0.5\n1960-03,"1,5"\n', "'a' holds text on line 4"),
        ("date,a\n1960-01,1%\n1960-02,2\n", "'a' holds text on line 2: '1%'"),
        ("date,a\n1960-13,1\n", "Cannot read '1960-13'"),
        ("date,a\n196O-01,1\n1960-02,1\n", "Cannot read '196O-01'"),
        ("date,a\n1960-01,1\nFbe-60,1\n1960-03,1\n", "Cannot read 'Fbe-60' on line 3"),
        ("date,a\n1960.1,1\n1960.2,1\n", "Cannot read '1960.1'"),
        ("date,a\n1960-01,1\n,2\n", "Line 3 has no date"),
        ("date,a\n1960-01,1\n1960-01,2\n", "1960-01 is a duplicate"),
        ("date,,b\n1960-01,1.5,2\n", "has no name"),
        ("date,a\nJan-30,1\nJan-31,2\nFeb-01,3\nFeb-02,3\n", "two-digit years"),
        ("<!DOCTYPE html><p>Not found", "web page"),
        ("PK\x03\x04", "no readable workbook"),
        ("\n", "No table"),
    ],
)
def test_a_fault_is_named_with_its_file(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"table.csv: .*{message}"):
        read(tmp_path, text)


def test_nothing_numeric_is_dropped_or_doubted_in_silence(tmp_path):
    with pytest.warns(UserWarning, match="Line 5 .'Total'. holds numbers"):
        pd.testing.assert_frame_equal(read(tmp_path, TEXT + "Total,1236,9\n"), CLEAN)
    text = TEXT.replace("1.5,", "1.5,-999.0")
    with pytest.warns(UserWarning, match=r"missing=\[-999\]"):
        read(tmp_path, text)
    pd.testing.assert_frame_equal(read(tmp_path, text, missing=-999), CLEAN)


def test_a_table_without_dates_keeps_every_column(tmp_path):
    table = read(tmp_path, "a,b\n1,2\n3,\n5,6\n")
    pd.testing.assert_frame_equal(table, pd.DataFrame({"a": [1.0, 3, 5], "b": [2, np.nan, 6]}))
    assert list(read(tmp_path, "jobs,b\n52478,1\n52688,2\n53014,3\n53321,4\n")) == ["jobs", "b"]


def test_a_file_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(grids, "MAX_MEGABYTES", 1e-5)
    with pytest.raises(ValueError, match="past the limit"):
        read(tmp_path, TEXT)


FORMS = (
    "%Y-%m-%d|%m/%d/%Y|%d/%m/%Y|%d.%m.%Y|%Y%m%d|%d-%b-%Y|%B %d, %Y|%Y-%m|%Y%m|%Ym%m|%m/%Y|serial"
)


@quick
@given(
    st.integers(1901, 2060),
    st.integers(1, 12),
    st.sampled_from("MQY"),
    st.sampled_from(FORMS.split("|")),
    st.sampled_from(["start", "end"]),
    st.sampled_from([1, -1]),
)
def test_periods_survive_being_written_in_any_form(year, month, frequency, form, day, direction):
    periods = pd.period_range(f"{year}-{month}", periods=26, freq=frequency)[::direction]
    days = periods.to_timestamp(how=day)
    serials = (days - pd.Timestamp("1899-12-30")).days.astype(str)
    assume(days.year.max() < 2099)
    assert parse(serials if form == "serial" else days.strftime(form)).equals(periods)


@quick
@given(st.integers(1951, 2025), st.integers(2, 1400), st.sampled_from([1, -1]))
def test_two_digit_years_run_through_the_turn_of_a_century(last, months, direction):
    periods = pd.period_range(end=f"{last}-06", periods=months, freq="M")[::direction]
    assume(last + 100 > pd.Timestamp.today().year + 1)
    assert parse(periods.strftime("%b-%y")).equals(periods)


@quick
@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=6),
    st.integers(0, 4),
    st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", " ")]),
    st.sampled_from(",;\t"),
)
def test_numbers_are_read_right_or_called_ambiguous(tmp_path_factory, digits, places, marks, gap):
    values = np.array(digits) / 10**places
    assume(not np.isin(values, [-99.99, -999, -9999, -99999]).any())  # these draw a warning
    # A file divided by commas whose points all set off thousands is taken at face value.
    assume(not (gap == "," and marks == (",", ".") and places == 0))
    cells = [f"{x:,.{places}f}".translate({46: marks[0], 44: marks[1]}) for x in values]
    text = f"date{gap}a\n" + "".join(f'{2000 + i}{gap}"{x}"\n' for i, x in enumerate(cells))
    folder = tmp_path_factory.getbasetemp()
    assert read(folder, text, decimal=marks[0])["a"].to_numpy() == pytest.approx(values, rel=1e-12)
    try:
        found = read(folder, text)["a"].to_numpy()
    except ValueError as error:
        found = values if "is ambiguous" in str(error) else None
    assert found == pytest.approx(values, rel=1e-12)


@pytest.mark.parametrize("labels", [["1960Q1", "1960Q2"], ["Q1 1960", "q2-1960"]])
def test_a_frame_may_hold_quarters_in_a_column_of_any_name(labels):
    table = with_time_index(pd.DataFrame({"a": [1, 2], "obs": labels}))
    assert list(table.index) == list(pd.period_range("1960Q1", periods=2, freq="Q"))


@pytest.mark.parametrize("rows", [3, 300])
@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("name", ["chômage", "año", "£ rate", "inflação", "it’s – 5 °C", "Café €"])
def test_names_survive_what_excel_and_windows_write(tmp_path, name, encoding, rows):
    lines = [f"{1700 + i},{i / 7:.4f},{-i}\r\n" for i in range(rows)]
    is_guessed = encoding == "cp1252"
    with pytest.warns(UserWarning, match="not UTF-8") if is_guessed else nullcontext():
        table = read(tmp_path, f"year,a,{name}\r\n" + "".join(lines), encoding)
    assert list(table) == ["a", name]
