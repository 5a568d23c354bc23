"""Dates as people write them. A column is read as a whole, since one label is often ambiguous."""

import calendar
import datetime
import re
import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from custom_steps.kernels import Array
from svm_zoo.data.decimal_dates import from_decimals

Test = Callable[[str], bool]
FREQUENCIES = {"Y": "annual", "Q": "quarterly", "M": "monthly", "W": "weekly", "D": "daily"}

_YEAR = r"(?P<y>\d{4})"
_ANY_YEAR = r"(?P<y>\d{4}|\d\d)"
_NAME = r"(?P<name>[a-z]{3,9})\.?"
_TIME = r"(?:[ t](?:\d\d?:\d\d)(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?(?:z|[+-]\d\d:?\d\d)?)?"
# a and b are a day and a month, in an order that the whole column settles.
_PATTERNS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"{_YEAR}([-/.])(?P<m>\d\d?)\2(?P<d>\d\d?){_TIME}",
        rf"{_YEAR}(?:[-/]|[-: ]?m)(?P<m>\d\d?)",
        rf"{_YEAR}[-:/. ]?[qtk]0?(?P<q>[1-4])",
        rf"[qt](?P<q>[1-4])[-/ ]?{_YEAR}",
        rf"(?P<q>[1-4])q[-/ ]?{_YEAR}",
        rf"(?P<m>\d\d?)[-/]{_YEAR}",
        rf"(?P<a>\d\d?)([-/.]) ?(?P<b>\d\d?)\2 ?{_ANY_YEAR}{_TIME}",
        rf"{_NAME}[-/ ]?{_ANY_YEAR}",
        rf"{_YEAR}[-/ ]?{_NAME}",
        rf"(?P<d>\d\d?)\.?[-/ ]?{_NAME}[-/ ]?{_ANY_YEAR}{_TIME}",
        rf"{_NAME} (?P<d>\d\d?),? {_YEAR}{_TIME}",
    )
]
_NUMBER = re.compile(r"(?P<y>\d{4})(?:(?P<point>[.,]\d+)|(?:0[1-9]|1[0-2])(?:[0-3]\d)?)?", re.ASCII)
_ENGLISH = "january february march april may june july august september october november december"
_MONTHS = {x[:k]: i for i, x in enumerate(_ENGLISH.split(), start=1) for k in (3, 4, len(x))}
_MONTHS_IN = {"Y": 12, "Q": 3, "M": 1}
_YEARS = range(1678, 2262)  # what a Timestamp holds at every resolution
_EXCEL_ORIGIN = pd.Timestamp("1899-12-30")
_DAILY_SERIALS = range(20_001, 73_000)  # past any row number, and before the year 2100
_SURPRISINGLY_EARLY = 1950
_FIX = "Correct it, or give read_table its form, as in date_format='%d/%m/%Y'."


class AmbiguousDateError(ValueError):
    date = ""


def looks_like_date(text: str) -> bool:
    """Whether the text has a form that only a date has. A bare number does not."""
    return _fields(text) is not None


def could_be_date(text: str) -> bool:
    """The same, or a number such as 1960, 196001 or 1960.01."""
    number = _NUMBER.fullmatch(text)
    return int(number["y"]) in _YEARS if number else looks_like_date(text)


def from_text(labels: Sequence[str], date_format: str | None = None) -> pd.Index:
    """Periods; or whole numbers, where those count rows."""
    if date_format is not None:
        if date_format in ("%Y.%m", "%Y.%q"):
            labels = [label.replace(",", ".") for label in labels]
        if date_format == "%Y.%m" and any(label[4:6] == ".0" for label in labels):
            labels = [label.ljust(len("1960.10"), "0") for label in labels]  # they were numbers
        return to_periods(pd.DatetimeIndex([by_format(x, date_format) for x in labels]))
    if all(re.fullmatch(r"-?\d{1,9}(\.0*)?", label) for label in labels):
        return from_numbers(np.array([int(float(label)) for label in labels]), named=True)
    if all(re.fullmatch(r"\d{4}([.,]\d+)?", x) and could_be_date(x) for x in labels):
        return from_decimals(labels)
    periods = to_periods(first_days(labels, exact=False))
    short = [x for x in labels if len((_fields(x) or {})["y"]) == 2]
    if short:
        _check_centuries(short[0], periods)
    return periods


