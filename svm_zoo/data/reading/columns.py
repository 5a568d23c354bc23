"""From a series' cells to its numbers."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from svm_zoo.data import checks
from svm_zoo.data.reading import numerals, series_names
from svm_zoo.data.reading.grids import Cell, as_text
from svm_zoo.data.reading.layout import Written

_SENTINELS = (-99.99, -999.0, -9999.0, -99999.0)
_MOST_ADVISED = 5


def as_table(
    series: list[Written],
    decimal: str | None,
    missing: Sequence[str | float],
    *,
    commas_divide: bool,
) -> pd.DataFrame:
    names = [x.name for x in series]
    series = _without_flags([x for x in series if not _holds_flags(x, names)] or series)
    if decimal is None:
        cells = (x for row in zip(*(x.cells for x in series), strict=True) for x in row)
        written = (cell for cell in cells if isinstance(cell, str))
        decimal = numerals.decimal_mark(written, commas_divide=commas_divide)
    marks = [str(mark) for mark in checks.names(missing)]
    return pd.concat([_column(x, decimal, marks) for x in series], axis=1)


def _holds_flags(column: Written, names: list[str]) -> bool:
    """A column with no number, which has no name or is named after the series beside it."""
    name = column.name
    is_named_so = series_names.is_flags(name) and any(
        x and name[:-1].lower().startswith(x.lower()) for x in names
    )
    return (is_named_so or not name) and not any(map(numerals.is_number, column.cells))


def _without_flags(series: list[Written]) -> list[Written]:
    found: dict[str, tuple[int, Cell]] = {}

    def plain(cell: Cell, line: int) -> Cell:
        value, flag = numerals.split_flag(cell) if isinstance(cell, str) else (cell, "")
        if flag:
            found.setdefault(flag, (line, cell))
        return value

    series = [x._replace(cells=list(map(plain, x.cells, x.lines))) for x in series]
    if found:
        line, cell = min(found.values(), key=lambda x: x[0])
        warnings.warn(
            f"The flags {checks.listed(list(found))} beside some values are left out, as in "
            f"{cell!r} on line {line}. The publisher's notes say what they mean.",
            stacklevel=2,
        )
    return series


def _column(series: Written, decimal: str, marks: list[str]) -> pd.Series:
    """Numbers; or text, if no cell is a number and every one holds a word or a unit."""
    name = series.name
    absent = numerals.MISSING | {mark.strip().lower() for mark in marks}
    cells = [np.nan if as_text(cell).lower() in absent else cell for cell in series.cells]
    values = [numerals.read_number(x, decimal) if isinstance(x, str) else x for x in cells]
    words = [str(cell) for cell, value in zip(cells, values, strict=True) if value is None]
    if words:
        only_words = all(value is None or np.isnan(value) for value in values)
        if only_words and all(any(map(str.isalpha, x)) or series_names.is_unit(x) for x in words):
            return pd.Series(cells, name=name, dtype=object)
        raise ValueError(
            f"Column {name!r} holds text on line {series.lines[values.index(None)]}: {words[0]!r}. "
            f"Write a plain number, like 1{decimal}5. If it marks a missing value, clear the cell, "
            f"or give read_table missing={_with_more(marks, words)}."
        )
    column = pd.Series(values, name=name, dtype=float)
    if marks:
        column = column.mask(column.isin([numerals.read_number(mark, ".") for mark in marks]))
    odd = column.isin(_SENTINELS)
    if odd.any() and 2 * column[~odd].min() > column[odd].max():
        warnings.warn(
            f"Column {name!r} holds {column[odd].iloc[0]:g}, far below its other values. If that "
            "marks a missing value, clear the cell, or give read_table "
            f"missing={[*marks, *(int(x) if x % 1 == 0 else x for x in set(column[odd]))]}.",
            stacklevel=2,
        )
    return column


def _with_more(marks: list[str], words: list[str]) -> list[str]:
    """Advice that dropped the marks already given would lead back to their error."""
    return [*marks, *list(dict.fromkeys(words))[:_MOST_ADVISED]]
