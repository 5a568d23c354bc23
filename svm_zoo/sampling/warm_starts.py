"""Starting points for a model, from the last draws of a fit to an earlier table."""

import numpy as np
import xarray as xr

from custom_steps.glue.base import PointWriter
from custom_steps.glue.graph import Model, Point
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.glue.supports import upper_bounds
from custom_steps.kernels import Array
from svm_zoo.data.calendar import written
from svm_zoo.model.results import model_data
from svm_zoo.parts import PARTS

_MARGIN = 1e-3


def warm_points(model: Model, ends: xr.Dataset, old_scale: xr.DataArray) -> list[Point]:
    """``ends`` has a draw for each chain. What it lacks, or has in another shape, starts afresh."""
    truth = reference(model)
    ratio = old_scale / model_data(model)["constant_data"]["scale"]
    points = [truth.initial_point] * ends.sizes["chain"]
    fresh = Reader(model, tuple(model.free_RVs))(truth.initial_point)
    for variable, default in zip(model.free_RVs, fresh, strict=True):
        dims = model.named_vars_to_dims.get(variable.name, ())
        labels = {dim: list(model.coords[dim]) for dim in dims if model.coords.get(dim)}
        old = _rescaled(variable.name, ends, ratio)
        if old is not None:
            values = _placed(old, labels, default)
            if np.isfinite(upper_bounds(variable, model)).any():  # the scale has changed
                values = np.minimum(values, upper_bounds(variable, model) - _MARGIN)
            write = PointWriter(model, variable)
            points = [write(point, x) for point, x in zip(points, values, strict=True)]
    for point in points:
        with np.errstate(all="ignore"):
            finite = np.isfinite(truth.terms(point))
            if not finite.all():
                raise ValueError(
                    f"The old draws are impossible under the new model's "
                    f"{truth.factors[finite.argmin()].name!r}. Start afresh, with `fit`."
                )
    return points


def _rescaled(name: str, ends: xr.Dataset, ratio: xr.DataArray) -> xr.DataArray | None:
    """On the new table's scale. Some entries of a matrix are taken from the whole."""
    whole = name.removesuffix("_free")
    rules = {name: rule for kind in PARTS for name, rule in kind.rescalings.items()}
    if whole not in ends or whole not in rules:
        return ends.get(name)
    rows = ratio.reindex(variable=ends["variable"], fill_value=1.0)
    found = rules[whole](ends[whole], rows, rows.rename(variable="regressor"))
    found = found.transpose(*ends[whole].dims)
    if whole == name:
        return found
    entries = found.stack(entry=found.dims[1:])
    labels = [" | ".join(map(written, x)) for x in entries.get_index("entry")]
    dim = f"{whole}_entry"
    return xr.DataArray(entries.to_numpy(), {dim: labels}, ("chain", dim))


def _placed(old: xr.DataArray, labels: dict[str, list[object]], default: Array) -> Array:
    """(chain, ...). A path stays at its nearest value through new periods."""
    for dim in (x for x in labels if x in old.dims):
        old = old.reindex({dim: labels[dim]}, method="nearest" if dim == "time" else None)
    if old.shape[1:] != default.shape:
        return np.broadcast_to(default, (len(old), *default.shape))
    return np.where(old.isnull(), default, old)
