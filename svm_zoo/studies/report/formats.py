"""A table as CSV, Excel or LaTeX. In each, a user's text stays text."""

import codecs
import datetime
import io
import math
import numbers
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import openpyxl
import pandas as pd
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

from svm_zoo.data import calendar
from svm_zoo.sampling.store.reports import is_table

_AUTHOR = "svm-zoo"
_ABOUT = "docProps/core.xml"
_LATEX_MARK = f"% Written by {_AUTHOR}."
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_EXCEL_ROWS = 1_048_575
_EXCEL_COLUMNS = 16_384
_EXCEL_FIRST_YEAR = 1901
_EXCEL_WIDTH = 16  # letters
_ROWS_ON_A_PAGE = 40
_LATEX = {
    **{x: f"\\{x}" for x in "&%$#_{}"},
    **{x: f"{{{x}}}" for x in "[*`"},  # or they would join what stands before them
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"


def is_ours(old: bytes, new: bytes) -> bool:
    """Whether this module wrote a file. A CSV file has no room for a mark but its header."""
    file = io.BytesIO(old)
    if zipfile.is_zipfile(file):
        with zipfile.ZipFile(file) as book:
            about = book.read(_ABOUT) if _ABOUT in book.namelist() else b""
        return f">{_AUTHOR}<".encode() in about and b"lastModifiedBy" not in about
    is_same = old.startswith(codecs.BOM_UTF8) and _header(old) == _header(new)
    return is_same or is_table(old) or _LATEX_MARK.encode() in old


def _header(content: bytes) -> bytes:
    """Without the column that a table loses once its fit has converged."""
    return content.splitlines()[0].replace(b",converged", b"")


def as_csv(table: pd.DataFrame, digits: int = 6) -> bytes:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = table.set_axis(range(table.shape[1]), axis=1)
    for i in safe.select_dtypes(exclude=["number", "datetime", "bool"]):
        safe[i] = safe[i].map(_guarded)
    header = list(map(_guarded, table.columns))
    return safe.to_csv(index=False, header=header, float_format=f"%.{digits}g").encode("utf-8-sig")


def _guarded(cell: object) -> object:
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if risky else cell


def as_excel(table: pd.DataFrame, digits: int = 17) -> bytes:
    if len(table) > _EXCEL_ROWS or table.shape[1] > _EXCEL_COLUMNS:
        raise ValueError(
            f"Excel has no room for {len(table):,} rows of {table.shape[1]:,} columns. Select "
            "fewer, or write a .csv."
        )
    book = openpyxl.Workbook(write_only=True)
    file = io.BytesIO()
    book.properties.creator = _AUTHOR
    sheet = book.create_sheet()
    sheet.freeze_panes = "A2"
    sheet.sheet_format.defaultColWidth = _EXCEL_WIDTH
    for row in list(table.columns), *_rows(table):
        sheet.append([_cell(sheet, value, digits) for value in row])
    book.save(file)
    return file.getvalue()


def _cell(sheet: Any, value: Any, digits: int) -> Any:
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return _rounded(value, digits)
    if isinstance(value, datetime.datetime) and value.year >= _EXCEL_FIRST_YEAR:
        value = value.replace(tzinfo=None)
        return value.date() if value.time() == datetime.time() else value
    text = ILLEGAL_CHARACTERS_RE.sub(lambda x: f"_x{ord(x[0]):04X}_", calendar.written(value))
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "s"  # and not a formula or an error, as it would be by its looks
    return cell


def as_latex(table: pd.DataFrame, digits: int = 3) -> bytes:
    kind = "longtable" if len(table) > _ROWS_ON_A_PAGE else "tabular"
    sides = "".join("r" if pd.api.types.is_any_real_numeric_dtype(x) else "l" for x in table.dtypes)
    head, *body = (
        " & ".join(_typeset(cell, digits) for cell in row) + r" \\"
        for row in (list(table.columns), *_rows(table))
    )
    rule = r"\midrule" + (r" \endhead" if kind == "longtable" else "")
    lines = [
        rf"\begin{{{kind}}}{{{sides}}} {_LATEX_MARK}",
        r"\toprule",
        head,
        rule,
        *body,
        r"\bottomrule",
    ]
    return "\n".join([*lines, rf"\end{{{kind}}}", ""]).encode()


def _typeset(cell: Any, digits: int) -> str:
    if cell is None:
        return ""
    if isinstance(cell, numbers.Real) and not isinstance(cell, bool):
        return f"${_number(cell, digits)}$"
    text = " ".join(calendar.written(cell).split())
    return re.sub(r"-(?=-)|'(?=')|,(?=,)", r"\g<0>{}", "".join(map(_letter, text)))  # no ligatures


def _letter(letter: str) -> str:
    if letter in _GREEK:
        _, case, _, name = unicodedata.name(letter).lower().replace("lamda", "lambda").split()
        return f"$\\{name.title() if case == 'capital' else name}$"
    return _LATEX.get(letter, letter if letter.isprintable() else "")


def _number(value: Any, digits: int) -> str:
    if math.isinf(value):
        return ("-" if value < 0 else "") + r"\infty"
    if isinstance(value, numbers.Integral) or value == 0:
        return str(int(value))
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -5 < int(exponent) < 7:
        return f"{value:.{max(0, digits - 1 - int(exponent))}f}"
    return rf"{mantissa} \times 10^{{{int(exponent)}}}"


def _rounded(value: Any, digits: int) -> float:
    return float(value if isinstance(value, numbers.Integral) else f"{value:.{digits}g}")


def _rows(table: pd.DataFrame) -> Iterator[list[Any]]:
    """In Python's own types, with None for what is missing."""
    for row in table.itertuples(index=False, name=None):
        cells = (x.item() if isinstance(x, np.number | np.bool_) else x for x in row)
        yield [None if pd.isna(x) is True else x for x in cells]
