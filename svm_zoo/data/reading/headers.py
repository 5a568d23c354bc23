"""Which of the rows above a table's numbers holds the names of its series."""

from collections.abc import Sequence

from svm_zoo.data.date_formats import looks_like_date
from svm_zoo.data.dates import names_dates
from svm_zoo.data.reading import series_names
from svm_zoo.data.reading.grids import Row
from svm_zoo.data.reading.numerals import is_number

_LEAST_IN_A_BLOCK = 3  # rows


def names_row(head: list[Row], series: Sequence[int], dates: int | None) -> Row:
    """``head`` has the rows above the data, and ``series`` the columns that hold numbers.

    In a block of metadata each row has a key, such as "Unit" or "Series ID", before its values.
    """

    def key(row: Row) -> str:
        return row.text(dates if dates is not None and dates < series[0] else 0) * (series[0] > 0)

    def could_be_names(row: Row) -> bool:
        cells = [row.text(i) for i in series]
        is_other = any(map(looks_like_date, cells)) or all(map(is_number, cells))
        repeats = len(cells) > 1 and len(set(cells)) == 1
        is_attribute = row not in dated and series_names.is_attribute(key(row))
        describes = is_attribute or all(map(series_names.is_unit, cells))
        return not (is_other or repeats or describes)

    full = [row for row in head if all(row.at(i) != "" for i in series)]
    width = max(len(row.cells) for row in head)
    others = [i for i in range(width) if dates is None or i not in series]
    dated = [row for row in head if any(names_dates(row.at(i)) for i in others)]
    possible = list(filter(could_be_names, full))
    block = [row for i, row in enumerate(head) if row.line == head[-1].line - (len(head) - 1 - i)]
    near = [row for row in possible if row in block]
    strong = [row for row in dated if row in possible or (row in full and not near)]
    if strong:
        return strong[-1]
    if near == head[-1:]:
        return near[0]
    coded = [row for row in possible if series_names.is_code(key(row))]
    titled = [row for row in possible if series_names.is_name(key(row))]
    keyless = [row for row in possible if not key(row)] * (series[0] > 0)
    if any(map(key, near)):  # just above such a row, one with no key could be a title
        keyless = [row for row in keyless if len(head) - head.index(row) >= _LEAST_IN_A_BLOCK]
    for row in *coded, *titled, *keyless:
        if len({row.text(i) for i in series}) == len(series):
            return row
    if len(near) > 1:
        shown = ", ".join(f"{row.line} ({row.text(series[0])!r})" for row in near)
        raise ValueError(
            f"Lines {shown} could each hold the columns' names. Keep one, or name its line, as in "
            f"header={near[-1].line}."
        )
    plain = [row for row in full if not series_names.is_attribute(key(row))]
    if len(block) > 1 and full and not (possible or plain):
        raise ValueError(
            f"No line names the series: line {full[-1].line} gives their {key(full[-1])!r}. Add a "
            f"row of names, or name a line, as in header={full[-1].line}."
        )
    return (near or possible or plain or full or dated or head)[-1]


def told_apart(top: Row, above: list[Row], columns: Sequence[int]) -> dict[int, str]:
    """The columns' names. One that repeats takes on the words above it, as under a merged cell."""
    names = {i: top.text(i) for i in columns}
    repeated = [i for i, name in names.items() if name and list(names.values()).count(name) > 1]
    above = [row for i, row in enumerate(above) if row.line == top.line - len(above) + i]
    for merged in False, True:
        longer = {i: names[i] for i in repeated}
        for row in reversed(above):
            for i in repeated:
                words = [row.text(j) for j in range(0 if merged else i, i + 1) if row.text(j)]
                longer[i] = " ".join([*words[-1:], longer[i]])
            if len(set(longer.values())) == len(longer) and (merged or _is_full(above, repeated)):
                return names | longer
    return names


def _is_full(rows: list[Row], columns: Sequence[int]) -> bool:
    return all(any(row.text(i) for row in rows) for i in columns)
