"""Dates given as arguments, read by the rules of a file's dates."""

import datetime
import re
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from svm_zoo.data import date_formats

CALENDAR_YEAR = "DEC"


class Span(NamedTuple):
    """The first and last moments of what a date names."""

    first: pd.Timestamp
    last: pd.Timestamp


def year_end_of(index: pd.Index) -> str:
    """The month in which the year of fiscal quarters, or of fiscal years, ends."""
    frequency = index.freqstr if isinstance(index, pd.PeriodIndex) else ""
    return frequency[-3:] if re.match(r"\d*[QY]-", frequency) else CALENDAR_YEAR


def spans(what: str, dates: Sequence[Any], year_end: str = CALENDAR_YEAR) -> list[Span | None]:
    """None for what is no date. Together, the dates settle the order of day and month."""
    texts = [_text(date) for date in dates]
    written = [text for text in texts if date_formats.looks_like_date(text)]
    try:
        days = dict(zip(written, date_formats.first_days(written), strict=True)) if written else {}
    except date_formats.AmbiguousDateError as error:
        raise _ambiguous(what, error.date, "its day or its month could come first") from None
    except ValueError:
        days = {}
    return [
        _span(what, date, text, days.get(text), year_end)
        for date, text in zip(dates, texts, strict=True)
    ]


def _text(date: Any) -> str:
    is_typed = isinstance(date, datetime.date | np.datetime64 | pd.Period)
    return "" if is_typed else str(date).strip().removesuffix(".0")


def _span(what: str, date: Any, text: str, day: pd.Timestamp | None, year_end: str) -> Span | None:
    if isinstance(date, pd.Period):
        return _of(date)
    if not text:
        return _moment(date)
    length = date_formats.length_of(text)
    if day is not None and length == "Q":
        return _of(pd.Period(f"{day.year}Q{day.quarter}", f"Q-{year_end}"))
    if day is not None:
        return _of(day.to_period(length))
    if length == "Y":
        return _of(pd.Period(text, f"Y-{year_end}"))
    if length is not None and text.isdigit():
        return _moment(text) if length == "D" else _of(pd.Period(f"{text[:4]}-{text[4:]}", "M"))
    if date_formats.could_be_date(text) and length is None:
        try:
            return _of(date_formats.from_text([text])[0])
        except ValueError:
            raise _ambiguous(what, text, "its decimals could be read in several ways") from None
    if re.fullmatch(r"\d\dQ[1-4]|[1-4]Q\d\d", text.upper()):
        return _of(pd.Period(text, f"Q-{year_end}"))
    with warnings.catch_warnings(action="ignore"):
        readings = {pd.to_datetime(text, errors="coerce", dayfirst=x) for x in (True, False)}
    if len(readings) > 1 and not text[:4].isdigit():
        raise _ambiguous(what, text, "its day or its month could come first")
    return _moment(text) if re.search(r"\d{4}", text) else None


def _moment(date: Any) -> Span | None:
    try:
        moment = pd.Timestamp(date)
    except ValueError:
        return None
    return None if moment is pd.NaT else Span(*[moment.tz_localize(None).floor("s")] * 2)


def _of(period: pd.Period) -> Span:
    return Span(period.start_time, period.end_time.floor("s"))


def _ambiguous(what: str, text: str, cause: str) -> ValueError:
    return ValueError(
        f"{what} is ambiguous as {text!r}: {cause}. Write it year first, like '2002-07' or "
        "'2002-07-31'."
    )
