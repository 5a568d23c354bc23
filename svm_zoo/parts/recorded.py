"""The parts that a result records, and their equations with no model."""

import json
from collections.abc import Collection, Mapping, Sequence

import pytensor.tensor as pt

from custom_steps.glue.graph import Tensor
from custom_steps.kernels import Array
from svm_zoo.model.now import Now
from svm_zoo.model.part import Part
from svm_zoo.model.record import PART
from svm_zoo.model.specification import kind_of_h
from svm_zoo.model.statement import Frame, Piece, Statement, state
from svm_zoo.model.variables import USED
from svm_zoo.parts import PARTS
from svm_zoo.parts.declared import DeclaredEquations


def read_part(text: str) -> Part:
    options = json.loads(text)
    name = options.pop(PART)
    for kind in *PARTS, DeclaredEquations:
        if kind.__name__ == name:
            return kind(**options)
    raise ValueError(
        f"This result's model has the part {name!r}, which svm_zoo.parts.PARTS does not list. "
        "Import the module that adds it."
    )


class _StandIns:
    """``Variables`` of these sizes along their dims. One with no entries is None."""

    def __init__(
        self, fixed_block: Array, sizes: Mapping[str, int], renamed: Collection[str]
    ) -> None:
        self.fixed_block = fixed_block
        self.named: dict[str, Tensor] = {}
        self.dims: dict[str, tuple[str, ...]] = {}
        self._sizes = {**sizes, "unclassified": int((fixed_block < 0).sum())}
        self._renamed = renamed

    def __call__(self, name: str, *dims: str, dtype: str = "float64") -> Tensor:
        if name + USED in self._renamed:
            name += USED
        shape = tuple(self._sizes.get(dim, 0) for dim in dims)
        if name not in self.named and 0 not in shape:
            self.named[name] = pt.tensor(name, shape=shape, dtype=dtype)
            self.dims[name] = dims
        return self.named.get(name)


def statement_of_parts(
    parts: Sequence[Part],
    fixed_block: Array,
    sizes: Mapping[str, int],
    renamed: Collection[str] = (),
) -> Statement:
    variables = _StandIns(fixed_block, sizes, renamed)
    initial_rows = Piece(frame=Frame(y_before=variables("y_initial", "initial_time", "variable")))
    statement = state(
        Now(len(fixed_block), sizes["block"]),
        [initial_rows, *(part.piece(variables) for part in parts)],
        variables.named,
        structural=any(part.is_structural for part in parts),
        kind=kind_of_h(parts),
    )
    statement.dims = variables.dims
    return statement
