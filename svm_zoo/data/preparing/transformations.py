"""Differences and logs that make series stationary, and the way back to levels.

A transformed table remembers its codes and levels in ``attrs``. They are JSON text, which pandas
copies for nothing and can save.
"""

import json
import numbers
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from custom_steps.kernels import Array
from svm_zoo.data import checks
from svm_zoo.data.dates import refuse_gaps, with_time_index
from svm_zoo.data.preparing.aggregates import MONTHS, is_quarterly
from svm_zoo.data.preparing.panel import as_frame, numeric_column, refuse_repeated_names

MEMORY = "svm_zoo_transformations"
EARLIER_ROWS = 2  # the most that differencing uses up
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
NAMES = dict(enumerate(_TRANSFORMATIONS, start=1))
GROWTH = 7
_RECIPES = dict(enumerate(_TRANSFORMATIONS.values(), start=1))
_ANNUALISING = 4, 12, 52, 400, 1200, 5200
_PER_TIME = re.compile(r"(\b(a|per) |/ ?)(year|yr|annum|quarter|month)|annual|\bp\.?a\b|saar", re.I)


class Origins(NamedTuple):
    """Column i is ``factors[i]`` times transformation ``codes[i]`` of its levels. 0 is unknown."""

    codes: Array
    factors: Array
    levels: Array  # (EARLIER_ROWS + rows, columns)
    units: dict[str, str]  # of the columns that were given one, and are not rescaled since


def transform(
    data: pd.DataFrame,
    codes: Mapping[Any, int | str],
    *,
    scale: Mapping[Any, float] | None = None,
    units: Mapping[Any, str] | None = None,
) -> pd.DataFrame:
    """Transform the columns named in ``codes``, and drop the first rows that differencing uses up.

    A code is FRED-MD's number or its name: 1 ``"level"``, 2 ``"difference"``,
    3 ``"second difference"``, 4 ``"log"``, 5 ``"log difference"``, 6 ``"second log difference"``
    or 7 ``"growth difference"``. Other columns stay as they are. The table remembers the codes,
    for ``levels=True`` in the analysis. A column with a value in every third row alone is
    differenced from quarter to quarter.

    Parameters
    ----------
    scale
        Factors for some columns. One applies after any log, so that 100 gives growth in per cent.
        Otherwise it applies to the levels too: 400 makes a quarterly fraction per cent a year.
    units
        What some columns are then measured in, before any differencing. Every answer prints it.
    """
    table = with_time_index(as_frame(data)).copy()
    memory = _recall(data)
    table.attrs = {}
    refuse_gaps(table.index)
    if not isinstance(codes, Mapping):
        raise ValueError("codes must map columns to transformations: {'output': 'log difference'}.")
    refuse_repeated_names(table)
    choices = dict(zip(_TRANSFORMATIONS, _RECIPES, strict=True)) | {x: x for x in _RECIPES}
    untouched = [name for name in table.select_dtypes("number") if str(name) not in memory]
    lost = 0
    first = str(table.index[0]) if len(table) else ""
    steps = np.diff(_positions(table.index)).tolist()
    for name, code in (dict.fromkeys(untouched, 1) | dict(codes)).items():
        checks.known("column", name, table.columns)
        checks.known(f"transformation of {name!r}:", code, choices)
        levels = numeric_column(table[name]) if name in codes else table[name].astype(float)
        table[name] = _apply(choices[code], levels)
        lost = max(lost, order(choices[code]))
        memory[str(name)] = {"code": choices[code], "first": first, "levels": levels.tolist()}
        if len(set(steps)) > 1:  # trading days
            memory[str(name)]["steps"] = steps
    _rescale(table, memory, scale or {}, units or {})
    table = table.iloc[lost:]
    table.attrs = data.attrs | {MEMORY: json.dumps(memory)}
    return table


def _rescale(
    table: pd.DataFrame,
    memory: dict[str, Any],
    scale: Mapping[Any, float],
    units: Mapping[Any, str],
) -> None:
    for what, given, kind in ("scale", scale, numbers.Real), ("units", units, str):
        if not isinstance(given, Mapping) or not all(isinstance(x, kind) for x in given.values()):
            example = "100" if what == "scale" else "'%'"
            raise ValueError(f"{what} must map columns to values, as in {{'gdp': {example}}}.")
        checks.known_names(f"column in {what}:", list(given), list(table.select_dtypes("number")))
    for name, factor in scale.items():
        if not (np.isfinite(factor) and factor):
            raise ValueError(f"The scale of {name!r} must be finite and not zero: {factor}.")
        table[name] *= factor
        known = memory[str(name)]
        if not is_logged(known["code"]):
            known["levels"] = (factor * np.array(known["levels"], float)).tolist()
    if units:
        table.attrs = {MEMORY: json.dumps(memory)}
        found = origins(table, table[list(units)])
        for (name, unit), factor in zip(units.items(), found.factors, strict=True):
            memory[str(name)]["unit"] = unit, factor


