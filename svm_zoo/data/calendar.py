"""A result's ``time``: the start of each period, or whole numbers for data without dates."""

import numbers
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from svm_zoo.data.dates import weeks_of
from svm_zoo.data.typed_dates import CALENDAR_YEAR, spans, year_end_of

Edge = Literal["first", "last", None]


def as_coordinate(dates: pd.Index) -> pd.Index:
    """Timestamps, unlike periods, can be written to netCDF and drawn by matplotlib."""
    return dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates


def following(time: pd.Index, count: int) -> pd.Index:
    """The next dates. Daily data without weekends go on with every weekday."""
    ahead = np.arange(1, count + 1)
    if isinstance(time, pd.DatetimeIndex):
        if time.is_month_start.all() and time.is_normalized:
            months = int(np.diff(12 * time.year + time.month).min())
            return pd.date_range(time[-1], periods=count + 1, freq=f"{months}MS")[1:]
        weeks = weeks_of(time.to_period("D"))
        if weeks is not None:
            return pd.date_range(weeks[-1].start_time, periods=count + 1, freq="7D")[1:]
        if (time.day_of_week < 5).all() and np.diff(time).min() == np.timedelta64(1, "D"):
            return pd.bdate_range(time[-1], periods=count + 1)[1:]
    return pd.Index(time.to_numpy()[-1] + np.diff(time).min() * ahead)


def period_name(time: pd.Index, positions: Any) -> str:
    """What a row is called. ``positions`` are these dates' among all the rows."""
    if not isinstance(time, pd.DatetimeIndex) or len(time) < 2:
        return "period"
    days = np.median(np.diff(time) / np.timedelta64(1, "D") / np.diff(positions))
    lengths = {"day": 1, "week": 7, "month": 30.4, "quarter": 91.3, "year": 365.25}
    return next((name for name, x in lengths.items() if abs(days / x - 1) < 0.1), "period")


def locate(
    what: str,
    date: Any,
    time: pd.Index,
    first: int = 0,
    year_end: str = CALENDAR_YEAR,
    edge: Edge = None,
) -> int:
    """The position of the period that a date names, which must lie in ``time[first:]``.

    A date that spans several periods is refused, or stands for the one at an ``edge``.
    """
    return locate_each(what, [date], time, first, year_end, edge)[0]


def locate_each(
    what: str,
    dates: Sequence[Any],
    time: pd.Index,
    first: int = 0,
    year_end: str = CALENDAR_YEAR,
    edge: Edge = None,
) -> list[int]:
    edges = time.append(following(time, 1))
    allowed = range(len(time))[first:]
    if isinstance(time, pd.DatetimeIndex):
        moments: list[Any] = spans(what, dates, year_end)
    else:
        moments = [(x, x) if isinstance(x, numbers.Integral) else None for x in dates]
    positions = []
    for date, span in zip(dates, moments, strict=True):
        start, end = [int(edges.searchsorted(x, "right")) - 1 for x in span or ()] or (-1, -1)
        if start < end and edge is None:
            example = time[min(max(end, allowed[0]), allowed[-1])]
            raise ValueError(
                f"{what} must name one period, and {written(date)} spans several. Name each by a "
                f"date of its own, such as '{written(example)}'."
            )
        if edge == "first" and 0 <= start < end and edges[start] < span[0]:
            start += 1  # the week before closed in another month
        position = end if edge == "last" else start
        if position not in allowed:
            raise ValueError(
                f"{what} must be a date from {written(time[allowed[0]])} to "
                f"{written(time[allowed[-1]])}, not {written(date)}."
            )
        positions.append(position)
    return positions


def row_of(what: str, date: Any, index: pd.Index, edge: Edge, first: int = 0) -> int:
    """``locate`` in a table's own index."""
    if index.empty:
        raise ValueError(f"The table has no rows, so {what} names none.")
    if year_end_of(index) != CALENDAR_YEAR and "Q" in index.freqstr and str(date).isdigit():
        raise ValueError(
            f"{what}={date} could be a fiscal or a calendar year. Name a fiscal quarter, such as "
            f"'{date}Q{1 if edge == 'first' else 4}'."
        )
    return locate(what, date, as_coordinate(index), first, year_end_of(index), edge)


def between(table: pd.DataFrame, start: Any, end: Any) -> pd.DataFrame:
    """The rows from one date to another, both included. None is the table's own edge."""
    first = 0 if start is None else row_of("start", start, table.index, "first")
    stop = None if end is None else row_of("end", end, table.index, "last", first) + 1
    return table.iloc[first:stop]


def written(date: Any) -> str:
    return str(pd.Timestamp(date).date() if isinstance(date, np.datetime64) else date).removesuffix(
        " 00:00:00"
    )
