"""The model that a call built when a run began, where a release has changed the defaults since."""

import ast
import warnings
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from custom_steps.glue.graph import Model
from svm_zoo.model.joint import statement_of
from svm_zoo.model.priors import Priors
from svm_zoo.model.recipe import built_again, can_be_built_again, recipe_of
from svm_zoo.model.record import read_settings
from svm_zoo.model.results import Result, drawn_group, group


def as_recorded(model: Model, result: Result) -> Model:
    """With the result's own values for whatever the call left to the defaults.

    It is the model itself if the result is this release's, or if the model was customised in PyMC.
    """
    release = group(result, drawn_group(result)).attrs.get("svm_zoo_version")
    if release in (None, version("svm-zoo")) or not can_be_built_again(model):
        return model
    recorded = _changed_numbers(model, result)
    spec = recipe_of(model).spec
    defaults = vars(Priors().settled(len(spec.variables), spec.lags))
    is_default = {name: repr(x) == repr(defaults[name]) for name, x in vars(spec.priors).items()}
    priors = {name: x for name, x in recorded.items() if is_default.get(name)}
    call: Any = statement_of(model).rebuild
    left_open = {name: x for name, x in recorded.items() if call.keywords.get(name, "") is None}
    if not (priors or left_open):
        return model
    warnings.warn(
        "The defaults have changed since this run began, so the same call now builds another "
        "model. The run keeps the one that it recorded.",
        stacklevel=3,
    )
    return built_again(model, priors=replace(spec.priors, **priors), **left_open)


def _changed_numbers(model: Model, result: Result) -> dict[str, Any]:
    today = read_settings(model.coords["setting"])
    then = read_settings(group(result, "constant_data")["setting"].to_numpy())
    found = {}
    for name, text in then.items() - today.items():
        with suppress(ValueError, SyntaxError):  # words, which no default has
            found[name] = float(text) if text == "inf" else ast.literal_eval(text)
    return found
