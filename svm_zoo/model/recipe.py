"""What ``svmvar`` was given, so that a stored run can build its model again."""

import json
import warnings
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from custom_steps.glue.graph import Model
from svm_zoo.data.preparing.transformations import MEMORY
from svm_zoo.model.amendments import Amendments, amended
from svm_zoo.model.joint import statement_of
from svm_zoo.model.priors import Priors
from svm_zoo.model.specification import Specification

ARGUMENTS = "svmvar_arguments"  # an attribute of the posterior


@dataclass(frozen=True)
class Recipe:
    table: pd.DataFrame
    memory: str | None  # of the table's transformations
    spec: Specification
    outline: (
        tuple[str, ...] | None
    )  # of the model as built; None if it had a user's variables before
    outside: dict[Hashable, pd.Series]  # the columns that a user's terms read besides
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
        return {"table": table, "arguments": self.arguments(), "notes": self.notes}

    def arguments(self) -> Any:
        if any(part.users_pieces() for part in self.spec.parts):
            return None
        try:
            return _plain(self.spec.arguments)
        except TypeError:
            return None


def outline_of(model: Model) -> tuple[str, ...]:
    """What any term of a user's, ``pm.do`` or ``pm.observe`` would change."""
    kinds = {"free": model.free_RVs, "observed": model.observed_RVs, "term": model.potentials}
    return tuple(sorted(f"{kind} {x.name}" for kind, each in kinds.items() for x in each))


def as_built(model: Model) -> dict[str, str]:
    """An attribute by which a result builds its model again, unless that was customised since."""
    recipe = recipe_of(model)
    return (
        {ARGUMENTS: json.dumps(recipe.arguments())} if recipe.outline == outline_of(model) else {}
    )


def can_be_built_again(model: Model) -> bool:
    """Not if it was customised in PyMC, or has lost a user's functions by being pickled."""
    return recipe_of(model).outline == outline_of(model) and bool(statement_of(model).rebuild)


def built_again(model: Model, has_effects: bool = True, **changes: Any) -> Model:
    """From the same table and by the same call, but for these arguments."""
    recipe = recipe_of(model)
    table = pd.DataFrame(dict(recipe.table.items()) | recipe.outside)
    table.attrs = {MEMORY: recipe.memory} if recipe.memory else {}
    rebuild: Any = statement_of(model).rebuild
    with (
        pm.Model(model=None),
        warnings.catch_warnings(action="ignore", category=UserWarning),  # given once already
        amended(Amendments(is_recorded=True, has_effects=has_effects)),
    ):
        return rebuild(table, **{"priors": recipe.spec.priors} | changes)


def read_recipe(written: dict[str, Any]) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table and the other arguments of ``svmvar``."""
    table = written["table"]
    dates = table["dates"]
    frequency = table["frequency"]
    index = pd.PeriodIndex(dates, freq=frequency) if frequency else list(map(int, dates))
    data = pd.DataFrame(table["values"], index, table["columns"], dtype=float)
    data.attrs = {MEMORY: table["transformations"]} if table["transformations"] else {}
    return data, read_arguments(written["arguments"])


def read_arguments(written: Any) -> dict[str, Any]:
    arguments = _with_mappings(written)
    return arguments | {"priors": Priors(**arguments["priors"])}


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
    if isinstance(value, Priors):
        value = vars(value)
    if isinstance(value, dict):
        return {"pairs": [[_plain(key), _plain(x)] for key, x in value.items()]}
    if isinstance(value, list):
        return list(map(_plain, value))
    if value is None or isinstance(value, str | int | float | np.generic):
        return value.item() if isinstance(value, np.generic) else value
    raise TypeError(type(value))


def _with_mappings(value: Any) -> Any:
    return {k: _with_mappings(x) for k, x in value["pairs"]} if isinstance(value, dict) else value