def first_days(labels: Sequence[str], *, exact: bool = True) -> pd.DatetimeIndex:
    """Of labels that look like dates. Unless ``exact``, any day of the right period will do."""
    found = []
    for label in labels:
        fields = _fields(label)
        if fields is None:
            raise ValueError(f"Cannot read {label!r} as a date. {_FIX}")
        found.append(fields)
    years = np.array([int(fields["y"]) for fields in found])
    short = np.array([len(fields["y"]) == 2 for fields in found])
    if short.any():
        years[short] = _with_centuries(years[short])
    return _settle_order(labels, found, years, exact)


def on_day(month: str, day: str) -> str:
    """From a month's label and a day's number. Anything else is left to be refused."""
    first = first_days([month])[0] if length_of(month) == "M" else None
    return f"{month} {day}" if first is None else f"{first.year}-{first.month}-{day}"


def length_of(label: str) -> str | None:
    """Whether a label by itself names a year, a quarter, a month or a day: a key of FREQUENCIES."""
    fields = _fields(label)
    if fields is None:
        return (
            {4: "Y", 6: "M", 8: "D"}[len(label)]
            if label.isdigit() and could_be_date(label)
            else None
        )
    return "Q" if "q" in fields else "D" if {"a", "d"} & fields.keys() else "M"


def frequencies(labels: Sequence[str]) -> dict[str, str | None]:
    """Each label's. Among others, days that are a month apart count as months."""
    lengths = {label: length_of(label) for label in set(labels)}
    names = dict(FREQUENCIES)
    if len(set(lengths.values()) - {None}) > 1 and "D" in lengths.values():
        days = from_text([label for label, length in lengths.items() if length == "D"])
        is_sparse = len(days) < 3 or days.freqstr != "D"
        finest = next(x for x in "MQY" if x in lengths.values())
        names["D"] = FREQUENCIES[finest if is_sparse else "D"]
    return {label: names.get(lengths[label] or "") for label in dict.fromkeys(labels)}


def agree(columns: Sequence[Sequence[str]]) -> bool:
    """Whether columns of dates name the same periods, or ones that hold each other."""
    try:
        first, *others = map(from_text, columns)
        return all(
            ((first.start_time <= x.end_time) & (x.start_time <= first.end_time)).all()
            for x in others
        )
    except ValueError:
        return False


