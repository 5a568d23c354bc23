"""A file's cells, before anything is made of them."""

import csv
import io
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

import chardet

from svm_zoo.data import checks
from svm_zoo.data.date_formats import looks_like_date
from svm_zoo.data.reading import workbooks
from svm_zoo.data.reading.numerals import is_number
from svm_zoo.data.reading.workbooks import Cell

FilePath = str | os.PathLike[str]

MAX_MEGABYTES = 100
# Those that Excel and Windows write. A table has too few words to tell other code pages apart.
_ENCODINGS = "ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"
_SAMPLE_LINES = 200
_SAMPLE_CELLS = 20
_NOTED: ContextVar[list[Path]] = ContextVar("noted files")


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def text(self, column: int) -> str:
        return as_text(self.at(column))


class Grid(NamedTuple):
    """The rows that are not empty. A workbook has no ``delimiter``."""

    rows: list[Row]
    delimiter: str | None = None


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else str(cell).removesuffix(".0")


@contextmanager
def noting_files() -> Iterator[list[Path]]:
    """The files that any reader opens meanwhile."""
    noted: list[Path] = []
    token = _NOTED.set(noted)
    try:
        yield noted
    finally:
        _NOTED.reset(token)


def checked_file(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"Pass the path of a file, not a {type(path).__name__}.")
    path = Path(path).expanduser()
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Name a file in it.")
    size = path.stat().st_size / 1e6
    if size > MAX_MEGABYTES:
        raise ValueError(
            f"{path} has {size:,.0f} MB, past the limit of {MAX_MEGABYTES} MB. Save the columns "
            "that you need, or read it with pandas and pass the DataFrame."
        )
    _NOTED.get([]).append(path)
    return path


def read_grid(
    path: Path,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
) -> Grid:
    """By the file's content, whatever its extension says."""
    content = path.read_bytes()
    if not content:
        raise ValueError("The file is empty. Download or save it again.")
    if content.startswith(workbooks.SIGNATURES):
        return _sheet(content, sheet)
    if sheet is not None:
        raise ValueError("This is a text file, which has no sheets. Leave out `sheet`.")
    text = _decoded(content, encoding).lstrip("\ufeff").rstrip("\x1a")
    if text.lstrip()[:14].lower().startswith(("<!doctype", "<html", "<?xml")):
        raise ValueError("This is a web page, not a table. Download or save the data again.")
    if delimiter is not None and (not isinstance(delimiter, str) or len(delimiter) != 1):
        raise ValueError(f"delimiter must be one character, not {delimiter!r}.")
    delimiter = delimiter or _delimiter(text)
    return Grid(_split(text, delimiter), delimiter)


def _sheet(content: bytes, name: str | None) -> Grid:
    """The sheet named, or else the only one with numbers."""
    with workbooks.sheets(content) as sheets:
        if name is not None:
            checks.known("sheet", name, sheets)
        grids = {
            each: _filled([Row(*line) for line in sorted(read().items())])
            for each, read in sheets.items()
            if name in (each, None)
        }
    counts = {k: sum(is_number(x) for r in rows for x in r.cells) for k, rows in grids.items()}
    numeric = [k for k, count in counts.items() if count]
    if len(numeric) > 1:
        raise ValueError(
            f"Several sheets hold numbers: {checks.listed(numeric)}. Name one, as in "
            f"sheet={max(numeric, key=lambda k: counts[k])!r}."
        )
    return Grid(grids[numeric[0]] if numeric else [])


def _filled(rows: list[Row]) -> list[Row]:
    return [row for row in rows if any(cell != "" for cell in row.cells)]


def _decoded(content: bytes, encoding: str | None) -> str:
    if encoding is None:
        found = chardet.detect(content, max_bytes=len(content), include_encodings=_ENCODINGS)
        encoding = found["encoding"] or "utf-8"
        if not encoding.lower().startswith(("ascii", "utf")):
            warnings.warn(
                f"The file is not UTF-8, and was read as {encoding}. If its names look wrong, "
                "save it as 'CSV UTF-8', or give read_table its `encoding`.",
                stacklevel=2,
            )
    try:
        return content.decode(encoding)
    except (UnicodeDecodeError, LookupError) as error:
        raise ValueError(
            f"This is not {encoding} text. Save it as 'CSV UTF-8', or give read_table its "
            "`encoding`."
        ) from error


def _split(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        return _filled([Row(reader.line_num, [cell.strip() for cell in row]) for row in reader])
    except csv.Error as error:
        raise ValueError(f"Line {reader.line_num} is not delimited text: {error}.") from error


def _delimiter(text: str) -> str:
    """The one that leaves the most dates and numbers. Spaces are the last resort."""
    sample = "\n".join([line for line in text.splitlines() if line.strip()][:_SAMPLE_LINES])

    def score(delimiter: str) -> int:
        cells = (cell for row in _split(sample, delimiter) for cell in row.cells[:_SAMPLE_CELLS])
        return sum(is_number(cell) or looks_like_date(str(cell)) for cell in cells)

    best = max("\t;|,", key=score)
    return best if score(best) else " "
