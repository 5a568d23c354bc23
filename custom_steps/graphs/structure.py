"""How tensors depend on others, read from the operations between them.

A numerical probe would miss a switch, an indicator, a bound, and a coefficient that starts at zero.
An operation that is not listed here counts against the claim.
"""

from collections.abc import Collection, Iterator, Sequence

import pytensor.scalar as ps
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import ViewOp
from pytensor.graph.basic import Apply, Constant
from pytensor.graph.traversal import graph_inputs, toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.scalar.basic import LogicalComparison
from pytensor.tensor import basic, subtensor
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.extra_ops import CumOp
from pytensor.tensor.math import Dot, Sum
from pytensor.tensor.shape import Reshape, Shape, Shape_i, SpecifyShape

from custom_steps.glue.graph import Tensor

# By class name, since PyTensor's versions keep these in different modules or lack some.
_READS = ("Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1")
_WRITES = ("IncSubtensor", "AdvancedIncSubtensor", "AdvancedIncSubtensor1")
_FACTORISATIONS = ("Cholesky", "SolveTriangular", "Solve", "MatrixInverse")
INDEXING, PLACING = (
    tuple(getattr(subtensor, name) for name in names if hasattr(subtensor, name))
    for names in (_READS, _WRITES)
)
_ARRANGING = (
    *(DimShuffle, Sum, Reshape, SpecifyShape, ViewOp, CheckAndRaise),
    *(basic.Alloc, basic.ExtractDiag, basic.Split),
)
_ADDING = ps.Add, ps.Sub, ps.Neg, ps.Identity, ps.Second, basic.Join, basic.MakeVector
_SMOOTH = ps.Mul, ps.TrueDiv, ps.Pow, ps.Sqr, ps.Sqrt, ps.Exp, ps.Log, ps.Reciprocal, Dot
_ALWAYS_FINITE = (
    *(ps.Add, ps.Sub, ps.Neg, ps.Mul, ps.Sqr, ps.Abs, ps.Tanh, ps.Clip, ps.Mod, ps.Switch),
    *(ps.Identity, ps.Second, ps.Cast, LogicalComparison, ps.AND, ps.OR, ps.Invert),
)


def operation(node: Apply) -> object:
    """What a node does to one element, or to one core array."""
    if isinstance(node.op, Elemwise):
        return node.op.scalar_op
    return node.op.core_op if isinstance(node.op, Blockwise) else node.op


def is_constant(tensor: Tensor) -> bool:
    return all(isinstance(leaf, Constant) for leaf in graph_inputs([tensor]))


def leaves_of(*tensors: Tensor) -> list[Tensor]:
    return [x for x in graph_inputs(tensors) if not isinstance(x, Constant)]


def may_not_be_finite(node: Apply) -> bool:
    """Whether it can make an infinity or a NaN of ordinary numbers."""
    return isinstance(node.op, Elemwise) and not isinstance(node.op.scalar_op, _ALWAYS_FINITE)


def is_affine(
    outputs: Sequence[Tensor],
    inputs: Collection[Tensor],
    blockers: Collection[Tensor] = (),
    *,
    fixed_slopes: bool = False,
) -> bool:
    """In all the inputs together: ``a * b`` is not. ``fixed_slopes`` must be constants."""
    for node, at in _between(outputs, inputs, blockers):
        slopes = _slopes(node, at, fixed_slopes)
        if slopes is None:
            return False
        if fixed_slopes and not all(map(is_constant, slopes)):
            return False
    return True


def is_smooth(
    outputs: Sequence[Tensor], inputs: Collection[Tensor], blockers: Collection[Tensor] = ()
) -> bool:
    """Whether there is no kink or plateau, so that agreement at a generic point holds at all."""
    return all(
        isinstance(operation(node), _SMOOTH)
        or type(operation(node)).__name__ in _FACTORISATIONS
        or _slopes(node, at, False) is not None
        for node, at in _between(outputs, inputs, blockers)
    )


def depends(
    outputs: Sequence[Tensor], inputs: Collection[Tensor], blockers: Collection[Tensor] = ()
) -> bool:
    """On their values, and not just on their shapes."""
    moved = {x for node, _ in _between(outputs, inputs, blockers) for x in node.outputs}
    return not moved.union(inputs).isdisjoint(outputs)


def is_compared(
    outputs: Sequence[Tensor], inputs: Collection[Tensor], blockers: Collection[Tensor] = ()
) -> bool:
    """Whether the outputs can jump, where a gradient says nothing."""
    nodes = _between(outputs, inputs, blockers)
    return any(isinstance(operation(node), LogicalComparison) for node, _ in nodes)


def _between(
    outputs: Sequence[Tensor], inputs: Collection[Tensor], blockers: Collection[Tensor]
) -> Iterator[tuple[Apply, list[int]]]:
    """Each node that the inputs move, and the positions at which they enter it."""
    moved = set(inputs)
    for node in toposort(outputs, blockers=[*inputs, *blockers]):
        at = [i for i, x in enumerate(node.inputs) if x in moved]
        op = operation(node)
        if isinstance(op, ps.Second):
            at = [i for i in at if i]
        if at and not isinstance(op, Shape | Shape_i):
            moved.update(node.outputs)
            yield node, at


def _slopes(node: Apply, at: list[int], fixed: bool) -> list[Tensor] | None:
    """The other inputs that scale or place those ``at``; None if the node is not affine in them."""
    op = operation(node)
    others = [x for i, x in enumerate(node.inputs) if i not in at]
    if isinstance(op, _ADDING) or (isinstance(op, ps.Cast) and node.outputs[0].dtype == "float64"):
        return []
    if at == [0] and (isinstance(op, _ARRANGING) or (isinstance(op, CumOp) and op.mode == "add")):
        return []
    if isinstance(op, ps.Mul | Dot) and len(at) == 1:
        return others
    if isinstance(op, (ps.TrueDiv, *INDEXING)) and at == [0]:
        return others
    if isinstance(op, ps.Switch) and 0 not in at:
        return node.inputs[:1]
    if isinstance(op, PLACING) and max(at) <= 1:
        return node.inputs[2:]
    if isinstance(op, OpFromGraph):
        inner = [op.inner_inputs[i] for i in at]
        return [] if is_affine(op.inner_outputs, inner, fixed_slopes=fixed) else None
    return None
