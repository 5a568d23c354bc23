"""PyTensor's own rewrites, for the few parts of a graph whose values they change.

PyMC evaluates a graph after them: log(1 + exp(x)) does not overflow, and a branch that is not taken
has no NaN in its gradient. Rewriting a whole model takes seconds. So only an island is rewritten:
the arithmetic on each entry that leads to an operation at risk.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pytensor
import pytensor.scalar as ps
import pytensor.tensor as pt
from pymc.util import is_transformed_name
from pytensor.graph.basic import Apply, Constant, equal_computations
from pytensor.graph.replace import clone_replace
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import toposort
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.math import Sum
from pytensor.tensor.subtensor import Subtensor

from custom_steps.glue.graph import Tensor
from custom_steps.graphs.structure import may_not_be_finite, operation

_REWRITES = {
    # Without the first, PyTensor 2 rewrites 0 / x for ever.
    "include": ("ShapeOpt", "canonicalize", "stabilize", "specialize"),
    # What the first makes has no gradient. In PyTensor 2 the second makes √(x²) NaN below zero.
    "exclude": ("local_pow_to_nested_squaring", "local_sqrt_sqr"),
}
_SATURATING = "Exp", "Expm1", "Sigmoid", "Softplus", "Erf", "Erfc", "Softmax"
_LOGS = ps.Log, ps.Log1p, ps.Log2, ps.Log10
_ONLY_MOVING = DimShuffle, ps.Second, ps.Cast, ps.Identity
_ARITHMETIC = ps.Add, ps.Sub, ps.Neg, ps.Mul, *_ONLY_MOVING


class _Island(NamedTuple):
    """``value`` is a function of the ``blanks``, each of which stands for one of the ``shores``."""

    value: Tensor
    blanks: list[Tensor]
    shores: list[Tensor]


def stabilised(
    outputs: Sequence[Tensor], blockers: Collection[Tensor] = (), *, thorough: bool = False
) -> list[Tensor]:
    """The same tensors, safe from overflow and from 0 × NaN.

    ``thorough`` is for a small graph. It also cancels what PyTensor would, as in x y / y.
    """
    order = list(toposort(outputs, blockers=blockers))
    sinks = _products_of_switches(order)
    at_risk = sinks | (_not_always_finite(order) if thorough else _overflowing(order))
    if not at_risk:
        return list(outputs)
    needed = set(outputs)
    islands = {}
    for node in reversed(order):
        if needed.isdisjoint(node.outputs):
            continue
        if node in at_risk:
            nodes = _island_nodes(node, blockers)
            island = _rewritten(node.outputs[0], nodes)
            if not sinks.isdisjoint(nodes) or _differs(island.value, nodes):
                islands[node] = island
                needed.update(island.shores)
                continue
            at_risk -= nodes
        needed.update(node.inputs)
    return _rebuilt(outputs, [x for x in order if not needed.isdisjoint(x.outputs)], islands)


def _is_in_islands(node: Apply) -> bool:
    op = node.op
    return isinstance(op, Elemwise | DimShuffle | Sum | Subtensor) or type(op).__name__ == "Softmax"


def _overflowing(order: list[Apply]) -> set[Apply]:
    """Logs of what can round to 0 or to infinity, and operations that set two such side by side."""
    saturating: set[Tensor] = set()
    found = set()
    tame = _tame(order)
    for node in filter(_is_in_islands, order):
        op = operation(node)
        count = sum(x in saturating for x in node.inputs)
        is_divided = isinstance(op, ps.TrueDiv) and node.inputs[1] in saturating
        is_multiplied = isinstance(op, ps.Mul) and count > 1
        if (count and isinstance(op, _LOGS)) or is_multiplied or is_divided:
            found.add(node)
        if count or (type(op).__name__ in _SATURATING and node not in tame):
            saturating.update(node.outputs)
    return found


def _tame(order: list[Apply]) -> set[Apply]:
    """Constants, and PyMC's own transforms up to their exp, which are written to be stable."""
    constant: set[Tensor] = set()
    transformed: set[Tensor] = set()
    found = set()
    for node in order:
        moving = [x for x in node.inputs if not (isinstance(x, Constant) or x in constant)]
        if all(x in transformed or is_transformed_name(x.name or "") for x in moving):
            found.add(node)
            if not moving:
                constant.update(node.outputs)
            elif type(operation(node)).__name__ not in _SATURATING:
                transformed.update(node.outputs)
    return found


