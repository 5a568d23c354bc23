"""What the analysis needs besides the draws. It reaches a result as ``constant_data``."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from pytensor.graph.basic import Variable

from custom_steps.glue.graph import Model
from custom_steps.kernels import Array
from svm_zoo.data.preparing.transformations import Origins
from svm_zoo.data.typed_dates import CALENDAR_YEAR, year_end_of
from svm_zoo.model.fingerprints import fingerprint
from svm_zoo.model.part import Part
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification
from svm_zoo.model.statement import Statement
from svm_zoo.model.variables import USED

FINGERPRINT = "fingerprint"
LAYOUT = "layout"
YEAR_END = "year_end"
UNIT = "named_unit"
AGGREGATES = "y_aggregates"
WEIGHTS = "aggregate_weights"
CENSORED = "is_censored"
LOWER_BOUNDS = "lower_bound"  # in the table's units, and NaN for none
PART = "part"  # each as JSON, with its options
RENAMED = "renamed_variable"  # those that the equations read under another name
NEEDS_MODEL = "needs_model"  # why the parts do not give the equations
ALWAYS_ZERO = "always_zero"  # stored variables that the model does not have

ABOUT_THE_RECORD = "setting", LAYOUT, PART, RENAMED, NEEDS_MODEL
_NOT_LAID_OUT = *ABOUT_THE_RECORD, FINGERPRINT, UNIT
HOLDS_CODE = (
    "This model has equations of your own, and a file or a result of pm.sample holds no code."
)


def record(spec: Specification, sample: Sample, statement: Statement) -> None:
    model = pm.modelcontext(None)
    _add_labels(PART, list(map(_as_json, spec.parts)))
    _add_labels(RENAMED, [name for name in model.named_vars if name.endswith(USED)])
    pm.Data("fixed_block", sample.fixed_block, dims="variable")
    pm.Data("block_size", np.array([len(x) for x in spec.blocks.values()]), dims="block")
    for panel, prefix, dim in (
        (sample.variables, "", "variable"),
        (sample.exogenous, "x_", "exogenous"),
        (sample.indexes, "h_", "block"),
    ):
        if panel.names:
            pm.Data(f"{prefix}center", panel.center, dims=dim)
            pm.Data(f"{prefix}scale", panel.scale, dims=dim)
    if sample.blocks_abroad.any():
        pm.Data("is_exogenous", sample.blocks_abroad.astype("int8"), dims="block")
    if statement.has_users_terms:
        model.add_coord(FINGERPRINT, [fingerprint(statement)])
        pm.Data("own_equations", np.ones(1, "int8"), dims=FINGERPRINT)
        _add_labels(NEEDS_MODEL, [HOLDS_CODE])
    chosen = {
        k: x for k, x in spec.arguments.items() if k not in ("blocks", "unclassified", "priors")
    }
    choices = as_settings(chosen)
    priors = as_settings(vars(spec.priors))
    model.add_coord("setting", choices + priors)
    pm.Data("is_prior", np.repeat([0, 1], [len(choices), len(priors)]), dims="setting")


def _add_labels(dim: str, labels: list[str]) -> None:
    """PyMC keeps only numbers as data, so text is written as a dim's labels."""
    if labels:
        pm.modelcontext(None).add_coord(dim, labels)
        pm.Data(f"has_{dim}", np.ones(len(labels), "int8"), dims=dim)


def labels_along(dim: str, constants: xr.Dataset) -> list[str]:
    return list(map(str, np.ravel(constants.coords.get(dim, []))))


def _as_json(part: Part) -> str:
    options = {name: _plain(value) for name, value in vars(part).items()}
    return json.dumps({PART: type(part).__name__} | options)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(name): _plain(x) for name, x in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    return _written(value)


def record_layout() -> None:
    model = pm.modelcontext(None)
    labels, sizes = layout({dim: x for dim, x in model.coords.items() if x is not None})
    model.add_coord(LAYOUT, labels)
    pm.Data("layout_size", sizes, dims=LAYOUT)
    pm.Data("period_number", np.arange(len(model.coords["time"])), dims="time")


def layout(coords: Mapping[Any, Any]) -> tuple[list[str], Array]:
    """Each dim's order and size, by which the analysis undoes a selection, or notices it.

    A dim whose labels rise needs no list of them.
    """
    kept = {
        k: pd.Index(list(x), tupleize_cols=False)
        for k, x in coords.items()
        if k not in _NOT_LAID_OUT and not k.endswith("_entry")
    }
    orders = (
        [dim, None if x.dtype.kind in "iM" and x.is_monotonic_increasing else list(map(str, x))]
        for dim, x in kept.items()
    )
    return list(map(json.dumps, orders)), np.array([len(x) for x in kept.values()])


def record_origins(origins: Origins) -> None:
    if origins.codes.any():
        pm.modelcontext(None).add_coord("level_row", range(len(origins.levels)))
        pm.Data("transformation", origins.codes, dims="variable")
        pm.Data("transformation_factor", origins.factors, dims="variable")
        data_with_gaps("levels", origins.levels, "level_row", "variable")
    if origins.units:
        pm.modelcontext(None).add_coord(UNIT, list(map(json.dumps, origins.units.items())))
        pm.Data("has_unit", np.ones(len(origins.units), "int8"), dims=UNIT)


def record_year_end(dates: pd.Index) -> None:
    month = year_end_of(dates)
    if month != CALENDAR_YEAR:
        pm.modelcontext(None).add_coord(YEAR_END, [month])
        pm.Data("is_fiscal", np.ones(1, "int8"), dims=YEAR_END)


def data_with_gaps(name: str, values: Array, *dims: str) -> Variable:
    """``pm.Data`` that keeps NaN, which PyMC refuses only at the start."""
    held = pm.Data(name, np.nan_to_num(values), dims=dims)
    held.set_value(values)
    return held


def as_settings(values: Mapping[str, Any]) -> list[str]:
    return [f"{name} = {_written(value)}" for name, value in values.items()]


def read_settings(labels: Iterable[Any]) -> dict[str, str]:
    """The labels along ``setting``, as names and values."""
    return {name: value for name, _, value in (str(x).partition(" = ") for x in labels)}


def changed_settings(labels: Iterable[Any], model: Model) -> str:
    """A sentence, after a space, with the settings along ``setting`` that the model lacks."""
    today = read_settings(model.coords["setting"])
    changed = [f"{name} = {x}" for name, x in read_settings(labels).items() if today.get(name) != x]
    return f" It was fitted with {', '.join(changed)}." if changed else ""


def _written(value: Any) -> str:
    if isinstance(value, Variable):
        return f"the model's variable {value.name}" if value.name else "a hyperprior"
    if isinstance(value, Mapping):
        return "; ".join(f"{name}: {_written(x)}" for name, x in value.items()) or "none"
    if isinstance(value, list):
        return ", ".join(map(str, value)) or "none"
    if callable(value):
        return getattr(value, "__name__", type(value).__name__)
    return f"{value:.10g}" if isinstance(value, float) else str(value)
