"""Evaluating a model's tensors at a point, without repeating work between steps.

Most steps of a sweep need the same residuals, and few of them change those. A compiled function for
each step would compute them a dozen times and take seconds to build. So the readers of one model
share a graph of cells, and a cell runs its operation again only when an input has changed.
"""

from collections.abc import Callable, Hashable, Iterator
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.traversal import toposort
from pytensor.tensor.random.type import RandomType

from custom_steps.glue.graph import Model, Point, Tensor, UnsupportedModelError
from custom_steps.graphs.operations import in_c_order, numpy_function


class _Cell:
    """Holds values, and replaces the list whenever they change."""

    values: list[Any]

    def refresh(self, point: Point) -> None:
        raise NotImplementedError


class _Source(_Cell):
    """A constant, a shared variable, or an entry of the point."""

    def __init__(self, variable: Variable) -> None:
        self.variable = variable
        self.values = [in_c_order(variable.data) if isinstance(variable, Constant) else None]

    def refresh(self, point: Point) -> None:
        shared = isinstance(self.variable, SharedVariable)
        new = self.variable.get_value(borrow=True) if shared else point[self.variable.name]
        old = self.values[0]
        # Compare with a private copy: PyMC's workers overwrite their points in place.
        if old is None or old.shape != np.shape(new) or not _same(old, new):
            self.values = [np.array(new, dtype=self.variable.dtype, order="C")]


def _same(old: Any, new: Any) -> bool:
    return bool((old == new).all()) or old.tobytes() == np.asarray(new).tobytes()  # with NaN


class _Operation(_Cell):
    def __init__(self, node: Apply, inputs: list["_Output"]) -> None:
        self.function, self.inputs, self.alone = (
            numpy_function(node),
            inputs,
            len(node.outputs) == 1,
        )
        self.seen: list[Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"seen": None}

    def refresh(self, point: Point) -> None:
        if self.seen is not None:
            for seen, (cell, _) in zip(self.seen, self.inputs, strict=True):
                if seen is not cell.values:
                    break
            else:
                return
        found = self.function(*[cell.values[index] for cell, index in self.inputs])
        self.values = [found] if self.alone else found
        self.seen = [cell.values for cell, _ in self.inputs]


_Output = tuple[_Cell, int]
_CELLS: WeakKeyDictionary[Model, dict[Hashable, _Cell]] = WeakKeyDictionary()


class Reader:
    """Evaluates the tensors in a nest of (named) tuples at a point, and keeps the rest as it is.

    The arrays returned are shared with other readers, and must not be changed.
    """

    def __init__(self, model: Model, nest: Any) -> None:
        tensors = list(_leaves(nest))
        self._nest = _fill(nest, Variable, lambda _: _Slot())
        self._cells: dict[_Cell, None] = {}  # ordered: inputs come first
        self._outputs = self._link(model.replace_rvs_by_values(tensors) if tensors else [], model)
        sources = (cell.variable for cell in self._cells if isinstance(cell, _Source))
        self.names = [x.name for x in sources if not isinstance(x, SharedVariable)]

    def __call__(self, point: Point) -> Any:
        for cell in self._cells:
            cell.refresh(point)
        values = (cell.values[index] for cell, index in self._outputs)
        return _fill(self._nest, _Slot, lambda _: next(values))

    def _link(self, tensors: list[Tensor], model: Model) -> list[_Output]:
        known = _CELLS.setdefault(model, {})
        linked: dict[Variable, _Output] = {}

        def output(variable: Variable) -> _Output:
            if variable not in linked:
                if isinstance(variable.type, RandomType):
                    raise UnsupportedModelError("an input is random, and not a model variable")
                fixed = isinstance(variable, Constant)
                key = variable.signature() if fixed else variable
                if key not in known:
                    known[key] = _Source(variable)
                linked[variable] = known[key], 0
                if not fixed:
                    self._cells[known[key]] = None
            return linked[variable]

        for node in toposort(tensors):
            inputs = [output(variable) for variable in node.inputs]
            if (key := (node.op, *inputs)) not in known:
                known[key] = _Operation(node, inputs)
            cell = known[key]
            if any(source in self._cells for source, _ in inputs):
                self._cells[cell] = None
            else:
                cell.refresh({})  # a function of constants is computed once
                cell.values[:] = map(in_c_order, cell.values)
            linked |= {variable: (cell, i) for i, variable in enumerate(node.outputs)}
        return [output(tensor) for tensor in tensors]


class _Slot:
    """Marks where a tensor stood, so that a reader does not carry the model into a pickle."""


def _leaves(nest: Any) -> Iterator[Tensor]:
    if isinstance(nest, Variable):
        yield nest
    elif isinstance(nest, tuple):
        for item in nest:
            yield from _leaves(item)


def _fill(nest: Any, kind: type, replace: Callable[[Any], Any]) -> Any:
    if isinstance(nest, kind):
        return replace(nest)
    if not isinstance(nest, tuple):
        return nest
    items = [_fill(item, kind, replace) for item in nest]
    return type(nest)(*items) if hasattr(nest, "_fields") else tuple(items)
