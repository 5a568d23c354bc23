"""Tables with a row for each series and date, and those that stack several frequencies."""

import re
import unicodedata
import warnings
from collections import Counter

from svm_zoo.data import date_formats
from svm_zoo.data.dates import names_dates
from svm_zoo.data.reading import series_names
from svm_zoo.data.reading.grids import Cell, as_text
from svm_zoo.data.reading.layout import Layout, Written
from svm_zoo.data.reading.numerals import is_missing, is_number
from svm_zoo.data.reading.workbooks import refuse_too_many_cells

_VALUES = re.compile(
    r"(?:obs(?:ervation)?|data)?[ _.]?(?:values?|valeur|valore?|wert|waarde)|observation", re.I
)


def at_one_frequency(layout: Layout, frequency: str | None) -> Layout:
    """The rows of the frequency chosen, and the series that have values in them."""
    if layout.dates is None:
        return layout
    kinds = date_formats.frequencies(layout.dates)
    counts = Counter(filter(None, kinds.values()))
    if len(counts) < 2:
        return layout
    if frequency not in counts:
        held = ", ".join(f"{count} {kind}" for kind, count in counts.items())
        raise ValueError(
            f"The dates are of several frequencies: {held}. Choose one, as in "
            f"frequency={counts.most_common(1)[0][0]!r}."
        )
    # A label that is no date stays, to be refused.
    rows = [i for i, date in enumerate(layout.dates) if kinds[date] in (frequency, None)]
    series = [
        Written(x.name, [x.cells[i] for i in rows], [x.lines[i] for i in rows])
        for x in layout.series
    ]
    held_there = [x for x in series if not all(is_missing(as_text(cell)) for cell in x.cells)]
    return layout._replace(series=held_there or series, dates=[layout.dates[i] for i in rows])


def widened(layout: Layout) -> Layout:
    """With a column for each series. A table that has one already stays as it is."""
    dates = layout.dates
    if dates is None:
        return layout
    days = {date: i for i, date in enumerate(dict.fromkeys(dates))}
    if len(days) == len(dates) and not layout.is_stamped:
        return layout
    columns = [x for x in layout.series if not _tells_the_date(x)]
    values = [x for x in columns if _VALUES.fullmatch(x.name) and any(map(is_number, x.cells))]
    if not values and 3 * len(days) <= 2 * len(dates):  # a panel, and not a date typed twice
        values = [x for x in columns if _is_numeric(x)]
    labels = [x for x in columns if x not in values and not series_names.is_flags(x.name)]
    if not values or not labels:
        return layout
    # What follows the values tells of single values as a rule, unless the series need it.
    before = [x for x in labels if columns.index(x) < columns.index(values[0])]
    is_enough = len(set(zip(dates, *(x.cells for x in before), strict=True))) == len(dates)
    labels = before if before and is_enough else labels
    rows: dict[tuple[Cell, ...], dict[int, int]] = {}
    for row, key in enumerate(zip(*(x.cells for x in labels), strict=True)):
        earlier = rows.setdefault(key, {}).setdefault(days[dates[row]], row)
        if earlier != row:
            raise ValueError(
                f"The date {dates[row]} is a duplicate: lines {values[0].lines[earlier]} and "
                f"{values[0].lines[row]} are of one series. Keep one of them."
            )
    is_like_notes = len(rows) > len(dates) / 2 or not all(map(any, rows))
    if is_like_notes and len(days) > 0.9 * len(dates):
        return layout  # a date was typed twice
    refuse_too_many_cells(len(rows) * len(values) * len(days))
    keys = [list(map(as_text, key)) for key in rows]
    names = series_names.from_labels([x.name for x in labels], keys)
    _warn_of_spellings(keys)
    series = []
    for name, places in zip(names, rows.values(), strict=True):
        for column in values:
            cells = [column.cells[places[i]] if i in places else "" for i in range(len(days))]
            lines = [column.lines[places.get(i, 0)] for i in range(len(days))]
            is_general = len(values) == 1 and _VALUES.fullmatch(column.name)
            series.append(Written(name if is_general else f"{name} {column.name}", cells, lines))
    return Layout(series, list(days))


def _warn_of_spellings(keys: list[list[str]]) -> None:
    seen: dict[str, str] = {}
    for label in map(", ".join, keys):
        plain = unicodedata.normalize("NFKC", label).casefold().replace(".,", ",").rstrip(".")
        earlier = seen.setdefault(plain, label)
        if earlier != label:
            warnings.warn(
                f"{earlier!r} and {label!r} are read as two series. If not, spell them alike.",
                stacklevel=2,
            )


def _tells_the_date(column: Written) -> bool:
    return names_dates(column.name) or date_formats.looks_like_date(as_text(column.cells[0]))


def _is_numeric(column: Written) -> bool:
    filled = [cell for cell in column.cells if not is_missing(as_text(cell))]
    return 2 * sum(map(is_number, filled)) > len(filled)