def side_by_side(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Tables joined on all their dates, with what each remembers."""
    joined = pd.concat(tables, axis=1).sort_index()
    memory = {k: x for table in tables for k, x in _recall_of(table, table.columns).items()}
    joined.attrs = {MEMORY: json.dumps(memory)} if memory else {}
    return joined


def renamed(table: pd.DataFrame, names: Mapping[Any, Any]) -> pd.DataFrame:
    """With what it remembers under the new names."""
    found = table.rename(columns=names)
    texts = {str(k): str(x) for k, x in names.items()}
    memory = {texts.get(name, name): x for name, x in _recall_of(table, table.columns).items()}
    if memory:
        found.attrs = table.attrs | {MEMORY: json.dumps(memory)}
    return found


def redone(
    table: pd.DataFrame,
    change: Callable[[pd.DataFrame], pd.DataFrame],
    dates: pd.Index | None = None,
) -> pd.DataFrame:
    """The table after a ``change`` to its levels, or with other ``dates`` for its rows."""
    numeric = table.select_dtypes("number").astype(float)
    known = origins(table, numeric) if MEMORY in table.attrs and len(table) > 1 else None
    plain = (table if dates is None else table.set_axis(dates)).copy()
    plain.attrs = {}
    if known is None or not known.codes.any():
        return change(plain)
    index = plain.index
    step = int(np.median(np.diff(plain.index.asi8)))
    earlier = pd.PeriodIndex([index[0] - step * k for k in range(EARLIER_ROWS, 0, -1)])
    levels = plain.reindex(earlier.append(index).rename(index.name))
    names = numeric.columns[known.codes > 0]
    levels[names] = known.levels[:, known.codes > 0]
    levels = change(levels.loc[levels.first_valid_index() :])
    found = transform(levels, dict(zip(names, known.codes[known.codes > 0].tolist(), strict=True)))
    found[names] *= known.factors[known.codes > 0]
    found = transform(
        found, {}, units={x: known.units[str(x)] for x in names if str(x) in known.units}
    )
    return found if dates is None else found.loc[dates[0] :]


def delayed(table: pd.DataFrame, name: Hashable, rows: int) -> pd.DataFrame:
    """With one column so many periods later, and any more rows that this needs."""
    column = table[name].set_axis(table.index + rows)
    last = max(table.index[-1], column.last_valid_index())
    found = table.reindex(pd.period_range(table.index[0], last, name=table.index.name))
    found[name] = column
    memory = _recall(table)
    known = memory.get(str(name))
    if known is not None:
        known["levels"] = [np.nan] * rows + known["levels"]
        found.attrs = table.attrs | {MEMORY: json.dumps(memory)}
    return found


def is_rate(unit: str | None, code: int, factor: float) -> bool:
    """Whether a column's named unit is for a stated length of time, as in "% a year"."""
    if unit is None or (code and order(code) and not is_logged(code)):  # a change in such a rate
        return False
    is_annualised = is_growth(code) and factor in _ANNUALISING
    return is_annualised or bool(_PER_TIME.search(unit))


def with_true_units(
    table: pd.DataFrame, length: float | None, summed: Sequence[Hashable]
) -> pd.DataFrame:
    """For a table whose periods have become ``length`` times as long; None if that varies.

    Growth at a stated rate is scaled back to it. A unit that cannot be kept true is forgotten.
    """
    if MEMORY not in table.attrs or len(table) < 2:
        return table
    known = origins(table, table)
    memory = _recall(table)
    table = table.copy()
    for name, code, factor in zip(table.columns, known.codes, known.factors, strict=True):
        unit = known.units.get(str(name))
        if not is_rate(unit, code, factor):
            continue
        if is_growth(code) and length:
            table[name] /= length
            memory[str(name)]["unit"] = unit, float(f"{factor / length:.10g}")
        elif is_growth(code) or name in summed:
            del memory[str(name)]["unit"]
    table.attrs = table.attrs | {MEMORY: json.dumps(memory)}
    return table


def implied_value(code: int, level: Array, last: Array, before: Array) -> tuple[Array, Array]:
    """The inverse of ``next_level``, and its slope in the level."""
    first, differences = _RECIPES[code]
    if first == "growth":
        return level / last - last / before, 1 / last
    slope = 1 / level if first == "log" else np.ones_like(level)
    if first == "log":
        level = np.log(level)
        last = np.log(last)
        before = np.log(before)
    return level - (0, last, 2 * last - before)[differences], slope


def memory_of(data: pd.DataFrame, columns: Sequence[Hashable]) -> str | None:
    """What ``data`` remembers of some columns, as it stands in ``attrs``."""
    memory = _recall_of(data, columns)
    return json.dumps(memory) if memory else None


def origins(data: pd.DataFrame, values: pd.DataFrame) -> Origins:
    """What ``data`` remembers of these, its dated columns, and what their values bear out.

    pandas keeps ``attrs`` through arithmetic, so the memory alone is no proof.
    """
    memory = _recall(data)
    rows, n = values.shape
    found = Origins(np.zeros(n, int), np.ones(n), np.full((EARLIER_ROWS + rows, n), np.nan), {})
    positions = _positions(values.index)
    for i, (name, column) in enumerate(values.items()):
        known = memory.get(str(name))
        if known is None:
            continue
        try:
            frequency = getattr(values.index, "freq", None)
            first = (
                pd.Period(known["first"], frequency).ordinal if frequency else int(known["first"])
            )
        except ValueError:
            continue
        steps = known.get("steps", [np.diff(positions).min()] * len(known["levels"]))
        start = np.searchsorted(np.cumsum([first, *steps]), positions[0])
        start -= np.searchsorted(positions, first)  # rows that another table brought
        at = start + np.arange(-EARLIER_ROWS, rows)
        whole = pd.Series(known["levels"], dtype=float)
        actual = column.to_numpy()
        levels = whole.reindex(at)
        expected = _apply(known["code"], whole).reindex(at[EARLIER_ROWS:]).to_numpy()
        size = np.nansum(expected**2)
        if size:
            factor = float(f"{np.nansum(expected * actual) / size:.10g}")
            slack = 1e-8 * np.nanmax(np.abs(actual))
            begun = np.isfinite(actual).cumsum() > 0
            if np.allclose(factor * expected[begun], actual[begun], 0, slack, equal_nan=True):
                found.codes[i] = known["code"]
                found.factors[i] = factor
                found.levels[:, i] = levels
                unit, factor_then = known.get("unit", ("", None))
                found.units.update({str(name): unit} if factor_then == factor else {})
    return found


def order(code: int) -> int:
    """How often a series was differenced. Growth counts as the difference of a log."""
    first, differences = _RECIPES[code]
    return differences + (first == "growth")


def is_logged(code: int) -> bool:
    """Whether a change in the series is a proportion. 0 is an unknown code."""
    return bool(code) and _RECIPES[code][0] != "level"


def is_growth(code: int) -> bool:
    """Whether the series is a proportional change, or a change in one."""
    return is_logged(code) and order(code) > 0


def next_level(code: int, value: Array, last: Array, before: Array) -> Array:
    """The level that a transformed value implies, after these two levels."""
    first, differences = _RECIPES[code]
    if first == "growth":
        return last * (value + last / before)
    if first == "log":
        last = np.log(last)
        before = np.log(before)
    level = value + (0, last, 2 * last - before)[differences]
    return np.exp(level) if first == "log" else level


def _positions(index: pd.Index) -> Array:
    return np.asarray(index.asi8 if isinstance(index, pd.PeriodIndex) else index)


def _recall(table: pd.DataFrame) -> dict[str, Any]:
    return dict(json.loads(table.attrs.get(MEMORY, "{}")))


def _recall_of(table: pd.DataFrame, columns: Sequence[Hashable]) -> dict[str, Any]:
    wanted = set(map(str, columns))
    return {name: x for name, x in _recall(table).items() if name in wanted}


def _apply(code: int, series: pd.Series) -> pd.Series:
    first, differences = _RECIPES[code]
    step = MONTHS if is_quarterly(series.to_numpy()) else 1
    if first == "log":
        _refuse(series, series <= 0, "the log of a non-positive value")
        series = np.log(series)
    elif first == "growth":
        _refuse(series.iloc[:-1], series.iloc[:-1] == 0, "growth from zero")
        series = series / series.shift(step) - 1
    for _ in range(differences):
        series = series.diff(step)
    return series


def _refuse(series: pd.Series, bad: pd.Series, what: str) -> None:
    if bad.any():
        date = series.index[np.argmax(bad)]
        raise ValueError(
            f"Column {series.name!r} is {series.loc[date]:g} at {date}: cannot take {what}. "
            "Use 'difference' for this column, or correct the value."
        )
