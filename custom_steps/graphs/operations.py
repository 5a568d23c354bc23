"""A graph's node as a function of arrays. NumPy's own is used where PyTensor's checks cost more."""

import math
from collections.abc import Callable
from functools import partial, reduce
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import pytensor
import pytensor.scalar as ps
from pymc.logprob.utils import CheckParameterValue
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import ViewOp
from pytensor.graph.basic import Apply, Constant
from pytensor.graph.op import Op
from pytensor.graph.traversal import toposort
from pytensor.tensor.basic import Join, Split
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.math import Dot, Sum
from pytensor.tensor.shape import Reshape
from pytensor.tensor.subtensor import IncSubtensor, Subtensor, indices_from_subtensor
from scipy import special
from scipy.linalg import lapack

from custom_steps.glue.graph import Tensor
from custom_steps.graphs.structure import INDEXING, PLACING, operation
from custom_steps.kernels import Array


def numpy_function(node: Apply) -> Callable[..., Any]:
    """It returns a list if the node has several outputs. It can be pickled."""
    op = node.op
    core = operation(node)
    dtype = getattr(node.outputs[0].type, "dtype", None)
    function = _elementwise(node) if isinstance(op, Elemwise) else None
    if function is not None:
        return function
    if isinstance(op, DimShuffle):
        dropped = [axis for axis in range(node.inputs[0].ndim) if axis not in op.new_order]
        kept = [axis for axis in op.new_order if axis != "x"]
        index = [None if axis == "x" else slice(None) for axis in op.new_order]
        return partial(_shuffle, (*kept, *dropped), (*index, *[0] * len(dropped), ...))
    function = _arranging(node)
    if function is not None:
        return function
    if isinstance(op, ViewOp):
        return np.asarray
    if isinstance(op, CheckParameterValue) and op.can_be_replaced_by_ninf:
        return _or_impossible
    if dtype == "float64" and isinstance(core, Dot):
        return np.matmul
    if isinstance(op, Sum) and dtype == node.inputs[0].dtype == "float64":
        is_last = node.inputs[0].ndim > 1 and op.axis == (node.inputs[0].ndim - 1,)
        return _row_sums if is_last else partial(np.add.reduce, axis=op.axis)
    if dtype == "float64" and type(op).__name__ == "Cholesky" and op.lower:
        return _cholesky
    function = _linear_algebra(node) if dtype == "float64" else None
    if function is not None:
        return function
    if isinstance(op, Blockwise):  # its own `perform` compiles, and then cannot be pickled
        cores = (x.type.clone(shape=x.type.shape[op.batch_ndim(node) :])() for x in node.inputs)
        function = numpy_function(op.core_op.make_node(*cores))
        return partial(_loop, function, op.signature) if op.batch_ndim(node) else function
    if isinstance(op, OpFromGraph):
        code = [(numpy_function(x), x) for x in toposort(op.inner_outputs)]
        return partial(_inside, op.inner_inputs, code, op.inner_outputs)
    if type(op).perform is Op.perform:
        blanks = [x.type() for x in node.inputs]
        outputs = op.make_node(*blanks).outputs
        return pytensor.function(blanks, outputs if len(outputs) > 1 else outputs[0])
    return partial(_perform, node)


def passed_on(node: Apply, first: Any) -> Tensor | None:
    """An earlier tensor that the node only repeats. ``first`` is its first input, if constant."""
    op = node.op
    output, *_ = node.outputs
    if isinstance(op, ViewOp):
        return node.inputs[0]
    if isinstance(op, DimShuffle) and isinstance(
        getattr(node.inputs[0].owner, "op", 0), DimShuffle
    ):
        inner = node.inputs[0].owner
        axes = ["x" if axis == "x" else inner.op.new_order[axis] for axis in op.new_order]
        return inner.inputs[0] if axes == list(range(inner.inputs[0].ndim)) else None
    if isinstance(operation(node), ps.Switch) and first is not None:
        # As in a transform, which asks whether each bound is finite.
        chosen = node.inputs[1 if np.all(first) else 2]
        is_whole = chosen.type == output.type and None not in output.type.shape
        return chosen if is_whole and np.all(first) == np.any(first) else None
    return None


def in_c_order(value: Any) -> Any:
    """Rounding follows an array's strides, and pickling keeps a copy's. So workers draw alike."""
    return np.array(value, order="C") if isinstance(value, np.ndarray) else value


