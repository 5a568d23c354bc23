"""Values that a user gives for the periods of a forecast."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from custom_steps.kernels import Array
from svm_zoo.data import calendar, checks

Paths: TypeAlias = Mapping[Hashable, Any] | pd.DataFrame


def read_paths(
    what: str, paths: Paths | None, names: Sequence[Hashable], time: pd.Index, first: int
) -> Array:
    """(periods from ``time[first]`` on, names), with NaN where nothing is given.

    A series with dates is placed by them. Any other values start in the first period.
    """
    values = np.full((len(time) - first, len(names)), np.nan)
    if paths is None:
        return values
    if not isinstance(paths, Mapping | pd.DataFrame):
        raise ValueError(f"{what} must map names to values, as in {{'name': [1.0, None, 2.0]}}.")
    for name, path in paths.items():
        checks.known(f"name in {what}:", name, names)
        where, numbers = f"{what}[{name!r}]", _numbers(f"{what}[{name!r}]", path)
        rows = list(range(len(numbers)))
        if isinstance(path, pd.Series) and not pd.api.types.is_integer_dtype(path.index):
            rows = [calendar.locate(f"Each date of {where}", x, time, first) for x in path.index]
            rows = [row - first for row in rows]
            if len(set(rows)) < len(rows):
                raise ValueError(f"{where} has two values for one period. Keep one.")
        elif len(rows) > len(values):
            raise ValueError(
                f"{where} has {len(rows)} values, and the horizon is {len(values)}. Raise it."
            )
        values[rows, list(names).index(name)] = numbers
    return values


def _numbers(where: str, path: Any) -> Array:
    try:
        numbers = np.atleast_1d(np.asarray(path, dtype=float))
    except (TypeError, ValueError):
        numbers = np.array([np.inf])
    if numbers.ndim > 1 or np.isinf(numbers).any():
        raise ValueError(f"{where} must be a list of finite numbers, with None for a gap.")
    return numbers
