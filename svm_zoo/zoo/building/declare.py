"""A whole model, from a user's own equations."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from custom_steps.glue.graph import Model, Tensor
from svm_zoo.data.preparing.panel import Scaling
from svm_zoo.model.now import Now
from svm_zoo.model.priors import Priors
from svm_zoo.model.specification import specified
from svm_zoo.parts.declared import DeclaredEquations
from svm_zoo.parts.impact import Form
from svm_zoo.parts.lower_bounds import LowerBounds
from svm_zoo.parts.missing_values import GapsAndAggregates
from svm_zoo.zoo.building.assembly import again, assemble
from svm_zoo.zoo.building.svmvar import DEFAULT_PRIORS

Matrix = Tensor | Callable[[], Tensor] | Callable[[Now], Tensor]


def declare(
    data: pd.DataFrame,
    blocks: Mapping[str, Sequence[Hashable]],
    mean: Callable[[Now], Tensor],
    log_variance: Callable[[Now], Tensor],
    uncertainty: Callable[[Now], Tensor],
    *,
    parameters: Callable[[], object] | None = None,
    B0: Matrix = None,
    Sigma_h: Matrix = None,
    initial_mean: Matrix = None,
    initial_covariance: Matrix = None,
    lags: int = 1,
    form: Form = "reduced",
    scaling: Scaling = "standardise",
    aggregates: Mapping[Any, str] | None = None,
    lower_bounds: Mapping[Any, float] | None = None,
    priors: Priors = DEFAULT_PRIORS,
) -> Model:
    """A model with your own equations, as a ``pm.Model``::

        y_t  = mean(now) + B0⁻¹ ε_t,   ε_t ~ N(0, diag(exp(log_variance(now))))
        h_t  = uncertainty(now) + N(0, Σ_h),   h_1 ~ N(initial_mean, initial_covariance)

    Each function is called once, as ``svmvar``'s ``add_to_mean`` is, and may make its parameters
    with ordinary PyMC calls. Inside a model context it may also use those made before.

    Parameters
    ----------
    data, blocks, scaling, aggregates, lower_bounds
        As in ``svmvar``. The blocks name the entries of h, and list the variables. One may be
        empty, as a global h's is.
    mean, log_variance, uncertainty
        Functions of ``now`` that return an entry for each variable, variable and block.
    parameters
        A function of no arguments, called first, that makes variables which the other functions
        share. Those read one as ``now["name"]``.
    B0, Sigma_h, initial_mean, initial_covariance
        Each is an array; a function of no arguments that makes one once the coordinates exist; or
        a function of ``now``, called after the equations'. B0 may then change with the period. By
        default it is the identity, h starts about zero, and the covariances follow ``priors``.
    lags
        The number of initial rows: the longest lag of ``now.y`` and ``now.x``.
    form
        ``"structural"`` makes the mean that of B0 y_t.
    """
    call = dict(locals())
    del call["data"]
    functions = {"mean": mean, "log_variance": log_variance, "uncertainty": uncertainty}
    matrices = {
        "B0": B0,
        "Sigma_h": Sigma_h,
        "initial_mean": initial_mean,
        "initial_covariance": initial_covariance,
    }
    written = {
        "functions": functions,
        "matrices": {name: x for name, x in matrices.items() if x is not None},
        "parameters": parameters,
    }
    choices = {name: x for name, x in call.items() if name not in functions | matrices | written}
    if isinstance(priors, Priors) and priors.has_dummy_observations:
        raise ValueError(
            "sum_of_coefficients and initial_observation are priors on `svmvar`'s lags, and a "
            "declared model has only your own. Give those a prior by cs.normal_given_dummies."
        )
    spec = specified([GapsAndAggregates, LowerBounds, DeclaredEquations], data, choices | written)
    # The settings that a result records are the choices alone.
    return assemble(data, replace(spec, call=choices), again(declare, call))
