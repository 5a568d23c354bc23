"""Differences and logs that make series stationary."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from svm_zoo.data import checks
from svm_zoo.data.dates import refuse_gaps, with_time_index
from svm_zoo.data.panel import as_frame, numeric_column

# In the order of McCracken and Ng's codes, from 1: what is taken first, and how many differences.
_TRANSFORMATIONS = {
    "level": ("level", 0),
    "difference": ("level", 1),
    "second difference": ("level", 2),
    "log": ("log", 0),
    "log difference": ("log", 1),
    "second log difference": ("log", 2),
    "growth difference": ("growth", 1),
}


def transform(data: pd.DataFrame, codes: Mapping[Hashable, int | str]) -> pd.DataFrame:
    """Transform the columns named in ``codes``, and drop the first rows that differencing uses up.

    A code is FRED-MD's number or its name: 1 ``"level"``, 2 ``"difference"``,
    3 ``"second difference"``, 4 ``"log"``, 5 ``"log difference"``, 6 ``"second log difference"``
    or 7 ``"growth difference"``. Other columns stay as they are.
    """
    table = with_time_index(as_frame(data)).copy()
    refuse_gaps(table.index)
    recipes = _TRANSFORMATIONS | dict(enumerate(_TRANSFORMATIONS.values(), start=1))
    lost = 0
    for name, code in codes.items():
        checks.known("column", name, table.columns)
        checks.known(f"transformation of {name!r}:", code, recipes)
        first, differences = recipes[code]
        series = numeric_column(table[name])
        if first == "log":
            _refuse(series, series <= 0, "the log of a non-positive value")
            series = np.log(series)
        elif first == "growth":
            _refuse(series[:-1], series[:-1] == 0, "growth from zero")
            series = series / series.shift() - 1
        for _ in range(differences):
            series = series.diff()
        table[name] = series
        lost = max(lost, differences + (first == "growth"))
    return table.iloc[lost:]


def _refuse(series: pd.Series, bad: pd.Series, what: str) -> None:
    if bad.any():
        date = series.index[np.argmax(bad)]
        raise ValueError(
            f"Column {series.name!r} is {series.loc[date]:g} at {date}: cannot take {what}. "
            "Use 'difference' for this column, or correct the value."
        )
