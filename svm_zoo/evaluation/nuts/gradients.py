"""A model's log density and gradient for NUTS, with no wait.

PyTensor takes two minutes to compile those of even three series, which is longer than NUTS then
needs. So its graph is written to a ``Tape``, whose machine is compiled once for all models and is
about as fast. The result is checked against the graph's own values.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pytensor.scalar as ps
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Apply
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import Elemwise

from custom_steps.glue.graph import Model, Tensor, UnsupportedModelError
from custom_steps.glue.priors import join, split
from custom_steps.glue.reference import reference
from custom_steps.graphs.operations import numpy_function
from custom_steps.graphs.stabilising import stabilised
from custom_steps.graphs.structure import INDEXING, PLACING, operation
from custom_steps.kernels import Array
from svm_zoo.evaluation.nuts import machine as m
from svm_zoo.evaluation.nuts.tape import ONE, ZERO, Tape

_ARRANGING = ("DimShuffle", "Reshape", "SpecifyShape", "ViewOp", "Alloc", "ExtractDiag", "Split")


class Gradient:
    """From the value variables, flattened together, to ``model.logp`` and its gradient."""

    def __init__(self, machine: m.Machine) -> None:
        self.machine, self._room = machine, (machine.memory.copy(), machine.memory.copy())

    def __call__(self, x: Array) -> tuple[float, Array]:
        value, gradient = m.run(self.machine, *self._room, x)
        return (value if np.isfinite(value) else -np.inf), gradient


def gradient_of(model: Model) -> Gradient:
    """Raises ``UnsupportedModelError`` for an operation that the tape lacks."""
    values = [reference(model).point[x.name] for x in model.value_vars]
    x = join(values)
    (logp,) = stabilised([model.logp()])
    tracer = _Tracer(Tape(len(x)))
    tracer.values |= zip(model.value_vars, values, strict=True)
    addresses = split(tracer.tape.input, [np.shape(value) for value in values])
    tracer.addresses |= zip(model.value_vars, addresses, strict=True)
    with np.errstate(all="ignore"):  # in a branch that is not taken
        tracer.trace([logp])
    found = Gradient(tracer.tape.finished(tracer.address(logp)))
    if not np.isclose(found(x)[0], tracer.values[logp], rtol=1e-9, atol=1e-4):
        raise UnsupportedModelError("the tape does not give model.logp")
    return found


class _Tracer:
    """Every tensor has its value at one point, which gives the shapes. Those that move have
    addresses too."""

    def __init__(self, tape: Tape) -> None:
        self.tape, self.values, self.addresses = tape, dict[Tensor, Any](), dict[Tensor, Array]()
        self._written: dict[Any, list[Array]] = {}

    def value(self, x: Tensor) -> Any:
        if x not in self.values:
            self.values[x] = x.get_value() if isinstance(x, SharedVariable) else x.data
        return self.values[x]

    def address(self, x: Tensor) -> Array:
        return self.addresses[x] if x in self.addresses else self.tape.constant(self.value(x))

    def trace(self, outputs: list[Tensor]) -> None:
        for node in toposort(outputs, blockers=list(self.values)):
            found = numpy_function(node)(*map(self.value, node.inputs))
            self.values |= zip(
                node.outputs, found if len(node.outputs) > 1 else [found], strict=True
            )
            op = operation(node)
            read = node.inputs[1:] if isinstance(op, ps.Second) else node.inputs
            if _name(op) in ("Shape", "Shape_i") or not any(x in self.addresses for x in read):
                continue
            # The log densities of y and h repeat each other, and every use of a transform.
            key = (node.op, *map(self._key, node.inputs))
            if key not in self._written:
                self._written[key] = list(map(np.asarray, self._write(node)))
            self.addresses |= zip(node.outputs, self._written[key], strict=False)

    def _key(self, x: Tensor) -> tuple[Any, ...]:
        if not isinstance(held := self.addresses.get(x, self.value(x)), np.ndarray | np.generic):
            return (repr(held),)
        return x in self.addresses, held.dtype, held.shape, held.tobytes()

    def _write(self, node: Apply) -> list[Array]:
        op, tape, name = operation(node), self.tape, _name(operation(node))
        if isinstance(node.op, Elemwise):
            found = self._elementwise(node, *map(self.address, node.inputs))
            return [np.broadcast_to(found, np.shape(self.values[node.outputs[0]]))]
        if name == "Dot":
            return [tape.product(*map(self.address, node.inputs))]
        if isinstance(node.op, Blockwise) and node.op.batch_ndim(node):
            raise UnsupportedModelError(f"the tape has no batched {name}")
        if isinstance(op, OpFromGraph):
            inner, pairs = _Tracer(tape), list(zip(op.inner_inputs, node.inputs, strict=True))
            inner.values |= {x: self.value(given) for x, given in pairs}
            inner.addresses |= {x: self.addresses[y] for x, y in pairs if y in self.addresses}
            inner.trace(op.inner_outputs)
            return list(map(inner.address, op.inner_outputs))
        if isinstance(op, INDEXING + PLACING) or name in (*_ARRANGING, "Join"):
            return self._arranged(node)
        a, *rest = map(self.address, node.inputs)
        if isinstance(op, CheckAndRaise):
            return [tape.each(m.SWITCH, self._all(np.array(rest), (0,)), a, tape.constant(np.nan))]
        axes = getattr(op, "axis", None)
        axes = tuple(range(a.ndim)) if axes is None else tuple(np.atleast_1d(axes) % max(a.ndim, 1))
        ways: dict[str, Callable[[], Array]] = {
            "ScalarFromTensor": lambda: a,
            "MakeVector": lambda: np.array([a, *rest]),
            "Sum": lambda: tape.summed(a, ONE, axes),
            "All": lambda: self._all(a, axes),
            "Any": lambda: tape.each(m.LESS, ZERO, tape.summed(a, a, axes)),
            "Max": lambda: self._largest(a, axes),
            "Softmax": lambda: tape.each(m.EXP, self._log_shares(a, axes)),
            "LogSoftmax": lambda: self._log_shares(a, axes),
            "Autoregression": lambda: tape.autoregression(a, *rest),
            "Det": lambda: tape.determinant(a),
            "SummedChains": lambda: tape.summed_chains(a, *rest),
        }
        if getattr(op, "lower", False) and not getattr(op, "unit_diagonal", False):
            ways["Cholesky"] = lambda: tape.cholesky(a)
            ways["SolveTriangular"] = lambda: tape.solve_lower(a, *rest)
        return [ways[name]()] if name in ways else _lacks(name)

    def _arranged(self, node: Apply) -> list[Array]:
        """The operation is run on the addresses themselves."""
        op, tape, is_join = operation(node), self.tape, _name(operation(node)) == "Join"
        arrays = range(not hasattr(op, "axis"), len(node.inputs)) if is_join else range(1)
        arrays = range(2) if isinstance(op, PLACING) else arrays
        is_cast = len(arrays) > 1 and node.outputs[0].dtype != "float64"
        if is_cast or any(
            x in self.addresses for i, x in enumerate(node.inputs) if i not in arrays
        ):
            return _lacks(f"{_name(op)} by an unknown")
        given = [
            self.address(x).astype(float) if i in arrays else self.value(x)
            for i, x in enumerate(node.inputs)
        ]
        function = numpy_function(node)
        if isinstance(op, PLACING) and not op.set_instead_of_inc:
            if function(0 * given[0], 1 + 0 * given[1], *given[2:]).max(initial=0) > 1:
                return _lacks("sum into repeated places")
            added = function(0 * given[0], *given[1:])
            return [tape.each(m.ADD, given[0].astype(int), added.astype(int))]
        found = function(*given)
        return [np.asarray(x, int) for x in (found if len(node.outputs) > 1 else [found])]

    def _elementwise(self, node: Apply, a: Array, *rest: Array) -> Array:
        each, constant, b = self.tape.each, self.tape.constant, rest[0] if rest else a
        name = _name(node.op.scalar_op)

        def minus(x: Array, y: Array = ZERO) -> Array:
            return each(m.SUBTRACT, y, x)

        def sigmoid(x: Array) -> Array:
            return each(m.EXP, minus(each(m.SOFTPLUS, minus(x))))

        def differs() -> Array:
            return each(m.ADD, each(m.LESS, a, b), each(m.LESS, b, a))

        def power() -> Array:
            """Whole powers are products, since their base may be negative."""
            exponents = np.asarray(self.value(node.inputs[1]), float)
            is_whole = (exponents % 1 == 0) & (node.inputs[1] not in self.addresses)
            product = ONE
            for count in range(int(abs(exponents[is_whole]).max(initial=0))):
                product = each(m.MULTIPLY, product, np.where(abs(exponents) > count, a, ONE))
            if (exponents < 0).any():
                product = np.where(exponents < 0, each(m.DIVIDE, ONE, product), product)
            if is_whole.all():
                return product
            return np.where(is_whole, product, each(m.EXP, each(m.MULTIPLY, each(m.LOG, a), b)))

        ways: dict[str, Callable[[], Array]] = {
            "Add": lambda: reduce(lambda x, y: each(m.ADD, x, y), rest, a),
            "Mul": lambda: reduce(lambda x, y: each(m.MULTIPLY, x, y), rest, a),
            "AND": lambda: each(m.MULTIPLY, a, b),
            "OR": lambda: each(m.LESS, ZERO, each(m.ADD, a, b)),
            "Invert": lambda: minus(a, ONE),
            "Neg": lambda: minus(a),
            "Sqr": lambda: each(m.MULTIPLY, a, a),
            "Pow": power,
            "Reciprocal": lambda: each(m.DIVIDE, ONE, a),
            "Log1p": lambda: each(m.LOG, each(m.ADD, a, ONE)),
            "Expm1": lambda: minus(ONE, each(m.EXP, a)),
            "Sigmoid": lambda: sigmoid(a),
            "Tanh": lambda: minus(
                sigmoid(each(m.MULTIPLY, a, constant(-2))), sigmoid(each(m.ADD, a, a))
            ),
            "Abs": lambda: each(m.SWITCH, each(m.LESS, a, ZERO), minus(a), a),
            "Maximum": lambda: each(m.SWITCH, each(m.LESS, a, b), b, a),
            "Minimum": lambda: each(m.SWITCH, each(m.LESS, a, b), a, b),
            "GT": lambda: each(m.LESS, b, a),
            "GE": lambda: minus(each(m.LESS, a, b), ONE),
            "LE": lambda: minus(each(m.LESS, b, a), ONE),
            "NEQ": differs,
            "EQ": lambda: minus(differs(), ONE),
            "IsInf": lambda: each(m.LESS, constant(np.finfo(float).max), ways["Abs"]()),
            "Second": lambda: b,
            "Identity": lambda: a,
        }
        if name == "Cast" and (
            node.outputs[0].dtype == "float64" or node.inputs[0].dtype == "bool"
        ):
            return a
        if name in _PLAIN:
            return each(_PLAIN[name], a, *rest)
        return ways[name]() if name in ways else _lacks(name)

    def _all(self, a: Array, axes: tuple[int, ...]) -> Array:
        failures = self.tape.summed(self.tape.each(m.SUBTRACT, ONE, a), ONE, axes)
        return self.tape.each(m.LESS, failures, ONE)

    def _log_shares(self, a: Array, axes: tuple[int, ...]) -> Array:
        each = self.tape.each
        below = each(m.SUBTRACT, a, np.expand_dims(self._largest(a, axes), axes))
        total = self.tape.summed(each(m.EXP, below), ONE, axes)
        return each(m.SUBTRACT, below, np.expand_dims(each(m.LOG, total), axes))

    def _largest(self, a: Array, axes: tuple[int, ...]) -> Array:
        each, rows = self.tape.each, np.moveaxis(a, axes, range(len(axes)))
        rows = rows.reshape(-1, *rows.shape[len(axes) :])
        return reduce(lambda x, y: each(m.SWITCH, each(m.LESS, x, y), y, x), rows)


_PLAIN = {"Sub": m.SUBTRACT, "TrueDiv": m.DIVIDE, "LT": m.LESS, "Switch": m.SWITCH, "Exp": m.EXP}
_PLAIN |= {"Log": m.LOG, "Sqrt": m.SQRT, "Softplus": m.SOFTPLUS, "GammaLn": m.LOG_GAMMA}


def _name(op: object) -> str:
    return type(op).__name__.replace("ScalarM", "M")


def _lacks(name: str) -> Any:
    raise UnsupportedModelError(f"the tape has no {name}")
