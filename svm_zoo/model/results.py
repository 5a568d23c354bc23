"""Results in the installed PyMC's own container: ``InferenceData`` in 5, a ``DataTree`` in 6."""

import json
from importlib.metadata import version
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.backends.arviz import find_observations
from pytensor.graph.basic import Constant

from custom_steps.glue.graph import Model
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.kernels import Array
from svm_zoo.data import checks
from svm_zoo.model.joint import statement_of
from svm_zoo.model.recipe import as_built
from svm_zoo.model.record import ABOUT_THE_RECORD, FINGERPRINT, PART
from svm_zoo.model.statement import Statement
from svm_zoo.model.upgrades import Record, upgraded
from svm_zoo.model.variables import variables_recorded

Result = Any
_HAS_TREES = version("arviz") >= "1"
_PACKAGES = "svm-zoo", "pymc", "pytensor", "numpy", "scipy", "numba"
_STATEMENT = "svm_zoo_equations"


class NotKeptError(ValueError):
    """An analysis needs a variable that the result does not hold."""


def versions() -> dict[str, str]:
    return {name: version(name) for name in _PACKAGES}


def assemble(
    model: Model, draws: dict[str, Array], statistics: dict[str, Array], settings: dict[str, Any]
) -> Result:
    """What ``pm.sample`` returns. The draws are not copied."""
    return container(labelled_groups(model, draws, statistics, settings))


def with_one_draw(model: Model) -> Result:
    """A result at a generic point, on which an analysis can be tried before a long fit."""
    variables = (*model.free_RVs, *model.deterministics)
    values = Reader(model, variables)(reference(model).point)
    draws = {
        x.name: np.asarray(value)[None, None] for x, value in zip(variables, values, strict=True)
    }
    return assemble(model, draws, {}, {})


def labelled_groups(
    model: Model, draws: dict[str, Array], statistics: dict[str, Array], settings: dict[str, Any]
) -> dict[str, xr.Dataset]:
    sample = ("chain", "draw")
    groups = {
        "posterior": _labelled(model, draws, sample),
        "sample_stats": _labelled(model, statistics, sample),
        **model_data(model),
    }
    groups["posterior"].attrs = (
        settings
        | as_built(model)
        | variables_recorded(model)
        | {
            "inference_library": "pymc",
            "inference_library_version": pm.__version__,
            "svm_zoo_version": version("svm-zoo"),
            "versions": json.dumps(versions()),
        }
    )
    dropped = [x.name for x in (*model.free_RVs, *model.deterministics) if x.name not in draws]
    if dropped:
        groups["posterior"].attrs["not_kept"] = json.dumps(dropped)
    return groups


def model_data(model: Model) -> dict[str, xr.Dataset]:
    # PyMC's own list leaves out data that is also observed, in some of its versions.
    values = {x.name: x.data if isinstance(x, Constant) else x.get_value() for x in model.data_vars}
    constants = _labelled(model, values, ())
    constants = (
        attached(constants, statement_of(model)) if FINGERPRINT in model.coords else constants
    )
    return {
        "observed_data": _labelled(model, find_observations(model), ()),
        "constant_data": constants,
    }


def attached(constants: xr.Dataset, statement: Statement) -> xr.Dataset:
    """A user's equations ride in an encoding, which selections and copies keep and no file does."""
    constants = constants.copy()
    constants.variables[f"has_{PART}"].encoding = {_STATEMENT: statement}
    return constants


def attached_statement(constants: xr.Dataset) -> Statement | None:
    statement: Statement | None = constants[f"has_{PART}"].encoding.get(_STATEMENT)
    return statement


def has_data_of(model: Model, result: Result) -> bool:
    """Whether the result holds this model's data, scaling and blocks."""
    for name, dataset in model_data(model).items():
        held = group(result, name)
        # The record of the model grows with the releases.
        data = dataset.drop_dims(ABOUT_THE_RECORD, errors="ignore")
        for key in set(data) & set(held):
            ours, theirs = (np.ravel(x[key]) for x in (dataset, held))
            if ours.shape != theirs.shape or not np.allclose(ours, theirs, 1e-12, 1e-12, True):
                return False
    return True


def container(groups: dict[str, xr.Dataset]) -> Result:
    if _HAS_TREES:
        return xr.DataTree.from_dict(groups)
    from arviz import InferenceData  # ArviZ 1 takes seconds to import, and is not needed

    return InferenceData(**groups)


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


def up_to_date(result: Result) -> Result:
    """With today's record of its model, if an earlier release made it."""
    if PART in group(result, "constant_data").coords:
        return result
    groups = {name: group(result, name) for name in group_names(result)}
    return container(dict(upgraded(Record(groups)).groups))


def group_names(result: Result) -> list[str]:
    return list(result.children if isinstance(result, xr.DataTree) else result.groups())


def drawn_group(result: Result) -> str:
    """The posterior, or the prior of a result that has none."""
    only_prior = hasattr(result, "prior") and not hasattr(result, "posterior")
    return "prior" if only_prior else "posterior"


def left_out(posterior: xr.Dataset) -> list[str]:
    return list(json.loads(posterior.attrs.get("not_kept", "[]")))


def require(dataset: xr.Dataset, *names: str) -> None:
    dropped = [name for name in names if name in left_out(dataset)]
    if dropped:
        raise NotKeptError(
            f"This needs {checks.listed(dropped)}, which the run did not keep. Fit again with "
            "that in `keep`, or with no `keep`."
        )
    missing = [name for name in names if name not in dataset]
    if missing:
        raise NotKeptError(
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
