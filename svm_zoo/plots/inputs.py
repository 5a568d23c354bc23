"""Checks on what a figure is given: one model's array, or several by name."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from svm_zoo.plots.style import text

Models = xr.DataArray | dict[Any, xr.DataArray]


def checked(array: object, maker: str, *dims: str) -> xr.DataArray:
    """The array with these dims in order. Results for h have ``block`` in place of ``variable``."""
    if isinstance(array, xr.DataArray) and "variable" in {*dims} - {*array.dims}:
        array = array.rename(block="variable") if "block" in array.dims else array
    if isinstance(array, xr.DataArray) and {"horizon", "draw"} <= {*array.dims} & {*dims}:
        encoding = array.encoding  # one shock or series of some responses, or their difference
        for dim in (x for x in ("shock", "variable") if x in {*dims} - {*array.dims}):
            array = array.expand_dims(dim if dim in array.coords else {dim: [""]})
        array.encoding = encoding
    if not isinstance(array, xr.DataArray) or set(array.dims) != set(dims) or not array.size:
        raise ValueError(
            f"Pass what `{maker}` returns, with dims {sorted(dims)}. To keep a dim when you select "
            "from it, select with a list: .sel(variable=['output'])."
        )
    return array.transpose(*dims)


def require(dataset: object, maker: str, *names: str) -> None:
    if not isinstance(dataset, xr.Dataset) or not all(name in dataset for name in names):
        raise ValueError(f"Pass what `{maker}` returns, not this {type(dataset).__name__}.")


def overlaid(models: Models, maker: str, *dims: str) -> dict[str, xr.DataArray]:
    """Arrays by their labels. A lone one's is empty."""
    if isinstance(models, dict) and models:
        return {text(name): checked(x, maker, *dims) for name, x in models.items()}
    return {"": checked(models, maker, *dims)}


def numbered(models: dict[str, xr.DataArray]) -> list[tuple[int, tuple[str, xr.DataArray]]]:
    """Priors come last, so that the first posterior has the solid line."""
    return list(enumerate(sorted(models.items(), key=lambda x: x[1].attrs.get("group") == "prior")))


def labels_along(models: Mapping[str, xr.DataArray | xr.Dataset], dim: str) -> np.ndarray:
    """Those of any of the arrays, in order of appearance."""
    found = dict.fromkeys(label for x in models.values() for label in x[dim].to_numpy())
    return np.array(list(found), dtype=object)
