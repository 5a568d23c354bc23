"""Tensors as a NumPy function. It costs a microsecond or two a node, and nothing to compile."""

from collections.abc import Hashable, Sequence
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import pytensor.scalar as ps
from pytensor.graph.basic import Apply, Constant
from pytensor.graph.traversal import toposort
from pytensor.tensor.shape import Shape, Shape_i, SpecifyShape

from custom_steps.glue.graph import Tensor
from custom_steps.graphs.operations import in_c_order, numpy_function, passed_on
from custom_steps.graphs.stabilising import stabilised
from custom_steps.graphs.structure import operation
from custom_steps.kernels import Array


class Program:
    """Called with a value for each input, it returns a list of the outputs'. Shapes go unchecked.

    What is constant is computed once, and so is a node that the graph repeats.
    """

    def __init__(self, outputs: Sequence[Tensor], inputs: Sequence[Tensor]) -> None:
        self._values: list[Any] = [None] * len(inputs)  # the constants, in their slots
        self._varying = set(range(len(inputs)))
        self._code: list[tuple[Any, list[int], int]] = []
        self._count = len(inputs)
        slots: dict[Hashable, int] = {x: i for i, x in enumerate(inputs)}

        def slot(x: Tensor) -> int:
            if x not in slots:
                if not isinstance(x, Constant):
                    raise ValueError(f"{x} is neither an input nor a constant")
                key = x.signature()
                if key not in slots:
                    slots[key] = self._add(partial(itemgetter(0), [x.data]), [])
                slots[x] = slots[key]
            return slots[x]

        for node in toposort(outputs, blockers=inputs):
            same = node.inputs[0] if isinstance(node.op, SpecifyShape) else passed_on(node, None)
            if same is not None and (same in slots or isinstance(same, Constant)):
                slots[node.outputs[0]] = slot(same)
                continue
            function, needed = _by_static_shape(node) or (None, node.inputs)
            arguments = list(map(slot, needed))
            key = (node.op, node.outputs[0].type, *arguments)
            if function is not None or key not in slots:
                slots[key] = self._add(function or numpy_function(node), arguments)
            for i, x in enumerate(node.outputs):
                alone = len(node.outputs) == 1
                slots.setdefault(x, slots[key] if alone else self._add(itemgetter(i), [slots[key]]))
        self._outputs = list(map(slot, outputs))
        self._drop_unused()

    def __call__(self, *inputs: Any) -> list[Any]:
        values = self._values.copy()
        values[: self._count] = inputs
        with np.errstate(all="ignore"):  # a switch computes the branch that it does not take
            for function, arguments, result in self._code:
                values[result] = function(*[values[i] for i in arguments])
        return [values[i] for i in self._outputs]

    def _add(self, function: Any, arguments: list[int]) -> int:
        result = len(self._values)
        value = None
        if self._varying.isdisjoint(arguments):
            value = in_c_order(function(*[self._values[i] for i in arguments]))
        else:
            self._varying.add(result)
            self._code.append((function, arguments, result))
        self._values.append(value)
        return result

    def _drop_unused(self) -> None:
        used = set(self._outputs)
        code = []
        for function, arguments, result in reversed(self._code):
            if result in used:
                used.update(arguments)
                code.append((function, arguments, result))
        self._code = code[::-1]


class Bound(NamedTuple):
    """A function of a few tensors. ``held`` is all else that it needs, for a ``Reader`` to fill."""

    program: Program
    held: tuple[Any, ...]

    def __call__(self, *values: Array) -> list[Array]:
        return self.program(*values, *self.held)


def bind(outputs: Sequence[Tensor], varying: Sequence[Tensor]) -> Bound:
    """Whatever does not depend on the ``varying`` tensors is held, and not computed again."""
    outputs = stabilised(outputs, varying)
    moved = set(varying)
    constant: set[Tensor] = set()
    held: dict[Tensor, None] = {}
    for node in toposort(outputs, blockers=varying):
        if all(isinstance(x, Constant) or x in constant for x in node.inputs):
            constant.update(node.outputs)
        elif not moved.isdisjoint(node.inputs):
            moved.update(node.outputs)
            held |= dict.fromkeys(node.inputs)
    known = moved | constant
    found = [x for x in {**held, **dict.fromkeys(outputs)} if x not in known]
    found = [x for x in found if not isinstance(x, Constant)]
    return Bound(Program(outputs, [*varying, *found]), tuple(found))


def _by_static_shape(node: Apply) -> tuple[Any, list[Tensor]] | None:
    """A function and its inputs, for a node that needs only the known shape of its first input."""
    if isinstance(node.op, Shape | Shape_i) and None not in node.inputs[0].type.shape:
        shape = node.inputs[0].type.shape
        return partial(np.array, shape[getattr(node.op, "i", slice(None))], "int64"), []
    if isinstance(operation(node), ps.Second) and None not in node.outputs[0].type.shape:
        shape = node.outputs[0].type.shape
        return partial(np.broadcast_to, shape=shape), node.inputs[1:]
    return None
