"""What earlier releases recorded, in today's form. Nothing else knows of their formats."""

import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import xarray as xr

from svm_zoo.model import record as today
from svm_zoo.model.variables import USED

# Format 1 did not have these settings, and behaved as if it had.
_IMPLIED_CHOICES = {"idiosyncratic_start": "stationary"}
_IMPLIED_PRIORS = {"outlier_bound": math.inf}
# Formats 1 and 2 filled rows not yet written with zeros. These never are zero once they were not.
_NEVER_ZERO = ["h", "eta", "A", "B", "B0", "Phi", "Psi", "Sigma_h", "statistics"]
_GOAL = "rhat", "ess", "cap", "verdict"
_LAG_DIMS = "lag", "in_mean_lag", "uncertainty_lag", "feedback_lag"


class Record(NamedTuple):
    """Whichever of these are at hand: a result's groups, and a stored run's small files."""

    groups: Mapping[str, xr.Dataset] = {}
    attributes: Mapping[str, Any] = {}
    recipe: Mapping[str, Any] = {}
    checkpoint: Mapping[str, Any] = {}  # it needs the attributes


def upgraded(old: Record) -> Record:
    """A record of today's comes back as it is."""
    groups = dict(old.groups)
    constants = groups.get("constant_data", xr.Dataset())
    if "has" in constants and today.PART not in constants.coords:
        groups["constant_data"] = _with_parts(_with_layout(_with_settings(constants), groups))

    attributes = dict(old.attributes)
    if attributes and attributes["format_version"] < 3:
        attributes["model"] = {"graphs": {}} | attributes["model"]
        attributes["never_zero"] = _NEVER_ZERO

    recipe = dict(old.recipe)
    if recipe.get("arguments"):
        arguments: dict[str, Any] = _IMPLIED_CHOICES | dict(recipe["arguments"]["pairs"])
        priors = _IMPLIED_PRIORS | dict(arguments["priors"]["pairs"])
        recipe["arguments"] = {
            "pairs": list((arguments | {"priors": {"pairs": list(priors.items())}}).items())
        }

    checkpoint = dict(old.checkpoint)
    if checkpoint:
        checkpoint = {
            "steps": attributes.get("steps"),
            "thinned": [],
            "verdict": {},
            "ladder": None,
        } | checkpoint
        checkpoint["goal"] = {name: x for name, x in checkpoint["goal"].items() if name in _GOAL}
    return Record(groups, attributes, recipe, checkpoint)


def _with_settings(constants: xr.Dataset) -> xr.Dataset:
    recorded = today.read_settings(constants["setting"].to_numpy())
    if "outlier_bound" in recorded:
        return constants
    added = today.as_settings(_IMPLIED_CHOICES | _IMPLIED_PRIORS)
    labels = [*today.labels_along("setting", constants), *added]
    is_prior = xr.DataArray([*constants["is_prior"].to_numpy(), 0, 1], {"setting": labels})
    return constants.drop_dims("setting").assign(is_prior=is_prior)


def _with_layout(constants: xr.Dataset, groups: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """From the labels. The second dims of the matrices seldom get selected, so they are trusted."""
    if today.LAYOUT in constants.dims:
        return constants
    coords: dict[Any, Any] = {dim: x for each in groups.values() for dim, x in each.indexes.items()}
    for first, second in ("variable", "regressor"), ("block", "other_block"):
        coords |= dict.fromkeys((first, second), coords.get(second, coords.get(first, ())))
    settings = today.read_settings(constants["setting"].to_numpy())
    for dim in _LAG_DIMS:
        coords[dim] = range(int(settings[f"{dim}s"]) + (dim == "in_mean_lag"))
    labels, sizes = today.layout(
        {k: x for k, x in coords.items() if k not in ("chain", "draw", "feature")}
    )
    constants = constants.assign(layout_size=xr.DataArray(sizes, {today.LAYOUT: labels}))
    if "time" not in coords:
        return constants
    time = coords["time"].sort_values()
    return constants.assign(period_number=xr.DataArray(np.arange(len(time)), {"time": time}))


def _with_parts(constants: xr.Dataset) -> xr.Dataset:
    """Formats 1 and 2 have a flag for each feature, in ``has``."""
    flags = constants["has"].to_series().astype(bool).to_dict()
    features = {name for name, is_there in flags.items() if is_there}
    settings = today.read_settings(constants["setting"].to_numpy())
    parts = _parts(features, settings, constants)
    families = [x.partition(": ")[2] for x in settings["families"].split("; ") if x != "none"]
    reasons = []
    if today.FINGERPRINT in constants.coords:
        reasons.append(today.HOLDS_CODE)
    elif "declared" not in flags and not all(hasattr(pm, family) for family in families):
        reasons.append(
            "An earlier release did not record what this model's families "
            f"({settings['families']}) gave its equations."
        )
    texts = {
        today.PART: [json.dumps({today.PART: name} | options) for name, options in parts.items()],
        today.RENAMED: [name for name in features if name.endswith(USED)],
        today.NEEDS_MODEL: reasons,
        today.ALWAYS_ZERO: ["c"]
        if settings.get("intercept") == "None" and "c" not in features
        else [],
    }
    for dim, labels in texts.items():
        if labels:
            constants = constants.assign(
                {f"has_{dim}": xr.DataArray(np.ones(len(labels), "int8"), {dim: labels})}
            )
    return constants


def _parts(
    features: set[str], settings: dict[str, str], constants: xr.Dataset
) -> dict[str, dict[str, Any]]:
    """With the options on which their terms and their lines in the report depend."""

    def options(*names: str) -> dict[str, Any]:
        given = {name: settings[name] for name in names}
        return {k: int(x) if x.isdigit() else None if x == "None" else x for k, x in given.items()}

    if "declared" in features:
        matrices = {} if "Sigma_h" in features else {"Sigma_h": "given"}
        return {"DeclaredEquations": options("lags", "form") | {"matrices": matrices}}

    fixed_block = np.ravel(constants["fixed_block"])
    unclassified = list(map(str, np.ravel(constants["variable"])[fixed_block < 0]))
    parts = {
        "Tightness": options("tightness"),
        "Intercept": {"intercept": "c" in features, "is_free": "c" in features},
        "OwnAndCrossLags": options("lags"),
        "Effects": options("in_mean", "in_mean_lags", "restrict"),
        "ExogenousRegressors": {"exogenous": today.labels_along("exogenous", constants)},
        "IdiosyncraticVolatility": options("idiosyncratic", "idiosyncratic_start"),
    }
    has_covariances = "shared_tails" in features
    for feature, name in ("student", "StudentShocks"), ("outliers", "OutlyingShocks"):
        if feature in features:
            parts[name] = {"is_shared": has_covariances}
    law = options("common", "uncertainty_lags", "feedback_lags")
    if "observed" in features:
        kind = "observed"
        parts["ObservedIndex"] = law | options("restrict")
    elif "h" in features:
        kind = "latent"
        parts["CommonVolatility"] = law
    else:
        kind = "none"
        parts["NoCommonVolatility"] = law
    parts["Classification"] = options("classification") | {"unclassified": unclassified}
    parts["BlockLoadings"] = options("loadings") | {"on": kind}
    if has_covariances:
        parts["BlockCovariances"] = options("form")
    else:
        parts["ImpactMatrix"] = options("impact", "form")
    return parts
