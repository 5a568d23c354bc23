"""A table's time axis: found, sorted, and checked for repeats and gaps."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from svm_zoo.data import checks, date_formats
from svm_zoo.data.date_formats import FREQUENCIES

_DATE_NAMES = {
    *("date", "dates", "time", "period", "month", "quarter", "year", "sasdate", "yyyymm"),
    *("observation date", "time period", "ref date", "reference period"),
    *("datum", "zeit", "jahr", "période", "fecha"),
}
_WEEK = 7  # days, and the longest that a market is closed


def names_dates(name: Hashable) -> bool:
    return str(name).strip().casefold().replace("_", " ") in _DATE_NAMES


def checked_frequency(frequency: str | None) -> str | None:
    """Its name, also from pandas's letter."""
    letters = FREQUENCIES | {"A": "annual", "YEARLY": "annual"}
    frequency = letters.get(str(frequency).upper(), frequency)
    checks.known("frequency", frequency, [*FREQUENCIES.values(), None])
    return frequency


def frequency_of(index: pd.Index) -> str | None:
    if not isinstance(index, pd.PeriodIndex):
        return None
    return "weekly" if weeks_of(index) is not None else FREQUENCIES.get(index.freqstr[0])


def weeks_of(index: pd.PeriodIndex) -> pd.PeriodIndex | None:
    """Weekly dates on their usual weekday, from which a holiday moves a close. None for others."""
    if index.freqstr != "D" or len(index) < 2 or np.median(np.diff(index.asi8)) != _WEEK:
        return None
    usual = int(np.bincount(index.day_of_week).argmax())
    before = min(max(usual, 1), 5)  # days of its week, which is the calendar's for most
    late = (index.day_of_week.to_numpy() - usual + before) % _WEEK - before
    return pd.PeriodIndex.from_ordinals(index.asi8 - late, freq="D", name=index.name)


def with_time_index(table: pd.DataFrame) -> pd.DataFrame:
    """The table in time order, indexed by periods or, if it has no dates, by whole numbers."""
    if pd.api.types.is_integer_dtype(table.index):
        table = _with_dates_from_columns(table)
    table = table.set_axis(parse(table.index)).sort_index(kind="stable")
    if table.index.has_duplicates:
        repeated = table.index[table.index.duplicated()][0]
        raise ValueError(f"The date {repeated} is a duplicate. Keep one row for each date.")
    return table


def parse(labels: pd.Index) -> pd.Index:
    """Periods at the labels' own frequency. Whole numbers that count rows stay as they are."""
    if isinstance(labels, pd.MultiIndex):
        raise ValueError("The index has several levels. Give the table one index of dates.")
    if labels.hasnans:
        row = int(np.argmax(labels.isna())) + 1
        raise ValueError(f"Row {row} of the data has no date. Fill it in, or remove the row.")
    if isinstance(labels, pd.PeriodIndex) or labels.empty:
        return labels
    if isinstance(labels, pd.DatetimeIndex):
        return date_formats.to_periods(labels.tz_localize(None))
    if pd.api.types.is_integer_dtype(labels):
        return date_formats.from_numbers(labels.to_numpy(int), named=names_dates(labels.name))
    return date_formats.from_text([str(label).strip() for label in labels])


def refuse_gaps(index: pd.Index) -> None:
    dated = isinstance(index, pd.PeriodIndex)
    weeks = weeks_of(index) if dated else None
    if weeks is not None:
        if weeks.has_duplicates:
            raise ValueError(
                f"These dates are weekly, and {index[weeks.duplicated()][0]} is the second in its "
                "week. Keep one row for each week."
            )
        index = weeks
    gaps = np.diff(index.asi8 if dated else index)
    if not gaps.size:
        return
    allowed = gaps.min()
    if dated and index.freqstr == "D" and (index.day_of_week < 5).all() and allowed == 1:
        allowed = _WEEK
    if (gaps > allowed).any():
        at = int(np.argmax(gaps > allowed))
        missing = f"{index[at] + int(gaps.min())} is missing"
        raise ValueError(
            f"There is a gap in the dates between {index[at]} and {index[at + 1]}: {missing}. Lags "
            "need consecutive periods, so add the missing rows or keep one unbroken stretch."
        )


def from_parts(columns: Mapping[Any, Iterable[Any]]) -> tuple[list[Hashable], list[str] | None]:
    """The columns of years, of months or quarters and of any days; and the dates that they give."""
    spelled = {str(name).strip().casefold(): name for name in columns}
    for part, mark in ("month", "m"), ("quarter", "q"), ("period", ""):
        if {"year", part} <= set(spelled) and "date" not in spelled:
            names = [spelled[x] for x in ("year", part, "day") if x in spelled]
            years, parts, *days = (_texts(columns[name]) for name in names)
            pairs = zip(_carried(years), (mark * x.isdigit() + x for x in parts), strict=True)
            labels = [joined_parts(year, x) or f"{year} {x}" for year, x in pairs]
            return names, list(map(date_formats.on_day, labels, *days)) if days else labels
    return [], None


def from_unnamed_parts(years: Iterable[Any], parts: Iterable[Any]) -> list[str] | None:
    """The dates, if these two columns hold years and the names of their months or quarters."""
    pairs = list(zip(_carried(_texts(years)), _texts(parts), strict=True))
    labels = [joined_parts(*pair) for pair in pairs]
    if 2 * labels.count(None) >= len(labels):
        return None
    # One that is mistyped stays, to be refused.
    return [label or " ".join(pair) for label, pair in zip(labels, pairs, strict=True)]


def _texts(column: Iterable[Any]) -> list[str]:
    return [str(x).removesuffix(".0") for x in column]


def _carried(years: list[str]) -> list[str]:
    """A year may be written only beside its first month."""
    return list(pd.Series(years, dtype=object).mask(np.isin(years, ["", "nan"])).ffill().map(str))


def joined_parts(year: str, part: str) -> str | None:
    """From 1960 and "Q1", "M01" or "Jan". A thirteenth month is the year's average."""
    if part.casefold() in ("m13", "annual"):
        return year
    date = f"{year} {part}"
    return date if part[:1].isalpha() and date_formats.looks_like_date(date) else None


def _with_dates_from_columns(table: pd.DataFrame) -> pd.DataFrame:
    spelled = {str(name).strip().casefold(): name for name in table.columns}
    for name, column in table.items():
        typed = column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype)
        first = column.iloc[0] if len(column) and column.dtype.kind == "O" else ""
        if typed or date_formats.looks_like_date(str(first)):
            return table.drop(columns=name).set_axis(pd.Index(column))
    names, labels = from_parts(dict(table.items()))
    if labels is not None:
        return table.drop(columns=names).set_axis(labels)
    for name, column in sorted(table.items(), key=lambda x: x[0] != spelled.get("date")):
        if names_dates(name):
            return table.drop(columns=name).set_axis(pd.Index(column))
    return table
