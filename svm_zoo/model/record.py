"""What the analysis needs besides the draws. It reaches a result as ``constant_data``."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.graph.basic import Variable

from custom_steps.glue.graph import Model
from custom_steps.kernels import Array
from svm_zoo.data.transformations import Origins
from svm_zoo.data.typed_dates import CALENDAR_YEAR, year_end_of
from svm_zoo.model.corrections import UNRECORDED_CHOICES, UNRECORDED_PRIORS, parse_settings
from svm_zoo.model.fingerprints import fingerprint
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import OPTIONAL, Specification
from svm_zoo.model.statement import Statement

FEATURES = (
    *("c", "B", "A", "C", "Phi", "Psi", "psi", "Sigma_h", "h", "beta", "rho", "P"),
    *("structural", "exponential", "observed", "loaded", "student", "shared_tails", "declared"),
    "outliers",
)
FINGERPRINT, LAYOUT, YEAR_END, UNIT = "fingerprint", "layout", "year_end", "named_unit"
AGGREGATES, WEIGHTS = "y_aggregates", "aggregate_weights"
_ABOUT_THE_MODEL = "feature", "setting", FINGERPRINT, LAYOUT, UNIT
_LAGS = "lag", "in_mean_lag", "uncertainty_lag", "feedback_lag"
_DECLARED = "lags", "form", "scaling", "aggregates"


def record(
    spec: Specification, sample: Sample, features: dict[str, bool], own: Statement | None
) -> None:
    """``own`` is the statement, if a user wrote any of it."""
    model = pm.modelcontext(None)
    model.add_coord("feature", list(features))
    pm.Data("has", np.array(list(features.values()), dtype="int8"), dims="feature")
    pm.Data("fixed_block", sample.fixed_block, dims="variable")
    pm.Data("block_size", np.array([len(x) for x in spec.blocks.values()]), dims="block")
    places = ("", "variable"), ("x_", "exogenous"), ("h_", "block")
    for panel, (prefix, dim) in zip(
        (sample.variables, sample.exogenous, sample.indexes), places, strict=True
    ):
        for name in ("center", "scale") if panel.names else ():
            pm.Data(prefix + name, getattr(panel, name), dims=dim)
    if spec.block_exogenous:
        pm.Data("is_exogenous", sample.blocks_abroad.astype("int8"), dims="block")
    if own is not None:
        model.add_coord(FINGERPRINT, [fingerprint(own)])
        pm.Data("own_equations", np.ones(1, "int8"), dims=FINGERPRINT)

    # PyMC keeps only numbers as data, so the settings are written as a dim's labels.
    choices, priors = _settings(spec, "blocks", "unclassified", "priors"), _settings(spec.priors)
    if features["declared"]:
        choices = [x for x in choices if x.partition(" = ")[0] in _DECLARED]
    model.add_coord("setting", choices + priors)
    pm.Data("is_prior", np.repeat([0, 1], [len(choices), len(priors)]), dims="setting")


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
        if k not in _ABOUT_THE_MODEL and not k.endswith("_entry")
    }
    orders = (
        [dim, None if x.dtype.kind in "iM" and x.is_monotonic_increasing else list(map(str, x))]
        for dim, x in kept.items()
    )
    return list(map(json.dumps, orders)), np.array([len(x) for x in kept.values()])


def earlier_layout(coords: dict[Any, Any]) -> tuple[list[str], Array]:
    """For a result with none recorded, from its labels. Variables that were not kept leave none."""
    settings = parse_settings(coords["setting"])
    lags = {dim: range(int(settings[f"{dim}s"]) + (dim == "in_mean_lag")) for dim in _LAGS}
    twins = {"regressor": coords["variable"], "other_block": coords["block"]}
    return layout({k: x for k, x in (twins | coords | lags).items() if k not in ("chain", "draw")})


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
    if (month := year_end_of(dates)) != CALENDAR_YEAR:
        pm.modelcontext(None).add_coord(YEAR_END, [month])
        pm.Data("is_fiscal", np.ones(1, "int8"), dims=YEAR_END)


def data_with_gaps(name: str, values: Array, *dims: str) -> Variable:
    """``pm.Data`` that keeps NaN, which PyMC refuses only at the start."""
    held = pm.Data(name, np.nan_to_num(values), dims=dims)
    held.set_value(values)
    return held


def read_settings(labels: Iterable[Any]) -> dict[str, str]:
    """From the labels along ``setting``, with those that an earlier release did not record."""
    unrecorded = {k: _written(x) for k, x in (UNRECORDED_CHOICES | UNRECORDED_PRIORS).items()}
    return unrecorded | parse_settings(labels)


def changed_settings(labels: Iterable[Any], model: Model) -> str:
    """A sentence, after a space, with the settings along ``setting`` that the model lacks."""
    today = read_settings(model.coords["setting"])
    changed = [f"{name} = {x}" for name, x in read_settings(labels).items() if today.get(name) != x]
    return f" It was fitted with {', '.join(changed)}." if changed else ""


def _settings(holder: Any, *left_out: str) -> list[str]:
    names = (field.name for field in fields(holder) if field.name not in left_out)
    names = (x for x in names if x not in OPTIONAL or getattr(holder, x) is not None)
    return [f"{name} = {_written(getattr(holder, name))}" for name in names]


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