def _elementwise(node: Apply) -> Callable[..., Array] | None:
    core = node.op.scalar_op
    dtype = node.outputs[0].dtype
    if isinstance(core, ps.Second):
        return _second
    if isinstance(core, ps.Cast | ps.Identity):
        return partial(np.asarray, dtype=dtype)
    if isinstance(core, ps.Switch):
        is_plain = node.inputs[1].dtype == node.inputs[2].dtype
        return np.where if is_plain else partial(_in_type, np.where, dtype, 1)
    if isinstance(core, ps.Clip):
        return partial(_in_type, _clip, dtype, 0)
    # NumPy and PyTensor agree on the type of the result only if it is the widest.
    plain = dtype == "float64" and any(x.dtype == dtype for x in node.inputs)
    if plain and isinstance(core, ps.Add | ps.Mul) and len(node.inputs) != 2:
        return partial(_fold, np.add if isinstance(core, ps.Add) else np.multiply)
    name, arity, _ = getattr(core, "nfunc_spec", None) or ("", 0, 0)
    found = getattr(special if "." in name else np, name.removeprefix("scipy.special."), None)
    usable = isinstance(found, np.ufunc) and arity == len(node.inputs)
    if usable and (plain or dtype == "bool"):
        return found
    is_arithmetic = usable and isinstance(core, ps.Add | ps.Sub | ps.Mul | ps.Mod)
    return partial(_in_type, found, dtype, 0) if is_arithmetic else None


def _linear_algebra(node: Apply) -> Callable[..., Any] | None:
    """For one matrix or for many at once, as when each period has its own."""
    core: Any = operation(node)
    name = type(core).__name__
    if name == "SolveTriangular" and core.b_ndim == 1 and not getattr(core, "trans", 0):
        return partial(_solve_triangular, core.lower, core.unit_diagonal)
    functions: dict[str, Callable[..., Any]] = {
        "MatrixInverse": _inverse,
        "Det": np.linalg.det,
    }
    return functions.get(name)


def _row_sums(x: Array) -> Array:
    """NumPy's own sum takes ten times as long over a short last axis."""
    rows = x.reshape(math.prod(x.shape[:-1]), x.shape[-1])
    return (rows @ np.ones(x.shape[-1])).reshape(x.shape[:-1])


def _inverse(matrices: Array) -> Array:
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:  # as for a Cholesky factor, so that a proposal is rejected
        return np.full_like(matrices, np.nan)


def _solve_triangular(lower: bool, has_ones: bool, matrices: Array, vectors: Array) -> Array:
    """One call serves all the vectors that share a matrix."""

    def solved(matrix: Array, columns: Array) -> Array:
        found, failed = lapack.dtrtrs(matrix, columns, lower=lower, unitdiag=has_ones)
        return np.full_like(found, np.nan) if failed else found

    size = vectors.shape[-1]
    if matrices.size > size**2:
        leading = np.broadcast_shapes(matrices.shape[:-2], vectors.shape[:-1])
        matrices = np.broadcast_to(matrices, (*leading, size, size))
        vectors = np.broadcast_to(vectors, (*leading, size))
        each = [solved(matrices[i], vectors[i]) for i in np.ndindex(leading)]
        return np.reshape(each, vectors.shape)
    return solved(matrices.reshape(size, size), vectors.reshape(-1, size).T).T.reshape(
        vectors.shape
    )


def _or_impossible(log_density: Array, *conditions: Array) -> Array:
    """As PyMC compiles its checks of a distribution's parameters."""
    return log_density if all(conditions) else np.full(np.shape(log_density), -np.inf)


def _clip(x: Array, low: Array, high: Array) -> Array:
    return np.where(x < low, low, np.minimum(x, high))


def _in_type(function: Any, dtype: str, first: int, *arguments: Array) -> Array:
    return function(*arguments[:first], *(np.asarray(x, dtype) for x in arguments[first:]))


