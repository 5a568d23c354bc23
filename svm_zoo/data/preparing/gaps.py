"""Missing values: which rows a model starts from, and which holes it can fill."""

import warnings
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from svm_zoo.data import checks
from svm_zoo.data.preparing.aggregates import is_quarterly

_CALLER = 6  # frames up to whoever called svmvar


def from_complete_start(table: pd.DataFrame, initial_rows: int) -> pd.DataFrame:
    """The table from its first complete stretch: the model conditions on the initial rows."""
    for name in table.columns[table.isna().all()]:
        raise ValueError(f"Column {name!r} has no values. Leave it out.")
    for name in (name for name, x in table.items() if is_quarterly(x.to_numpy())):
        raise ValueError(
            f"Column {name!r} is missing in most periods: it has a value in every third alone. For "
            f"a quarterly variable, set aggregates={{{name!r}: 'growth'}}, 'mean' or 'sum'. Or "
            "bring all the series to its frequency."
        )
    needed = max(initial_rows, 1)
    complete = table.notna().all(axis=1).rolling(needed).sum().to_numpy() == needed
    if not complete.any():
        raise ValueError(
            f"The model starts from {needed} complete rows in a row, and the data have none. Leave "
            f"out columns with missing values, such as {table.count().idxmin()!r}."
        )
    first = int(complete.argmax()) + 1 - needed
    if first:
        late = list(table.columns[table.iloc[first - 1].isna()])
        warnings.warn(
            f"The first {first} rows are left out, and the sample starts at {table.index[first]}: "
            f"until then there are missing values in {checks.listed(late)}.",
            stacklevel=_CALLER,
        )
    return table.iloc[first:]


def check_holes(table: pd.DataFrame, modelled: Sequence[Hashable]) -> None:
    """Only the ``modelled`` columns have a law from which to draw their missing values."""
    holes = table.isna()
    for name in table.columns[holes.any()]:
        dates = checks.listed(list(table.index[holes[name]]), 3)
        if name not in modelled:
            raise ValueError(
                f"Column {name!r} has missing values at {dates}. An exogenous regressor or an "
                "observed index must be complete: fill it in, or shorten the sample."
            )
        if holes[name].mean() > 0.5:
            raise ValueError(
                f"Column {name!r} is missing in most periods ({dates}). Leave it out, shorten the "
                "sample, or bring all the series to its frequency."
            )
    count = int(np.sum(holes.to_numpy()))
    if count:
        dates = table.index[holes.any(axis=1)]
        warnings.warn(
            f"Missing values are sampled as unknowns: {count}, from {dates[0]} to {dates[-1]}, in "
            f"{checks.listed(list(table.columns[holes.any()]))}. `nowcast` gives their draws.",
            stacklevel=_CALLER,
        )
