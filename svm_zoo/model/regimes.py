"""The regime of a user's equations, read from their graph: a hidden chain or a threshold's."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import equal_computations
from pytensor.graph.traversal import ancestors
from pytensor.scalar.basic import LogicalComparison

from custom_steps.glue.graph import Tensor
from custom_steps.graphs.batching import Batch
from custom_steps.graphs.structure import operation
from svm_zoo.model.cases import MOST_CASES, choices, is_one_number, without_settled_switches
from svm_zoo.model.statement import Statement
from svm_zoo.model.terms import reads

_KEY = "regimes"


class Regimes(NamedTuple):
    current: Tensor  # this period's, as a scalar
    held: dict[int, Statement]  # the equations, were each to last for ever


def regimes_of(statement: Statement) -> Regimes | None:
    """None unless one whole number, with a few values, is all that switches the equations."""
    if _KEY not in statement.programs:
        statement.programs[_KEY] = _found(statement)
    regimes: Regimes | None = statement.programs[_KEY]
    return regimes


def _found(statement: Statement) -> Regimes | None:
    written = [x for each in statement.written.values() for author, x in each if author]
    written.append(statement.frame.B0)
    selectors, states = _hidden(statement, written) or _observed(statement, written) or ([], [])
    if not selectors:
        return None
    held = {state: _held(statement, selectors, state) for state in states}
    return Regimes(selectors[0].squeeze(), held)


def _hidden(statement: Statement, written: list[Tensor]) -> tuple[list[Tensor], range] | None:
    """The readings of the one discrete path, the latest first."""
    found = set(ancestors(written))
    rows = [x for x in statement.symbols if x in found and x.dtype != "float64"]
    paths = [statement.series[statement.symbols[x].series].values for x in rows]
    names = statement.names_in(*paths)
    if len(names) != 1 or not all(map(is_one_number, rows)):
        return None
    states = statement.states.get(names[0], range(0))
    rows.sort(key=lambda x: statement.symbols[x].lag)
    return (rows, states) if 1 < len(states) <= MOST_CASES else None


def _observed(statement: Statement, written: list[Tensor]) -> tuple[list[Tensor], range] | None:
    """The one comparison, wherever it is made; or else the one index into the parameters."""
    comparisons = [
        x
        for x in ancestors(written)
        if x.owner and isinstance(operation(x.owner), LogicalComparison)
        if is_one_number(x) and reads(x, statement.symbols)
    ]
    if _are_alike(comparisons):
        return comparisons, range(2)
    look_ups = [x for each in written for x in choices(each, statement.symbols) if x.position]
    indices = [x.selector for x in look_ups]
    return (indices, range(look_ups[0].count)) if _are_alike(indices) else None


def _are_alike(tensors: Sequence[Tensor]) -> bool:
    return bool(tensors) and all(equal_computations([x], tensors[:1]) for x in tensors)


def _held(statement: Statement, selectors: list[Tensor], state: int) -> Statement:
    batch = Batch({x: pt.constant(np.full(x.type.shape, state, x.dtype)) for x in selectors})
    written = {
        name: [(author, without_settled_switches(batch(x)) if author else x) for author, x in each]
        for name, each in statement.written.items()
    }
    B0 = without_settled_switches(batch(statement.frame.B0))
    return replace(statement, written=written, frame=statement.frame._replace(B0=B0))
