"""Declaring variables with the static shapes that the equations rely on, and with their starts."""

import json
import numbers
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import Variable

from custom_steps.glue.graph import Model, Tensor
from custom_steps.kernels import Array
from svm_zoo.data.calendar import written
from svm_zoo.model.now import static_shape
from svm_zoo.model.priors import Priors

# The suffix under which a parameter is recorded, where a family gave its name to something else.
USED = "_in_equations"
FREE_VARIABLES = "free_variables"
OWN_VARIABLES = "own_variables"  # attributes of a posterior
Start = Callable[[Array, np.random.Generator], Array]  # from PyMC's initial value


def own_variables(model: Model) -> list[Tensor]:
    """The free variables that the user made: in a term, before the model, or once it was built."""
    return [x for x in model.free_RVs if hasattr(x.tag, "own") or not hasattr(x.tag, "svmvar")]


def variables_recorded(model: Model) -> dict[str, str]:
    lists = {FREE_VARIABLES: model.free_RVs, OWN_VARIABLES: own_variables(model)}
    return {key: json.dumps([x.name for x in each]) for key, each in lists.items()}


def length(dim: str) -> int:
    return len(pm.modelcontext(None).coords[dim])


def along(*dims: str) -> dict[str, Any]:
    return {"dims": dims, "shape": tuple(map(length, dims))}


def coefficients(
    priors: Priors,
    name: str,
    centre: Tensor,
    variance: Tensor,
    *dims: str,
    free: Array | None = None,
    fixed: Array | float = 0.0,
    start: Start | None = None,
) -> Tensor:
    """Coefficients with a normal prior, unless ``priors.families`` gives another.

    Where some are not ``free``, the rest are a vector ``<name>_free``, and ``name`` is the whole.
    With no lags the result is an empty constant.
    """
    shape = along(*dims)["shape"]
    if 0 in shape:
        return pt.as_tensor(np.zeros(shape))
    if free is None or np.all(free):
        return _named(name, drawn(priors, name, name, centre, variance**0.5, dims, start), dims)
    whole = pt.as_tensor(np.zeros(shape) + fixed)
    where = np.nonzero(np.broadcast_to(free, shape))
    if len(where[0]):
        centre, sd = ((pt.zeros(shape) + x)[where] for x in (centre, variance**0.5))
        entry = add_entries(name, where, dims)
        whole = whole[where].set(drawn(priors, name, f"{name}_free", centre, sd, (entry,), start))
    return pm.Deterministic(name, whole, dims=dims)


def drawn(
    priors: Priors,
    role: str,
    name: str,
    centre: Tensor,
    sd: Tensor,
    dims: tuple[str, ...],
    start: Start | None,
) -> Tensor:
    """What the family of this ``role`` makes: a variable, or any expression of that shape."""
    model = pm.modelcontext(None)
    shape = along(*dims)["shape"]
    before = set(model.free_RVs)
    made = priors.families.get(role, pm.Normal)(name, centre, sd, **along(*dims))
    if not isinstance(made, Variable | np.ndarray | numbers.Real):
        raise ValueError(
            f"The family of {role} returned {made!r}. End it with `return`, and a tensor."
        )
    made = pt.cast(pt.as_tensor(made), "float64")
    found = static_shape(made)
    if found != shape:
        if len(found) > len(shape) or any(
            x not in (1, y) for x, y in zip(found[::-1], shape[::-1], strict=False)
        ):
            raise ValueError(
                f"The family of {role} returned the shape {found}, and {shape} is needed. Pass its "
                "keywords `dims` and `shape` on to the distribution."
            )
        made = np.zeros(shape) + made
    for variable in set(model.free_RVs) - before if role in priors.families else ():
        variable.tag.customised = True
    if start and made in model.free_RVs:
        starting(made, start)
    return made


def _named(name: str, tensor: Tensor, dims: tuple[str, ...]) -> Tensor:
    """So that a result holds what the equations use, however a family wrote it."""
    model = pm.modelcontext(None)
    if name not in model.named_vars:
        return pm.Deterministic(name, tensor, dims=dims)
    if model[name] is tensor and tuple(model.named_vars_to_dims.get(name, ())) == dims:
        return tensor
    return pm.Deterministic(name + USED, tensor, dims=dims)


def starting(variable: Tensor, start: Start) -> Tensor:
    variable.tag.start = start
    return variable


def about(centre: Array | float, sd: Array | float) -> Start:
    return lambda value, rng: centre + sd * rng.standard_normal(value.shape)


def as_it_is(value: Array, rng: np.random.Generator) -> Array:
    return value


def lagged(coefficients: Tensor, rows: Sequence[Tensor]) -> Tensor:
    """Σ_l coefficients_l rows_l, as one product."""
    lags, equations, width = coefficients.type.shape
    return coefficients.transpose(1, 0, 2).reshape((equations, lags * width)) @ pt.concatenate(rows)


def add_entries(name: str, where: tuple[Array, ...], dims: tuple[str, ...]) -> str:
    """Add a dim that runs over these entries of an array, and return its name."""
    model = pm.modelcontext(None)
    labels = [
        [written(model.coords[dim][i]) for i in at] for dim, at in zip(dims, where, strict=True)
    ]
    model.add_coord(f"{name}_entry", [" | ".join(entry) for entry in zip(*labels, strict=True)])
    return f"{name}_entry"


def variances(name: str, extra_dof: Tensor, scale: Tensor, dim: str) -> Tensor:
    """Independent variances, each with the prior of an inverse Wishart's diagonal entry."""
    return pm.InverseGamma(name, (extra_dof + 1) / 2, scale / 2, **along(dim))
