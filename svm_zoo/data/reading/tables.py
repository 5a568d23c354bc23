"""Reading a table from a file."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd

from svm_zoo.data import checks, date_formats
from svm_zoo.data.dates import checked_frequency, frequency_of, with_time_index
from svm_zoo.data.reading import long_form, typed_files, wide_form
from svm_zoo.data.reading.columns import as_table
from svm_zoo.data.reading.grids import FilePath, Grid, checked_file, read_grid
from svm_zoo.data.reading.layout import find_layout

_WEEK = 7  # days
_LEAST_UNNAMED = 12  # numbers such as 1960.01, to be taken for dates with no name that says so


def read_table(
    path: FilePath,
    *,
    sheet: str | None = None,
    header: int | None = None,
    date_column: str | None = None,
    date_format: str | None = None,
    frequency: str | None = None,
    decimal: str | None = None,
    missing: Sequence[str | float] = (),
    encoding: str | None = None,
    delimiter: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, Stata, MATLAB or Parquet file into a frame, oldest date first.

    The layout is found from the file: the dates may run down or across, or the table be in long
    form. Where it is ambiguous, the error names the option to give. The index is a ``PeriodIndex``,
    and a table without dates has numbered rows.

    Parameters
    ----------
    sheet
        A workbook's sheet, or a MATLAB file's matrix, where several hold numbers.
    header
        The line that holds the columns' names, or the dates that run across, counted from 1.
    date_column, date_format
        The name of the dates' column, and their form for ``strptime``, such as ``"%d/%m/%Y"``.
        ``%q`` stands for a quarter.
    frequency
        ``"annual"``, ``"quarterly"``, ``"monthly"``, ``"weekly"`` or ``"daily"``, where the file
        has several.
    decimal
        ``"."`` or ``","``. The other one, spaces and apostrophes may then set off thousands.
    missing
        More marks of a missing value, such as ``["-", -999]``.
    encoding, delimiter
        Of a text file.
    """
    frequency = checked_frequency(frequency)
    with reading(path) as file:
        options = date_column, date_format, decimal, missing, frequency
        if typed_files.format_of(file):
            table = _typed_table(typed_files.read_typed(file, sheet, date_column), *options)
        else:
            table = table_of(read_grid(file, sheet, encoding, delimiter), header, *options)
        found = frequency_of(table.index)
        # Among other dates, a week's is known only as a day.
        if frequency not in (None, found) and (frequency, found) != ("daily", "weekly"):
            raise ValueError(
                f"Its rows are {found or 'not dated'}, and none is {frequency}. Leave out "
                "`frequency` here. To aggregate them, give it to `join_tables`, or under a "
                "study's [sample]."
            )
        return table


@contextmanager
def reading(path: FilePath) -> Iterator[Path]:
    """Names the file in any refusal."""
    file = checked_file(path)
    try:
        yield file
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None


def table_of(
    grid: Grid,
    header: int | None = None,
    date_column: str | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    missing: Sequence[str | float] = (),
    frequency: str | None = None,
) -> pd.DataFrame:
    checks.known("decimal", decimal, (None, ".", ","))
    layout = None if date_column else wide_form.across(grid, header)
    layout = layout or find_layout(grid, header, date_column)
    if not layout.series:
        raise ValueError(
            "The table has dates and nothing else. Add the series, or give read_table the "
            "`delimiter` that divides them."
        )
    if date_format is None:
        layout = long_form.at_one_frequency(layout, frequency)
    layout = long_form.widened(layout)
    table = as_table(layout.series, decimal, missing, commas_divide=grid.delimiter == ",")
    if layout.dates is not None:
        table = with_time_index(table.set_axis(date_formats.from_text(layout.dates, date_format)))
    return _without_row_numbers(_dated(table, None, date_format))


def _typed_table(
    table: pd.DataFrame,
    date_column: str | None,
    date_format: str | None,
    decimal: str | None,
    missing: Sequence[str | float],
    frequency: str | None,
) -> pd.DataFrame:
    """As it stands, or else by its layout, as a text file is."""
    if table.empty:
        raise ValueError("The table is empty. Download or save it again.")
    marks = checks.names(missing)
    if marks:
        table = table.mask(table.isin(marks))
    if not isinstance(table.index, pd.RangeIndex):
        return _dated(table, date_column, date_format)
    if sum(date_formats.could_be_date(str(name)) for name in table) < 2:
        with suppress(ValueError):
            return _dated(table, date_column, date_format)
    grid = typed_files.as_grid(table)
    return table_of(grid, 1, date_column, date_format, decimal, missing, frequency)


def _dated(table: pd.DataFrame, column: str | None, date_format: str | None) -> pd.DataFrame:
    """Find dates that are still among the columns. A first column can hold them under any name."""
    if column is not None:
        checks.known("date_column", column, table.columns)
        table = table.set_index(column)
        if not isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex):
            labels = [str(label).strip().removesuffix(".0") for label in table.index]
            table = table.set_axis(date_formats.from_text(labels, date_format))
    table = with_time_index(table)
    if not isinstance(table.index, pd.PeriodIndex) and table.shape[1] > 1:
        first = table.iloc[:, 0]
        dates = None
        if _counts(first):
            dates = date_formats.from_numbers(first.to_numpy(int), named=True)
        elif first.dtype.kind == "f" and len(first) >= _LEAST_UNNAMED:
            with suppress(ValueError):
                dates = date_formats.from_text(list(map(str, first)))
        if isinstance(dates, pd.PeriodIndex) and _are_consecutive(dates):
            table = with_time_index(table.iloc[:, 1:].set_axis(dates))
    return table.rename_axis("date" if isinstance(table.index, pd.PeriodIndex) else None)


def _are_consecutive(dates: pd.PeriodIndex) -> bool:
    steps = np.diff(np.sort(dates.asi8))
    return bool(((steps >= 1) & (steps <= (_WEEK if dates.freqstr == "D" else 1))).all())


def _counts(column: pd.Series) -> bool:
    """Whether the column holds whole numbers that only rise or only fall."""
    whole = column.dtype.kind == "f" and bool((column % 1 == 0).all()) and column.is_unique
    return whole and (column.is_monotonic_increasing or column.is_monotonic_decreasing)


def _without_row_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """R and pandas write them as a first column with no name."""
    if table.columns[0] == "" and _counts(table.iloc[:, 0]):
        table = table.iloc[:, 1:]
    if "" in table.columns:
        raise ValueError("A column holds values and has no name. Name it, or remove it.")
    return table
