"""The joint distribution of h and y, as two PyMC variables.

h depends on past y, and y on h, so neither can be simulated first. A hidden variable rolls both
forward together, and ``h`` and ``y`` each show their columns of it. Their log densities are the two
sets of one-step conditionals, Π p(h_t | past) and Π p(y_t | h_t, past), whose product is exact.

Where ψ lets y's shocks move h at once, the two factors are the densities of those shocks and of h's
own. The map from (y_t, h_t) to them has a triangular Jacobian, so the product is still exact.

Missing values of y are a third variable that shows its entries of the same economy. It has no
density of its own: they are counted in the other two.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous

from custom_steps.distributions import CoreRV
from custom_steps.graph import Model, Tensor
from custom_steps.kernels import Array
from svm_zoo.data.dynamics import Dynamics
from svm_zoo.model.equations import Equations, Flags, Parameters
from svm_zoo.model.parts.variables import add_entries

_PARAMETERS = (
    "(n),(p,n,n),(q,n,k),(n,e),(n,n),(f,k,k),(g,k,n),(k,n),(k,k),(k,k),(n),(t,n),(t,n),(t,n),"
    "(t,e),(r,n),(s,k),(z),(m),(m)"
)


class EconomyRV(CoreRV):
    """One simulated economy: the columns of y, then those of h."""

    name = "economy"
    signature = f"(w),{_PARAMETERS}->(t,w)"
    dtype = "floatX"

    def draw(self, rng: np.random.Generator, *parameters: Array) -> Array:
        p = Parameters(*parameters[1:])
        (T, n), K, flags = p.eta.shape, len(p.Sigma_h), Flags(*map(bool, p.flags))
        normals = rng.standard_normal((T, K))
        e = np.exp(p.log_tail / 2) * rng.standard_normal((T, n))
        innovations = normals @ np.linalg.cholesky(p.Sigma_h).T + e @ p.psi.T
        if not flags.observed:
            innovations[0] = np.linalg.cholesky(p.initial_covariance) @ normals[0]
        reduce = np.linalg.inv(p.B0) if flags.structural else np.eye(n)
        paths = Dynamics(reduce @ p.B, reduce @ p.A, p.Phi, p.Psi).roll_forward(
            p.past,
            (p.c + p.x @ p.C.T) @ reduce.T,
            innovations,
            p.B0,
            np.exp(p.eta / 2) * e,
            p.membership,
            beta=p.beta,
            past_h=p.past_h if flags.observed else None,
            exponential=flags.exponential,
        )
        return np.hstack(paths)


class _ShownRV(CoreRV):
    """Shows its first input, and needs the others only for its log density."""

    dtype = "floatX"

    def draw(self, rng: np.random.Generator, *parameters: Array) -> Array:
        return parameters[0]


class UncertaintyRV(_ShownRV):
    name = "uncertainty"
    signature = f"(t,k),(t,n),{_PARAMETERS}->(t,k)"
    _print_name = ("Uncertainty", "\\operatorname{Uncertainty}")


class ObservationsRV(_ShownRV):
    name = "observations"
    signature = f"(t,n),(t,k),{_PARAMETERS}->(t,n)"
    _print_name = ("SVMVAR", "\\operatorname{SVMVAR}")


class MissingRV(_ShownRV):
    name = "missing"
    signature = "(m)->(m)"
    _print_name = ("Missing", "\\operatorname{Missing}")


class _OfTensors(Continuous):
    @classmethod
    def dist(cls, *inputs: Tensor, **kwargs: Any) -> Tensor:
        return super().dist(inputs, **kwargs)


class Economy(_OfTensors):
    rv_op = EconomyRV()


class Uncertainty(_OfTensors):
    rv_op = UncertaintyRV()

    def support_point(rv: Tensor, *_: Tensor) -> Tensor:
        return pt.zeros(rv.type.shape)

    def logp(value: Tensor, simulated: Tensor, y: Tensor, *parameters: Tensor) -> Tensor:
        p = Parameters(*parameters)
        equations = Equations(p, y, value)
        first = 0 if equations.flags.observed else _normal_logp(value[:1], p.initial_covariance)
        return first + _normal_logp(equations.innovations(), p.Sigma_h)


class Observations(_OfTensors):
    rv_op = ObservationsRV()

    def logp(value: Tensor, simulated: Tensor, h: Tensor, *parameters: Tensor) -> Tensor:
        p = Parameters(*parameters)
        equations = Equations(p, value, h)
        omega = equations.conditional_log_variance()
        terms = np.log(2 * np.pi) + omega + equations.shocks() ** 2 * pt.exp(-omega)
        return equations.T * pt.linalg.slogdet(p.B0)[1] - 0.5 * terms.sum()


class Missing(_OfTensors):
    rv_op = MissingRV()

    def support_point(rv: Tensor, *_: Tensor) -> Tensor:
        return pt.zeros(rv.type.shape)

    def logp(value: Tensor, simulated: Tensor) -> Tensor:
        return pt.zeros_like(value).sum()


def _normal_logp(rows: Tensor, covariance: Tensor) -> Tensor:
    root = pt.linalg.cholesky(covariance)
    squares = (pt.linalg.solve_triangular(root, rows.T, lower=True) ** 2).sum()
    log_scale = pt.log(np.sqrt(2 * np.pi) * pt.diagonal(root)).sum()
    return -0.5 * squares - rows.shape[0] * log_scale


def add_economy(parameters: Parameters, y: Tensor, index: Tensor | None, *, common: bool) -> None:
    """Add the observed ``y`` to the current model, and ``h``, which an ``index`` observes.

    Without ``common`` volatility h is zero, and is no variable.
    """
    (T, n), K = parameters.eta.type.shape, parameters.Sigma_h.type.shape[0]
    # A slice of the draw would trip one of PyTensor 2's rewrites, which then prints a traceback.
    parts = pt.split(Economy.dist(np.zeros(n + K), *parameters), [n, K], n_splits=2, axis=1)
    drawn_y, drawn_h = pt.specify_shape(parts[0], (T, n)), pt.specify_shape(parts[1], (T, K))
    if count := parameters.unknown_at.type.shape[0]:
        hidden = pt.specify_shape(drawn_y.ravel()[parameters.unknown_at], count)
        entry = add_entries("y", np.divmod(parameters.unknown_at.data, n), ("time", "variable"))
        parameters = parameters._replace(unknown=Missing("y_missing", hidden, dims=entry))
    h = pt.as_tensor(np.zeros((T, K)))
    if common:
        inputs = drawn_h, pt.specify_shape(y, (T, n)), *parameters
        h = Uncertainty("h", *inputs, observed=index, dims=("time", "block"))
    Observations("y", drawn_y, h, *parameters, observed=y, dims=("time", "variable"))


def find_equations(model: Model) -> Equations:
    """The equations of the model's SVMVAR, read back from its graph."""
    for y in model.observed_RVs:
        if isinstance(y.owner.op, ObservationsRV):
            _, h, *inputs = y.owner.op.dist_params(y.owner)
            return Equations(Parameters(*inputs), model.rvs_to_values[y], h)
    raise ValueError("This model holds no SVMVAR. Build it with `svmvar`, or use pm.sample.")