def _not_always_finite(order: list[Apply]) -> set[Apply]:
    found: set[Apply] = set()
    for node in filter(_is_in_islands, order):
        is_source = may_not_be_finite(node) or type(operation(node)).__name__ in _SATURATING
        if is_source or any(x.owner in found for x in node.inputs):
            found.add(node)
    return found


def _products_of_switches(order: list[Apply]) -> set[Apply]:
    """Where a switch gives 0, PyTensor makes the product 0, whatever the other factor is."""
    zeroing: set[Tensor] = set()
    found = set()
    for node in order:
        op = operation(node)
        if isinstance(op, ps.Switch) and any(map(_is_zero, node.inputs[1:])):
            zeroing.update(node.outputs)
        elif not zeroing.isdisjoint(node.inputs):
            if isinstance(op, (ps.Mul, ps.TrueDiv, ps.Neg, *_ONLY_MOVING)):
                zeroing.update(node.outputs)
            if isinstance(op, ps.TrueDiv | ps.Mul):
                found.add(node)
    return found


def _is_zero(x: Tensor) -> bool:
    while x.owner and isinstance(operation(x.owner), _ONLY_MOVING):
        x = x.owner.inputs[-1]
    return isinstance(x, Constant) and not np.any(x.data)


def _island_nodes(last: Apply, blockers: Collection[Tensor]) -> set[Apply]:
    found = {last}
    due = [last]
    while due:
        for x in due.pop().inputs:
            if x.owner and x.owner not in found and x not in blockers and _is_in_islands(x.owner):
                found.add(x.owner)
                due.append(x.owner)
    return found


def _rewritten(tensor: Tensor, nodes: set[Apply]) -> _Island:
    outside = {x for node in nodes for x in node.inputs if x.owner not in nodes}
    inputs = (x for node in toposort([tensor], blockers=outside) for x in node.inputs)
    blanks: dict[Tensor, Tensor] = {}
    shores: list[Tensor] = []
    for x in dict.fromkeys(x for x in inputs if x in outside and not isinstance(x, Constant)):
        # A user may write one expression twice, and the rewrites must see that it is one.
        same = next((known for known in shores if equal_computations([known], [x])), None)
        blanks[x] = x.type() if same is None else blanks[same]
        if same is None:
            shores.append(x)
    with pytensor.config.change_flags(cxx=""), np.errstate(all="ignore"):  # as it folds constants
        value = rewrite_graph(clone_replace(tensor, blanks), clone=False, **_REWRITES)
    return _Island(value, [blanks[x] for x in shores], shores)


def _differs(value: Tensor, nodes: set[Apply]) -> bool:
    """In more than the order of its sums and products, which the steps read as it was written."""

    def functions(each: Collection[Apply]) -> Counter[type]:
        ops = (operation(node) for node in each if isinstance(node.op, Elemwise))
        return Counter(type(op) for op in ops if not isinstance(op, _ARITHMETIC))

    return functions(list(toposort([value]))) != functions(nodes)


def _rebuilt(
    outputs: Sequence[Tensor], order: list[Apply], islands: dict[Apply, _Island]
) -> list[Tensor]:
    new: dict[Tensor, Tensor] = {}
    for node in order:
        island = islands.get(node)
        if island is not None:
            shores = [new.get(x, x) for x in island.shores]
            placed = dict(zip(island.blanks, shores, strict=True))
            for inner in toposort([island.value]):
                _copy(inner, placed)
            value: Tensor = placed.get(island.value, island.value)
            old = node.outputs[0]
            new[old] = value if value.type == old.type else pt.specify_shape(value, old.type.shape)
        else:
            _copy(node, new)
    return [new.get(x, x) for x in outputs]


def _copy(node: Apply, new: dict[Tensor, Tensor]) -> None:
    """Onto the ``new`` inputs, if it has any."""
    if any(x in new for x in node.inputs):
        copy = node.clone_with_new_inputs([new.get(x, x) for x in node.inputs], strict=False)
        new.update(zip(node.outputs, copy.outputs, strict=True))
