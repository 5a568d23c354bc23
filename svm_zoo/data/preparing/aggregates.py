"""Quarterly columns of a monthly table: which months each value ties, and stand-ins for those."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from custom_steps.kernels import Array
from svm_zoo.data import checks
from svm_zoo.data.dates import frequency_of

MONTHS = 3
# From a quarter's last month backwards. Growth is that of Mariano and Murasawa (2003).
WEIGHTS = {
    "mean": np.array([1, 1, 1, 0, 0]) / 3,
    "sum": np.array([1.0, 1, 1, 0, 0]),
    "growth": np.array([1, 2, 3, 2, 1]) / 3,
}
_LEAST_QUARTERS = 4


def is_quarterly(values: Array) -> bool:
    """Whether there are some values, and only in every third row."""
    rows = np.flatnonzero(~np.isnan(values))
    return len(rows) >= _LEAST_QUARTERS and not (np.diff(rows) % MONTHS).any()


def spread(values: Array) -> Array:
    """Each row takes the value at the end of its quarter."""
    return np.asarray(pd.Series(values).bfill(limit=MONTHS - 1))


def evenly(table: pd.DataFrame, rules: Mapping[Hashable, str]) -> pd.DataFrame:
    """With each of those columns at the steady monthly value that would give its quarter's."""
    table = table.copy()
    for name, rule in rules.items():
        _check(table[name])
        table[name] = spread(table[name].to_numpy()) / WEIGHTS[rule].sum()
    return table


def binding(values: Array, weights: Array) -> Array:
    """The rows of the values that tie no month before the first row."""
    rows = np.flatnonzero(~np.isnan(values))
    return rows[rows >= np.flatnonzero(weights)[-1]]


def _check(column: pd.Series) -> None:
    name = checks.listed([column.name])
    dates = column.dropna().index
    frequency = frequency_of(column.index)
    if frequency not in ("monthly", None):
        raise ValueError(
            f"aggregates needs a monthly table, and this one is {frequency}. Join the monthly and "
            "the quarterly series by join_tables(..., frequency='monthly')."
        )
    odd = dates[dates.month % MONTHS > 0] if frequency else []
    if len(odd):
        raise ValueError(
            f"Column {name} has a value at {odd[0]}. An aggregate is given in each quarter's last "
            "month, and is missing in the other two. If each stands in its quarter's first or "
            "second month, join_tables(table, frequency='monthly') moves it there."
        )
    if not is_quarterly(column.to_numpy()):
        raise ValueError(
            f"Column {name} must have values in every third row alone, for at least "
            f"{_LEAST_QUARTERS} quarters. Correct it, or leave it out of `aggregates`."
        )
