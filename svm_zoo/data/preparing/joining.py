"""Tables side by side, at one frequency."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from svm_zoo.data import checks
from svm_zoo.data.date_formats import FREQUENCIES
from svm_zoo.data.dates import checked_frequency, frequency_of, weeks_of, with_time_index
from svm_zoo.data.preparing import aggregates, transformations
from svm_zoo.data.preparing.panel import as_frame
from svm_zoo.data.typed_dates import year_end_of

Aggregation = str | Mapping[Any, str] | None

_RULES = "mean", "sum", "first", "last"
_LETTERS = {name: letter for letter, name in FREQUENCIES.items()}  # the lowest frequency first
_IN_A_YEAR = {"weekly": 52, "monthly": 12, "quarterly": 4, "annual": 1}
_LONGEST_CLOSURE = {"daily": 5, "weekly": 10}  # days with no value, at a period's edge


def join_tables(
    *tables: pd.DataFrame, aggregate: Aggregation = None, frequency: str | None = None
) -> pd.DataFrame:
    """Join tables on their dates. Each column remembers its transformation, for ``levels=True``.

    Parameters
    ----------
    aggregate
        How series of a higher frequency come down: ``"mean"``, ``"sum"``, ``"first"`` or
        ``"last"``, or a mapping from columns to these. A period that a series does not cover is
        missing. A transformed series has its levels aggregated, and is transformed again.
    frequency
        ``"annual"``, ``"quarterly"``, ``"monthly"`` or ``"weekly"``: by default the lowest of the
        tables'. With ``"monthly"``, a quarterly series stands in each quarter's last month, as
        ``svmvar``'s ``aggregates`` takes it. So does a column with a value in every third row.
    """
    if len(tables) == 1 and isinstance(tables[0], list | tuple):
        tables = tuple(tables[0])
    if not tables:
        raise ValueError("Pass the tables to join, as in join_tables(prices, output).")
    dated = [
        with_time_index(as_frame(x.to_frame() if isinstance(x, pd.Series) else x)) for x in tables
    ]
    columns = [name for table in dated for name in table.columns]
    rules = _checked_rules(aggregate, columns)
    kinds = [frequency_of(table.index) for table in dated]
    if None in kinds:
        if any(kinds) or frequency is not None:
            raise ValueError(
                f"Table {kinds.index(None) + 1} has no dates to join on. Give it a column of dates."
            )
        return transformations.side_by_side(dated)
    if checked_frequency(frequency) == "monthly":
        dated = [
            _with_quarters_at_their_ends(x) if kind == "monthly" else x
            for x, kind in zip(dated, kinds, strict=True)
        ]
    if checked_frequency(frequency) == "monthly" and "quarterly" in kinds:
        months = [
            _in_last_months(x) if kind == "quarterly" else x
            for x, kind in zip(dated, kinds, strict=True)
        ]
        return join_tables(*months, aggregate=aggregate, frequency=frequency)
    order = list(_LETTERS)
    lowest = order[min(order.index(str(kind)) for kind in kinds)]
    target = checked_frequency(frequency) or lowest
    if order.index(target) > order.index(lowest):
        raise ValueError(f"One table is {lowest}, and cannot be made {target}.")
    there = [table for table, kind in zip(dated, kinds, strict=True) if kind == target]
    ends = {year_end_of(table.index) for table in there}
    if len(ends) > 1:
        raise ValueError(
            f"These tables' years end in different months: {checks.listed(sorted(ends))}. Bring "
            "them to one with pandas, as in table.asfreq('Q-DEC')."
        )
    letter = there[0].index.freqstr if there else _LETTERS[target]
    if target == "weekly":
        day = _weeks(there[0].index)[0].strftime("%a") if there else "Fri"
        letter = f"W-{day.upper()}"
    joined = []
    for table, kind in zip(dated, kinds, strict=True):
        if kind != target:
            table = _aggregated(table, str(kind), target, letter, rules)
        if target == "weekly" and (len(tables) > 1 or kind != target):
            days = _weeks(table.index).asfreq(letter).asfreq("D")
            table = transformations.redone(table, lambda levels: levels, days)
        joined.append(table)
    return transformations.side_by_side(joined)


def _in_last_months(quarters: pd.DataFrame) -> pd.DataFrame:
    def placed(levels: pd.DataFrame) -> pd.DataFrame:
        ends = levels.index.asfreq("M", "end")
        months = pd.period_range(ends[0] - 2, ends[-1], name=levels.index.name)
        return levels.set_axis(ends).reindex(months)

    return transformations.redone(quarters, placed).loc[quarters.index[0].asfreq("M", "start") :]


def _with_quarters_at_their_ends(months: pd.DataFrame) -> pd.DataFrame:
    """A sheet may have each quarter's value in its first month."""
    for name, column in months.select_dtypes("number").items():
        places = set(-column.dropna().index.month % aggregates.MONTHS)
        if aggregates.is_quarterly(column.to_numpy(float)) and len(places) == 1 and places != {0}:
            months = transformations.delayed(months, name, places.pop())
    return months


