"""A workbook's sheets, with their error cells, at a cost that a stray far cell does not raise."""

import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any
from xml.etree import ElementTree

import xlrd
from openpyxl.utils import column_index_from_string, get_column_letter
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

Cell = str | float
Lines = dict[int, list[Cell]]  # by their numbers, from 1

MAX_CELLS = 20_000_000
_ZIPPED = b"PK\x03\x04"
_BINARY = b"\xd0\xcf\x11\xe0"
SIGNATURES = _ZIPPED, _BINARY
_MOST_UNZIPPED = 1e9  # bytes
_SPARSE = 10  # places in the sheet's rectangle for each cell that holds something
_XML_CELL = re.compile(
    rb"<((?:\w+:)?c)\s([^<>]*?\br=[\"'])([A-Z]{1,3})(\d+)([\"'][^<>]*?)(?:/>|>(.*?)</\1>)", re.S
)
_XML_VALUE = re.compile(rb"<(?:\w+:)?(?:v|t)\b[^<>/]*>([^<]+)")
_XML_FORMULA = re.compile(rb"<(?:\w+:)?f\b")
_XML_TYPE = re.compile(rb"\bt=[\"'](\w+)")
_FAULTS = (
    *(CalamineError, xlrd.XLRDError, xlrd.compdoc.CompDocError, zipfile.BadZipFile),
    *(ElementTree.ParseError, struct.error, KeyError, IndexError, AssertionError),
)


@contextmanager
def sheets(content: bytes) -> Iterator[dict[str, Callable[[], Lines]]]:
    """For each worksheet, a function that reads it."""
    try:
        yield _zipped_sheets(content) if content.startswith(_ZIPPED) else _binary_sheets(content)
    except _FAULTS as error:
        raise ValueError(
            f"This is no readable workbook ({error}). Unzip an archive, or save the file again."
        ) from error


def refuse_too_many_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise ValueError(
            f"The table has {count:,} cells, past the limit of {MAX_CELLS:,}. Save the part that "
            "you need."
        )


def _binary_sheets(content: bytes) -> dict[str, Callable[[], Lines]]:
    options = {"on_demand": True, "ragged_rows": True, "ignore_workbook_corruption": True}
    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), **options)

    def value(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#ERROR!"))
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 1e6:
            return _cell(xlrd.xldate_as_datetime(cell.value, book.datemode))
        return _cell(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    def read(name: str) -> Lines:
        rows = enumerate(book.sheet_by_name(name).get_rows(), 1)
        return {line: list(map(value, row)) for line, row in rows if row}

    return {name: partial(read, name) for name in book.sheet_names()}


def _zipped_sheets(content: bytes) -> dict[str, Callable[[], Lines]]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    size = sum(x.file_size for x in archive.infolist())
    if size > _MOST_UNZIPPED:
        raise ValueError(
            f"Unzipped, this workbook has {size / 1e6:,.0f} MB, past the limit of "
            f"{_MOST_UNZIPPED / 1e6:,.0f} MB. Save the sheet that you need as CSV."
        )
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    parts = _parts(archive)

    def read(name: str) -> Lines:
        if name in parts:
            return _xml_sheet(book, archive, name, parts[name])
        return _lines(book, name)

    names = [x.name for x in book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet]
    return {name: partial(read, name) for name in names}


def _parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's place in an .xlsx file. Other formats have none."""
    places = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
    if "xl/workbook.xml" not in places:
        return {}
    book, links = (
        ElementTree.fromstring(archive.read(places[x]))
        for x in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    )
    targets = {x.get("Id"): posixpath.join("/xl", x.get("Target", "")).lower()[1:] for x in links}
    return {
        sheet.attrib["name"]: places[targets[link]]
        for sheet in book.iterfind(".//{*}sheet")
        for key, link in sheet.attrib.items()
        if key.endswith("}id") and targets.get(link) in places
    }


def _xml_sheet(book: CalamineWorkbook, archive: zipfile.ZipFile, name: str, part: str) -> Lines:
    """Calamine reads errors as empty cells, and fills the rectangle up to the farthest cell."""
    xml = archive.read(part)
    count = 0
    filled_rows = set()
    filled_columns = set()
    faults = {}
    for cell in _XML_CELL.finditer(xml):
        if not cell[6]:
            continue
        row = int(cell[4])
        column = column_index_from_string(cell[3].decode())
        count = count + 1
        filled_rows.add(row)
        filled_columns.add(column)
        kind = _XML_TYPE.search(cell[2] + cell[5])
        if kind and kind[1] == b"e":
            value = _XML_VALUE.search(cell[6])
            faults[row, column] = value[1].decode() if value else "#ERROR!"
        elif (not kind or kind[1] == b"n") and _lacks_its_value(cell[6]):
            faults[row, column] = "a formula that was saved without its value"
    rows = sorted(filled_rows)
    columns = sorted(filled_columns)
    refuse_too_many_cells(len(rows) * len(columns))
    if count and rows[-1] * columns[-1] > _SPARSE * count:
        packed = _lines(_packed(archive, part, xml, rows, columns), name)
        lines: Lines = {row: [] for row in rows}
        for line, cells in packed.items():
            for column, found in zip(columns, cells, strict=False):
                _put(lines[rows[line - 1]], column, found)
    else:
        lines = _lines(book, name)
    for (row, column), fault in faults.items():
        _put(lines.setdefault(row, []), column, fault)
    return lines


def _lacks_its_value(xml: bytes) -> bool:
    return bool(_XML_FORMULA.search(xml)) and not _XML_VALUE.search(xml)


def _packed(
    archive: zipfile.ZipFile, part: str, xml: bytes, rows: list[int], columns: list[int]
) -> CalamineWorkbook:
    """The workbook, with one sheet's empty rows and columns taken out."""
    lines = {str(row).encode(): str(i).encode() for i, row in enumerate(rows, 1)}
    letters = {
        get_column_letter(column).encode(): get_column_letter(i).encode()
        for i, column in enumerate(columns, 1)
    }

    def moved(cell: re.Match[bytes]) -> bytes:
        if not cell[6]:
            return b""
        place = letters[cell[3]] + lines[cell[4]]
        return b"<%b %b%b%b>%b</%b>" % (cell[1], cell[2], place, cell[5], cell[6], cell[1])

    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, _XML_CELL.sub(moved, xml) if name == part else archive.read(name))
    file.seek(0)
    return CalamineWorkbook.from_filelike(file)


def _lines(book: CalamineWorkbook, name: str) -> Lines:
    sheet = book.get_sheet_by_name(name)
    refuse_too_many_cells(sheet.total_height * sheet.total_width)
    rows = enumerate(sheet.to_python(skip_empty_area=False), 1)
    return {line: list(map(_cell, row)) for line, row in rows}


def _put(cells: list[Cell], column: int, value: Cell) -> None:
    if value != "":
        cells += [""] * (column - len(cells))
        cells[column - 1] = value


def _cell(value: Any) -> Cell:
    return float(value) if type(value) in (int, float) else str(value).strip()
