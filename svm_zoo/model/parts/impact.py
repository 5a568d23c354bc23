"""The impact matrix B0, which has ones on its diagonal."""

from collections.abc import Callable, Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps import InverseWishart
from custom_steps.glue.graph import Tensor
from custom_steps.kernels import Array
from svm_zoo.model.parts.idiosyncratic_volatility import add_constant
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification, allowed
from svm_zoo.model.statement import Frame, Part
from svm_zoo.model.variables import about, add_entries, along, drawn, starting

SLAB = "B0_slab"  # the name by which the horseshoe's step finds it in the graph
_DIMS = ("variable", "regressor")
DIMS = {"B0": _DIMS}
UNITS = {"B0": lambda x, rows, columns: x * rows / columns}
PRIORS = {
    "B0_tau": "half-Cauchy({impact_global_scale})",
    "B0_lambda": "half-Cauchy({impact_local_scale})",
    "B0_free": "N(0, {impact_variance})",
    "covariance": "inverse Wishart(its size + {covariance_extra_dof}, {covariance_scale} I)",
}


def part(v: Callable[[str], Tensor], has: Mapping[str, bool]) -> Part:
    return Part(frame=Frame(B0=v("B0")))


def recursive_order(B0: Array) -> list[int] | None:
    """An order of the variables in which it is triangular, if there is one."""
    order: list[int] = []
    left = list(range(len(B0)))
    while first := [i for i in left if np.count_nonzero(B0[i, left]) == 1][:1]:
        order += first
        left.remove(first[0])
    return None if left else order


def add(spec: Specification, sample: Sample) -> Frame:
    add_matrix = _add_covariances if spec.impact == "block covariance" else _add_entries
    add_matrix(spec, sample)
    return Frame()


def _add_entries(spec: Specification, sample: Sample) -> None:
    """A regularised horseshoe, or a normal prior, on the free entries.

    They start near zero and tightly held: until the volatilities are learned nothing tells the rows
    apart, and they would settle in each other's places.
    """
    panel, fixed_block = sample.variables, sample.fixed_block
    priors, n = spec.priors, len(panel.names)
    pattern = {
        "free": np.ones((n, n), bool),
        "triangular": np.tri(n, dtype=bool) | (~sample.abroad[:, None] & sample.abroad),
        "block diagonal": fixed_block[:, None] == fixed_block,
        "identity": np.zeros((n, n), bool),
    }[spec.impact]
    free = pattern & ~np.eye(n, dtype=bool) & allowed(spec.impact_zeros, panel.names, panel.names)
    free &= sample.may_move("variable", "variable")
    B0, where = pt.as_tensor(np.eye(n)), np.nonzero(free)
    if free.any():
        entry, variance = add_entries("B0", where, _DIMS), priors.impact_variance
        if variance is None:
            tau = pm.HalfCauchy("B0_tau", priors.impact_global_scale)
            starting(tau, lambda _, rng: 0.01 * rng.lognormal(0, 0.5, ()))
            lam = pm.HalfCauchy("B0_lambda", priors.impact_local_scale, **along(entry))
            slab = pt.as_tensor(priors.impact_slab).copy(name=SLAB)
            variance = 1 / ((tau * lam) ** -2 + slab**-2)
        B0 = B0[where].set(
            drawn(priors, "B0", "B0_free", 0.0, variance**0.5, (entry,), about(0.0, 0.01))
        )
    pm.Deterministic("B0", B0, dims=_DIMS)


def _add_covariances(spec: Specification, sample: Sample) -> None:
    """An inverse Wishart for each block, as a triangular B0 and the shocks' log variances (n,)."""
    panel, fixed_block = sample.variables, sample.fixed_block
    priors, n = spec.priors, len(panel.names)
    B0, log_variance = pt.zeros((n, n)), pt.zeros(n)
    for k, block in enumerate(spec.blocks):
        members, name = np.flatnonzero(fixed_block == k), f"covariance_{block}"
        dims, unit = (f"{name}_row", f"{name}_column"), np.eye(len(members))
        pm.modelcontext(None).add_coords({dim: [panel.names[i] for i in members] for dim in dims})
        dof = len(members) + priors.covariance_extra_dof
        Sigma = InverseWishart(name, dof, priors.covariance_scale * unit, dims=dims)
        root = pt.linalg.cholesky(Sigma)
        sd = pt.diagonal(root)
        rows = pt.linalg.solve_triangular(root / sd, unit, lower=True)
        B0 = B0[np.ix_(members, members)].set(rows)
        log_variance = log_variance[members].set(2 * pt.log(sd))
    pm.Deterministic("B0", B0, dims=_DIMS)
    add_constant(log_variance)
