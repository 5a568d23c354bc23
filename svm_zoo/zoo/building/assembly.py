"""From parts to a PyMC model: its data, its statement, its y and h, and its record."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.printing import str_for_dist

from custom_steps.glue.distributions import autoregression
from custom_steps.glue.graph import Model, Tensor
from custom_steps.kernels import Array
from svm_zoo.data.preparing.transformations import memory_of, origins
from svm_zoo.model import amendments, users_terms
from svm_zoo.model.joint import add_economy
from svm_zoo.model.markup import show_equations_in_notebooks
from svm_zoo.model.now import Now, static_shape
from svm_zoo.model.recipe import Recipe, keep_recipe, outline_of
from svm_zoo.model.record import (
    data_with_gaps,
    record,
    record_layout,
    record_origins,
    record_year_end,
)
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification
from svm_zoo.model.statement import Frame, Piece, Statement, state
from svm_zoo.model.variables import USED, starting
from svm_zoo.sampling.schedule import claim
from svm_zoo.zoo.building.outside import OutsideColumns

Rebuild = Callable[[pd.DataFrame], Model]


def again(build: Callable[..., Model], call: Mapping[str, Any]) -> Rebuild:
    """The same call, for another table."""
    return partial(build, **call)


def assemble(data: pd.DataFrame, spec: Specification, rebuild: Rebuild) -> Model:
    if pytensor.config.floatX != "float64":
        raise ValueError(
            "These models need double precision, and pytensor.config.floatX is "
            f"{pytensor.config.floatX!r}. Set it to 'float64' before building one."
        )
    sample = Sample(data, spec, amendments.current())
    panel = sample.variables
    first = panel.initial_rows
    with _host_model() as model:
        is_alone = not model.named_vars
        hosts = set(model.free_RVs)
        model.add_coords(sample.coordinates(spec))
        _held("x_data", sample.exogenous.values[first:], "time", "exogenous")
        _held("y_initial", panel.values[:first], "initial_time", "variable")
        _held("h_initial", sample.indexes.values[:first], "initial_time", "block")

        pieces = _add_parts(spec, sample)
        ours = {x for x in model.free_RVs if x not in hosts and not hasattr(x.tag, "own")}
        outside = OutsideColumns(sample, spec)
        statement = _stated(spec, pieces, outside)
        statement.rebuild = rebuild
        _mark_users_variables(statement, ours, hosts)

        y = data_with_gaps("y_data", sample.seen, "time", "variable")
        index = _held("h_data", sample.indexes.values[first:], "time", "block")
        ties = next((piece.ties for piece in pieces if piece.ties), None)
        upper = next((piece.upper for piece in pieces if piece.upper is not None), np.inf)
        add_economy(statement, y, index, ties, upper)
        if statement.kind == "latent":
            starting(model["h"], _wandering)

        record(spec, sample, statement)
        record_origins(origins(data, sample.given.loc[panel.dates, panel.names]))
        record_year_end(panel.dates)
        record_layout()
        outline = outline_of(model) if is_alone else None
        memory = memory_of(data, sample.columns)
        keep_recipe(model, Recipe(sample.given, memory, spec, outline, outside.given))
        show_equations_in_notebooks(model)
        in_users_terms = statement.variables if statement.has_users_terms else ()
        claim([x for x in model.free_RVs if x not in hosts or x.name in in_users_terms])
    if statement.has_users_terms:
        users_terms.refuse_impossible_start(model)
    for part in spec.parts:
        part.check(model, sample)
    return model


class _ModelVariables:
    """The ``Variables`` of the current model, with their static shapes."""

    def __init__(self, fixed_block: Array) -> None:
        self.fixed_block = fixed_block

    def __call__(self, name: str, *dims: str, dtype: str = "float64") -> Tensor:
        named = pm.modelcontext(None).named_vars
        found = named.get(name + USED, named.get(name))
        if found is None or None not in found.type.shape:
            return found
        return pt.specify_shape(found, static_shape(found))


def _add_parts(spec: Specification, sample: Sample) -> list[Piece]:
    for part in spec.parts:
        spec = replace(spec, priors=part.hyperpriors(spec))
    pieces = []
    for part in spec.parts:
        pieces.append(part.add(spec, sample) or Piece())
    variables = _ModelVariables(sample.fixed_block)
    pieces.append(Piece(frame=Frame(y_before=variables("y_initial"))))
    return pieces + [part.piece(variables) for part in spec.parts]


def _stated(spec: Specification, ours: list[Piece], outside: OutsideColumns) -> Statement:
    model = pm.modelcontext(None)
    now = Now(len(spec.variables), len(spec.blocks))

    def pieces() -> Iterator[Piece]:
        yield from ours
        # A user's terms may read less than the library's, and other columns besides.
        now._longest_lag = spec.initial_rows
        now._has_h = spec.kind_of_h != "none"
        now._has_effects = amendments.current().has_effects
        now._column = outside.position
        for part in spec.parts:
            yield from part.users_pieces()
        outside.add_to(now)

    is_structural = any(part.is_structural for part in spec.parts)
    statement = state(
        now, pieces(), model.named_vars, structural=is_structural, kind=spec.kind_of_h
    )
    dims = model.named_vars_to_dims
    statement.dims = {name: tuple(dims.get(name, ())) for name in statement.variables}
    return statement


def _mark_users_variables(statement: Statement, ours: set[Tensor], hosts: set[Tensor]) -> None:
    """``hosts`` were in the model before it was built."""
    for variable in pm.modelcontext(None).free_RVs:
        if variable in ours:
            continue
        variable.tag.own = True
        if variable not in hosts:
            variable.tag.customised = True
        if statement.has_users_terms:
            statement.priors[variable.name] = str_for_dist(variable).partition(" ~ ")[2]


def _wandering(h: Array, rng: np.random.Generator) -> Array:
    """A level and a path of the chain's own, yet not explosive as a prior draw could be."""
    level = h + rng.normal(0, 0.5, h.shape[1])
    return level + autoregression(0.95, rng.normal(0, 0.2, h.shape))


def _held(name: str, values: Array, *dims: str) -> Tensor | None:
    return pm.Data(name, values, dims=dims) if values.size else None


def _host_model() -> Model:
    model = pm.Model.get_context(error_if_none=False)
    if model is None:
        return pm.Model()
    if model.name:
        raise ValueError(
            f"The model is named {model.name!r}, which would prefix the variables that the "
            "analysis functions look for. Use pm.Model() with no name."
        )
    if "y_data" in model.named_vars:
        raise ValueError("This model already holds an SVMVAR. Use a new pm.Model() for each.")
    return model
