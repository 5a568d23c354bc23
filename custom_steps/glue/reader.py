"""Evaluating a model's tensors at a point, without repeating work between steps.

Most steps of a sweep need the same residuals, and few of them change those. A compiled function for
each step would compute them a dozen times and take seconds to build. So the readers of one model
share their cells, and a cell runs its operation again only when an input has changed.
"""

from collections.abc import Callable, Hashable, Iterator
from functools import partial
from operator import itemgetter
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.traversal import toposort
from pytensor.tensor.random.type import RandomType

from custom_steps.glue.graph import Model, Point, Tensor, UnsupportedModelError
from custom_steps.graphs.operations import in_c_order, numpy_function, passed_on
from custom_steps.graphs.stabilising import stabilised


class _Input:
    """A shared variable, or an entry of the point."""

    def __init__(self, variable: Variable, cell: int) -> None:
        self.name = variable.name
        self.dtype = variable.dtype
        self.cell = cell
        self.shared = variable if isinstance(variable, SharedVariable) else None
        self.moves = 0  # the cells that are computed from it
        self.seen: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"seen": None}


class _Cells:
    """Cells are numbered with their inputs first, so a set of them is the bits of an integer."""

    def __init__(self) -> None:
        self.values: list[Any] = []
        self.code: list[Any] = []  # a function and its inputs' cells
        self.needs: list[int] = []  # the operations up to a cell, and none if it is constant
        self.sources: list[frozenset[_Input]] = []
        self.known: dict[Hashable, int] = {}
        self.random: dict[Variable, int] = {}
        self.stale = 0

    def __getstate__(self) -> dict[str, Any]:
        """A copy serves the readers that came with it, and computes everything anew."""
        constants = [None if by else x for x, by in zip(self.values, self.sources, strict=True)]
        return {"values": constants, "code": self.code, "stale": -1}

    def constant(self, value: Any) -> int:
        return self._add(in_c_order(value), None, 0, frozenset())

    def leaf(self, variable: Variable) -> int:
        if isinstance(variable.type, RandomType):
            raise UnsupportedModelError("an input is random, and not a model variable")
        if isinstance(variable, Constant):
            key = variable.signature()
            if key not in self.known:
                self.known[key] = self.constant(variable.data)
            return self.known[key]
        if variable not in self.known:
            source = _Input(variable, len(self.values))
            self.known[variable] = self._add(None, None, 0, frozenset([source]))
        return self.known[variable]

    def operation(self, function: Callable[..., Any], inputs: list[int]) -> int:
        sources = frozenset().union(*(self.sources[i] for i in inputs))
        if not sources:
            return self.constant(function(*[self.values[i] for i in inputs]))
        needs = bit = 1 << len(self.values)
        for i in inputs:
            needs |= self.needs[i]
        for source in sources:
            source.moves |= bit
        self.stale |= bit
        return self._add(None, (function, inputs), needs, sources)

    def _add(self, value: Any, code: Any, needs: int, sources: frozenset[_Input]) -> int:
        self.values.append(value)
        self.code.append(code)
        self.needs.append(needs)
        self.sources.append(sources)
        return len(self.values) - 1


_CELLS: WeakKeyDictionary[Model, _Cells] = WeakKeyDictionary()


class Reader:
    """Evaluates the tensors in a nest of (named) tuples at a point, and keeps the rest as it is.

    The arrays returned are shared with other readers, and must not be changed.
    """

    def __init__(self, model: Model, nest: Any) -> None:
        cells = self._cells = _CELLS.setdefault(model, _Cells())
        tensors = stabilised(list(_leaves(nest)), model.rvs_to_values)
        found = iter(_link(cells, tensors, _random_cells(cells, model)))

        def cell_of(item: Any) -> int:
            if isinstance(item, Variable):
                return next(found)
            if not isinstance(item, tuple):
                return cells.constant(item)
            maker = type(item) if hasattr(item, "_fields") else _plain_tuple
            return cells.operation(maker, list(map(cell_of, item)))

        self._cell = cell_of(nest)
        self._needs = cells.needs[self._cell]
        self._sources = tuple(cells.sources[self._cell])
        self.names = [source.name for source in self._sources if source.shared is None]

    def __call__(self, point: Point) -> Any:
        cells = self._cells
        values = cells.values
        code = cells.code
        for source in self._sources:
            shared = source.shared
            new = np.asarray(point[source.name] if shared is None else shared.container.data)
            # By the bytes, since PyMC's workers overwrite their points in place.
            seen = (new.tobytes(), new.shape)
            if seen != source.seen:
                source.seen = seen
                values[source.cell] = np.array(new, source.dtype, order="C")
                cells.stale |= source.moves
        due = cells.stale & self._needs
        if not due:
            return values[self._cell]
        with np.errstate(all="ignore"):  # a switch computes the branch that it does not take
            while due:
                cell = (due & -due).bit_length() - 1
                function, inputs = code[cell]
                values[cell] = function(*[values[i] for i in inputs])
                due &= due - 1
        cells.stale &= ~self._needs
        return values[self._cell]


def _random_cells(cells: _Cells, model: Model) -> dict[Variable, int]:
    """Each random variable's value, found once, which spares each reader a copy of its graph."""
    new = [x for x in model.basic_RVs if x not in cells.random]
    if new:
        values = model.replace_rvs_by_values(new)
        cells.random |= zip(new, _link(cells, values, {}), strict=True)
    return cells.random


def _link(cells: _Cells, tensors: list[Tensor], known: dict[Variable, int]) -> list[int]:
    linked = dict(known)

    def cell_of(variable: Variable) -> int:
        if variable not in linked:
            linked[variable] = cells.leaf(variable)
        return linked[variable]

    def operation(key: Hashable, make: Callable[[], Any], inputs: list[int]) -> int:
        key = (key, *inputs)
        if key not in cells.known:
            cells.known[key] = cells.operation(make(), inputs)
        return cells.known[key]

    for node in toposort(tensors, blockers=known):
        inputs = list(map(cell_of, node.inputs))
        first = None if not inputs or cells.sources[inputs[0]] else cells.values[inputs[0]]
        same = passed_on(node, first)
        if same is not None:
            linked[node.outputs[0]] = cell_of(same)
            continue
        cell = operation(node.op, partial(numpy_function, node), inputs)
        for i, x in enumerate(node.outputs):
            alone = len(node.outputs) == 1
            linked[x] = cell if alone else operation(i, partial(itemgetter, i), [cell])
    return list(map(cell_of, tensors))


def _plain_tuple(*items: Any) -> tuple[Any, ...]:
    return items


def _leaves(nest: Any) -> Iterator[Tensor]:
    if isinstance(nest, Variable):
        yield nest
    elif isinstance(nest, tuple):
        for item in nest:
            yield from _leaves(item)
