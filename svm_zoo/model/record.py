"""What the analysis needs besides the draws. It reaches a result as ``constant_data``."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from custom_steps.kernels import Array
from svm_zoo.data.panel import Panel
from svm_zoo.data.transformations import Origins
from svm_zoo.model.corrections import UNRECORDED_CHOICES, UNRECORDED_PRIORS, parse_settings
from svm_zoo.model.specification import Specification


def record(
    spec: Specification, panels: tuple[Panel, ...], fixed_block: Array, features: dict[str, bool]
) -> None:
    """``panels`` are those of y, x and an observed h."""
    model = pm.modelcontext(None)
    features = features | {"shared_tails": spec.impact == "block covariance"}
    model.add_coord("feature", list(features))
    pm.Data("has", np.array(list(features.values()), dtype="int8"), dims="feature")
    pm.Data("fixed_block", fixed_block, dims="variable")
    pm.Data("block_size", np.array([len(x) for x in spec.blocks.values()]), dims="block")
    places = ("", "variable"), ("x_", "exogenous"), ("h_", "block")
    for panel, (prefix, dim) in zip(panels, places, strict=True):
        for name in ("center", "scale") if panel.names else ():
            pm.Data(prefix + name, getattr(panel, name), dims=dim)

    # PyMC keeps only numbers as data, so the settings are written as a dim's labels.
    choices, priors = _settings(spec, "blocks", "unclassified", "priors"), _settings(spec.priors)
    model.add_coord("setting", choices + priors)
    pm.Data("is_prior", np.repeat([0, 1], [len(choices), len(priors)]), dims="setting")


def record_origins(origins: Origins) -> None:
    if origins.codes.any():
        pm.modelcontext(None).add_coord("level_row", range(len(origins.levels)))
        pm.Data("transformation", origins.codes, dims="variable")
        pm.Data("transformation_factor", origins.factors, dims="variable")
        data_with_gaps("levels", origins.levels, "level_row", "variable")


def data_with_gaps(name: str, values: Array, *dims: str) -> Variable:
    """``pm.Data`` that keeps NaN, which PyMC refuses only at the start."""
    held = pm.Data(name, np.nan_to_num(values), dims=dims)
    held.set_value(values)
    return held


def read_settings(labels: Iterable[Any]) -> dict[str, str]:
    """From the labels along ``setting``, with those that an earlier release did not record."""
    unrecorded = {k: _written(x) for k, x in (UNRECORDED_CHOICES | UNRECORDED_PRIORS).items()}
    return unrecorded | parse_settings(labels)


def _settings(holder: Any, *left_out: str) -> list[str]:
    names = (field.name for field in fields(holder) if field.name not in left_out)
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
