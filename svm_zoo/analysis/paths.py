"""Values that a user gives for the periods of a forecast."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.data import calendar, checks
from svm_zoo.data.date_formats import could_be_date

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
    if paths is None:
        return values
    if not isinstance(paths, Mapping | pd.DataFrame):
        raise ValueError(f"{what} must map names to values, as in {{'name': [1.0, None, 2.0]}}.")
    for name, path in paths.items():
        name, where = checks.known(f"name in {what}:", name, names), f"{what}[{name!r}]"
        path = pd.Series(dict(path), dtype=object) if isinstance(path, Mapping) else path
        path = path.to_series() if isinstance(path, xr.DataArray) and path.ndim == 1 else path
        numbers = _numbers(where, path)
        rows = list(range(len(numbers)))
        if isinstance(path, pd.Series) and not _counts_rows(path.index, time, first):
            dates = list(path.index)
            rows = calendar.locate_each(f"Each date of {where}", dates, time, first, year_end)
            rows = [row - first for row in rows]
            if len(set(rows)) < len(rows):
                raise ValueError(f"{where} has two values for one period. Keep one.")
        elif len(rows) > len(values):
            raise ValueError(
                f"{where} has {len(rows)} values, and the horizon is {len(values)}. Raise it."
            )
        values[rows, list(names).index(name)] = numbers
    return values


def _counts_rows(labels: pd.Index, time: pd.Index, first: int) -> bool:
    """Whether the labels are only those that pandas gives a list, or a slice of one."""
    if not pd.api.types.is_integer_dtype(labels) or (np.diff(labels) != 1).any():
        return bool(labels.empty)
    if isinstance(time, pd.DatetimeIndex):
        return not any(could_be_date(str(label)) for label in labels)
    return bool(labels.empty or labels[0] == 0 or labels[-1] < time[first])


def _numbers(where: str, path: Any) -> Array:
    try:
        numbers = np.atleast_1d(np.asarray(path, dtype=float))
    except (TypeError, ValueError):
        numbers = np.array([np.inf])
    if numbers.ndim > 1 or np.isinf(numbers).any():
        raise ValueError(f"{where} must be a list of finite numbers, with None for a gap.")
    return numbers
