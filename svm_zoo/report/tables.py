"""A report's numbers, as tidy tables and as CSV."""

import pandas as pd
import xarray as xr

from svm_zoo.plots.style import SAMPLE

QUANTILES = {"p05": 0.05, "p15": 0.15, "median": 0.5, "p85": 0.85, "p95": 0.95}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def tidy(values: xr.DataArray | xr.Dataset) -> pd.DataFrame:
    """A row for each element. Draws become quantiles."""
    if isinstance(values, xr.DataArray) and "draw" in values.dims:
        quantiles = values.quantile(list(QUANTILES.values()), SAMPLE, skipna=False)
        values = quantiles.assign_coords(quantile=list(QUANTILES)).to_dataset("quantile")
    return values.to_dataframe().reset_index()


def as_csv(table: pd.DataFrame) -> bytes:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    worded = table.select_dtypes(exclude=["number", "datetime", "bool"]).columns
    safe = table.assign(**{name: table[name].map(_as_text) for name in worded})
    return safe.to_csv(index=False, float_format="%.6g").encode("utf-8-sig")


def _as_text(cell: object) -> object:
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if risky else cell
