"""The five parts. Each adds its variables to the current model and returns its tensors."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps import InverseWishart, MarkovChains, StationaryAR1
from custom_steps.graph import Tensor
from custom_steps.kernels import Array
from svm_zoo.data.panel import Panel
from svm_zoo.model.priors import own_lag_means
from svm_zoo.model.specification import Specification

SLAB = "B0_slab"  # the name by which the horseshoe's step finds it in the graph


def mean(spec: Specification, panel: Panel, d: Array) -> tuple[Tensor, Tensor, Tensor]:
    """c, B and A, with Minnesota priors scaled by the residual variances d."""
    priors, n = spec.priors, len(d)
    c = _normal("c", 0.0, priors.intercept_variance, "variable")

    lag = np.arange(1.0, spec.lags + 1)[:, None, None]
    own = np.eye(n)
    variance = (
        own * priors.own_lag_variance + (1 - own) * d[:, None] / d * priors.cross_lag_variance
    )
    centre = (lag == 1) * own * pt.stack(own_lag_means(priors, panel.names))
    B = _normal("B", centre, variance / lag**priors.lag_decay, "lag", "variable", "regressor")

    lag = np.arange(1.0, spec.in_mean_lags + 2)[:, None, None]
    variance = priors.in_mean_variance * d[:, None] / lag**priors.in_mean_decay
    return c, B, _normal("A", 0.0, variance, "in_mean_lag", "variable", "block")


def impact(spec: Specification, panel: Panel) -> Tensor:
    """B0: ones on the diagonal, and a regularised horseshoe on its free entries."""
    priors, names, n = spec.priors, panel.names, len(panel.names)
    free = np.tri(n, k=-1, dtype=bool) if spec.impact == "triangular" else ~np.eye(n, dtype=bool)
    rows, columns = np.nonzero(free)
    B0 = pt.as_tensor(np.eye(n))
    if len(rows):
        entries = [f"{names[i]} | {names[j]}" for i, j in zip(rows, columns, strict=True)]
        pm.modelcontext(None).add_coord("B0_entry", entries)
        tau = pm.HalfCauchy("B0_tau", priors.impact_global_scale)
        lam = pm.HalfCauchy("B0_lambda", priors.impact_local_scale, **_along("B0_entry"))
        slab = pt.as_tensor(priors.impact_slab).copy(name=SLAB)
        variance = 1 / ((tau * lam) ** -2 + slab**-2)
        B0 = B0[rows, columns].set(_normal("B0_free", 0.0, variance, "B0_entry"))
    return pm.Deterministic("B0", B0, dims=("variable", "regressor"))


def common_volatility(spec: Specification) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """Φ, Ψ, Σ_h and the covariance of h_1."""
    priors, K = spec.priors, len(spec.blocks)
    own_first = (np.arange(spec.uncertainty_lags) == 0)[:, None, None] * np.eye(K)
    centre, dims = own_first * priors.persistence_mean, ("block", "other_block")
    Phi = _normal("Phi", centre, priors.persistence_variance, "uncertainty_lag", *dims)
    Psi = _normal("Psi", 0.0, priors.feedback_sd**2, "feedback_lag", "block", "variable")
    dof, scale = K + priors.uncertainty_extra_dof, priors.uncertainty_scale * np.eye(K)
    Sigma_h = InverseWishart("Sigma_h", dof, scale, dims=dims)
    return Phi, Psi, Sigma_h, pt.as_tensor(priors.initial_uncertainty_variance * np.eye(K))


def idiosyncratic_volatility(spec: Specification) -> Tensor:
    """η: a stationary AR(1) for each variable."""
    priors, each = spec.priors, _along("variable")
    m = _normal("m", priors.level_mean, priors.level_variance, "variable")
    centre, variance = (
        priors.idiosyncratic_persistence_mean,
        priors.idiosyncratic_persistence_variance,
    )
    rho = pm.TruncatedNormal("rho", centre, variance**0.5, lower=-1, upper=1, **each)
    sigma2 = pm.InverseGamma(
        "sigma2", priors.idiosyncratic_shape, priors.idiosyncratic_scale, **each
    )
    return StationaryAR1("eta", m, rho, sigma2, _length("time"), dims=("time", "variable"))


def classification(spec: Specification, fixed_block: Array) -> Tensor:
    """Each shock's block in each period. ``fixed_block`` is −1 for the unclassified."""
    priors, K, T = spec.priors, len(spec.blocks), _length("time")
    membership = pt.as_tensor(np.tile(fixed_block, (T, 1)))
    if not spec.unclassified:
        return membership
    dims = ("time", "unclassified")
    if spec.classification == "constant":
        block = pm.Categorical("s_constant", np.full(K, 1 / K), **_along("unclassified"))
        s = pm.Deterministic("s", pt.zeros((T, 1), dtype="int64") + block, dims=dims)
    else:
        weights = np.eye(K) * priors.stay_weight + (1 - np.eye(K)) * priors.switch_weight
        weights = np.ones((len(spec.unclassified), 1, 1)) * weights
        P = pm.Dirichlet("P", weights, dims=("unclassified", "block", "other_block"))
        s = MarkovChains("s", P, T, dims=dims)
    # A generic Metropolis step proposes blocks that do not exist. Their prior rejects them.
    return membership[:, np.flatnonzero(fixed_block < 0)].set(pt.clip(s, 0, K - 1))


def _length(dim: str) -> int:
    return len(pm.modelcontext(None).coords[dim])


def _along(*dims: str) -> dict[str, Any]:
    """Dims with a static shape, which the equations rely on."""
    return {"dims": dims, "shape": tuple(map(_length, dims))}


def _normal(name: str, centre: Tensor, variance: Tensor, *dims: str) -> Tensor:
    """A normal variable, or an empty constant where there are no lags."""
    along = _along(*dims)
    if 0 in along["shape"]:
        return pt.as_tensor(np.zeros(along["shape"]))
    return pm.Normal(name, centre, variance**0.5, **along)
