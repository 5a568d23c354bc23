"""The law of motion of h, and the shocks' loadings on it."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps import InverseWishart
from custom_steps.graph import Tensor
from custom_steps.kernels import Array
from svm_zoo.data.panel import Panel
from svm_zoo.model.parts.variables import along, coefficients, variances
from svm_zoo.model.specification import Specification

_SQUARE = ("block", "other_block")


def add(spec: Specification, panel: Panel, fixed_block: Array) -> dict[str, Tensor]:
    priors, K, n = spec.priors, len(spec.blocks), len(fixed_block)
    first = pt.as_tensor(priors.initial_uncertainty_variance * np.eye(K))
    if spec.common == "stationary":
        centre, sd = priors.persistence_mean, priors.persistence_variance**0.5
        rho = pm.TruncatedNormal("rho_h", centre, sd, lower=-1, upper=1, **along("block"))
        Phi = pm.Deterministic("Phi", _diagonal(rho, K)[None], dims=("uncertainty_lag", *_SQUARE))
    else:
        own_first = (np.arange(spec.uncertainty_lags) == 0)[:, None, None] * np.eye(K)
        moments = own_first * priors.persistence_mean, priors.persistence_variance
        free = np.eye(K, dtype=bool) if spec.common == "separate" else None
        Phi = coefficients(priors, "Phi", *moments, "uncertainty_lag", *_SQUARE, free=free)
    free = fixed_block == np.arange(K)[:, None] if spec.common == "separate" else None
    dims = "feedback_lag", "block", "variable"
    Psi = coefficients(priors, "Psi", 0.0, priors.feedback_sd**2, *dims, free=free)

    Sigma_h = _covariance(spec)
    if spec.common == "stationary":
        first = Sigma_h / (1 - rho**2)
    psi = pt.as_tensor(np.zeros((K, n)))
    if spec.common == "observed":
        variance = priors.endogeneity_variance * Sigma_h[0, 0]
        free = np.array(spec.restrict != "psi")
        psi = coefficients(priors, "psi", 0.0, variance, "variable", free=free)[None]
    law = {"Phi": Phi, "Psi": Psi, "Sigma_h": Sigma_h, "initial_covariance": first, "psi": psi}
    return law | {"beta": _loadings(spec, panel)}


def _covariance(spec: Specification) -> Tensor:
    priors, K = spec.priors, len(spec.blocks)
    extra_dof, scale = priors.uncertainty_extra_dof, priors.uncertainty_scale
    if spec.common == "none":
        return pt.as_tensor(np.eye(K))
    if spec.common in ("separate", "stationary"):
        sigma2 = variances("sigma2_h", extra_dof, scale, "block")
        return pm.Deterministic("Sigma_h", _diagonal(sigma2, K), dims=_SQUARE)
    return InverseWishart("Sigma_h", K + extra_dof, scale * np.eye(K), dims=_SQUARE)


def _loadings(spec: Specification, panel: Panel) -> Tensor:
    priors, n = spec.priors, len(panel.names)
    if spec.common == "none":
        return pt.as_tensor(np.zeros(n))
    if spec.loadings == "unit" and spec.common != "observed":
        return pt.as_tensor(np.ones(n))
    # Only a loading that is fixed gives a latent h its scale.
    anchors = [] if spec.common == "observed" else [x[0] for x in spec.blocks.values()]
    free = np.array([name not in anchors and spec.loadings == "estimated" for name in panel.names])
    moments, fixed = (priors.loading_mean, priors.loading_variance), float(spec.loadings != "zero")
    return coefficients(priors, "beta", *moments, "variable", free=free, fixed=fixed)


def _diagonal(entries: Tensor, K: int) -> Tensor:
    return pt.zeros((K, K))[np.diag_indices(K)].set(entries)
