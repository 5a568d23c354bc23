"""Telling a grid's header and data from its titles and notes, where the dates run down."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

from svm_zoo.data import checks, date_formats
from svm_zoo.data.date_formats import could_be_date, looks_like_date
from svm_zoo.data.dates import from_parts, from_unnamed_parts, names_dates
from svm_zoo.data.reading import headers, series_names
from svm_zoo.data.reading.grids import Cell, Grid, Row, as_text
from svm_zoo.data.reading.numerals import is_missing, is_number

EXAMINED = 200  # rows, among which the data must start


class Written(NamedTuple):
    """A series as the file has it."""

    name: str
    cells: Sequence[Cell]
    lines: Sequence[int]


class Layout(NamedTuple):
    series: list[Written]
    dates: list[str] | None
    is_stamped: bool = False  # whether the rows also carry another date, such as their release's


def find_layout(grid: Grid, header: int | None = None, date_column: str | None = None) -> Layout:
    """Rows that hold no number are passed over. One that does is read, refused or reported."""
    top = _header(grid.rows) if header is None else given_header(grid.rows, header)
    below = [row for row in grid.rows if row.line > top.line and row.cells != top.cells]
    data = [row for row in below[:EXAMINED] if is_data(row)] or below
    if not data:
        raise ValueError(f"There are no data under the header on line {top.line}.")
    dated = [i for i in range(len(top.cells)) if is_mostly(looks_like_date, data, i)]
    dates = _date_column(top, data, below, dated, date_column)
    body: list[Row] = []
    rest: list[Row] = []
    for row in below:
        is_heading = not body and dates is None and _is_heading(row)
        (body if _belongs(row, dates, len(top.cells)) and not is_heading else rest).append(row)
    if not body:
        raise ValueError(
            f"Cannot read {data[0].text(dates or 0)!r} on line {data[0].line} as a date or a "
            "number. Write the dates like 1960-01, or give read_table `header` or `date_column`."
        )
    _report_the_rest(rest, body, dates)
    if grid.delimiter is not None:
        _refuse_ragged(top, body)
    width = max(len(row.cells) for row in (top, *body))
    used = [i for i in range(width) if any(row.at(i) != "" for row in (top, *body))]
    others = [i for i in dated if i != dates]
    stamps = [i for i in others if not any(map(str.isalpha, data[-1].text(i)[:9]))]
    used = [i for i in used if i != dates and i not in stamps]
    names = headers.told_apart(top, [row for row in grid.rows if row.line < top.line], used)
    head = [row for row in grid.rows if row.line < body[0].line]
    names |= {i: _stepped(head, body, i) for i, name in names.items() if i and not name}
    lines = [row.line for row in body]
    series = [Written(name, [row.at(i) for row in body], lines) for i, name in names.items()]
    if dates is None:
        parts, labels = from_parts({x.name: x.cells for x in series})
        if labels is None and len(series) > 2:
            labels = from_unnamed_parts(series[0].cells, series[1].cells)
            return Layout(series[2:] if labels else series, labels)
        return Layout([x for x in series if x.name not in parts], labels)
    undated = [row.line for row in body if not row.text(dates)]
    if undated:
        raise ValueError(f"Line {undated[0]} has no date. Fill it in, or remove the line.")
    return Layout(series, [row.text(dates) for row in body], bool(stamps))


def _is_heading(row: Row) -> bool:
    """Such as the units under the names, in a table with no one column of dates."""
    words = [row.text(i) for i in range(len(row.cells)) if row.text(i)]
    if any(is_number(x) or is_missing(x) for x in words):
        return False
    return not row.text(0) or all(map(series_names.is_unit, words))


def _stepped(head: list[Row], body: list[Row], column: int) -> str:
    """A series' name that stands on a line of its own, as a part's does under a total's."""
    words = [row.text(column) for row in head if row.text(column)]
    words = [x for x in words if not (is_number(x) or series_names.is_unit(x))]
    return words[-1] if words and any(is_number(row.at(column)) for row in body) else ""


def is_data(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell != ""]
    words = [str(cell) for cell in filled if not is_number(cell)]
    numbers = len(filled) - len(words)
    if not numbers:
        return False
    if any(map(looks_like_date, words)):
        return True
    has_year = numbers > 1 and any(could_be_date(as_text(cell)) for cell in filled)
    is_numeric = numbers == len(filled) or numbers > max(1, (len(filled) - 1) / 2)
    return (has_year or is_numeric) and not any(map(names_dates, words))


def is_mostly(test: date_formats.Test, rows: Sequence[Row], column: int) -> bool:
    rows = rows[-50:]  # past any block of metadata
    return 2 * sum(test(row.text(column)) for row in rows) >= len(rows)


def given_header(rows: list[Row], line: int) -> Row:
    checks.whole_number("header", line, 1)
    found = [row for row in rows if row.line == line]
    if not found:
        raise ValueError(f"header={line} names an empty line. Count the lines from 1.")
    return found[0]


