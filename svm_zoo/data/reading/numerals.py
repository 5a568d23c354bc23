"""Numbers as people write them, with either decimal mark."""

import re
from collections.abc import Iterable
from functools import lru_cache

MISSING = frozenset(
    (
        *("", ".", "..", "...", "…", ":", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "#nv"),
        *("nan", "nd", "n.d.", "null", "<na>"),
    )
)
# The marks that agencies set beside a value. None of them stands for thousands or millions.
_FLAGGED = re.compile(
    r"(.*?)( +(?!bn$)[bcdefinprsuz]{1,3}| *[(\[][A-Za-z]{1,3}[)\]]| *[*†‡]+| +[A-FPR]"
    r"|(?<=[\d.,]{2}\d)[A-FPRepr])"
)
_DECISIVE = 100  # cells
_SPELLINGS = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = "|".join(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+" for mark in thousands)
    plain = rf"(?:\d+[{decimal}]?\d*|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"[-+]?(?:{plain}|(?:{grouped})(?:[{decimal}]\d*)?)", re.ASCII)


_PATTERNS = {".": _pattern(".", ", '"), ",": _pattern(",", ". '")}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def read_number(text: str, decimal: str) -> float | None:
    """None if the text is no number. An accountant's (1.5) is negative."""
    text = text if text.isascii() else text.translate(_SPELLINGS)
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    return float(text.translate(_TO_PLAIN[decimal])) if _PATTERNS[decimal].fullmatch(text) else None


def is_number(cell: str | float) -> bool:
    """With either decimal mark, and with or without a flag."""
    return not isinstance(cell, str) or _is_written_number(cell)


def is_missing(text: str) -> bool:
    return split_flag(text)[0].lower() in MISSING


def split_flag(text: str) -> tuple[str, str]:
    """A number or a mark of a missing one, and the flag beside it, if it has one."""
    match = None if text[-1:].isdigit() else _FLAGGED.fullmatch(text)
    if match and (match[1] in MISSING or _is_plain_number(match[1])):
        return match[1], match[2].strip()
    return text, ""


@lru_cache(maxsize=2**14)  # a table in long form repeats its words in every row
def _is_written_number(text: str) -> bool:
    return _is_plain_number(split_flag(text)[0])


def _is_plain_number(text: str) -> bool:
    return bool(_PATTERNS["."].fullmatch(text)) or any(
        read_number(text, mark) is not None for mark in ".,"
    )


def decimal_mark(cells: Iterable[str], *, commas_divide: bool) -> str:
    """The mark under which more cells are numbers. Where no cell tells, none may depend on it."""
    lead = 0
    told = False
    doubtful = []
    for cell in cells:
        if abs(lead) > _DECISIVE:
            break
        with_point = read_number(cell, ".")
        with_comma = read_number(cell, ",")
        if (with_point is None) != (with_comma is None):
            lead = lead + (1 if with_comma is None else -1)
            told = True
        elif with_point != with_comma and not (commas_divide and "," not in cell):
            doubtful.append(cell)
        elif with_point != with_comma:
            lead += 1
    if doubtful and not told and not lead:
        raise ValueError(
            f"The number {doubtful[0]!r} is ambiguous: its mark could set off decimals or "
            "thousands. Write it plainly, or give read_table decimal='.' or decimal=','."
        )
    return "." if lead >= 0 else ","
