"""The conditional mean, with Minnesota priors scaled by the residual variances d."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps.graph import Tensor
from custom_steps.kernels import Array
from svm_zoo.data.panel import Panel
from svm_zoo.model.parts.variables import along, coefficients
from svm_zoo.model.priors import own_lag_means
from svm_zoo.model.specification import Specification, allowed

TIGHTNESS = "prior_tightness"


def add(spec: Specification, panel: Panel, d: Array) -> dict[str, Tensor]:
    priors, n, factor = spec.priors, len(d), _tightness(spec, len(d))
    c = pt.as_tensor(np.zeros(n))
    if spec.has_free_intercept:
        c = coefficients(priors, "c", 0.0, priors.intercept_variance, "variable")
    elif spec.intercept is None:
        c = pm.Deterministic("c", c, dims="variable")

    lag, own = np.arange(1.0, spec.lags + 1)[:, None, None], np.eye(n)
    cross = (d[:, None] / d) ** priors.cross_lag_scaling * priors.cross_lag_variance
    variance = own * priors.own_lag_variance * factor["own lags"]
    variance = variance + (1 - own) * cross * factor["other lags"]
    centre = (lag == 1) * own * pt.stack(own_lag_means(priors, panel.names))
    dims = "lag", "variable", "regressor"
    B = coefficients(priors, "B", centre, variance / lag**priors.lag_decay, *dims)

    scale = priors.in_mean_variance * factor["in mean"] * d[:, None] ** priors.in_mean_scaling
    variance = priors.exogenous_variance * d[:, None]
    C = coefficients(priors, "C", 0.0, variance, "variable", "exogenous")
    return {"c": c, "B": B, "A": _in_mean(spec, panel, scale), "C": C}


def _in_mean(spec: Specification, panel: Panel, scale: Tensor) -> Tensor:
    priors, dims = spec.priors, ("in_mean_lag", "variable", "block")
    if spec.in_mean == "none":
        return pt.as_tensor(np.zeros(along(*dims)["shape"]))
    lag = np.arange(1.0, spec.in_mean_lags + 2)[:, None, None]
    free = allowed(spec.in_mean_zeros, panel.names, list(spec.blocks))
    free = free & ((lag > 1) | (spec.restrict != "phi"))
    A = coefficients(priors, "A", 0.0, scale / lag**priors.in_mean_decay, *dims, free=free)
    if spec.common == "observed":
        pm.Deterministic("phi", A[0, :, 0], dims="variable")
    return A


def _tightness(spec: Specification, n: int) -> dict[str, Tensor]:
    """A factor on each group's prior variance."""
    present = {
        "own lags": spec.lags > 0,
        "other lags": spec.lags > 0 and n > 1,
        "in mean": spec.in_mean != "none",
    }
    factors: dict[str, Tensor] = dict.fromkeys(present, 1.0)
    if spec.tightness == "learned" and (groups := [name for name in present if present[name]]):
        pm.modelcontext(None).add_coord("shrunk", groups)
        learned = pm.Exponential(TIGHTNESS, 1.0, **along("shrunk"))
        factors |= {name: learned[i] for i, name in enumerate(groups)}
    return factors
