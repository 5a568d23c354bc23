"""η, and the scales that give Student-t shocks."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps.distributions import AR1
from custom_steps.graph import Tensor
from custom_steps.kernels import Array
from svm_zoo.model.parts.variables import along, coefficients, length, variances
from svm_zoo.model.specification import Specification

_DIMS = ("time", "variable")


def add(spec: Specification) -> Tensor:
    priors, each = spec.priors, along("variable")
    if spec.idiosyncratic == "zero":
        return add_constant(np.zeros(each["shape"]))
    if spec.idiosyncratic == "constant":
        settings = priors.covariance_extra_dof, priors.covariance_scale
        return add_constant(pt.log(variances("variance", *settings, "variable")))
    m = coefficients(priors, "m", priors.level_mean, priors.level_variance, "variable")
    centre = priors.idiosyncratic_persistence_mean
    sd = priors.idiosyncratic_persistence_variance**0.5
    rho = pm.TruncatedNormal("rho", centre, sd, lower=-1, upper=1, **each)
    shape, scale = priors.idiosyncratic_shape, priors.idiosyncratic_scale
    sigma2 = pm.InverseGamma("sigma2", shape, scale, **each)
    zeros = np.zeros(each["shape"])
    start = {
        "stationary": {},
        "zero mean": {"first_mean": zeros},
        "diffuse": {
            "first_mean": zeros + priors.initial_idiosyncratic_mean,
            "first_variance": zeros + priors.initial_idiosyncratic_variance,
        },
    }[spec.idiosyncratic_start]
    return AR1("eta", m, rho, sigma2, length("time"), **start, dims=_DIMS)


def add_constant(log_variance: Tensor) -> Tensor:
    return pm.Deterministic("eta", pt.zeros(along(*_DIMS)["shape"]) + log_variance, dims=_DIMS)


def add_tails(spec: Specification, fixed_block: Array) -> Tensor:
    """log λ (T, n). A block with a covariance matrix shares one λ: its t is multivariate."""
    if spec.shocks == "normal":
        return pt.as_tensor(np.zeros(along(*_DIMS)["shape"]))
    dim = "block" if spec.impact == "block covariance" else "variable"
    nu = pm.Gamma("nu", spec.priors.tail_shape, spec.priors.tail_rate, **along(dim))
    tail = pm.InverseGamma("tail", nu / 2, nu / 2, **along("time", dim))
    return pt.log(tail[:, fixed_block] if dim == "block" else tail)
