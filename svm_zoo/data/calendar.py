"""A result's ``time``: the start of each period, or whole numbers for data without dates."""

import numbers
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd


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


def locate(what: str, date: Any, time: pd.Index, first: int = 0, stop: int | None = None) -> int:
    """The position of the period that holds a date, which must lie in ``time[first:stop]``."""
    allowed = range(len(time))[first:stop]
    edges = time.append(following(time, 1))
    at = _moment(date, time)
    position = -1 if at is None else int(edges.searchsorted(at, side="right")) - 1
    if position not in allowed:
        raise ValueError(
            f"{what} must be a date from {written(time[allowed[0]])} to "
            f"{written(time[allowed[-1]])}, not {written(date)}."
        )
    return position


def between(table: pd.DataFrame, start: Any, end: Any) -> pd.DataFrame:
    """The rows from one date to another, both included. None is the table's own edge."""
    time = as_coordinate(table.index)
    first = 0 if start is None else locate("start", start, time)
    if isinstance(end, str) and isinstance(time, pd.DatetimeIndex):
        with suppress(ValueError):  # "2019" ends in December
            end = pd.Period(end).end_time
    return table.iloc[first : None if end is None else locate("end", end, time, first) + 1]


def written(date: Any) -> str:
    return str(pd.Timestamp(date).date() if isinstance(date, np.datetime64) else date).removesuffix(
        " 00:00:00"
    )


def _moment(date: Any, time: pd.Index) -> Any:
    if not isinstance(time, pd.DatetimeIndex):
        return date if isinstance(date, numbers.Integral) else None
    if isinstance(date, pd.Period):
        return date.start_time
    try:
        text = str(date)
        moment = pd.Period(text).start_time if "Q" in text.upper() else pd.Timestamp(text)
    except ValueError:
        return None
    return None if moment is pd.NaT else moment.tz_localize(None).floor("s")
