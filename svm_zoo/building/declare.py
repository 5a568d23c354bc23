"""A whole model, from a user's own equations."""

import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.graph import Model, Tensor
from svm_zoo.building.assembly import assemble
from svm_zoo.building.svmvar import DEFAULT_PRIORS, again, specified, svmvar
from svm_zoo.data.panel import Scaling
from svm_zoo.model.now import EQUATIONS, Now, static_shape
from svm_zoo.model.parts.common_volatility import add_covariance
from svm_zoo.model.priors import Priors
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Form, Specification
from svm_zoo.model.statement import Frame, Part


def declare(
    data: pd.DataFrame,
    blocks: Mapping[str, Sequence[Hashable]],
    mean: Callable[[Now], Tensor],
    log_variance: Callable[[Now], Tensor],
    uncertainty: Callable[[Now], Tensor],
    *,
    B0: Tensor | Callable[[], Tensor] = None,
    Sigma_h: Tensor | Callable[[], Tensor] = None,
    initial_covariance: Tensor | Callable[[], Tensor] = None,
    lags: int = 1,
    form: Form = "reduced",
    scaling: Scaling = "standardise",
    aggregates: Mapping[Any, str] | None = None,
    priors: Priors = DEFAULT_PRIORS,
) -> Model:
    """A model with your own equations, as a ``pm.Model``::

        y_t  = mean(now) + B0⁻¹ ε_t,   ε_t ~ N(0, diag(exp(log_variance(now))))
        h_t  = uncertainty(now) + N(0, Σ_h),   h_1 ~ N(0, initial_covariance)

    Each function is called once, as ``svmvar``'s ``add_to_mean`` is, and may make its parameters
    with ordinary PyMC calls. Inside a model context it may also use those made before.

    Parameters
    ----------
    data, blocks, scaling, aggregates
        As in ``svmvar``. The blocks name the entries of h, and list the variables.
    mean, log_variance, uncertainty
        Functions of ``now`` that return an entry for each variable, variable and block.
    B0, Sigma_h, initial_covariance
        Each is a matrix, or a function of no arguments that makes one once the coordinates exist.
        B0 is by default the identity, and the other two follow ``priors``.
    lags
        The number of initial rows: the longest lag of ``now.y`` and ``now.x``.
    form
        ``"structural"`` makes the mean that of B0 y_t.
    """
    rebuild = again(declare, dict(locals()))
    defaults = {name: x.default for name, x in inspect.signature(svmvar).parameters.items()}
    choices = {
        "lags": lags,
        "form": form,
        "scaling": scaling,
        "aggregates": aggregates,
        "priors": priors,
        "impact": "identity",
        "feedback_lags": 0,
    }
    spec = specified(**defaults | choices | {"data": data, "blocks": blocks, "add_to_mean": mean})
    given = {"B0": B0, "Sigma_h": Sigma_h, "initial_covariance": initial_covariance}

    def frame(spec: Specification, sample: Sample) -> tuple[list[Part], dict[str, bool]]:
        n, K = len(spec.variables), len(spec.blocks)
        found = {
            name: _matrix(name, x, n if name == "B0" else K)
            for name, x in given.items()
            if x is not None
        }
        if Sigma_h is None:
            found["Sigma_h"] = add_covariance(spec)
        first = pt.as_tensor(spec.priors.initial_uncertainty_variance * np.eye(K))
        features = {
            "declared": True,
            "Sigma_h": Sigma_h is None,
            "structural": form == "structural",
        }
        return [Part(frame=Frame(**{"initial_covariance": first} | found))], features

    functions = {"mean": mean, "log_variance": log_variance, "uncertainty": uncertainty}
    return assemble(
        data, spec, frame, dict(zip(EQUATIONS, functions.items(), strict=True)), rebuild
    )


def _matrix(name: str, given: Any, size: int) -> Tensor:
    earlier = len(pm.modelcontext(None).free_RVs)
    matrix = pt.cast(pt.as_tensor(given() if callable(given) else given), "float64")
    for variable in pm.modelcontext(None).free_RVs[earlier:]:
        variable.tag.own = True
    if (shape := static_shape(matrix)) != (size, size):
        raise ValueError(f"{name} has the shape {shape}, and must be a {size} by {size} matrix.")
    if hasattr(matrix, "data"):
        values = matrix.data
        if name == "B0" and np.linalg.matrix_rank(values) < size:
            raise ValueError("B0 is singular. Give it a diagonal of ones, for example.")
        if name != "B0" and not (
            np.allclose(values, values.T) and (np.linalg.eigvalsh(values) > 0).all()
        ):
            raise ValueError(f"{name} must be symmetric and positive definite.")
    return matrix
