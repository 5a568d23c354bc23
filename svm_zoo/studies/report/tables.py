"""Answers as tidy tables, and tables as files."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import xarray as xr

from svm_zoo.analysis.diagnosis import Diagnosis
from svm_zoo.analysis.differences import DIFFERENCE
from svm_zoo.analysis.units import carried
from svm_zoo.analysis.verdicts import CONVERGED, is_unconverged
from svm_zoo.data import checks, files
from svm_zoo.evaluation.nuts.verdict import Comparison
from svm_zoo.plots.style import SAMPLE, checked_band
from svm_zoo.studies.report import formats

QUANTILES = {"p05": 0.05, "p15": 0.15, "median": 0.5, "p85": 0.85, "p95": 0.95}
_FORMATS = {".csv": formats.as_csv, ".xlsx": formats.as_excel, ".tex": formats.as_latex}

Answer: TypeAlias = xr.DataArray | xr.Dataset | pd.DataFrame | pd.Series | Diagnosis | Comparison


def write_table(
    answer: Answer,
    path: str | os.PathLike[str],
    *,
    digits: int | None = None,
    overwrite: bool = False,
) -> Path:
    """Write an answer of this library's, or any pandas table, as ``.csv``, ``.xlsx`` or ``.tex``.

    There is a row for each element. Draws become their median, and the edges of their 70% and 90%
    bands. A ``response_difference`` also has the probability that it is negative. The answer
    of a fit that has not converged has a column ``converged``.
    Text stays text: no spreadsheet runs it as a formula, and LaTeX prints it as it is.

    ``digits`` counts significant digits: by default 6 in CSV, 3 in LaTeX and all in Excel. The
    LaTeX needs the package ``booktabs``, and ``longtable`` too for more than 40 rows.

    A file that an earlier call wrote is replaced. Any other is only with ``overwrite``.
    """
    path = Path(path).expanduser()
    checks.known("ending of the file's name", path.suffix.lower(), list(_FORMATS))
    options = {} if digits is None else {"digits": checks.whole_number("digits", digits, 1, 17)}
    content = _FORMATS[path.suffix.lower()](_as_table(answer), **options)
    if not overwrite:
        remedy = "Name another file, or replace it with overwrite=True."
        files.refuse_to_replace(path, lambda old: formats.is_ours(old, content), remedy)
    files.write_whole({path: content})
    return path


def tidy(values: xr.DataArray | xr.Dataset, bands: Sequence[float] = ()) -> pd.DataFrame:
    """A row for each element, with its unit if that is known. Draws become quantiles."""
    is_doubted = is_unconverged(values)
    units = carried(values).of
    sample = [dim for dim in SAMPLE if dim in values.dims] * ("draw" in values.dims)
    if sample:
        edges = (x for band in bands for x in checked_band(band))
        levels = QUANTILES | {f"p{round(100 * x, 6):02g}": x for x in edges}
        draws = values.astype(float)
        quantiles = draws.quantile(list(levels.values()), sample, skipna=False)
        values = quantiles.assign_coords(quantile=list(levels))
        if isinstance(values, xr.DataArray):
            values = values.to_dataset("quantile")
            if draws.name == DIFFERENCE:
                values["probability_negative"] = (draws < 0).where(draws.notnull()).mean(sample)
    elif isinstance(values, xr.DataArray):
        values = values.to_dataset(name=values.name or "value")
    labels = [x for x in values.coords if x not in values.dims]
    if values.dims:
        table = values.to_dataframe().reset_index()[[*values.dims, *labels, *values]]
    else:
        table = pd.DataFrame({x: [values[x].to_numpy()[()]] for x in (*labels, *values)})
    if is_doubted and CONVERGED not in table:
        table[CONVERGED] = False
    series = next((x for x in ("variable", "block", "shock") if x in table), None)
    return table.assign(unit=table[series].map(units)) if units and series else table


def _as_table(answer: Answer) -> pd.DataFrame:
    if isinstance(answer, xr.DataArray | xr.Dataset):
        if isinstance(answer, xr.Dataset) and "is_volatility" in answer:
            answer = answer.drop_dims("time", errors="ignore")  # the paths are for its figure
        if isinstance(answer, xr.Dataset) and len({x.dims for x in answer.values() if x.dims}) > 1:
            raise ValueError(
                f"{checks.listed(list(answer))} differ in their dims, and do not make one table. "
                f"Write them apart, as in answer[{next(iter(answer))!r}]."
            )
        return tidy(answer)
    if isinstance(answer, Diagnosis | Comparison):
        answer = answer.summary
    if not isinstance(answer, pd.DataFrame | pd.Series):
        raise ValueError(
            "Pass an answer, such as `impulse_responses(result, 12)` or `summary(result)`, and not "
            f"this {type(answer).__name__}."
        )
    table = pd.DataFrame(answer).copy()
    table.columns = [" ".join(map(str, x)) if isinstance(x, tuple) else x for x in table.columns]
    if isinstance(table.index, pd.RangeIndex) and table.index.name is None:
        return table
    names = ["" if x is None else x for x in table.index.names]
    return table.reset_index(names=names, allow_duplicates=True)
