"""Files whose columns have types: Stata's, MATLAB's and Parquet."""

import struct
from pathlib import Path

import pandas as pd

from svm_zoo.data.reading.grids import Grid, Row
from svm_zoo.data.reading.matlab import read_matlab
from svm_zoo.data.reading.workbooks import Cell, refuse_too_many_cells


def format_of(path: Path) -> str | None:
    with path.open("rb") as file:
        start = file.read(8)
    if start.startswith(b"PAR1"):
        return "Parquet"
    if start.startswith((b"MATLAB 5", b"MATLAB 7")) or (start and path.suffix.lower() == ".mat"):
        return "MATLAB"
    return "Stata" if path.suffix.lower() == ".dta" else None


def read_typed(path: Path, sheet: str | None, date_column: str | None) -> pd.DataFrame:
    kind = format_of(path)
    if kind == "MATLAB":
        return read_matlab(path, sheet, date_column)
    if sheet is not None:
        raise ValueError(f"This is a {kind} file, which has no sheets. Leave out `sheet`.")
    table = _read_stata(path) if kind == "Stata" else _read_parquet(path)
    return table.astype(dict.fromkeys(table.select_dtypes("number"), float))


def as_grid(table: pd.DataFrame) -> Grid:
    def cell(value: object) -> Cell:
        return "" if pd.isna(value) is True else value if isinstance(value, float) else str(value)

    rows = enumerate(table.itertuples(index=False, name=None), 2)
    return Grid([Row(1, list(map(str, table))), *(Row(i, list(map(cell, x))) for i, x in rows)])


def _read_stata(path: Path) -> pd.DataFrame:
    try:
        return pd.read_stata(path, convert_categoricals=False)
    except (struct.error, ValueError, EOFError) as error:
        raise ValueError(f"This is no readable Stata file ({error}). Save it again.") from error


def _read_parquet(path: Path) -> pd.DataFrame:
    try:
        from pyarrow import ArrowException, parquet
    except ImportError:
        raise ValueError("Parquet files need pyarrow. Run: pip install pyarrow") from None
    try:
        described = parquet.read_metadata(path)
        refuse_too_many_cells(described.num_rows * described.num_columns)
        table = pd.read_parquet(path)
    except (ArrowException, OSError) as error:
        raise ValueError(f"This is no readable Parquet file ({error}). Save it again.") from error
    if table.index.names == [None]:  # dates, or the numbers that the rows once had
        counts = pd.api.types.is_integer_dtype(table.index) and table.index.min() < len(table)
        return table.reset_index(drop=True) if counts else table
    return table.reset_index()
