"""Results in the installed PyMC's own container: ``InferenceData`` in 5, a ``DataTree`` in 6."""

from importlib.metadata import version
from typing import Any

import arviz as az
import numpy as np
import pymc as pm
import xarray as xr
from pymc.backends.arviz import find_constants, find_observations

from custom_steps.graph import Model
from custom_steps.kernels import Array
from svm_zoo.data import checks

Result = Any


def assemble(
    model: Model, draws: dict[str, Array], statistics: dict[str, Array], settings: dict[str, Any]
) -> Result:
    """The groups that ``pm.sample`` returns. The draws are not copied."""
    sample = ("chain", "draw")
    groups = {
        "posterior": _labelled(model, draws, sample),
        "sample_stats": _labelled(model, statistics, sample),
        "observed_data": _labelled(model, find_observations(model), ()),
        "constant_data": _labelled(model, find_constants(model), ()),
    }
    groups["posterior"].attrs = settings | {
        "inference_library": "pymc",
        "inference_library_version": pm.__version__,
        "svm_zoo_version": version("svm-zoo"),
    }
    return container(groups)


def container(groups: dict[str, xr.Dataset]) -> Result:
    return az.InferenceData(**groups) if az.__version__ < "1" else xr.DataTree.from_dict(groups)


def group(result: Result, name: str) -> xr.Dataset:
    """One group of either container."""
    found = getattr(result, name, None)
    if isinstance(found, xr.DataTree):
        return found.to_dataset()
    if not isinstance(found, xr.Dataset):
        raise ValueError(
            f"This {type(result).__name__} has no {name!r} group. Pass the whole result of `fit`, "
            "or of pm.sample on a model built by `svmvar`."
        )
    return found


def require(dataset: xr.Dataset, *names: str) -> None:
    if missing := [name for name in names if name not in dataset]:
        raise ValueError(
            f"The result lacks {checks.listed(missing)}. It must come from a model built by "
            "`svmvar`, sampled with these variables kept."
        )


def _labelled(model: Model, arrays: dict[str, Array], leading: tuple[str, ...]) -> xr.Dataset:
    variables = {}
    for name, array in arrays.items():
        named = model.named_vars_to_dims.get(name) or [None] * (np.ndim(array) - len(leading))
        dims = [dim or f"{name}_dim_{i}" for i, dim in enumerate(named)]
        variables[name] = ((*leading, *dims), array)
    dataset = xr.Dataset(variables)
    return dataset.assign_coords(
        {dim: list(model.coords.get(dim) or range(size)) for dim, size in dataset.sizes.items()}
    )
