"""Whether a model and its steps are those that a stored run began with."""

import hashlib
from typing import Any

import numpy as np
from pymc.step_methods.compound import CompoundStep
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors

from custom_steps.graph import Model, Point
from custom_steps.reference import reference
from svm_zoo.data import checks
from svm_zoo.model.recipe import plain_label

# The moves that only speed a chain up, in this release or in any earlier one.
_EXTRA_MOVES = {
    "CollapsedBlocks",
    "CollapsedClassification",
    "CollapsedDynamics",
    "FocusedCoefficients",
    "LevelShift",
    "RidgeWalk",
    "RowSwaps",
    "TransportedPaths",
    "VolatilityDecomposition",
}


def describe(model: Model) -> dict[str, Any]:
    """What tells two models apart.

    The density counts by its changes between some points, since PyMC's versions round its constants
    differently. A user's own terms can be flat there, as a constraint is, so their numbers count.
    """
    truth = reference(model)
    with np.errstate(all="ignore"):
        terms = np.diff([truth.terms(_point(model, pace)) for pace in (1.0, 2.3, 3.7)], axis=0).T
    own = [x for x in truth.factors if not hasattr(x.tag, "svmvar") and x.name not in ("y", "h")]
    labels = {dim: [plain_label(x) for x in values or ()] for dim, values in model.coords.items()}
    del labels["setting"], labels["feature"]  # a later release may have more
    return {
        "variables": sorted(x.name for x in (*truth.factors, *model.deterministics)),
        "labels": {dim: _digest(x) for dim, x in labels.items() if x},
        "density": {x.name: _texts(pair) for x, pair in zip(truth.factors, terms, strict=True)},
        "numbers": {x.name: _digest(_constants(x, model)) for x in own},
    }


def differences(stored: dict[str, Any], model: Model) -> str:
    """In words, and empty if there are none."""
    found = describe(model)
    if odd := sorted(set(stored["variables"]) ^ set(found["variables"])):
        return f"only one of the two has {checks.listed(odd)}"
    if odd := sorted(set(stored["density"]) ^ set(found["density"])):
        return f"{checks.listed(odd)} is free in only one of the two"
    if odd := [dim for dim, x in stored["labels"].items() if found["labels"].get(dim) != x]:
        return f"their labels differ along {checks.listed(odd)}"
    odd = [
        name
        for name, terms in stored["density"].items()
        if stored["numbers"].get(name) != found["numbers"].get(name)
        or not _close(terms, found["density"][name])
    ]
    return f"the density of {checks.listed(odd)} differs" if odd else ""


def describe_steps(step: CompoundStep) -> list[str]:
    def one(x: Any) -> str:
        method = f" by {x.method}" if hasattr(x, "method") else ""
        return f"{type(x).__name__}({', '.join(v.name for v in x.vars)}){method}"

    return list(map(one, step.methods))


def basic_steps(described: list[str]) -> list[str]:
    return [x for x in described if x.partition("(")[0] not in _EXTRA_MOVES]


def _point(model: Model, pace: float) -> Point:
    """Irregular values that depend on no library's version, as initial points and seeds do."""
    point = dict(reference(model).initial_point)
    for name, value in point.items():
        if value.dtype.kind == "f":
            phases = sum(name.encode()) + pace * np.arange(1, value.size + 1)
            point[name] = np.asarray(0.2 * np.sin(phases).reshape(value.shape))
    return point


def _constants(factor: Any, model: Model) -> list[str]:
    inputs = factor.owner.inputs if factor in model.basic_RVs else [factor]
    found = ancestors(inputs, blockers=model.basic_RVs)
    arrays = (np.ravel(x.data) for x in found if isinstance(x, Constant))
    return sorted({f"{x:.10g}" for array in arrays if array.dtype.kind in "if" for x in array})


def _close(first: list[str], second: list[str]) -> bool:
    return np.allclose(np.array(first, float), np.array(second, float), 1e-9, 1e-8, True)


def _texts(numbers: Any) -> list[str]:
    """JSON has no infinity."""
    return [repr(float(x)) for x in numbers]


def _digest(items: list[Any]) -> str:
    return hashlib.sha256(repr(items).encode()).hexdigest()[:16]
