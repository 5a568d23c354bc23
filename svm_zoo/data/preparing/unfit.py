"""Columns that no model can be fitted to, each named with a remedy."""

import warnings
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from custom_steps.kernels import Array
from svm_zoo.data import checks
from svm_zoo.data.preparing.autoregression import EXACT

_NEARLY_EXACT = 1e-3  # of a series' changes: what is left of an identity in a rounded file
_SPARE_ROWS = 10
_MANY_REPEATED = 0.35
_MOST_REPEATED = 0.5  # of the periods
_LONG_STAY = 24  # periods


def is_constant(series: pd.Series) -> bool:
    return bool(series.max() - series.min() <= 1e-13 * series.abs().max())


def refuse_collinear(table: pd.DataFrame, first: int = 0, *, intercept: bool = True) -> None:
    """Each column from ``first`` on, with those before it. Judged in the complete rows."""
    x = table.dropna().to_numpy()
    varies = np.ptp(x, axis=0) > 0
    x = x[:, varies]
    names = [name for name, kept in zip(table, varies, strict=True) if kept]
    if len(x) < 3 or len(names) < 2:
        return
    raw = x
    x = _of_unit_length(x - x.mean(axis=0) * intercept)
    # With more columns than rows every table is collinear, so only pairs can be told.
    few_rows = len(x) <= len(names) + 1
    cosines = np.abs(x.T @ x)
    basis = _Basis(len(x))
    for j, name in enumerate(names):
        is_spanned = not few_rows and not basis.take(x[:, j], EXACT)
        if j < varies[:first].sum():
            continue
        duplicates = np.flatnonzero(cosines[j, :j] > 1 - 1e-13)
        if duplicates.size:
            raise ValueError(
                f"Column {name!r} is a duplicate of {names[duplicates[0]]!r}, up to its units, so "
                "the two are exactly collinear. Leave one out."
            )
        if is_spanned:
            weights = np.linalg.lstsq(x[:, :j], x[:, j])[0]
            parts = [names[i] for i in np.flatnonzero(np.abs(weights) > 1e-5)]
            constant = np.linalg.matrix_rank(_of_unit_length(raw[:, : j + 1])) > j
            raise ValueError(
                f"Column {name!r} is exactly collinear with {checks.listed(parts)}"
                f"{' and a constant' if constant else ''}. Leave one of them out."
            )


def refuse_identities(variables: pd.DataFrame, exogenous: pd.DataFrame, lags: int) -> None:
    """A series that the lags give exactly, alone or with the others' present, has no shock."""
    rows, n = variables.shape
    names = list(variables.columns)
    lags = min(lags, (rows - exogenous.shape[1] - n - _SPARE_ROWS) // (n + 1))
    if lags < 1:
        return
    parts = [exogenous, *(variables.shift(lag) for lag in range(1, lags + 1)), variables]
    owners = [name for part in parts for name in part.columns]
    x = np.hstack([part.to_numpy(float) for part in parts])
    x = x[~np.isnan(x).any(axis=1)]
    if len(x) < x.shape[1] + _SPARE_ROWS:
        refuse_identities(variables, exogenous, lags - 1)
        return
    x = _of_unit_length(x - x.mean(axis=0))
    basis = _Basis(len(x))
    used: list[int] = []
    found: dict[Hashable, list[Hashable]] = {}
    for j in range(x.shape[1]):
        if basis.take(x[:, j], max(EXACT, _NEARLY_EXACT * float(np.linalg.norm(np.diff(x[:, j]))))):
            used.append(j)
        elif j >= x.shape[1] - n and x[:, j].any():
            weights = np.abs(np.linalg.lstsq(x[:, used], x[:, j])[0])
            sources = {owners[i] for i, x in zip(used, weights, strict=True) if x > 1e-3}
            found[owners[j]] = [x for x in (*names, *exogenous) if x in sources - {owners[j]}]
    if found:
        causes = (f"{k!r} from {checks.listed(x) or 'its own past'}" for k, x in found.items())
        raise ValueError(
            f"With {lags} lags, some series follow exactly from others and their lags, and so have "
            f"no shock of their own: {'; '.join(causes)}. Leave out "
            f"{checks.listed(list(found), n)}."
        )


def check_repeated_values(table: pd.DataFrame, names: Sequence[Hashable]) -> None:
    """Where a series is fitted exactly, a variance that can vary runs to zero."""
    for name in names:
        series = table[name].dropna()
        counts = series.value_counts()
        stays = series.diff() == 0
        share = max(counts.iloc[0], stays.sum()) / len(series)
        if share <= _MANY_REPEATED and stays.groupby((~stays).cumsum()).sum().max() < _LONG_STAY:
            continue
        fault = (
            f"repeats one value, {counts.index[0]:zg}, in {counts.iloc[0]}"
            if counts.iloc[0] >= stays.sum()
            else f"repeats its last value in {stays.sum()}"
        )
        message = (
            f"Column {name!r} {fault} of {len(series)} periods, so its volatility "
            f"{'would' if share > _MOST_REPEATED else 'may'} fall to zero there. Take it out of "
            f"the blocks and set exogenous=[{name!r}]; or use a series that moves in every period, "
            "such as a market rate for a policy rate."
        )
        if share > _MOST_REPEATED:
            raise ValueError(message)
        warnings.warn(message, stacklevel=6)


def _of_unit_length(x: Array) -> Array:
    lengths = np.linalg.norm(x, axis=0)
    return x / np.where(lengths > 0, lengths, 1)


class _Basis:
    """Orthonormal columns. Unlike a QR factor's, none stands for a column that adds nothing."""

    def __init__(self, rows: int) -> None:
        self._vectors = np.empty((16, rows))
        self._count = 0

    def take(self, column: Array, tolerance: float) -> bool:
        held = self._vectors[: self._count]
        for _ in range(2):  # the second pass removes the rounding of the first
            column = column - (held @ column) @ held
        length = np.linalg.norm(column)
        if length < tolerance:
            return False
        if self._count == len(self._vectors):
            self._vectors = np.vstack([self._vectors, np.empty_like(self._vectors)])
        self._vectors[self._count] = column / length
        self._count = self._count + 1
        return True
