"""The law of motion of h, and the shocks' loadings on it."""

from collections.abc import Callable, Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps import InverseWishart
from custom_steps.glue.graph import Tensor
from custom_steps.kernels import Array
from svm_zoo.data.panel import Panel
from svm_zoo.model.now import LOG_VARIANCE, UNCERTAINTY, Now
from svm_zoo.model.parts.classification import membership
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification
from svm_zoo.model.statement import Frame, Part
from svm_zoo.model.variables import along, as_it_is, coefficients, lagged, variances

_SQUARE = ("block", "other_block")
DIMS = {
    "Phi": ("uncertainty_lag", *_SQUARE),
    "Psi": ("feedback_lag", "block", "variable"),
    "Sigma_h": _SQUARE,
    "psi": ("variable",),
    "beta": ("variable",),
}
UNITS = {"Psi": lambda x, rows, _: x / rows}
PRIORS = {
    "Phi": "own first lags N({persistence_mean}, {persistence_variance}); others have mean 0",
    "rho_h": "N({persistence_mean}, {persistence_variance}) on (−1, 1)",
    "Psi": "normal, with mean 0 and s.d. {feedback_sd}",
    "psi": "N(0, {endogeneity_variance} Σ_h)",
    "Sigma_h": "inverse Wishart(K + {uncertainty_extra_dof}, {uncertainty_scale} I)",
    "sigma2_h": "inverse gamma(({uncertainty_extra_dof} + 1) / 2, {uncertainty_scale} / 2)",
    "h": "N(0, {initial_uncertainty_variance} I) in the first period",
    "beta": "N({loading_mean}, {loading_variance})",
}


def part(v: Callable[[str], Tensor], has: Mapping[str, bool]) -> Part:
    def log_variance(now: Now) -> list[Tensor]:
        own = now.h(0)[membership(now, v, has)]
        return [v("beta") * own if has["beta"] else own]

    def uncertainty(now: Now) -> list[Tensor]:
        terms = [
            lagged(v(name), [read(1 + lag) for lag in range(v(name).type.shape[0])])
            for name, read in (("Phi", now.h), ("Psi", now.y))
            if has[name]
        ]
        return [*terms, v("psi")[None] @ now.e(0)] if has["psi"] else terms

    if not has["h"]:
        return Part()
    return Part({LOG_VARIANCE: log_variance, UNCERTAINTY: uncertainty}, Frame(Sigma_h=v("Sigma_h")))


def add(spec: Specification, sample: Sample) -> Frame:
    if spec.common == "none":
        return Frame()
    priors, K = spec.priors, len(spec.blocks)
    first = pt.as_tensor(priors.initial_uncertainty_variance * np.eye(K))
    if spec.common == "stationary":
        centre, sd = priors.persistence_mean, priors.persistence_variance**0.5
        rho = pm.TruncatedNormal("rho_h", centre, sd, lower=-1, upper=1, **along("block"))
        pm.Deterministic("Phi", _diagonal(rho, K)[None], dims=DIMS["Phi"])
    else:
        own_first = (np.arange(spec.uncertainty_lags) == 0)[:, None, None] * np.eye(K)
        moments = own_first * priors.persistence_mean, priors.persistence_variance
        free = (
            np.eye(K, dtype=bool)
            if spec.common == "separate"
            else sample.may_move("block", "block")
        )
        coefficients(priors, "Phi", *moments, *DIMS["Phi"], free=free, start=_less_persistent)
    free = sample.may_move("block", "variable")
    if spec.common == "separate":
        free = sample.fixed_block == np.arange(K)[:, None]
    coefficients(priors, "Psi", 0.0, priors.feedback_sd**2, *DIMS["Psi"], free=free, start=as_it_is)

    Sigma_h = add_covariance(spec)
    if spec.common == "observed":
        variance = priors.endogeneity_variance * Sigma_h[0, 0]
        free = np.array(spec.restrict != "psi")
        coefficients(priors, "psi", 0.0, variance, "variable", free=free, start=as_it_is)
    if spec.loadings != "unit" or spec.common == "observed":
        _add_loadings(spec, sample.variables)
    return Frame(
        initial_covariance=Sigma_h / (1 - rho**2) if spec.common == "stationary" else first
    )


def _less_persistent(Phi: Array, rng: np.random.Generator) -> Array:
    return Phi * rng.uniform(0.6, 1.05) + 0.02 * rng.standard_normal(Phi.shape)


def add_covariance(spec: Specification) -> Tensor:
    priors, K = spec.priors, len(spec.blocks)
    extra_dof, scale = priors.uncertainty_extra_dof, priors.uncertainty_scale
    if spec.common in ("separate", "stationary"):
        sigma2 = variances("sigma2_h", extra_dof, scale, "block")
        return pm.Deterministic("Sigma_h", _diagonal(sigma2, K), dims=_SQUARE)
    return InverseWishart("Sigma_h", K + extra_dof, scale * np.eye(K), dims=_SQUARE)


def _add_loadings(spec: Specification, panel: Panel) -> None:
    priors = spec.priors
    # Only a loading that is fixed gives a latent h its scale.
    anchors = [] if spec.common == "observed" else [x[0] for x in spec.blocks.values()]
    free = np.array([name not in anchors and spec.loadings == "estimated" for name in panel.names])
    moments, fixed = (priors.loading_mean, priors.loading_variance), float(spec.loadings != "zero")
    coefficients(priors, "beta", *moments, "variable", free=free, fixed=fixed)


def _diagonal(entries: Tensor, K: int) -> Tensor:
    return pt.zeros((K, K))[np.diag_indices(K)].set(entries)
