"""A table's time axis: found, sorted, and checked for repeats and gaps."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from svm_zoo.data import date_formats

_DATE_NAMES = "date dates time period month quarter year observation_date sasdate datum yyyymm"
_LONGEST_MARKET_CLOSURE = 7  # days


def names_dates(name: Hashable) -> bool:
    return str(name).strip().casefold() in _DATE_NAMES.split()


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


def _with_dates_from_columns(table: pd.DataFrame) -> pd.DataFrame:
    spelled = {str(name).strip().casefold(): name for name in table.columns}
    for name, column in table.items():
        typed = column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype)
        first = column.iloc[0] if len(column) and column.dtype.kind == "O" else ""
        if typed or date_formats.looks_like_date(str(first)):
            return table.drop(columns=name).set_axis(pd.Index(column))
    for part, mark in ("month", "-"), ("quarter", "q"):
        if {"year", part} <= set(spelled) and not {"date", "day"} & set(spelled):
            names = [spelled["year"], spelled[part]]
            cells = table[names].map(lambda x: str(x).lower().removesuffix(".0").lstrip("q"))
            return table.drop(columns=names).set_axis([mark.join(x) for x in cells.to_numpy()])
    for name, column in sorted(table.items(), key=lambda x: x[0] != spelled.get("date")):
        if names_dates(name):
            return table.drop(columns=name).set_axis(pd.Index(column))
    return table