def _header(rows: list[Row]) -> Row:
    data = [row for row in rows[:EXAMINED] if is_data(row)]
    if not data:
        raise ValueError(
            "No table of numbers was found. It needs a row of names, and then a row for each date. "
            "If it has those, give read_table `header` and `delimiter`."
        )
    widest = max(sum(cell != "" for cell in row.cells) for row in data)
    data = [row for row in data if widest == 1 or sum(cell != "" for cell in row.cells) > 1]
    columns = sorted({i for row in data for i, cell in enumerate(row.cells) if cell != ""})
    tests = looks_like_date, could_be_date
    dates = next((i for test in tests for i in columns if is_mostly(test, data, i)), None)
    if dates is not None:
        data = [row for row in data if _is_dated(row, dates)]
    head = [
        row
        for row in rows[: rows.index(data[0])]
        if dates is None or not could_be_date(row.text(dates))
    ]
    if all(is_data(row) and not any(map(names_dates, row.cells)) for row in head):
        raise ValueError("The table starts with data, not with names. Add a row of names on top.")
    series = [i for i in columns if i != dates and any(is_number(row.at(i)) for row in data)]
    # A first column of row numbers often has no name.
    series = series[1:] if series[:1] == [columns[0]] and len(series) > 1 else series
    return headers.names_row(head, series or columns[-1:], dates)


def _date_column(
    top: Row, data: list[Row], below: list[Row], dated: list[int], name: str | None
) -> int | None:
    names = [top.text(i) for i in range(len(top.cells))]
    if name is not None:
        checks.known("date_column", name, names)
        return names.index(name)
    named = [i for i, x in enumerate(names) if names_dates(x) and is_mostly(bool, data, i)]
    numbered = [i for i in named if i not in dated and is_mostly(could_be_date, data, i)]
    if not dated or (len(dated) == 1 and not numbered):
        return dated[0] if dated else named[0] if len(named) == 1 else None
    counts = {i: len(set(filter(could_be_date, (x.text(i) for x in below)))) for i in dated}
    most = max(counts.values())
    counts |= {i: len(set(filter(could_be_date, (x.text(i) for x in below)))) for i in numbered}
    choices = [i for i, count in counts.items() if count >= (most if i in numbered else 2)]
    choices = choices or dated[:1]
    rows = [row for row in data if all(could_be_date(row.text(i)) for i in choices)]
    if len(choices) == 1 or date_formats.agree([[x.text(i) for x in rows] for i in choices]):
        return max(choices, key=lambda i: counts[i])
    known = [i for i in choices if i in named]
    if len(known) != 1:
        raise ValueError(
            f"Several columns hold dates: {checks.listed([names[i] for i in choices])}. Name the "
            f"one that the values belong to, as in date_column={names[choices[0]]!r}."
        )
    return known[0]


def _is_dated(row: Row, dates: int) -> bool:
    """A label that starts with a digit is taken for a date, so that a mistyped one is refused."""
    return looks_like_date(row.text(dates)) or row.text(dates)[:1].isdigit()


def _has_numbers(row: Row, dates: int | None) -> bool:
    return any(is_number(cell) for i, cell in enumerate(row.cells) if i != dates)


def _belongs(row: Row, dates: int | None, width: int) -> bool:
    if not any(cell != "" for cell in row.cells[:width]):
        return False
    if dates is None:
        return is_data(row) or sum(cell != "" for cell in row.cells) > 1
    label = row.text(dates)
    if could_be_date(label):
        return True
    if _has_numbers(row, dates):
        return not label or _is_dated(row, dates) or (dates > 0 and is_data(row))
    # A numbered row whose values are all missing, and not a numbered footnote.
    others = (row.text(i) for i in range(len(row.cells)) if i != dates)
    return is_number(label) and all(map(is_missing, others))


def _report_the_rest(rest: list[Row], body: list[Row], dates: int | None) -> None:
    inside = range(body[0].line, body[-1].line)
    head = [row for row in rest if row.line < inside.start]
    is_metadata = len(head) > 1 and not all(_has_numbers(row, dates) for row in head)
    for row in rest:
        label = row.text(dates or 0)
        numbers = _has_numbers(row, dates)
        if row.line in inside and (numbers or is_number(label) or dates is None):
            raise ValueError(
                f"Cannot read {label!r} on line {row.line} as a date or a number. Correct it, or "
                "remove the line."
            )
        fred = " `read_fred` applies its codes." if label.lower().startswith("transf") else ""
        is_key = is_metadata and row in head and not any(map(str.isdigit, label))
        if numbers and (fred or not is_key):
            message = f"Line {row.line} ({label!r}) holds numbers but no date, and is left out."
            warnings.warn(message + fred, stacklevel=2)


def _refuse_ragged(top: Row, body: list[Row]) -> None:
    last = max(i for i, cell in enumerate(top.cells) if cell != "")
    for row in body:
        is_short = len(row.cells) <= last and not (
            row.cells[1:] == [] and looks_like_date(row.text(0))
        )
        if is_short or any(x != "" for x in row.cells[len(top.cells) :]):
            raise ValueError(
                f"Line {row.line} has {len(row.cells)} cells, and the header {len(top.cells)}. "
                "Give every row a cell for each column, and quote numbers that hold the delimiter."
            )
