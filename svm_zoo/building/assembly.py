"""From parts to a PyMC model: its data, its statement, its y and h, and its record."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
from pymc.printing import str_for_dist

from custom_steps.glue.distributions import autoregression
from custom_steps.glue.graph import Model, Tensor
from custom_steps.kernels import Array
from svm_zoo.building import users_terms
from svm_zoo.building.exogeneity import refuse_crossing_terms
from svm_zoo.building.outside import OutsideColumns
from svm_zoo.data.transformations import memory_of, origins
from svm_zoo.model import amendments
from svm_zoo.model.aggregates import Ties
from svm_zoo.model.joint import add_economy
from svm_zoo.model.markup import show_equations_in_notebooks
from svm_zoo.model.now import Now
from svm_zoo.model.recipe import Recipe, keep_recipe, outline_of
from svm_zoo.model.record import (
    FEATURES,
    data_with_gaps,
    record,
    record_layout,
    record_origins,
    record_year_end,
)
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification
from svm_zoo.model.statement import Frame, Kind, Part, state
from svm_zoo.model.variables import starting
from svm_zoo.scheduling.schedule import claim

# It makes its variables in the current model, and gives its parts and the features to record.
Library = Callable[[Specification, Sample], tuple[list[Part], dict[str, bool]]]


def assemble(
    data: pd.DataFrame,
    spec: Specification,
    library: Library,
    functions: Mapping[str, tuple[str, Callable[[Now], Tensor]]],
    rebuild: Callable[[pd.DataFrame], Model],
) -> Model:
    """``functions`` are a user's: for an equation, the argument's name and its value.

    ``rebuild`` makes the same call with another table.
    """
    if pytensor.config.floatX != "float64":
        raise ValueError(
            "These models need double precision, and pytensor.config.floatX is "
            f"{pytensor.config.floatX!r}. Set it to 'float64' before building one."
        )
    changes = amendments.current()
    spec = replace(spec, priors=replace(spec.priors, **changes.priors))
    if not changes.has_effects:
        spec = replace(spec, in_mean="none", in_mean_lags=0, in_mean_zeros={})
    sample = Sample(data, spec, changes)
    panel, first = sample.variables, sample.variables.initial_rows
    kind: Kind = "latent" if spec.common not in ("observed", "none") else spec.common
    with _host_model() as model:
        is_alone = not model.named_vars
        model.add_coords(sample.coordinates(spec))
        _held("x_data", sample.exogenous.values[first:], "time", "exogenous")
        y_before = _held("y_initial", panel.values[:first], "initial_time", "variable")
        h_before = _held("h_initial", sample.indexes.values[:first], "initial_time", "block")
        hosts = set(model.free_RVs)
        ours, features = library(spec, sample)
        claimed = [variable for variable in model.free_RVs if variable not in hosts]
        now, outside = Now(len(panel.names), len(spec.blocks)), OutsideColumns(sample, spec)

        def parts() -> Iterator[Part]:
            yield from (Part(frame=Frame(y_before=y_before, h_before=h_before)), *ours)
            now._longest_lag, now._has_h, now._simultaneous = first, kind != "none", False
            now._column = outside.position
            now._has_effects = changes.has_effects
            yield from (users_terms.part(name, *given) for name, given in functions.items())
            outside.add_to(now)

        statement = state(
            now, parts(), model.named_vars, structural=spec.form == "structural", kind=kind
        )
        users = [x for x in model.free_RVs if x not in claimed]
        statement.dims = {
            name: tuple(model.named_vars_to_dims.get(name, ())) for name in statement.variables
        }
        statement.priors = {x.name: str_for_dist(x).partition(" ~ ")[2] for x in users if functions}
        for variable in set(users) - hosts:
            variable.tag.customised = True
        for variable in users:
            variable.tag.own = True
        months, quarters, weights = sample.seen(spec)
        y = data_with_gaps("y_data", months, "time", "variable")
        ties = Ties(quarters, weights, np.isnan(months)) if spec.aggregates else None
        index = _held("h_data", sample.indexes.values[first:], "time", "block")
        add_economy(statement, y, index, ties)
        if kind == "latent":
            starting(model["h"], _wandering)
        has = dict.fromkeys(FEATURES, False) | features | {"h": kind != "none"}
        record(spec, sample, has, statement if functions else None)
        record_origins(origins(data, sample.given.loc[panel.dates, panel.names]))
        record_year_end(panel.dates)
        record_layout()
        show_equations_in_notebooks(model)
        outline, statement.rebuild = outline_of(model) if is_alone else None, rebuild
        memory = memory_of(data, sample.columns)
        keep_recipe(model, Recipe(sample.given, memory, spec, outline, outside.given))
        claim(
            [
                x
                for x in model.free_RVs
                if x not in hosts or (functions and x.name in statement.variables)
            ]
        )
    if functions:
        users_terms.refuse_impossible_start(model)
    if functions and spec.block_exogenous:
        refuse_crossing_terms(model, sample)
    return model


def _wandering(h: Array, rng: np.random.Generator) -> Array:
    """A level and a path of the chain's own, yet not explosive as a prior draw could be."""
    return rng.normal(0, 0.5, h.shape[1]) + autoregression(0.95, rng.normal(0, 0.2, h.shape))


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
