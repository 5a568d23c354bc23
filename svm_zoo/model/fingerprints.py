"""Short texts that change with a graph's operations and constants, and not with PyTensor's version.

Stored runs hold them, so what goes into one must never change.
"""

import hashlib
from collections.abc import Mapping, Sequence

import numpy as np
import pytensor.scalar as ps
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.tensor.basic import Alloc
from pytensor.tensor.elemwise import CAReduce, Elemwise
from pytensor.tensor.shape import Reshape, SpecifyShape

from custom_steps.glue.graph import Tensor
from svm_zoo.model.statement import Statement


def fingerprint(statement: Statement) -> str:
    """Of what a user wrote. The density at a few points tells the library's own terms apart."""
    names = {x: name for name, x in statement.variables.items()}
    names |= {x: repr(tuple(reading)) for x, reading in statement.symbols.items()}
    terms = [[x for author, x in each if author] for each in statement.written.values()]
    paths = [x.values for x in statement.series.values()]
    if statement.impact_author:
        terms.append([statement.frame.B0])
    return digest([of_graph(x, names) for x in (*terms, paths)])


def of_graph(outputs: Sequence[Tensor], names: Mapping[Tensor, str]) -> str:
    """Arithmetic counts with its operands in order. Other operations only pass their inputs on."""
    marks: dict[Tensor, list[str]] = {x: [name] for x, name in names.items()}

    def mark(x: Tensor) -> list[str]:
        if x not in marks and isinstance(x, Constant) and np.asarray(x.data).dtype.kind in "biuf":
            marks[x] = [digest([f"{number:.7g}" for number in np.ravel(x.data).astype("float32")])]
        return marks.get(x, [])

    for node in toposort(outputs, blockers=names):
        op = node.op
        inputs = node.inputs
        inputs = inputs[:1] if isinstance(op, Alloc | Reshape | SpecifyShape) else inputs
        inputs = inputs[1:] if type(op).__name__ == "Join" and not inputs[0].ndim else inputs
        found = [x for each in inputs for x in mark(each)]
        if isinstance(op, Elemwise | CAReduce) and not isinstance(
            op.scalar_op, ps.Cast | ps.Identity
        ):
            found = [digest([type(op.scalar_op).__name__.lower().removeprefix("scalar"), *found])]
        marks |= {
            x: [digest(found)] if len(found) > 1 else found for x in node.outputs if x not in names
        }
    return digest(list(map(mark, outputs)))


def digest(items: Sequence[object]) -> str:
    return hashlib.sha256(repr(items).encode()).hexdigest()[:16]
