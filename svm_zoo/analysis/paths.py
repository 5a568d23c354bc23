"""Values that a user gives for the periods of a forecast."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.data import checks, frequencies
from svm_zoo.data.date_formats import could_be_date
from svm_zoo.data.typed_dates import spans

Paths: TypeAlias = Mapping[Hashable, Any] | pd.DataFrame


def read_paths(
    what: str,
    paths: Paths | None,
    names: Sequence[Hashable],
    time: pd.Index,
    first: int,
    year_end: str,
) -> Array:
    """(periods from ``time[first]`` on, names), with NaN where nothing is given.

    Values that are labelled with dates are placed by them. Any others start in the first period.
    """
    values = np.full((len(time) - first, len(names)), np.nan)
    for name, path in by_name(what, paths, names).items():
        where = f"{what}[{name!r}]"
        numbers = _numbers(where, path)
        rows = list(range(len(numbers)))
        if isinstance(path, pd.Series) and not _counts_rows(path.index, time, first):
            rows = [
                x - first for x in frequencies.rows_of(where, path.index, time, first, year_end)
            ]
        elif len(rows) > len(values):
            raise ValueError(
                f"{where} has {len(rows)} values, and the horizon is {len(values)}. Raise it."
            )
        values[rows, list(names).index(name)] = numbers
    return values


def by_name(what: str, paths: Paths | None, names: Sequence[Hashable]) -> dict[Hashable, Any]:
    """Each path that has labels, as a Series."""
    if paths is None:
        return {}
    if not isinstance(paths, Mapping | pd.DataFrame):
        raise ValueError(f"{what} must map names to values, as in {{'name': [1.0, None, 2.0]}}.")
    found = {}
    for name, path in paths.items():
        if isinstance(path, Mapping):
            path = pd.Series(dict(path), dtype=object)
        elif isinstance(path, xr.DataArray) and path.ndim == 1:
            path = path.to_series()
        elif isinstance(path, pd.DataFrame):
            path = path.squeeze(axis=1)
        found[checks.known(f"name in {what}:", name, names)] = path
    return found


def in_last_months(what: str, path: Any, time: pd.Index, year_end: str) -> pd.Series | None:
    """A quarterly path, dated as a monthly table has its aggregates. None for any other path."""
    if not isinstance(path, pd.Series) or not isinstance(time, pd.DatetimeIndex):
        return None
    if frequencies.of_dates(what, path.index, year_end, least=2) != "quarterly":
        return None
    ends = pd.DatetimeIndex([x.last for x in spans(what, list(path.index), year_end) if x])
    return path.set_axis(ends.to_period("Q").asfreq("M", "end"))


def _counts_rows(labels: pd.Index, time: pd.Index, first: int) -> bool:
    """Whether the labels are only those that pandas gives a list, or a slice of one."""
    if not pd.api.types.is_integer_dtype(labels) or (np.diff(labels) != 1).any():
        return bool(labels.empty)
    if isinstance(time, pd.DatetimeIndex):
        return not any(could_be_date(str(label)) for label in labels)
    return bool(labels.empty or labels[0] == 0 or labels[-1] < time[first])


def _numbers(where: str, path: Any) -> Array:
    try:
        given = np.atleast_1d(np.asarray(path, dtype=object))
        numbers = np.where(pd.isna(given), np.nan, given).astype(float)
    except (TypeError, ValueError):
        numbers = np.array([np.inf])
    if numbers.ndim > 1 or np.isinf(numbers).any():
        raise ValueError(f"{where} must be a list of finite numbers, with None for a gap.")
    return numbers
