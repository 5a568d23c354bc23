"""The joint distribution of h and y, as two PyMC variables.

h depends on past y, and y on h, so neither can be simulated first. A hidden variable rolls both
forward together, and ``h`` and ``y`` each show their columns of it. Their log densities are the two
sets of one-step conditionals, Π p(h_t | past) and Π p(y_t | h_t, past), whose product is exact.

Where y's shocks move h at once, the two factors are the densities of those shocks and of h's own.
The map from (y_t, h_t) to them has a triangular Jacobian, so the product is still exact.

Missing values of y are a third variable that shows its entries of the same economy. It has no
density of its own: they are counted in the other two.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import _logprob
from pytensor.graph.traversal import ancestors
from pytensor.raise_op import CheckAndRaise

from custom_steps.glue.distributions import CoreRV
from custom_steps.glue.graph import Model, Tensor
from custom_steps.glue.reader import Reader
from custom_steps.glue.supports import BelowBounds
from custom_steps.graphs.batching import Batch
from custom_steps.kernels import Array
from svm_zoo.model.equations import Equations
from svm_zoo.model.now import UNCERTAINTY, E, Y
from svm_zoo.model.simulation import Economy, simulate
from svm_zoo.model.statement import Statement, Ties
from svm_zoo.model.variables import add_entries

_DIMS = "time", "variable"
_BELOW = 0.1  # where a shadow value starts, from its bound
_REBUILD = "Build the model again from the new table."
_SAME_SHAPE = CheckAndRaise(
    ValueError, f"The data have changed in their number of rows or columns. {_REBUILD}"
)
_SAME_GAPS = CheckAndRaise(ValueError, f"The data have gained or lost a missing value. {_REBUILD}")
_SAME_DATA = CheckAndRaise(
    ValueError,
    "y is observed with other values than those in y_data, which h's equation reads. In place of "
    "pm.observe, use pm.set_data({'y_data': ...}), or build the model from the new table.",
)
_CHECKS = _SAME_SHAPE, _SAME_GAPS, _SAME_DATA


class _StatedRV(CoreRV):
    """Its inputs end with the data, their gaps and those gaps' values, and the statement's own."""

    __props__ = (*CoreRV.__props__, "statement")
    dtype = "floatX"

    def __init__(self, statement: Statement, **properties: Any) -> None:
        self.statement = statement
        super().__init__(**properties)

    @classmethod
    def of(cls, statement: Statement, *inputs: Tensor) -> Tensor:
        """The draw is shaped like the first input."""
        shapes = [",".join(f"d{i}_{axis}" for axis in range(x.ndim)) for i, x in enumerate(inputs)]
        return cls(statement, signature=f"({'),('.join(shapes)})->({shapes[0]})")(*inputs)

    def draw(self, rng: np.random.Generator, *inputs: Array) -> Array:
        return inputs[0]  # it shows that, and needs the others only for its log density


class EconomyRV(_StatedRV):
    """One simulated economy: the columns of y, then those of h."""

    name = "economy"

    def draw(self, rng: np.random.Generator, *inputs: Array) -> Array:
        values = dict(zip(self.statement.inputs, inputs[1:], strict=True))
        T = len(inputs[0])
        normals, z = (rng.standard_normal((T, x)) for x in (self.statement.K, self.statement.n))
        return simulate(Economy(self.statement, lambda name: values[name][None], 1), z, normals)


class UncertaintyRV(_StatedRV):
    name = "uncertainty"
    _print_name = ("Uncertainty", "\\operatorname{Uncertainty}")


class ObservationsRV(_StatedRV):
    name = "observations"
    _print_name = ("SVMVAR", "\\operatorname{SVMVAR}")


class MissingRV(_StatedRV):
    name = "missing"
    _print_name = ("Missing", "\\operatorname{Missing}")


class ShadowRV(MissingRV):
    """Its second input has the bounds that it lies below."""

    name = "shadow"
    _print_name = ("Shadow", "\\operatorname{Shadow}")


@_default_transform.register(ShadowRV)
def _below_bounds(op: ShadowRV, rv: Tensor) -> BelowBounds:
    return BelowBounds(rv.owner.inputs[-1].data)


@_support_point.register(ShadowRV)
def _just_below(op: ShadowRV, rv: Tensor, *inputs: Tensor) -> Tensor:
    return pt.switch(pt.isinf(inputs[-1]), 0.0, inputs[-1] - _BELOW)


@_support_point.register(UncertaintyRV)
def _at_its_first_mean(op: _StatedRV, rv: Tensor, *inputs: Tensor) -> Tensor:
    statement = op.statement
    path = pt.zeros(rv.type.shape)
    if statement.frame.initial_mean is None:
        return path
    variables = [statement.variables[name] for name in statement.inputs]
    given = dict(zip(variables, inputs[len(inputs) - len(variables) :], strict=True))
    return path + Batch(given)(statement.frame.initial_mean)


@_support_point.register(MissingRV)
def _zeros(op: _StatedRV, rv: Tensor, *_: Tensor) -> Tensor:
    return pt.zeros(rv.type.shape)


@_logprob.register(UncertaintyRV)
def _h_log_density(
    op: _StatedRV, values: Sequence[Tensor], rng: Tensor, size: Tensor, *inputs: Tensor, **_: Any
) -> Tensor:
    return equations_of(op.statement, values[0], *inputs[1:]).h_log_density()


@_logprob.register(ObservationsRV)
def _y_log_density(
    op: _StatedRV, values: Sequence[Tensor], rng: Tensor, size: Tensor, *inputs: Tensor, **_: Any
) -> Tensor:
    return _observed(op.statement, values[0], *inputs[1:]).y_log_densities()


@_logprob.register(MissingRV)
def _no_density(op: _StatedRV, values: Sequence[Tensor], *inputs: Tensor, **_: Any) -> Tensor:
    return pt.zeros_like(values[0]).sum()


@_logprob.register(ShadowRV)
def _within_bounds(op: ShadowRV, values: Sequence[Tensor], *inputs: Tensor, **_: Any) -> Tensor:
    return pt.switch(values[0] <= inputs[-1], np.float64(0), -np.inf).sum()


def equations_of(
    statement: Statement, h: Tensor, y: Tensor, gaps: Tensor, unknown: Tensor, *inputs: Tensor
) -> Equations:
    shape = gaps.type.shape
    y = _checked_shape(y, shape)
    y = _SAME_GAPS(y, pt.eq(pt.isnan(y), gaps).all())
    at = np.flatnonzero(gaps.data)
    if len(at):
        y = y.ravel()[at].set(unknown).reshape(shape)
    variables = {
        name: _checked_shape(x, statement.variables[name].type.shape) if x.owner is None else x
        for name, x in zip(statement.inputs, inputs, strict=True)
    }
    h = (
        _checked_shape(h, (shape[0], statement.K))
        if h.owner is None
        else pt.specify_shape(h, (shape[0], statement.K))
    )
    return Equations(statement, variables, pt.specify_shape(y, shape), h, at)


def _checked_shape(data: Tensor, shape: tuple[int, ...]) -> Tensor:
    if data.type.shape == shape:
        return data
    if None not in data.type.shape:
        raise ValueError(_SAME_SHAPE.msg)
    return pt.specify_shape(_SAME_SHAPE(data, pt.eq(data.shape, shape).all()), shape)


def _observed(
    statement: Statement, y: Tensor, h: Tensor, data: Tensor, gaps: Tensor, *rest: Tensor
) -> Equations:
    """h's density cannot see what y is observed to be, so that must be the data that it reads."""
    if y is not data and any(statement.uses(UNCERTAINTY, x) for x in (Y, E)):
        y, data = (_checked_shape(x, gaps.type.shape) for x in (y, data))
        y = _SAME_DATA(y, (pt.eq(y, data) | gaps).all())
    return equations_of(statement, h, y, gaps, *rest)


