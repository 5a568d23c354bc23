"""Mapping a graph over leading axes, such as periods or draws, without a loop."""

import math
from collections.abc import Mapping

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.ops import ViewOp
from pytensor.graph.basic import Apply, Constant
from pytensor.graph.replace import vectorize_graph
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.basic import Join, ScalarFromTensor
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.math import Dot

from custom_steps.glue.graph import Tensor
from custom_steps.graphs.operations import numpy_function
from custom_steps.graphs.program import Program
from custom_steps.graphs.structure import (
    INDEXING,
    is_affine,
    is_constant,
    may_not_be_finite,
    operation,
)
from custom_steps.kernels import Array

_LARGEST_MATRIX = 10**6


class Batch:
    """Gives a tensor with some of its inputs replaced, by ones that may have more leading axes.

    It is PyTensor's ``vectorize_graph``, but for indexing and placing: those would loop in Python,
    and become products with matrices of zeros and ones.
    """

    def __init__(self, replacements: Mapping[Tensor, Tensor]) -> None:
        self._known = dict(replacements)

    def add(self, replacements: Mapping[Tensor, Tensor]) -> None:
        """For inputs that no tensor asked for so far holds."""
        self._known |= replacements

    def __call__(self, tensor: Tensor) -> Tensor:
        for node in toposort([tensor], blockers=self._known):
            inputs = [self._known.get(x, x) for x in node.inputs]
            self._known |= zip(node.outputs, _mapped(node, inputs), strict=True)
        return self._known.get(tensor, tensor)


def _mapped(node: Apply, inputs: list[Tensor]) -> list[Tensor]:
    pairs = list(zip(node.inputs, inputs, strict=True))
    if all(old is new for old, new in pairs):
        return node.outputs
    batched = [getattr(new, "ndim", 0) > getattr(old, "ndim", 0) for old, new in pairs]
    if not any(batched):
        return node.op.make_node(*inputs).outputs
    if isinstance(node.op, ScalarFromTensor | ViewOp):
        return inputs
    if isinstance(node.op, CheckAndRaise):
        return [node.op(inputs[0], *(pt.as_tensor(x).all() for x in inputs[1:]))]
    product = _product(node, *inputs) if isinstance(operation(node), Dot) else None
    if product is not None:
        return [product]
    joined = _joined(node, inputs) if isinstance(node.op, Join) else None
    if joined is not None:
        return [joined]
    if _looks_up(node) and (batched[1] or node.inputs[1].ndim) and inputs[0].dtype == "float64":
        return [_looked_up(node, *inputs)]
    outputs = vectorize_graph(node.outputs, {old: new for old, new in pairs if old is not new})
    loops = isinstance(outputs[0].owner.op, Blockwise) and not isinstance(operation(node), Dot)
    return [_placed(node, inputs)] if loops and _places(node, inputs) else outputs


def _product(node: Apply, matrix: Tensor, column: Tensor) -> Tensor | None:
    """A matrix that the last leading axis shares meets all of that axis's columns at once."""
    if node.outputs[0].type.shape[1:] != (1,) or column.ndim == 2:
        return None
    if matrix.ndim > 2:
        if matrix.type.shape[-3] != 1:
            return None
        matrix = matrix.squeeze(-3)
    return (column.squeeze(-1) @ matrix.mT)[..., None]


def _joined(node: Apply, inputs: list[Tensor]) -> Tensor | None:
    """For a series below its initial rows, which lack the leading axes. None unless it is that."""
    first = int(not hasattr(node.op, "axis"))  # PyTensor 2 passes the axis as an input
    axis = node.op.axis if not first else getattr(node.inputs[0], "data", None)
    ndim = node.outputs[0].ndim
    parts = inputs[first:]
    leading = {x.type.shape[: x.ndim - ndim] for x in parts} - {()}
    if axis is None or len(leading) > 1 or any(None in x.type.shape for x in parts):
        return None
    (shape,) = leading
    full = [x if x.ndim > ndim else pt.broadcast_to(x, (*shape, *x.type.shape)) for x in parts]
    return pt.concatenate(full, axis=len(shape) + int(axis) % ndim)


