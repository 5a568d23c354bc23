"""What ``svmvar`` was given, so that a stored run can build its model again."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from custom_steps.glue.graph import Model
from svm_zoo.data.transformations import MEMORY
from svm_zoo.model.corrections import UNRECORDED_CHOICES, UNRECORDED_PRIORS
from svm_zoo.model.priors import Priors
from svm_zoo.model.specification import OPTIONAL, Specification


@dataclass(frozen=True)
class Recipe:
    table: pd.DataFrame
    memory: str | None  # of the table's transformations
    spec: Specification
    notes: dict[str, Any] = field(default_factory=dict)  # plain values that a store keeps too

    def written(self) -> dict[str, Any]:
        """As JSON's types. ``arguments`` is None where the priors or the equations hold code."""
        index = self.table.index
        dated = isinstance(index, pd.PeriodIndex)
        table = {
            "frequency": index.freqstr if dated else None,
            "dates": list(map(str, index)),
            "columns": [plain_label(name) for name in self.table.columns],
            "values": self.table.to_numpy().tolist(),
            "transformations": self.memory,
        }
        try:
            arguments = _plain(self.spec)
        except TypeError:
            arguments = None
        return {"table": table, "arguments": arguments, "notes": self.notes}


def read_recipe(written: dict[str, Any]) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table and the other arguments of ``svmvar``."""
    table = written["table"]
    dates, frequency = table["dates"], table["frequency"]
    index = pd.PeriodIndex(dates, freq=frequency) if frequency else list(map(int, dates))
    data = pd.DataFrame(table["values"], index, table["columns"], dtype=float)
    data.attrs = {MEMORY: table["transformations"]} if table["transformations"] else {}
    arguments = UNRECORDED_CHOICES | recorded_arguments(written)
    return data, arguments | {"priors": Priors(**UNRECORDED_PRIORS | arguments["priors"])}


def recorded_arguments(written: dict[str, Any]) -> dict[str, Any]:
    """As plain values, and empty if the priors were written in PyMC."""
    return dict(_with_mappings(written["arguments"]) or {})


def keep_recipe(model: Model, recipe: Recipe) -> None:
    """On the operation, since PyMC's rewrites of a model may drop a variable's tags."""
    model["y"].owner.op.recipe = recipe


def recipe_of(model: Model) -> Recipe:
    recipe: Recipe = model["y"].owner.op.recipe
    return recipe


def plain_label(label: Any) -> Any:
    label = label.item() if isinstance(label, np.generic) else label
    return label if isinstance(label, str | int | float) else str(label)


def _plain(value: Any) -> Any:
    """Mappings become pairs, since JSON's keys are only text."""
    if isinstance(value, Specification | Priors):
        value = {each.name: getattr(value, each.name) for each in fields(value)}
        value = {k: x for k, x in value.items() if x is not None or k not in OPTIONAL}
    if isinstance(value, dict):
        return {"pairs": [[_plain(key), _plain(x)] for key, x in value.items()]}
    if isinstance(value, list):
        return list(map(_plain, value))
    if value is None or isinstance(value, str | int | float | np.generic):
        return value.item() if isinstance(value, np.generic) else value
    raise TypeError(type(value))


def _with_mappings(value: Any) -> Any:
    return {k: _with_mappings(x) for k, x in value["pairs"]} if isinstance(value, dict) else value
