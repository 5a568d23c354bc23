"""The impact matrix B0, which has ones on its diagonal."""

from collections.abc import Hashable

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps import InverseWishart
from custom_steps.graph import Tensor
from custom_steps.kernels import Array
from svm_zoo.data.panel import Panel
from svm_zoo.model.parts.variables import add_entries, along
from svm_zoo.model.specification import Specification, allowed

SLAB = "B0_slab"  # the name by which the horseshoe's step finds it in the graph
_DIMS = ("variable", "regressor")


def add(spec: Specification, panel: Panel, fixed_block: Array) -> Tensor:
    """A regularised horseshoe, or a normal prior, on the free entries."""
    priors, n = spec.priors, len(panel.names)
    pattern = {
        "free": np.ones((n, n), bool),
        "triangular": np.tri(n, dtype=bool),
        "block diagonal": fixed_block[:, None] == fixed_block,
        "identity": np.zeros((n, n), bool),
    }[spec.impact]
    free = pattern & ~np.eye(n, dtype=bool) & allowed(spec.impact_zeros, panel.names, panel.names)
    B0, where = pt.as_tensor(np.eye(n)), np.nonzero(free)
    if free.any():
        each, variance = along(add_entries("B0", where, _DIMS)), priors.impact_variance
        if variance is None:
            tau = pm.HalfCauchy("B0_tau", priors.impact_global_scale)
            lam = pm.HalfCauchy("B0_lambda", priors.impact_local_scale, **each)
            slab = pt.as_tensor(priors.impact_slab).copy(name=SLAB)
            variance = 1 / ((tau * lam) ** -2 + slab**-2)
        family = priors.families.get("B0", pm.Normal)
        B0 = B0[where].set(family("B0_free", 0.0, variance**0.5, **each))
    return pm.Deterministic("B0", B0, dims=_DIMS)


def covariance_name(block: Hashable) -> str:
    return f"covariance_{block}"


def add_covariances(spec: Specification, panel: Panel, fixed_block: Array) -> tuple[Tensor, Tensor]:
    """An inverse Wishart for each block, as a triangular B0 and the shocks' log variances (n,)."""
    priors, n = spec.priors, len(panel.names)
    B0, log_variance = pt.zeros((n, n)), pt.zeros(n)
    for k, block in enumerate(spec.blocks):
        members, name = np.flatnonzero(fixed_block == k), covariance_name(block)
        dims, unit = (f"{name}_row", f"{name}_column"), np.eye(len(members))
        pm.modelcontext(None).add_coords({dim: [panel.names[i] for i in members] for dim in dims})
        dof = len(members) + priors.covariance_extra_dof
        Sigma = InverseWishart(name, dof, priors.covariance_scale * unit, dims=dims)
        root = pt.linalg.cholesky(Sigma)
        sd = pt.diagonal(root)
        rows = pt.linalg.solve_triangular(root / sd, unit, lower=True)
        B0 = B0[np.ix_(members, members)].set(rows)
        log_variance = log_variance[members].set(2 * pt.log(sd))
    return pm.Deterministic("B0", B0, dims=_DIMS), log_variance
