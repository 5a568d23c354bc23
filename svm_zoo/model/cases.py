"""An expression that picks its parameters by the period, as ``B[regime]`` does, case by case."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.graph.basic import Apply, equal_computations
from pytensor.graph.traversal import toposort

from custom_steps.glue.graph import Tensor
from custom_steps.graphs.batching import Batch
from custom_steps.graphs.program import Program
from custom_steps.graphs.structure import INDEXING, is_constant, leaves_of, operation
from svm_zoo.model.guards import as_tensor, indexed_length, unknown_indices

MOST_CASES = 8


class Choice(NamedTuple):
    """A switch or a look-up, whose input at ``position`` is one number for the period."""

    node: Apply
    position: int
    count: int  # type: ignore[assignment]

    @property
    def selector(self) -> Tensor:
        return as_tensor(self.node.inputs[self.position])

    def is_in(self, case: int) -> Tensor:
        selector = self.selector.squeeze()
        if not self.position:
            return pt.neq(selector, 0) if case else pt.eq(selector, 0)
        return pt.eq(selector % self.count, case)

    def taken(self, case: int) -> Tensor:
        if not self.position:
            return _branch(self.node, bool(case))
        inputs = list(self.node.inputs)
        index = inputs[self.position]
        is_tensor = isinstance(index, pt.TensorVariable)
        inputs[self.position] = (pt.constant if is_tensor else ps.constant)(case, dtype=index.dtype)
        return self.node.op.make_node(*inputs).outputs[0]


def choices(tensor: Tensor, symbols: Collection[Tensor]) -> Iterator[Choice]:
    """Those that choose among parameters, the outermost first."""

    def reads(x: Tensor) -> bool:
        return any(leaf in symbols for leaf in leaves_of(x))

    def has_parameters(*each: Tensor) -> bool:
        return any(leaf not in symbols for leaf in leaves_of(*each))

    for node in reversed(list(toposort([tensor]))):
        if isinstance(operation(node), ps.Switch):
            condition, *branches = node.inputs
            if is_one_number(condition) and reads(condition) and has_parameters(*branches):
                yield Choice(node, 0, 2)
        elif isinstance(node.op, INDEXING) and not reads(node.inputs[0]):
            for position in unknown_indices(node):
                index = as_tensor(node.inputs[position])
                if index.ndim == 0 and reads(index):
                    count = indexed_length(node, position)
                    if count <= MOST_CASES:
                        yield Choice(node, position, count)


def by_case(tensor: Tensor, symbols: Collection[Tensor]) -> list[tuple[Tensor, Tensor]]:
    """For its outermost choice: whether the period is in each case, and what it then is."""
    found = list(choices(tensor, symbols))
    if not found:
        return []
    first = found[0]
    alike = [
        x
        for x in found
        if x.count == first.count and equal_computations([x.selector], [first.selector])
    ]
    cases = []
    for case in range(first.count):
        # One choice may lie within another, so the inner ones are taken afterwards.
        taken = tensor
        for choice in alike:
            taken = Batch({choice.node.outputs[0]: choice.taken(case)})(taken)
        cases.append((first.is_in(case), taken))
    return cases


def every_case(tensor: Tensor, symbols: Collection[Tensor]) -> list[Tensor]:
    cases = by_case(tensor, symbols)
    return [x for _, case in cases for x in every_case(case, symbols)] if cases else [tensor]


def without_settled_switches(tensor: Tensor) -> Tensor:
    """With each switch whose condition is a constant replaced by its branch."""
    for node in reversed(list(toposort([tensor]))):
        condition = node.inputs[0] if isinstance(operation(node), ps.Switch) else None
        if condition is not None and is_one_number(condition) and is_constant(condition):
            branch = _branch(node, bool(Program([condition], [])()[0].all()))
            return without_settled_switches(Batch({node.outputs[0]: branch})(tensor))
    return tensor


def is_one_number(tensor: Tensor) -> bool:
    return all(length == 1 for length in tensor.type.shape)


def _branch(switch: Apply, is_true: bool) -> Tensor:
    (output,) = switch.outputs
    branch = pt.cast(switch.inputs[1 if is_true else 2], output.dtype)
    if branch.type.shape == output.type.shape or None in output.type.shape:
        return branch
    return branch + np.zeros(output.type.shape, output.dtype)
