"""A user's term as it is evaluated: stable, and with every index within its table."""

from collections.abc import Mapping

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply, Constant
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.basic import ScalarFromTensor

from custom_steps.glue.graph import Tensor
from custom_steps.graphs.batching import Batch
from custom_steps.graphs.operations import numpy_function
from custom_steps.graphs.program import Program
from custom_steps.graphs.stabilising import stabilised
from custom_steps.graphs.structure import INDEXING, PLACING, depends, leaves_of


def guarded(term: Tensor, author: str, states: Mapping[Tensor, range]) -> Tensor:
    """``states`` has those of its discrete variables, where they are known."""
    (term,) = stabilised([term], thorough=True)
    # Metropolis proposes values that the prior rules out, and these must only be rejected.
    possible = Batch({x: x.clip(each[0], each[-1]).astype(x.dtype) for x, each in states.items()})
    new: dict[Tensor, Tensor] = {}
    for node in toposort([term]):
        inputs = [new.get(x, x) for x in node.inputs]
        for position in unknown_indices(node):
            inputs[position] = _checked(
                possible(as_tensor(inputs[position])), indexed_length(node, position), author
            )
            if not isinstance(node.inputs[position], pt.TensorVariable):
                inputs[position] = ScalarFromTensor()(inputs[position])
        if any(x is not old for x, old in zip(inputs, node.inputs, strict=True)):
            copy = node.clone_with_new_inputs(inputs, strict=False)
            new.update(zip(node.outputs, copy.outputs, strict=True))
    return new.get(term, term)


def unknown_indices(node: Apply) -> list[int]:
    if not isinstance(node.op, INDEXING + PLACING):
        return []
    first = 1 + isinstance(node.op, PLACING)
    indices = list(enumerate(node.inputs))[first:]
    return [i for i, x in indices if not isinstance(x, Constant) and depends([x], leaves_of(x))]


def as_tensor(index: Tensor) -> Tensor:
    if index.owner and isinstance(index.owner.op, ScalarFromTensor):
        return index.owner.inputs[0]
    return pt.as_tensor(index)


def indexed_length(node: Apply, position: int) -> int:
    """Of the axis that this input indexes. PyTensor's versions write that down differently."""
    leaves = leaves_of(*node.inputs)
    zeros = [np.zeros(x.type.shape, x.dtype) for x in leaves]
    with np.errstate(all="ignore"):
        values = Program(node.inputs, leaves)(*zeros)
    for i in unknown_indices(node):
        values[i] = np.zeros_like(values[i])[()]
    for length in sorted(values[0].shape):
        trial = values.copy()
        trial[position] = values[position] + length
        try:
            numpy_function(node)(*trial)
        except IndexError:
            break
    return int(length)


def _checked(index: Tensor, length: int, author: str) -> Tensor:
    check = CheckAndRaise(
        ValueError,
        f"{author} has an index out of range, in a table of {length} rows. Give the table a row "
        "for each value that the index can take.",
    )
    return check(index, ((-length <= index) & (index < length)).all())