def _looks_up(node: Apply) -> bool:
    """Whether the node is ``table[index]``. PyTensor's versions write that down differently."""
    if not isinstance(node.op, INDEXING) or len(node.inputs) != 2:
        return False
    table, index = node.inputs
    shape = getattr(index.type, "shape", ())
    if None in (*table.type.shape, *shape) or not getattr(index, "dtype", "").startswith("int"):
        return False
    labels = np.arange(math.prod(table.type.shape)).reshape(table.type.shape)
    last = np.full(shape, -1)
    return np.array_equal(numpy_function(node)(labels, last[()]), labels[last])


def _looked_up(node: Apply, table: Tensor, index: Tensor) -> Tensor:
    length, *row = node.inputs[0].type.shape
    places = getattr(node.inputs[1].type, "shape", ())
    chosen = pt.eq(pt.as_tensor(index)[..., None] % length, np.arange(length)).astype("float64")
    is_finite = _is_finite(node.inputs[0])
    if not row and len(places) == 1 and chosen.ndim == 2 and is_finite:
        return table @ chosen.T
    table = pt.expand_dims(table, tuple(range(-len(row) - 1 - len(places), -len(row) - 1)))
    chosen = pt.shape_padright(chosen, len(row))
    return (chosen * table if is_finite else pt.switch(chosen, table, 0)).sum(axis=-len(row) - 1)


def _is_finite(tensor: Tensor) -> bool:
    """If not, a product with zeros would spread one entry's NaN to all."""
    if isinstance(tensor, Constant):
        return bool(np.isfinite(tensor.data).all())
    return not any(map(may_not_be_finite, toposort([tensor])))


def _gathered(flat: Tensor, slopes: Array) -> Tensor:
    """``flat @ slopes``, in which no entry meets a slope of zero."""
    most = max(np.count_nonzero(slopes, axis=0).max(), 1)
    sources = np.argsort(slopes == 0, axis=0, kind="stable")[:most]
    weights = np.take_along_axis(slopes, sources, axis=0)
    return pt.switch(weights != 0, flat[..., sources] * weights, 0).sum(axis=-2)


def _places(node: Apply, inputs: list[Tensor]) -> bool:
    moved = [old for old, new in zip(node.inputs, inputs, strict=True) if old is not new]
    unknown = [x for x in node.inputs if not is_constant(x)]
    shapes = [getattr(x.type, "shape", (None,)) for x in (*unknown, *node.outputs)]
    if len(node.outputs) > 1 or any(None in shape for shape in shapes):
        return False
    size = math.prod(node.outputs[0].type.shape) * sum(math.prod(x.type.shape) for x in moved)
    return size <= _LARGEST_MATRIX and is_affine(node.outputs, unknown, fixed_slopes=True)


def _placed(node: Apply, inputs: list[Tensor]) -> Tensor:
    moved = {old: new for old, new in zip(node.inputs, inputs, strict=True) if old is not new}
    unknown = list(dict.fromkeys([*moved, *(x for x in node.inputs if not is_constant(x))]))
    function = Program(node.outputs, unknown)
    zeros = [np.zeros(x.type.shape) for x in unknown]
    (offset,) = function(*zeros)
    total = node.op(*(pt.zeros(x.type.shape, x.dtype) if x in moved else x for x in node.inputs))
    for i, (old, new) in enumerate(moved.items()):
        units = np.eye(zeros[i].size).reshape(-1, *zeros[i].shape)
        slopes = [function(*zeros[:i], unit, *zeros[i + 1 :])[0] - offset for unit in units]
        leading = new.ndim - old.ndim
        flat = new.flatten(leading + 1) if old.ndim else new[..., None]
        matrix = np.reshape(slopes, (len(units), -1))
        image = flat @ matrix if _is_finite(old) else _gathered(flat, matrix)
        sizes = (new.type.shape[axis] or new.shape[axis] for axis in range(leading))
        total = total + image.reshape((*sizes, *offset.shape))
    return total.astype(node.outputs[0].dtype)
