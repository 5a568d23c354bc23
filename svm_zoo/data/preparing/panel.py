"""The checked, scaled series that a model is built on."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from custom_steps.kernels import Array
from svm_zoo.data import checks
from svm_zoo.data.dates import refuse_gaps, with_time_index
from svm_zoo.data.preparing import gaps
from svm_zoo.data.preparing.unfit import is_constant

Scaling = Literal["standardise", "demean", "none"]

MAX_VARIABLES = 200
MAX_PERIODS = 20_000


@dataclass(frozen=True)
class Panel:
    """values = (the user's data − center) / scale. The first rows are initial conditions."""

    values: Array
    names: list[Hashable]
    dates: pd.Index
    center: Array
    scale: Array
    initial_rows: int

    def select(self, names: Sequence[Hashable]) -> "Panel":
        """These columns, in the table's order."""
        at = [i for i, name in enumerate(self.names) if name in names]
        values = self.values[:, at]
        kept = [self.names[i] for i in at]
        return Panel(values, kept, self.dates, self.center[at], self.scale[at], self.initial_rows)

    def first(self, rows: int, least_periods: int) -> "Panel":
        """The first rows, scaled as the whole is."""
        _refuse_too_few(rows, self.initial_rows + least_periods)
        return replace(self, values=self.values[:rows], dates=self.dates[:rows])

    def warn_of_levels(self, exempt: Array) -> None:
        columns = zip(self.names, self.values.T, exempt, strict=True)
        suspects = [name for name, x, skip in columns if not skip and looks_like_levels(x)]
        if suspects:
            warnings.warn(
                f"These series look like untransformed levels: {checks.listed(suspects)}. The "
                "prior shrinks towards white noise. Take differences or log differences (see "
                "`transform`), or keep the levels and set Priors(own_lag_mean={name: 1}).",
                stacklevel=6,
            )


def looks_like_levels(series: Array) -> bool:
    time = np.flatnonzero(~np.isnan(series))
    series = series[time]
    if len(series) < 3 or not np.ptp(series):
        return False
    persistence = 1 - np.diff(series).var() / (2 * series.var())
    trend = abs(np.corrcoef(series, time)[0, 1])
    return bool(persistence > 0.99 or (persistence > 0.95 and trend > 0.9))


def modelled_columns(data: pd.DataFrame, columns: Sequence[Hashable], least: int) -> pd.DataFrame:
    """The named columns as dated numbers, in the table's order."""
    table = with_time_index(labelled_plainly(data))
    columns = checks.known_names("column", list(columns), list(table.columns))
    table = table.loc[:, table.columns.isin(columns)]
    refuse_repeated_names(table)
    checks.whole_number("The number of variables", table.shape[1], 1, MAX_VARIABLES)
    _refuse_too_few(len(table), least)
    checks.whole_number("The number of rows", len(table), 1, MAX_PERIODS)
    refuse_gaps(table.index)
    values = np.column_stack([numeric_column(column) for _, column in table.items()])
    return pd.DataFrame(values, table.index, table.columns)


def prepare(
    table: pd.DataFrame,
    variables: Sequence[Hashable],
    initial_rows: int,
    least_periods: int,
    scaling: Scaling,
    may_be_constant: Sequence[Hashable] = (),
) -> Panel:
    """Trim and scale some ``modelled_columns``. Only ``variables`` may have gaps."""
    table = gaps.from_complete_start(table, initial_rows)
    _refuse_too_few(len(table), initial_rows + least_periods)
    gaps.check_holes(table, variables)
    names = list(table.columns)
    values = np.ascontiguousarray(table)
    constant = np.array([is_constant(series) for _, series in table.items()])
    for name in (x for x in table.columns[constant] if x not in may_be_constant):
        raise ValueError(f"Column {name!r} is constant. Leave it out.")
    center = np.nanmean(values, axis=0)
    scale = np.nanstd(values, axis=0, ddof=1)
    center = np.zeros(len(names)) if scaling == "none" else center
    scale = np.where(constant | (scaling != "standardise"), 1.0, scale)
    return Panel((values - center) / scale, names, table.index, center, scale, initial_rows)


def labelled_plainly(data: pd.DataFrame) -> pd.DataFrame:
    """With the labels that a model gives these columns."""
    labels = [checks.plain(name) for name in as_frame(data).columns]
    return data if labels == list(data.columns) else data.set_axis(labels, axis=1)


def as_frame(data: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(data, pd.DataFrame):
        raise ValueError(
            f"data must be a pandas DataFrame with named columns, not {type(data).__name__}. "
            "Wrap an array in pandas.DataFrame, or read a file with `read_table`."
        )
    return data


def refuse_repeated_names(table: pd.DataFrame) -> None:
    if table.columns.has_duplicates:
        repeated = table.columns[table.columns.duplicated()][0]
        raise ValueError(f"The column name {repeated!r} is a duplicate. Rename or drop one.")


def numeric_column(column: pd.Series) -> pd.Series:
    """The column as floats. Missing values stay; text and infinities are refused."""
    if column.dtype.kind in "Mmc":
        raise ValueError(f"Column {column.name!r} holds {column.dtype}, not real numbers.")
    numbers = pd.to_numeric(column.astype(object), errors="coerce").astype(float)
    for bad, what in ((numbers.isna() & column.notna(), "text"), (np.isinf(numbers), "infinity")):
        if bad.any():
            at = int(np.argmax(bad))
            raise ValueError(
                f"Column {column.name!r} holds {what} at {column.index[at]}: "
                f"{str(column.iloc[at])!r}. Replace it with a finite number, written like -1234.5."
            )
    return numbers


def _refuse_too_few(rows: int, least: int) -> None:
    if rows < least:
        raise ValueError(
            f"Too few rows: the data have {rows}, and these lags need at least {least}. Use fewer "
            "lags or a longer sample."
        )