def _arranging(node: Apply) -> Callable[..., Any] | None:
    op = node.op
    inputs = node.inputs
    if isinstance(op, Subtensor | IncSubtensor):
        places = inputs[1 + isinstance(op, IncSubtensor) :]
        if all(isinstance(x, Constant) for x in places):
            index = (*indices_from_subtensor([x.data for x in places], op.idx_list), ...)
            return (
                partial(_read, index)
                if isinstance(op, Subtensor)
                else partial(_write, index, op.set_instead_of_inc)
            )
    function = _by_positions(node) if isinstance(op, INDEXING + PLACING) else None
    if function is not None:
        return function
    if isinstance(op, Join | Split) and node.outputs[0].dtype == "float64":
        # PyTensor 2 passes the axis as an input.
        given = inputs[isinstance(op, Split)]
        axis = getattr(op, "axis", getattr(given, "data", None))
        if axis is not None:
            return (
                partial(_join, int(axis), int(not hasattr(op, "axis")))
                if isinstance(op, Join)
                else partial(_split, int(axis))
            )
    return _reshape if isinstance(op, Reshape) else None


def _by_positions(node: Apply) -> Callable[..., Array] | None:
    """For fixed arrays of indices, found by running the node on its entries' numbers."""
    count = 1 + isinstance(node.op, PLACING)
    arrays = node.inputs[:count]
    places = node.inputs[count:]
    if not all(isinstance(x, Constant) for x in places) or any(
        None in x.type.shape or x.dtype != "float64" for x in arrays
    ):
        return None
    if count == 2 and not node.op.set_instead_of_inc:
        return None
    sizes = [math.prod(x.type.shape) for x in arrays]
    numbers = np.split(np.arange(float(sum(sizes))), sizes[: count - 1])
    numbers = [each.reshape(x.type.shape) for each, x in zip(numbers, arrays, strict=True)]
    positions = np.asarray(_perform(node, *numbers, *(x.data for x in places)), int)
    return partial(_take if count == 1 else _take_from_both, positions)


def _take(positions: Array, x: Array, *_: Any) -> Array:
    return x.take(positions)


def _take_from_both(positions: Array, x: Array, part: Array, *_: Any) -> Array:
    return np.concatenate((x, part), axis=None).take(positions)


def _cholesky(x: Array) -> Array:
    factor, failed = lapack.dpotrf(x, lower=1)
    return np.full_like(factor, np.nan) if failed else factor


def _read(index: tuple[Any, ...], x: Array, *_: Any) -> Array:
    return x[index]


def _write(index: tuple[Any, ...], replaces: bool, x: Array, part: Array, *_: Any) -> Array:
    x = np.array(x)
    x[index] = part if replaces else x[index] + part
    return x


def _join(axis: int, first: int, *arguments: Array) -> Array:
    return np.concatenate(arguments[first:], axis, dtype=float)


def _split(axis: int, x: Array, *rest: Array) -> Any:
    before = (slice(None),) * (axis % x.ndim)
    edges = accumulate(rest[-1].tolist(), initial=0)
    parts = [x[(*before, slice(*pair))] for pair in pairwise(edges)]
    return parts if len(parts) > 1 else parts[0]


def _reshape(x: Array, shape: Array) -> Array:
    return x.reshape(shape.tolist())


def _shuffle(axes: tuple[int, ...], index: tuple[Any, ...], x: Array) -> Array:
    return x.transpose(axes)[index]


def _second(like: Array, x: Array) -> Array:
    return np.broadcast_to(x, np.broadcast_shapes(like.shape, x.shape))


def _fold(function: np.ufunc, *terms: Array) -> Array:
    return reduce(function, terms[1:], terms[0].astype(float, copy=False))


def _loop(function: Callable[..., Any], signature: str, *arguments: Any) -> Any:
    def tupled(*cores: Any) -> Any:
        found = function(*cores)
        return tuple(found) if isinstance(found, list) else found

    return np.vectorize(tupled, signature=signature)(*arguments)


def _inside(
    inputs: list[Any], code: list[tuple[Any, Apply]], outputs: list[Any], *arguments: Any
) -> Any:
    values = dict(zip(inputs, arguments, strict=True))
    for function, node in code:
        found = function(*(x.data if isinstance(x, Constant) else values[x] for x in node.inputs))
        values |= zip(node.outputs, found if len(node.outputs) > 1 else [found], strict=True)
    return [values[x] for x in outputs] if len(outputs) > 1 else values[outputs[0]]


def _perform(node: Apply, *arguments: Any) -> Any:
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.perform(node, list(arguments), storage)
    return storage[0][0] if len(storage) == 1 else [slot[0] for slot in storage]
