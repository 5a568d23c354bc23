"""Reading a table from a file."""

import csv
from os import PathLike
from pathlib import Path

import pandas as pd

from svm_zoo.data.dates import with_time_index
from svm_zoo.data.panel import numeric_column

_MISSING = ["", ".", "NA", "N/A", "#N/A", "NaN", "nan"]
_LAYOUT = "a header row, dates in the first column, and commas between the columns"


def read_table(path: str | PathLike[str]) -> pd.DataFrame:
    """Read a UTF-8 CSV file with dates in its first column into a frame with a ``PeriodIndex``.

    Dates have the year first: ``1960-01``, ``196001``, ``1960m1``, ``1960Q1``, ``1960-01-31`` or
    ``1960``. Any other layout is refused, never guessed at: read such a file with pandas.
    """
    try:
        with Path(path).open(encoding="utf-8-sig", newline="") as file:
            rows = [[cell.strip() for cell in row] for row in csv.reader(file)]
    except (UnicodeDecodeError, csv.Error) as error:
        raise ValueError(f"{path} is not UTF-8 text. Save it as 'CSV UTF-8'.") from error
    numbered = [(line, row) for line, row in enumerate(rows, start=1) if any(row)]
    if len(numbered) < 2 or len(numbered[0][1]) < 2:
        raise ValueError(f"{path} must have {_LAYOUT}.")
    (_, header), *body = numbered
    for line, row in body:
        if len(row) != len(header):
            raise ValueError(
                f"Line {line} of {path} has {len(row)} cells, and the header {len(header)}. "
                f"The file must have {_LAYOUT}."
            )
    if header[0][:1].isdigit():
        raise ValueError(f"{path} starts with a date, not with names. It must have {_LAYOUT}.")
    cells = pd.DataFrame([row for _, row in body], dtype=object)
    cells = with_time_index(cells.mask(cells.isin(_MISSING)).set_index(0))
    cells = cells.set_axis(header[1:], axis=1)
    cells = cells.loc[:, (cells.columns != "") | cells.notna().any().to_numpy()]
    columns = [numeric_column(cells.iloc[:, i]) for i in range(cells.shape[1])]
    return pd.concat(columns, axis=1).rename_axis("date")
