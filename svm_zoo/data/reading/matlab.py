"""The table in a MATLAB file."""

import math
import struct
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from scipy.io import matlab

from custom_steps.kernels import Array
from svm_zoo.data import checks, date_formats
from svm_zoo.data.dates import names_dates
from svm_zoo.data.reading.workbooks import refuse_too_many_cells

_DATENUMS = range(612_879, 826_000)
_DATENUM_OF_1970 = 719_529  # days, from 1678 to 2261
_NUMERIC = "double", "single", "int", "uint", "logical"
_FAULTS = matlab.MatReadError, OSError, ValueError, TypeError, IndexError, struct.error, zlib.error


def read_matlab(path: Path, name: str | None, date_column: str | None) -> pd.DataFrame:
    """One matrix, or all the vectors. Dates and a list of names are used if they fit."""
    variables = dict(_flattened(_variables(path)))
    arrays = {k: x for k, x in variables.items() if x.dtype.kind in "biuf" and x.ndim in (1, 2)}
    texts = {k: [str(x).strip() for x in v] for k, v in variables.items() if _is_text(v)}
    dates = {
        k: x
        for k, x in variables.items()
        if x.ndim == 1 and (k == date_column or _holds_dates(k, texts.get(k)))
    }
    chosen = _chosen({k: x for k, x in arrays.items() if k not in dates}, name)
    table = pd.DataFrame(np.column_stack(list(chosen.values())), dtype=float)
    table.columns = list(chosen) if len(chosen) == table.shape[1] else _names(chosen, texts)
    dates = {k: x for k, x in dates.items() if len(x) == len(table)}
    if date_column is not None and date_column not in table:
        checks.known("date_column", date_column, [*dates, *table])
    elif len(dates) > 1 and date_column is None:
        raise ValueError(
            f"{checks.listed(list(dates))} could each hold the dates. Name one, as in "
            f"date_column={next(iter(dates))!r}."
        )
    for key in (k for k in dates if date_column in (k, None)):
        table.insert(0, key if date_column else "date", texts.get(key) or _dates(dates[key]))
    return table


def _variables(path: Path) -> Mapping[str, Any]:
    if h5py.is_hdf5(path):  # saved with -v7.3
        with h5py.File(path) as file:
            held = {k: x for k, x in file.items() if isinstance(x, h5py.Dataset) and _is_numeric(x)}
            refuse_too_many_cells(sum(x.size for x in held.values()))
            return {k: x[()].T for k, x in held.items()}
    try:
        count = sum(math.prod(shape) for _, shape, _ in matlab.whosmat(str(path)))
    except _FAULTS:  # it cannot list MATLAB's objects, which `loadmat` passes over
        count = 0
    refuse_too_many_cells(count)
    try:
        return dict(matlab.loadmat(str(path), simplify_cells=True))
    except _FAULTS as error:
        raise ValueError(f"This is no readable MATLAB file ({error}). Save it again.") from error


def _is_numeric(dataset: h5py.Dataset) -> bool:
    return bytes(dataset.attrs.get("MATLAB_class", b"")).decode().startswith(_NUMERIC)


def _flattened(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Array]]:
    """A struct's fields are named like ``data.y``."""
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and value.size > 1 and not name.startswith("__"):
            yield prefix + name, value.squeeze()


def _is_text(array: Array) -> bool:
    return array.ndim == 1 and all(isinstance(x, str) for x in array)


def _holds_dates(name: str, texts: list[str] | None) -> bool:
    if texts is not None:
        return date_formats.looks_like_date(texts[0])
    return names_dates(name.rpartition(".")[2])


def _chosen(arrays: dict[str, Array], name: str | None) -> dict[str, Array]:
    if not arrays:
        raise ValueError(
            "This file holds no matrix of numbers. For a table or a timetable, save it in MATLAB "
            "with writetable or writetimetable, as CSV."
        )
    if name is not None:
        checks.known("sheet", name, arrays)
        return {name: arrays[name]}
    if len(arrays) > 1 and {x.shape for x in arrays.values()} != {(len(arrays[min(arrays)]),)}:
        shapes = [f"{k!r} ({' by '.join(map(str, x.shape))})" for k, x in arrays.items()]
        raise ValueError(
            f"Several variables hold numbers: {', '.join(shapes)}. Name one, as in "
            f"sheet={max(arrays, key=lambda k: arrays[k].size)!r}."
        )
    return arrays


def _names(chosen: dict[str, Array], texts: dict[str, list[str]]) -> list[str]:
    ((name, matrix),) = chosen.items()
    fitting = [x for x in texts.values() if len(set(x)) == len(x) == matrix.shape[1]]
    return fitting[0] if len(fitting) == 1 else [f"{name}{i + 1}" for i in range(matrix.shape[1])]


def _dates(numbers: Array) -> Any:
    if _DATENUMS.start <= numbers.min() and numbers.max() < _DATENUMS.stop:
        return pd.to_datetime(numbers.astype(float) - _DATENUM_OF_1970, unit="D")
    return numbers.astype(float)