def from_numbers(values: Array, *, named: bool) -> pd.Index:
    """196001, 19600131, 19601 and Excel's serial numbers. Others count rows, and stay.

    Years and daily serial numbers could count rows too, so they must be ``named`` as dates.
    """

    def within(numbers: Array, allowed: range) -> bool:
        return bool(allowed.start <= numbers.min() and numbers.max() < allowed.stop)

    for size, pattern in (100, "%Y%m"), (10_000, "%Y%m%d"):
        if within(values // size, _YEARS) and (named or within(values % 100, range(1, 32))):
            return from_text(list(map(str, values)), pattern)
    if len(values) > 4 and within(values // 10, _YEARS) and within(values % 10, range(1, 5)):
        return from_text([f"{value // 10}q{value % 10}" for value in values])
    if named and within(values, _YEARS):
        return from_text(list(map(str, values)), "%Y")
    if len(values) > 1 and within(values, range(61, _DAILY_SERIALS.stop)):
        days = _EXCEL_ORIGIN + pd.to_timedelta(values, unit="D")
        aligned = days.day.nunique() == 1 or days.is_month_end.all()
        if aligned or (named and within(values, _DAILY_SERIALS)):
            return to_periods(days)
    return pd.Index(values)


def to_periods(dates: pd.DatetimeIndex) -> pd.PeriodIndex:
    """Use the typical spacing, so that a gap or a repeat is reported and not taken for a rule."""
    days = np.diff(dates.unique().sort_values()) / np.timedelta64(1, "D")
    spacing = np.quantile(days, 0.5, method="lower") if days.size else 30
    for frequency, months in _MONTHS_IN.items():
        if spacing >= 27 * months:
            return dates.to_period(frequency)
    if spacing < 1:
        raise ValueError("The dates are less than a day apart. Index such data by row number.")
    return dates.to_period("D")


@lru_cache(maxsize=2**16)
def _fields(text: str) -> dict[str, str] | None:
    text = " ".join(text.lower().split())
    for pattern in _PATTERNS:
        match = pattern.fullmatch(text)
        if match:
            fields = match.groupdict()
            return fields if fields.get("name", "jan") in _MONTHS else None
    return None


def by_format(label: str, date_format: str) -> datetime.datetime:
    """A time of day that the format lacks is left out. A two-digit year is at most next year."""
    has_time = "%H" in date_format or "%I" in date_format
    text = label if has_time else re.sub(f"{_TIME}$", "", label, flags=re.IGNORECASE)
    text = text if " " in date_format else text.replace(" ", "")
    try:
        date = datetime.datetime.strptime(text, date_format.replace("%q", "%m"))
        if "%q" in date_format:
            date = date.replace(month=3 * date.month - 2)
        if "%y" in date_format and date.year > datetime.date.today().year + 1:
            date = date.replace(year=date.year - 100)
        return date.replace(tzinfo=None)
    except (ValueError, re.error):
        raise ValueError(f"Cannot read {label!r} as a date like {date_format!r}. {_FIX}") from None


def _date(fields: dict[str, str], year: int, day_first: bool) -> datetime.date | None:
    day = int(fields.get("d", 1))
    month = int(fields.get("m", 1))
    if "a" in fields:
        day, month = (int(fields[key]) for key in ("ab" if day_first else "ba"))
    elif "name" in fields:
        month = _MONTHS[fields["name"]]
    elif "q" in fields:
        month = 3 * int(fields["q"]) - 2
    real = year in _YEARS and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]
    return datetime.date(year, month, day) if real else None


def _settle_order(
    labels: Sequence[str], found: list[dict[str, str]], years: Array, exact: bool
) -> pd.DatetimeIndex:
    """Day first or month first: the one that gives real dates, or else evenly spaced ones."""
    tries = [
        [_date(fields, year, day_first) for fields, year in zip(found, years, strict=True)]
        for day_first in (False, True)
    ]
    readings = [pd.DatetimeIndex(dates) for dates in tries if None not in dates]
    if not readings:
        nearest = min(tries, key=lambda dates: dates.count(None))
        raise ValueError(f"Cannot read {labels[nearest.index(None)]!r} as a date. {_FIX}")
    first, last = (x if exact else to_periods(x) for x in (readings[0], readings[-1]))
    if not first.equals(last):
        readings = [days for days in readings if _is_even(to_periods(days))]
        if len(readings) != 1:
            example = next(x for x, a, b in zip(labels, *tries, strict=True) if a != b)
            mark = re.findall("[-/.]", example)[0]
            year = "%Y" if len(found[labels.index(example)]["y"]) == 4 else "%y"
            forms = (mark.join([*order, year]) for order in (("%d", "%m"), ("%m", "%d")))
            error = AmbiguousDateError(
                f"The date {example!r} is ambiguous: its day or its month could come first. Give "
                f"read_table {' or '.join(f'date_format={x!r}' for x in forms)}."
            )
            error.date = example
            raise error
    return readings[0]


def _is_even(periods: pd.PeriodIndex) -> bool:
    steps = np.diff(np.unique(periods.asi8))
    return not steps.size or bool(steps.mean() <= 2 * steps.min())


def _with_centuries(years: Array) -> Array:
    """One unbroken span, which ends as late as it can without reaching past next year."""
    present = np.unique(years)
    if len(present) < 100:
        first = present[np.argmax((present - np.roll(present, 1)) % 100)]
        years = first + (years - first) % 100
    else:
        years = np.unwrap(years, period=100)
    return years + (datetime.date.today().year + 1 - years.max()) // 100 * 100


def _check_centuries(example: str, periods: pd.PeriodIndex) -> None:
    if not _is_even(periods):
        raise ValueError(
            f"With two-digit years, dates such as {example!r} are not evenly spaced, so they may "
            "be misread. Write the years in full, or give read_table a date_format."
        )
    if periods.max().year < _SURPRISINGLY_EARLY:
        warnings.warn(
            f"The two-digit years were read as {periods.min().year} to {periods.max().year}. If "
            "that is wrong, write them in full.",
            stacklevel=2,
        )
