"""Tables with their dates across the top, and a row for each series."""

import re
import warnings
from itertools import pairwise

from svm_zoo.data import checks
from svm_zoo.data.date_formats import could_be_date, looks_like_date
from svm_zoo.data.dates import joined_parts, names_dates
from svm_zoo.data.reading import series_names
from svm_zoo.data.reading.grids import Grid, Row
from svm_zoo.data.reading.layout import EXAMINED, Layout, Written, given_header, is_mostly
from svm_zoo.data.reading.numerals import is_missing, is_number

_REMARK = re.compile(r"\s*(?:\[.*\]|\(.*\)|\*+| [A-Za-z])$")  # as in "1990 [YR1990]" or "2024 p"


def across(grid: Grid, header: int | None) -> Layout | None:
    """None if the dates do not run across."""
    first = 0 if header is None else grid.rows.index(given_header(grid.rows, header))
    for at in range(first, min(len(grid.rows), EXAMINED if header is None else first + 1)):
        top = grid.rows[at]
        below = grid.rows[at + 1 :]
        labels = [_date(top.text(i)) for i in range(len(top.cells))]
        dates = {i: label for i, label in enumerate(labels) if could_be_date(label)}
        joined = _with_parts(dates, below[0]) if below else None
        if joined:
            dates = joined
            below = below[1:]
        above = grid.rows[at - 1] if at and header is None else None
        if _is_a_row_of_dates(top, dates, above, below[:EXAMINED]):
            return _layout(top, dates, below, is_delimited=grid.delimiter is not None)
        if sum(map(is_number, top.cells)) > 1:
            break
    return None


def _date(text: str) -> str:
    return _REMARK.sub("", text)


def _with_parts(years: dict[int, str], parts: Row) -> dict[int, str]:
    """Years over their months or quarters. A merged year is written once."""
    dates = {}
    year = ""
    for i in range(len(parts.cells)):
        year = years.get(i, year)
        date = joined_parts(year, _date(parts.text(i))) if year.isdigit() else None
        if date:
            dates[i] = date
    return dates if len(dates) > 1 else {}


def _is_a_row_of_dates(
    top: Row, dates: dict[int, str], above: Row | None, below: list[Row]
) -> bool:
    if len(set(dates.values())) < 2:
        return False
    data = [row for row in below if any(is_number(row.at(i)) for i in dates)]
    if not data or 2 * len(dates) < sum(cell != "" for cell in top.cells[min(dates) :]):
        return False
    if any(is_mostly(looks_like_date, data, i) for i in list(dates)[:2]):
        return False  # a row of data that starts with its date, and its year beside it
    for i in range(min(dates)):
        is_unique = len({row.text(i) for row in data}) == len(data)
        if is_unique and is_mostly(could_be_date, data, i) and (i == 0 or names_dates(top.at(i))):
            return False  # the dates run down
    if any(map(looks_like_date, dates.values())):
        return True
    # Bare years could be the first row of a table's values.
    steps = {float(b) > float(a) for a, b in pairwise(x.replace(",", ".") for x in dates.values())}
    is_named = above is not None and len({above.text(i) for i in dates} - {""}) == len(dates)
    return len(steps) == 1 and not is_named and not any(map(is_number, top.cells[: min(dates)]))


def _layout(top: Row, dates: dict[int, str], below: list[Row], *, is_delimited: bool) -> Layout:
    def has_values(row: Row) -> bool:
        cells = [row.text(i) for i in dates if row.text(i)]
        return any(map(is_number, cells)) or (len(cells) > 1 and all(map(is_missing, cells)))

    start = min(dates)
    last = max(dates)
    body = [row for row in below if has_values(row) and row.cells != top.cells]
    for row in body if is_delimited else ():
        if len(row.cells) <= last or any(x != "" for x in row.cells[len(top.cells) + 1 :]):
            _refuse_ragged(top, row)
    for i in (i for i in range(start, max(len(row.cells) for row in body)) if i not in dates):
        held = [row for row in body if is_number(row.at(i))]
        if held:
            if not top.text(i) or top.text(i)[0].isdigit():
                raise ValueError(
                    f"Cannot read {top.text(i)!r} on line {top.line} as a date, and line "
                    f"{held[0].line} has {held[0].text(i)!r} under it. Correct the date, and quote "
                    "numbers that hold the delimiter."
                )
            message = f"Column {checks.listed([top.text(i)])} is no date, and is left out."
            warnings.warn(message, stacklevel=2)
    names = series_names.from_labels(
        *_labels(top, body, range(start) or range(last + 1, max(len(x.cells) for x in body)))
    )
    series = [
        Written(name, [row.at(i) for i in dates], [row.line] * len(dates))
        for name, row in zip(names, body, strict=True)
    ]
    return Layout(series, list(dates.values()))


def _refuse_ragged(top: Row, row: Row) -> None:
    raise ValueError(
        f"Line {row.line} has {len(row.cells)} cells, and the row of dates {len(top.cells)}. Give "
        "every row a cell for each date, and quote numbers that hold the delimiter."
    )


def _labels(top: Row, body: list[Row], columns: range) -> tuple[list[str], list[list[str]]]:
    keys = [top.text(i) for i in columns]
    labels: list[list[str]] = []
    for row in body:
        cells = [row.text(i) for i in columns]
        merged = next((i for i, cell in enumerate(cells) if cell), 0)  # with the row above
        labels.append((labels[-1][:merged] if labels else cells[:merged]) + cells[merged:])
    # Several labels may share one cell, under their keys: "freq,unit,geo".
    if len(columns) == 1 and {row[0].count(",") for row in labels} == {keys[0].count(",")}:
        return keys[0].split(","), [row[0].split(",") for row in labels]
    return keys, labels
