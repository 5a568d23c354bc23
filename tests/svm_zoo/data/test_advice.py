"""Each refusal of a file is followed as a user would follow it, and that leads to the table."""

import ast
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import svm_zoo as sz

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
OPTION = re.compile(r"\b(\w+)=('[^']*'|\[.*?\]|\d+)")
MONTHS = pd.period_range("2018-01", periods=24, freq="M")
VALUES = 100 + np.arange(24) / 4


def lines(*rows):
    return "\n".join(rows) + "\n"


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def followed(path):
    """The table, and the options that the refusals led to. Each replaces any of its name."""
    options, seen = {}, set()
    while True:
        try:
            return sz.read_table(path, **options), options
        except ValueError as error:
            message = str(error)
        assert message not in seen, f"{options} led back to: {message}"
        seen.add(message)
        advice = OPTION.search(message.partition(": ")[2].partition(". ")[2])
        assert advice, f"no option is named in: {message}"
        options[advice[1]] = ast.literal_eval(advice[2])


REFUSED = {
    "two marks in two columns": (
        lines("date,a,b", "2018-01,x,1", "2018-02,2,y", "2018-03,z,3"),
        "missing",
        ["2018-01", "2018-02", "2018-03"],
    ),
    "day or month": (
        lines("date,a", "01/02/2019,1", "02/03/2019,2", "03/01/2019,3"),
        "date_format",
        ["2019-01", "2019-02", "2019-03"],
    ),
    "day or month, in a short year of the last century": (
        lines("date,a", "01/02/60,1", "02/03/60,2", "03/01/60,3"),
        "date_format",
        ["1960-01", "1960-02", "1960-03"],
    ),
    "day or month, with a time": (
        lines("date;a", "1. 2. 2019 00:00;1", "2. 3. 2019 00:00;2", "3. 1. 2019 00:00;3"),
        "date_format",
        ["2019-01", "2019-02", "2019-03"],
    ),
    "a month or a quarter after a comma": (
        lines("date;a", "2019,1;1", "2019,2;2", "2019,3;3"),
        "date_format",
        ["2019-01", "2019-02", "2019-03"],
    ),
    "decimals or thousands": (
        lines("date;a", "2018-01;1.234", "2018-02;2.345"),
        "decimal",
        ["2018-01", "2018-02"],
    ),
    "quarters and years": (
        lines("date,a", "2018,9", "2018Q1,1", "2018Q2,2", "2018Q3,3"),
        "frequency",
        ["2018Q1", "2018Q2", "2018Q3"],
    ),
    "weeks and a month": (
        lines("date,a", "2018-01-05,1", "2018-01-12,2", "2018-01-19,3", "2018-01,9"),
        "frequency",
        ["2018-01-05", "2018-01-12", "2018-01-19"],
    ),
    "two columns of dates": (
        lines("seen,due,a", "2018-01,2019-05,1", "2018-02,2019-06,2"),
        "date_column",
        ["2018-01", "2018-02"],
    ),
    "two rows of names": (
        lines("x,Output,Prices", "y,Goods,Food", "2018-01,1,2", "2018-02,3,4"),
        "header",
        ["2018-01", "2018-02"],
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_the_advice_leads_to_the_table(name, tmp_path):
    text, option, dates = REFUSED[name]
    (path := tmp_path / "t.csv").write_text(text)
    table, options = followed(path)
    assert list(options) == [option]
    assert list(map(str, table.index)) == dates


def test_the_advice_on_sheets_leads_to_the_larger(tmp_path):
    rows = [("date", "a"), *zip(map(str, MONTHS), VALUES, strict=True)]
    table, options = followed(workbook(tmp_path / "t.xlsx", few=rows[:3], many=rows))
    assert options == {"sheet": "many"}
    assert list(table["a"]) == list(VALUES)


@pytest.mark.parametrize(
    ("content", "wrong", "right"),
    [
        (b"date#a\n2018-01#1\n2018-02#2\n", {}, {"delimiter": "#"}),
        (b"date,a\n2018-01\n2018-02,1\n2018-03,2\n", {"delimiter": ";"}, {"delimiter": ","}),
        (b"date,a,\xe9\n2018-01,1,1\n2018-02,2,2\n", {"encoding": "utf-8"}, {"encoding": "cp1252"}),
        (b"date,a\n2018_01,1\n2018_02,2\n", {"header": 1}, {"date_format": "%Y_%m", "header": 1}),
        (b"date,a\n2018-01,1\n2018-02,2\n", {"frequency": "annual"}, {"frequency": None}),
        (b"date,a\n2018-01,1\n2018-02,2\n", {"sheet": "first"}, {"sheet": None}),
    ],
)
def test_an_option_whose_value_only_the_user_knows_is_named(content, wrong, right, tmp_path):
    (path := tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(ValueError, match=f"`{next(iter(right))}`|{next(iter(right))}="):
        sz.read_table(path, **wrong)
    assert list(sz.read_table(path, **right)["a"].dropna()) == [1, 2]


@pytest.mark.parametrize("month", ["{0.month}", "{0:%b}"])
def test_a_date_in_three_columns(month, tmp_path):
    days = pd.date_range("2019-01-01", periods=45)
    rows = (f"{x.day},{month.format(x)},{x.year},{i}.5" for i, x in enumerate(days))
    (path := tmp_path / "t.csv").write_text(lines("day,month,year,news", *rows))
    expected = pd.DataFrame({"news": np.arange(45) + 0.5}, days.to_period("D").rename("date"))
    pd.testing.assert_frame_equal(sz.read_table(path), expected)


@pytest.mark.parametrize("is_repeated", [True, False])
def test_years_and_months_with_no_names_over_a_row_of_units(is_repeated, tmp_path):
    rows = (
        f"{x.year if is_repeated or x.month == 1 else ''};{x.strftime('%B')};{value};+1.5"
        for x, value in zip(MONTHS, VALUES, strict=True)
    )
    head = "Table 1;;;", ";;Prices;Change", ";;2010=100;in (%)"
    (path := tmp_path / "t.csv").write_text(lines(*head, *rows))
    expected = pd.DataFrame({"Prices": VALUES, "Change": 1.5}, MONTHS.rename("date"))
    pd.testing.assert_frame_equal(sz.read_table(path), expected)


def test_a_mistyped_month_with_no_name_above_it_is_quoted(tmp_path):
    rows = "2018;January;1.5", "2018;Febuary;2.5", "2018;March;3.5"
    (path := tmp_path / "t.csv").write_text(lines(";;Prices", *rows))
    with pytest.raises(ValueError, match="Cannot read '2018 Febuary' as a date"):
        sz.read_table(path)


def test_a_day_may_follow_a_year_and_a_named_month(tmp_path):
    rows = "2018,Jan,30,1.5", "2018,Jan,31,2.5", "2018,Feb,1,3.5"
    (path := tmp_path / "t.csv").write_text(lines("year,month,day,news", *rows))
    assert list(map(str, sz.read_table(path).index)) == ["2018-01-30", "2018-01-31", "2018-02-01"]


@pytest.mark.parametrize("header", [None, 3])
def test_names_in_steps(header, tmp_path):
    head = [["Prices"], [], [None, "All", "Fuel"], [None] * 3 + ["Crops"], [None] * 4 + ["Grain"]]
    rows = [
        (x.strftime("%YM%m"), *(value + np.arange(4)))
        for x, value in zip(MONTHS, VALUES, strict=True)
    ]
    table = sz.read_table(workbook(tmp_path / "t.xlsx", only=head + rows), header=header)
    assert table.index.equals(MONTHS)
    assert table.iloc[0].to_dict() == {"All": 100, "Fuel": 101, "Crops": 102, "Grain": 103}


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2)])
def test_quarters_beside_their_years(order, tmp_path):
    quarters = pd.period_range("2015Q1", periods=16, freq="Q")
    rows = [("year", "year2", "index")]
    rows += [(str(x).lower(), x.year, 9672.17 + i) for i, x in enumerate(quarters)]
    table = sz.read_table(workbook(tmp_path / "t.xlsx", only=[[x[i] for i in order] for x in rows]))
    assert table.index.equals(quarters)
    assert table["index"].iloc[1] == pytest.approx(9673.17)
