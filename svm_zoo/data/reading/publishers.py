"""The layouts of particular publishers. ``read_table`` takes FRED's and the JLN indexes' files."""

import re
import warnings
from itertools import takewhile

import numpy as np
import pandas as pd

from custom_steps.kernels import Array
from svm_zoo.data import checks
from svm_zoo.data.dates import with_time_index
from svm_zoo.data.preparing import transformations
from svm_zoo.data.reading.grids import FilePath, Grid, Row, checked_file, read_grid
from svm_zoo.data.reading.layout import is_data
from svm_zoo.data.reading.numerals import MISSING, is_number, read_number
from svm_zoo.data.reading.tables import reading, table_of
from svm_zoo.data.reading.typed_files import format_of

_FRENCH_MISSING = (-99.99, -999)
# Each series' column of dates, its own column, and words that its heading must hold.
_SHILLER = {
    "real_house_price": (0, 1, "Real Home Price"),
    "nominal_house_price": (7, 8, "Nominal Home Price"),
    "consumer_prices": (13, 14, "Consumer Price"),
}


def read_fred(path: FilePath, transform: bool = True, *, sheet: str | None = None) -> pd.DataFrame:
    """Read any vintage of FRED-MD or FRED-QD (McCracken and Ng), and apply its codes.

    Differencing uses up the first two rows. A download from FRED itself has no codes, and is read
    as it is.
    """
    checks.known("transform", transform, (True, False))
    with reading(path) as file:
        grid = read_grid(file, sheet)
        labels = {row.line: _label(row) for row in grid.rows}
        rows = [row for row in grid.rows if labels[row.line] not in ("transform", "factors")]
        # In a short file, nothing else would say that the month comes first.
        dates = [label for label in labels.values() if label[:1].isdigit()]
        as_published = all(re.fullmatch(r"\d\d?/0?1/\d{4}", date) for date in dates)
        table = table_of(grid._replace(rows=rows), date_format="%m/%d/%Y" if as_published else None)
        coded = [row for row in grid.rows if labels[row.line] == "transform"]
        if not transform or not coded:
            if transform and "sasdate" in labels.values():
                raise ValueError("The row of codes is gone. Restore it, or set transform=False.")
            return table
        names = next(x for x in rows if table.columns[-1] in map(x.text, range(len(x.cells))))
        written = {names.text(i): coded[0].text(i) for i in range(len(names.cells))}
        numeric = table.select_dtypes("number").columns
        codes = {name: read_number(written.get(name, ""), ".") for name in numeric}
        for name in (name for name, code in codes.items() if code not in range(1, 8)):
            raise ValueError(f"The code of {name!r} must be 1 to 7, not {written.get(name)!r}.")
        return transformations.transform(table, {k: int(code or 0) for k, code in codes.items()})


def has_fred_codes(path: FilePath, sheet: str | None, encoding: str | None) -> bool:
    if format_of(checked_file(path)):
        return False
    with reading(path) as file, warnings.catch_warnings(action="ignore"):
        return "transform" in map(_label, read_grid(file, sheet, encoding).rows)


def _label(row: Row) -> str:
    return row.text(0).lower().rstrip(": ")


def read_french(path: FilePath, table: int | str = 0) -> pd.DataFrame:
    """Read one table of a CSV file from Kenneth French's data library, with NaN for −99.99.

    ``table`` is its position from 0, or words that only its title has. The first holds the
    value-weighted returns.
    """
    with reading(path) as file:
        grid = read_grid(file)
        found: list[tuple[str, list[Row]]] = []
        prose: list[Row] = []
        for row in grid.rows:
            if row.text(0) == "" and not any(map(is_number, row.cells)):
                close = [x for i, x in enumerate(prose) if x.line == row.line - len(prose) + i]
                words = (x.text(i) for x in close for i in range(len(x.cells)))
                found.append((" ".join(" ".join(words).split()), [row]))
                prose = []
            elif found and (row.text(0).isdigit() or is_data(row)):
                found[-1][1].append(row)
            else:
                prose.append(row)
        if not found:
            raise ValueError("This has none of the library's tables. Try `read_table`.")
        chosen = [
            rows
            for i, (title, rows) in enumerate(found)
            if table == i or (isinstance(table, str) and table.lower() in title.lower())
        ]
        if len(chosen) != 1:
            titles = "; ".join(f"{i}: {x[:90] or 'untitled'}" for i, (x, _) in enumerate(found))
            raise ValueError(f"table={table!r} must pick one of these. {titles}.")
        top, *body = chosen[0]
        dated = Grid([Row(top.line, ["date", *top.cells[1:]]), *body], grid.delimiter)
        if not any(row.text(0).isdigit() for row in body):
            raise ValueError("The first column holds no dates like 192607. Try `read_table`.")
        return table_of(dated, missing=_FRENCH_MISSING)


def read_shiller(path: FilePath) -> pd.DataFrame:
    """Read the monthly series, from 1953, of Robert Shiller's workbook of house prices."""
    with reading(path) as file:
        rows = read_grid(file, "Data").rows
        series = {name: _shiller_series(rows, *place) for name, place in _SHILLER.items()}
        return pd.DataFrame(series).rename_axis("date")


def _shiller_series(rows: list[Row], dates: int, values: int, words: str) -> pd.Series:
    top = list(takewhile(lambda row: not is_number(row.at(dates)), rows))
    heading = " ".join(" ".join(row.text(values) for row in top).split())
    if words.casefold() not in heading.casefold():
        raise ValueError(
            f"Column {values + 1} is not headed {words!r}, as in Fig3-1.xls. Copy the "
            "series into a plain table, and use `read_table`."
        )
    body = [row for row in rows[len(top) :] if row.text(values).lower() not in MISSING]
    years = _shiller_numbers(body, dates, "Date")
    levels = _shiller_numbers(body, values, words)
    monthly = years % 1 > 0  # a month is dated at its middle, and a year at its start
    if not monthly.any():
        raise ValueError(f"{words!r} has no monthly rows. Download Fig3-1.xls again.")
    months = np.floor(12 * (years[monthly] - 1970)).astype(int)
    index = pd.PeriodIndex.from_ordinals(months, freq="M")
    return with_time_index(pd.DataFrame(levels[monthly], index))[0]


def _shiller_numbers(body: list[Row], at: int, name: str) -> Array:
    numbers = [read_number(row.text(at), ".") for row in body]
    if None in numbers:
        row = body[numbers.index(None)]
        raise ValueError(
            f"Column {at + 1} ({name}) holds {row.text(at)!r} on line {row.line}. Write a plain "
            "number there, or clear that row's value."
        )
    return np.array(numbers, float)


def read_gvar(path: FilePath, *countries: str) -> pd.DataFrame:
    """Read countries' sheets of the GVAR database (Mohaddes and Raissi), side by side.

    Columns are named like ``"USA y"``, with the workbook's own spelling and units.
    """
    if not countries:
        raise ValueError("Name the countries' sheets, as in read_gvar(path, 'USA', 'CANADA').")
    with reading(path) as file:
        sheets = [table_of(read_grid(file, name)).add_prefix(f"{name} ") for name in countries]
        return pd.concat(sheets, axis=1)