def _weeks(index: pd.PeriodIndex) -> pd.PeriodIndex:
    weeks = weeks_of(index)
    return index.asfreq("D") if weeks is None else weeks


def _checked_rules(aggregate: Aggregation, columns: list[Hashable]) -> dict[Hashable, str]:
    if isinstance(aggregate, Mapping):
        checks.known_names("column in aggregate:", list(aggregate), columns)
    elif aggregate is not None:
        aggregate = dict.fromkeys(columns, aggregate)
    for rule in (aggregate or {}).values():
        checks.known("aggregate", rule, _RULES)
    return dict(aggregate or {})


def _aggregated(
    table: pd.DataFrame, kind: str, target: str, letter: str, rules: dict[Hashable, str]
) -> pd.DataFrame:
    table = table.select_dtypes("number")
    unstated = [name for name in table.columns if name not in rules]
    if unstated:
        raise ValueError(
            f"The {kind} series {checks.listed(unstated)} must come down to {target}. State how: "
            "aggregate='mean' for rates and prices, 'sum' for flows, 'last' for stocks, or one for "
            f"each, as in aggregate={{{unstated[0]!r}: 'mean'}}. In a study file it goes under "
            "[[files]]."
        )

    def lowered(levels: pd.DataFrame) -> pd.DataFrame:
        found = {name: _lowered(x, kind, letter, rules[name]) for name, x in levels.items()}
        table = pd.concat(list(found.values()), axis=1).set_axis(levels.columns, axis=1)
        if table.isna().all(axis=None):
            raise ValueError(f"The {kind} table covers no whole {target} period. Add more rows.")
        return table.loc[table.first_valid_index() : table.last_valid_index()]

    summed = [name for name in table.columns if rules[name] == "sum"]
    length = _IN_A_YEAR[kind] / _IN_A_YEAR[target] if kind in _IN_A_YEAR else None
    return transformations.with_true_units(transformations.redone(table, lowered), length, summed)


def _lowered(series: pd.Series, kind: str, letter: str, rule: str) -> pd.Series:
    index = series.index.asfreq("D") if kind == "weekly" else series.index
    periods = pd.period_range(*index[[0, -1]].asfreq(letter), name="date")
    known = series.set_axis(index).dropna()
    groups = known.index.asfreq(letter)
    values = known.groupby(groups).agg(rule).reindex(periods)
    places = (
        pd.Series(known.index.asi8).groupby(groups).agg(["min", "max", "count"]).reindex(periods)
    )
    first, last = (periods.asfreq(index.freq, how).asi8 for how in ("start", "end"))
    slack = _LONGEST_CLOSURE.get(kind, 0)
    starts = places["min"] - first <= slack
    ends = last - places["max"] <= slack
    if slack:  # a series that stops early in its last period has no holiday to blame
        ends.iloc[-1] &= _has_ended(index[-1], periods[-1], kind)
    is_whole = starts & ends & (places["count"] == last - first + 1 if not slack else True)
    return values.where({"first": starts, "last": ends}.get(rule, is_whole))


def _has_ended(day: pd.Period, period: pd.Period, kind: str) -> bool:
    after = np.datetime64(str(day + 1))
    end = np.datetime64(str(period.asfreq("D") + 1))
    return bool(
        (end - after).astype(int) < 7 if kind == "weekly" else np.busday_count(after, end) < 2
    )
