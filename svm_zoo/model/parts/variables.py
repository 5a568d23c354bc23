"""Declaring variables with the static shapes that the equations rely on."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps.graph import Tensor
from custom_steps.kernels import Array
from svm_zoo.data.calendar import written
from svm_zoo.model.priors import Priors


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
) -> Tensor:
    """Coefficients with a normal prior, unless ``priors.families`` gives another.

    Where some are not ``free``, the rest are a vector ``<name>_free``, and ``name`` is the whole.
    With no lags the result is an empty constant.
    """
    shape, family = along(*dims)["shape"], priors.families.get(name, pm.Normal)
    if 0 in shape:
        return pt.as_tensor(np.zeros(shape))
    if free is None or np.all(free):
        return family(name, centre, variance**0.5, **along(*dims))
    whole, where = pt.as_tensor(np.zeros(shape) + fixed), np.nonzero(np.broadcast_to(free, shape))
    if len(where[0]):
        centre, sd = ((pt.zeros(shape) + x)[where] for x in (centre, variance**0.5))
        entry = add_entries(name, where, dims)
        whole = whole[where].set(family(f"{name}_free", centre, sd, **along(entry)))
    return pm.Deterministic(name, whole, dims=dims)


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
