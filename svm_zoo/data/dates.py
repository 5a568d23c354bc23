"""A table's time axis: found, sorted, and checked for repeats and gaps."""

import re

import numpy as np
import pandas as pd

_DATE_COLUMNS = {"date", "dates", "time", "period", "month", "quarter", "year", "observation_date"}
_UNAMBIGUOUS = {
    r"(\d{4})[-/mM](\d{1,2})": r"\1-\2",
    r"(\d{4})[- ]?[qQ]([1-4])": r"\1Q\2",
    r"(\d{4})[-/](\d{1,2})[-/](\d{1,2})(?:[ T]00:00(?::00)?)?": r"\1-\2-\3",
    r"(\d{4})(0[1-9]|1[0-2])": r"\1-\2",
    r"(\d{4})": r"\1",
}
_MONTHS_IN = {"Y": 12, "Q": 3, "M": 1}
_LONGEST_MARKET_CLOSURE = 7  # days


def with_time_index(table: pd.DataFrame) -> pd.DataFrame:
    """The table in time order, indexed by periods or, if it has no dates, by whole numbers."""
    if pd.api.types.is_integer_dtype(table.index):
        for position, name in enumerate(table.columns):
            column = table.iloc[:, position]
            dated = column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype)
            if dated or str(name).strip().casefold() in _DATE_COLUMNS:
                table = table.drop(columns=name).set_axis(pd.Index(column))
                break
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
    if pd.api.types.is_integer_dtype(labels) and not _are_years_and_months(labels):
        return labels
    if not isinstance(labels, pd.DatetimeIndex):
        labels = pd.DatetimeIndex([_timestamp(str(label).strip()) for label in labels])
    return _to_periods(labels.tz_localize(None))


def refuse_gaps(index: pd.Index) -> None:
    dated = isinstance(index, pd.PeriodIndex)
    gaps = np.diff(index.asi8 if dated else index)
    if not gaps.size:
        return
    allowed = gaps.min()
    if dated and index.freqstr == "D" and (index.day_of_week < 5).all() and allowed == 1:
        allowed = _LONGEST_MARKET_CLOSURE
    if (gaps > allowed).any():
        at = int(np.argmax(gaps > allowed))
        missing = f"{index[at] + int(gaps.min())} is missing"
        raise ValueError(
            f"There is a gap in the dates between {index[at]} and {index[at + 1]}: {missing}. Lags "
            "need consecutive periods, so add the missing rows or keep one unbroken stretch."
        )


def _are_years_and_months(labels: pd.Index) -> bool:
    year, month = np.divmod(np.asarray(labels), 100)
    return bool(((year >= 1700) & (year <= 2200) & (month >= 1) & (month <= 12)).all())


def _timestamp(text: str) -> pd.Timestamp:
    for pattern, canonical in _UNAMBIGUOUS.items():
        if match := re.fullmatch(pattern, text):
            try:
                return pd.Period(match.expand(canonical)).to_timestamp()
            except ValueError:
                break
    raise ValueError(
        f"Cannot read {text!r} as a date. Write dates with the year first (1960-01, 1960Q1 or "
        "1960-01-31), or pass a DataFrame with a DatetimeIndex or a PeriodIndex."
    )


def _to_periods(dates: pd.DatetimeIndex) -> pd.PeriodIndex:
    """Use the typical spacing, so that a gap or a repeat is reported and not taken for a rule."""
    days = np.diff(dates.unique().sort_values()) / np.timedelta64(1, "D")
    spacing = np.median(days) if days.size else 30
    for frequency, months in _MONTHS_IN.items():
        if spacing >= 27 * months:
            return dates.to_period(frequency)
    if spacing < 1:
        raise ValueError("The dates are less than a day apart. Index such data by row number.")
    return dates.to_period("D")