def add_economy(
    statement: Statement, y: Tensor, index: Tensor | None, ties: Ties | None, upper: Array | float
) -> None:
    """Add ``y`` to the current model, observed as these data; and ``h``, as any index.

    The missing values of y lie below ``upper`` (T, n).
    """
    model = pm.modelcontext(None)
    gaps = np.isnan(y.get_value())
    T, n = gaps.shape
    K = statement.K
    inputs = [model[name] for name in statement.inputs]
    economy = EconomyRV.of(statement, pt.as_tensor(np.zeros((T, n + K))), *inputs)
    # A slice of the draw would trip one of PyTensor 2's rewrites, which then prints a traceback.
    parts = pt.split(economy, [n, K], n_splits=2, axis=1)
    drawn_y = pt.specify_shape(parts[0], (T, n))
    drawn_h = pt.specify_shape(parts[1], (T, K))
    unknown = pt.as_tensor(np.zeros(0))
    h = pt.as_tensor(np.zeros((T, K)))
    if gaps.any():
        free = ties.free if ties else gaps
        dim = add_entries("y", np.nonzero(gaps), _DIMS)
        hidden = pt.specify_shape(drawn_y.ravel()[np.flatnonzero(free)], free.sum())
        bounds = np.broadcast_to(upper, gaps.shape)[free]
        unknown = MissingRV.of(statement, hidden)
        if np.isfinite(bounds).any():
            unknown = ShadowRV.of(statement, hidden, pt.constant(bounds))
        if ties is None:
            model.register_rv(unknown, "y_missing", dims=(dim,))
        else:
            entry = add_entries("y_free", np.nonzero(free), _DIMS)
            model.register_rv(unknown, "y_missing_free", dims=(entry,))
            unknown = pm.Deterministic("y_missing", ties.completed(unknown), dims=dim)
    given = y, pt.constant(gaps), unknown, *inputs
    if statement.kind != "none":
        h = UncertaintyRV.of(statement, drawn_h, *given)
        h = model.register_rv(h, "h", observed=index, dims=("time", "block"))
    drawn = ObservationsRV.of(statement, drawn_y, h, *given)
    model.register_rv(drawn, "y", observed=y, dims=_DIMS)


def observations(model: Model) -> Tensor:
    for y in model.observed_RVs:
        if isinstance(y.owner.op, ObservationsRV):
            return y
    raise ValueError("This model holds no SVMVAR. Build it with `svmvar`, or use pm.sample.")


def statement_of(model: Model) -> Statement:
    statement: Statement = observations(model).owner.op.statement
    return statement


def find_equations(model: Model) -> Equations:
    """The equations of the model's SVMVAR, read back from its graph."""
    y = observations(model)
    _, *inputs = y.owner.op.dist_params(y.owner)
    equations = _observed(y.owner.op.statement, model.rvs_to_values[y], *inputs)
    if not any(isinstance(x.owner.op, UncertaintyRV) for x in model.basic_RVs):
        equations.terms = equations.terms | {UNCERTAINTY: []}  # pm.do has cut h's law off
    return equations


def is_stated(factor: Tensor) -> bool:
    """Whether a factor of the density is made by the equations."""
    return isinstance(factor.owner.op, _StatedRV)


def refuse_changed_data(model: Model) -> None:
    """At once, where the log density would only when it is evaluated."""
    equations = find_equations(model)
    checks = [
        x
        for x in ancestors([equations.e, equations.innovations()], model.basic_RVs)
        if x.owner and x.owner.op in _CHECKS
    ]
    Reader(model, tuple(checks))({})
