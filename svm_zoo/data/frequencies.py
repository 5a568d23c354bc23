"""The one rule for dated values that meet a sample: instruments, events, conditions and regressors.

Each value must belong to one period of the sample, and stand for all of it. Nothing is averaged or
spread here, since only the user knows whether a series is a rate, a flow or a stock.
"""

from typing import Any

import numpy as np
import pandas as pd

from svm_zoo.data import calendar, date_formats
from svm_zoo.data.dates import frequency_of, weeks_of
from svm_zoo.data.typed_dates import Span, spans

_DAYS = {"daily": 1, "weekly": 7, "monthly": 30.4, "quarterly": 91.3, "annual": 365.25}
_MONDAY = 0
_FRIDAY = 4
_LONG = 10  # dates, which show their frequency even with gaps


def of_sample(time: pd.Index) -> str | None:
    if not isinstance(time, pd.DatetimeIndex) or len(time) < 2:
        return None
    return frequency_of(date_formats.to_periods(time))


def of_dates(what: str, labels: pd.Index, year_end: str, least: int = 3) -> str | None:
    """None for single dates. Days stand for longer periods if ``least`` of them follow so."""
    if isinstance(labels, pd.PeriodIndex) and labels.freqstr == "D":
        labels = labels.to_timestamp()
    if isinstance(labels, pd.DatetimeIndex):
        return _of_days(labels.tz_localize(None), least)
    found = [x for x in spans(what, list(labels), year_end) if x]
    lengths = {_length(x) for x in found}
    if found and lengths <= {"daily", None}:
        return _of_days(pd.DatetimeIndex([x.first for x in found]), least)
    return lengths.pop() if len(lengths) == 1 else None


def is_lower(first: str, second: str) -> bool:
    return _DAYS[first] > _DAYS[second]


def rows_of(
    what: str, labels: pd.Index, time: pd.Index, first: int, year_end: str, *, whole: bool = True
) -> list[int]:
    """The rows of ``time[first:]`` that some values are for.

    Unless each value is of a ``whole`` period, a shorter one names the period that holds it.
    """
    ours = of_sample(time)
    theirs = of_dates(what, labels, year_end) if ours else None
    if ours and theirs and is_lower(theirs, ours):
        raise too_seldom(what, theirs, ours, labels[0], time[first:], year_end)
    is_series = isinstance(labels, pd.PeriodIndex | pd.DatetimeIndex)
    if ours and theirs and theirs != ours and is_series and whole:
        raise too_often(what, theirs, ours)
    dates = list(labels)
    if ours in ("weekly", "daily"):
        weeks = _working_weeks(time) if ours == "weekly" else None
        dates = [_sample_date(what, x, time, weeks) for x in spans(what, dates, year_end)]
        dates = [given if x is None else x for x, given in zip(dates, labels, strict=True)]
    rows = calendar.locate_each(f"Each date of {what}", dates, time, first, year_end)
    if whole and len(set(rows)) < len(rows):
        if ours and theirs and theirs != ours:
            raise too_often(what, theirs, ours)
        raise ValueError(
            f"{what} has two values for one period. Keep one, or combine them by pandas's groupby."
        )
    return rows


def within(labels: pd.Index, time: pd.Index) -> np.ndarray:
    """Which days or weeks the sample covers. A trading day's sample leaves out the other days."""
    ends = labels.end_time.normalize()
    if of_sample(time) == "daily":
        return np.asarray(ends.isin(time))
    if labels.freqstr != "D":
        return np.asarray((ends >= time[0]) & (labels.start_time <= time[-1]))
    weeks = ends.to_period("W")
    return np.asarray((weeks >= time[0].to_period("W")) & (weeks <= time[-1].to_period("W")))


def too_often(what: str, theirs: str, ours: str) -> ValueError:
    return ValueError(
        f"{what} is {theirs}, and the data are {ours}. Bring it to their frequency by "
        f"join_tables(series, aggregate='sum', frequency='{ours}'): 'sum' for shocks and flows, "
        "'mean' for rates and prices, or 'last' for stocks."
    )


def too_seldom(
    what: str, theirs: str, ours: str, date: Any, time: pd.Index, year_end: str
) -> ValueError:
    (span,) = spans(what, [date], year_end)
    examples = time[min(time.searchsorted(span.first) if span else 0, len(time) - 1) :][:2]
    example = ", ".join(f"'{calendar.written(x)}': 1.0" for x in examples)
    return ValueError(
        f"{what} is {theirs}, and the data are {ours}, so each date spans several periods. Give a "
        f"value for each one that you mean, as in {{{example}}}, or a list with None for gaps."
    )


def _length(span: Span) -> str | None:
    days = (span.last - span.first) / pd.Timedelta(days=1)
    return next((name for name, x in _DAYS.items() if abs(days / x - 1) < 0.1), None)


def _of_days(days: pd.DatetimeIndex, least: int) -> str | None:
    if days.freq is not None and len(days):
        days = pd.date_range(days[0], periods=3, freq=days.freq)
    days = days.normalize().unique().sort_values()
    if len(days) < least:
        return None
    periods = date_formats.to_periods(days)
    if periods.freqstr == "D":
        is_dense = np.median(np.diff(periods.asi8)) == 1
        return frequency_of(periods) if is_dense or weeks_of(periods) is not None else None
    is_regular = (np.diff(periods.asi8) == 1).all()
    is_at_edges = (days.day == 1).all() or (days.day > 25).all()
    return frequency_of(periods) if is_regular or (is_at_edges and len(days) >= _LONG) else None


def _working_weeks(time: pd.Index) -> pd.Index | None:
    """Monday opens a working week, and Friday closes one. Any other day may do either."""
    usual = np.bincount(time.day_of_week).argmax()
    return time.to_period("W") if usual in (_MONDAY, _FRIDAY) else None


def _sample_date(what: str, span: Span | None, time: pd.Index, weeks: pd.Index | None) -> Any:
    """The weekly or daily sample's own date for a day or a week; None if it has none near."""
    if span is None or _length(span) not in (None, "daily", "weekly"):
        return None
    day = span.first.normalize()
    inside = time[(time >= day) & (time <= span.last)]
    if len(inside):
        return inside[0]
    if weeks is not None and day.day_of_week <= _FRIDAY:
        same_week = time[weeks == day.to_period("W")]
        if len(same_week):
            return same_week[0]
    if not time[0] < day < time[-1]:
        return None
    before, after = map(calendar.written, time[time.searchsorted(day) - 1 :][:2])
    raise ValueError(
        f"{what} has the date {calendar.written(day)}, between the data's {before} and {after}, "
        f"and it could belong to either. Date it as the data are, such as '{after}'."
    )
