"""Whether a model and its steps are those that a stored run began with."""

from typing import Any

import numpy as np
from pymc.step_methods.compound import CompoundStep
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.op import RandomVariable

from custom_steps.glue.graph import Model, Point, Tensor, arguments
from custom_steps.glue.reference import reference
from svm_zoo.data import checks
from svm_zoo.model.fingerprints import digest, of_graph
from svm_zoo.model.recipe import plain_label
from svm_zoo.model.record import ABOUT_THE_RECORD, FINGERPRINT
from svm_zoo.model.variables import USED


def describe(model: Model) -> dict[str, Any]:
    """What tells two models apart.

    The density counts by its changes between some points, since PyMC's versions round its constants
    differently. A user's own terms can be flat there, as a constraint is, so their numbers and
    operations count.
    """
    truth = reference(model)
    with np.errstate(all="ignore"):
        terms = np.diff([truth.terms(_point(model, pace)) for pace in (1.0, 2.3, 3.7)], axis=0).T
    own = [x for x in truth.factors if not hasattr(x.tag, "svmvar") and x.name not in ("y", "h")]
    customised = [x for x in truth.factors if x in own or hasattr(x.tag, "customised")]
    names = {x: x.name for x in (*model.basic_RVs, *model.data_vars)}
    labels = {dim: [plain_label(x) for x in values or ()] for dim, values in model.coords.items()}
    for dim in ABOUT_THE_RECORD:  # a later release may record more
        labels.pop(dim, None)
    return {
        "variables": sorted(
            x.name for x in (*truth.factors, *model.deterministics) if not x.name.endswith(USED)
        ),
        "labels": {dim: digest(x) for dim, x in labels.items() if x},
        "density": {x.name: _texts(pair) for x, pair in zip(truth.factors, terms, strict=True)},
        "numbers": {x.name: digest(_constants(x, model)) for x in own},
        "graphs": {x.name: of_graph(_parameters(x, model), names) for x in customised},
    }


def differences(stored: dict[str, Any], model: Model, always_zero: list[str]) -> str:
    """In words, and empty if there are none."""
    found = describe(model)
    odd = sorted(set(stored["variables"]).difference(always_zero) ^ set(found["variables"]))
    if odd:
        return f"only one of the two has {checks.listed(odd)}"
    odd = sorted(set(stored["density"]) ^ set(found["density"]))
    if odd:
        return f"{checks.listed(odd)} is free in only one of the two"
    if stored["labels"].get(FINGERPRINT) != found["labels"].get(FINGERPRINT):
        return "their equations differ"
    odd = [dim for dim, x in stored["labels"].items() if found["labels"].get(dim, x) != x]
    if odd:
        return f"their labels differ along {checks.listed(odd)}"
    odd = [
        name
        for name, terms in stored["density"].items()
        if stored["numbers"].get(name) != found["numbers"].get(name)
        or (name in stored["graphs"] and stored["graphs"][name] != found["graphs"].get(name))
        or not _close(terms, found["density"][name])
    ]
    return f"the density of {checks.listed(odd)} differs" if odd else ""


def describe_steps(step: CompoundStep) -> list[str]:
    def one(x: Any) -> str:
        method = f" by {x.method}" if hasattr(x, "method") else ""
        return f"{type(x).__name__}({', '.join(v.name for v in x.vars)}){method}"

    return list(map(one, step.methods))


def _point(model: Model, pace: float) -> Point:
    """Irregular values that depend on no library's version, as initial points and seeds do."""
    point = dict(reference(model).initial_point)
    for name, value in point.items():
        if value.dtype.kind == "f":
            phases = sum(name.encode()) + pace * np.arange(1, value.size + 1)
            point[name] = np.asarray(0.2 * np.sin(phases).reshape(value.shape))
    return point


def _parameters(factor: Tensor, model: Model) -> list[Tensor]:
    """Without a random variable's size, which PyMC's versions write differently."""
    op = factor.owner.op
    if isinstance(op, RandomVariable):
        return list(op.dist_params(factor.owner))
    return [factor] if factor in model.potentials else []


def _constants(factor: Any, model: Model) -> list[str]:
    found = ancestors(arguments(factor, model), blockers=model.basic_RVs)
    arrays = (np.ravel(x.data) for x in found if isinstance(x, Constant))
    return sorted({f"{x:.10g}" for array in arrays if array.dtype.kind in "if" for x in array})


def _close(first: list[str], second: list[str]) -> bool:
    return np.allclose(np.array(first, float), np.array(second, float), 1e-9, 1e-8, True)


def _texts(numbers: Any) -> list[str]:
    """JSON has no infinity."""
    return [repr(float(x)) for x in numbers]
