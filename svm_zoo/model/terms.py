"""An equation as a sum of terms, each a matrix times regressors. Closed forms come from these."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from operator import add, mul
from typing import NamedTuple

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.math import Dot

from custom_steps.glue.graph import Tensor
from custom_steps.graphs.batching import Batch
from custom_steps.graphs.program import Program
from custom_steps.graphs.structure import INDEXING, is_affine, leaves_of, operation
from custom_steps.kernels import Array
from svm_zoo.model.cases import by_case, is_one_number
from svm_zoo.model.now import H, Reading

Symbols = Mapping[Tensor, Reading]
Summand = tuple[Tensor, Tensor, Tensor]  # its value, matrix and regressors

_ZERO = np.float64(0)


class Term(NamedTuple):
    """value = matrix @ regressors, where the matrix is the same in every period.

    A summand that does not split so is its own regressors, under a constant matrix.
    """

    value: Tensor
    matrix: Tensor
    regressors: Tensor
    reads: frozenset[Reading]
    author: str

    @property
    def width(self) -> int:
        return _rows(self.regressors)

    def uses(self, series: str) -> bool:
        return any(reading.series == series for reading in self.reads)


class Lags(NamedTuple):
    """Σ_l coefficients_l g(series_{t−l}), from a first lag on: the sum of these ``terms``."""

    coefficients: Tensor  # (lags, rows, the series' width)
    terms: list[Term]
    exponential: bool = False  # g is exp, and not the identity


class Common(NamedTuple):
    """The term β_i h[membership_i] of the log variances."""

    term: Term
    membership: Tensor
    beta: Tensor | None  # None if every loading is 1


def split(total: Tensor, rows: int, symbols: Symbols, author: str) -> list[Term]:
    """The terms of an expression that broadcasts to a vector of this length."""
    return [
        Term(
            value,
            matrix + np.zeros((rows, 1)) if _rows(matrix) < rows else matrix,
            regressors,
            reads(value, symbols),
            author,
        )
        for value, matrix, regressors in _summands(pt.atleast_1d(total), symbols)
    ]


def reads(tensor: Tensor, symbols: Symbols) -> frozenset[Reading]:
    return frozenset(symbols[x] for x in ancestors([tensor]) if x in symbols)


def lags_of(
    terms: Sequence[Term],
    series: str,
    first: int,
    shape: tuple[int, int],
    symbols: Symbols,
    *,
    or_exp: bool,
) -> Lags:
    """Those terms that are linear in one series, with coefficients that never change.

    With ``or_exp`` and no such term, those that are linear in its exp. ``shape`` is a lag's.
    """
    reading = [term for term in terms if {x.series for x in term.reads} == {series}]
    for exponential in (False, True)[: 1 + or_exp]:
        found = [(x, _selection(x, first, shape[1], symbols, exponential)) for x in reading]
        linear = [(term, selection) for term, selection in found if selection is not None]
        if linear:
            width = max(selection.shape[1] for _, selection in linear)
            matrix = reduce(add, (_selected(term.matrix, x, width) for term, x in linear))
            by_lag = matrix.reshape((shape[0], width // shape[1], shape[1])).transpose(1, 0, 2)
            return Lags(by_lag, [term for term, _ in linear], exponential)
    return Lags(pt.as_tensor(np.zeros((0, *shape))), [])


def common_of(term: Term, symbols: Symbols) -> Common | None:
    node = term.regressors.owner
    n = _rows(term.matrix)
    if not (node and isinstance(node.op, INDEXING) and len(node.inputs) == 2):
        return None
    path, membership = node.inputs
    if symbols.get(path) != Reading(H) or getattr(membership.type, "shape", None) != (n,):
        return None
    if not membership.dtype.startswith("int") or any(
        x.series == H for x in reads(membership, symbols)
    ):
        return None
    if term.value is term.regressors:
        return Common(term, membership, None)
    product = term.value.owner
    if not isinstance(operation(product), ps.Mul) or term.regressors not in product.inputs:
        return None
    beta = reduce(mul, (x for x in product.inputs if x is not term.regressors))
    return Common(term, membership, beta + np.zeros(n) if _rows(beta) < n else beta)


def _summands(value: Tensor, symbols: Symbols) -> Iterator[Summand]:
    value = _lifted(value)
    addends = _addends(value)
    if not reads(value, symbols):
        yield value, value[:, None], pt.as_tensor(np.ones(1))
    elif len(addends) > 1 or addends[0][1]:
        for part, is_negated in addends:
            for each, matrix, regressors in _summands(part, symbols):
                yield (-each, -matrix, regressors) if is_negated else (each, matrix, regressors)
    else:
        yield from (
            _by_case(value, symbols) or _multiplied_out(value, symbols) or _product(value, symbols)
        )


def _addends(value: Tensor) -> list[tuple[Tensor, bool]]:
    """Each with whether it is negated."""
    op = value.owner and operation(value.owner)
    if not isinstance(op, ps.Add | ps.Sub | ps.Neg):
        return [(pt.cast(value, "float64"), False)]
    found = []
    for i, part in enumerate(value.owner.inputs):
        is_negated = isinstance(op, ps.Neg) or (isinstance(op, ps.Sub) and i == 1)
        found += [(x, is_negated != again) for x, again in _addends(_lifted(part))]
    return found


def _signed(value: Tensor) -> list[Tensor]:
    return [-x if is_negated else x for x, is_negated in _addends(value)]


def _lifted(value: Tensor) -> Tensor:
    """Arithmetic on scalars that is then given axes, as the same arithmetic on arrays."""
    node = value.owner
    if not (node and isinstance(node.op, DimShuffle) and node.inputs[0].ndim == 0):
        return value
    inner = node.inputs[0].owner
    if not (inner and isinstance(operation(inner), ps.Add | ps.Sub | ps.Neg | ps.Mul)):
        return value
    return inner.op(*map(node.op, inner.inputs))


def _by_case(value: Tensor, symbols: Symbols) -> list[Summand]:
    """``B[regime] @ x`` is a term for each regime, whose regressors are zero in the others."""
    return [
        (pt.switch(is_in, each, _ZERO), matrix, pt.switch(is_in, regressors, _ZERO))
        for is_in, case in by_case(value, symbols)
        for each, matrix, regressors in _summands(case, symbols)
    ]


def _multiplied_out(value: Tensor, symbols: Symbols) -> list[Summand]:
    """``(B + w D) @ x`` or ``w (c + B @ x)``, where the weight w changes from period to period."""
    parts = []
    matrix, vector = _matrix_product(value, symbols) or (None, None)
    if matrix is not None and reads(matrix, symbols) and _has_parameters(matrix, symbols):
        each = list(_factors(matrix))
        weights = [x for x in each if is_one_number(x) and reads(x, symbols)]
        others = [x for x in each if x not in weights]
        if len(_addends(matrix)) > 1 and all(
            x.type.shape == matrix.type.shape for x in _signed(matrix)
        ):
            parts = [x @ vector for x in _signed(matrix)]
        elif weights and others:
            parts = [reduce(mul, [reduce(mul, others) @ vector, *(x[0] for x in weights)])]
    factors = list(_factors(value))
    moving = [x for x in factors if reads(x, symbols)]
    sums = [x for x in moving if len(_addends(x)) > 1 and _has_coefficients(x, symbols)]
    if sums and len(moving) > 1:
        factors.remove(sums[0])
        parts = [reduce(mul, [x, *factors]) for x in _signed(sums[0])]
    return [summand for part in parts for summand in _summands(part, symbols)]


def _has_parameters(value: Tensor, symbols: Symbols) -> bool:
    return any(leaf not in symbols for leaf in leaves_of(value))


def _has_coefficients(total: Tensor, symbols: Symbols) -> bool:
    """Whether some addend has parameters in its matrix, as 1 − (y > threshold) has not."""
    return any(_has_parameters(matrix, symbols) for _, matrix, _ in _summands(total, symbols))


def _product(value: Tensor, symbols: Symbols) -> list[Summand]:
    """``B @ (y − trend)`` is two terms that share their matrix, since each reads other series."""
    found = _matrix_product(value, symbols)
    if found is None or reads(found[0], symbols):
        found = _scaled(value, symbols)
    if found is None:
        return [(value, pt.as_tensor(np.eye(_rows(value))), value)]
    matrix, regressors = found
    parts = _signed(regressors)
    if len({frozenset(x.series for x in reads(part, symbols)) for part in parts}) == 1:
        return [(value, matrix, regressors)]
    width = _rows(regressors)
    parts = [x if _rows(x) == width else x + np.zeros(width) for x in parts]
    return [(matrix @ part, matrix, part) for part in parts]


def _matrix_product(value: Tensor, symbols: Symbols) -> tuple[Tensor, Tensor] | None:
    """A matrix and a vector. Of two vectors, the matrix is one that no period changes."""
    while value.owner and isinstance(value.owner.op, DimShuffle):
        value = value.owner.inputs[0]
    if not (value.owner and isinstance(operation(value.owner), Dot)) or value.ndim != 2:
        return None
    left, right = value.owner.inputs
    if left.type.shape[0] == 1 and not reads(right, symbols):
        return right.T, _vector(left)
    return (left, _vector(right)) if right.type.shape[1] == 1 else None


def _vector(x: Tensor) -> Tensor:
    inner = x.owner.inputs[0] if x.owner and isinstance(x.owner.op, DimShuffle) else x
    return inner if inner.ndim == 1 else x.ravel()


def _scaled(value: Tensor, symbols: Symbols) -> tuple[Tensor, Tensor] | None:
    """A product of parameters, of this period's scalars, and of at most one vector of its."""
    factors = list(_factors(value))
    fixed = [x for x in factors if not reads(x, symbols)]
    moving = sorted(
        (x for x in factors if x not in fixed),
        key=lambda x: (_rows(x), _has_coefficients(x, symbols) if len(factors) > 1 else False),
    )
    *scalars, last = moving
    if len(factors) == 1 or any(_rows(x) > 1 for x in scalars):
        return None
    parts = list(_summands(last, symbols))
    _, matrix, regressors = (
        parts[0] if len(parts) == 1 else (None, pt.as_tensor(np.eye(_rows(last))), last)
    )
    return reduce(mul, [matrix, *(x[:, None] for x in fixed)]), reduce(mul, [regressors, *scalars])


def _factors(value: Tensor) -> Iterator[Tensor]:
    value = _lifted(value)
    if value.owner and isinstance(operation(value.owner), ps.Mul):
        for part in value.owner.inputs:
            yield from _factors(part)
    elif value.owner and isinstance(operation(value.owner), ps.Neg):
        yield pt.as_tensor(np.full((1,) * value.ndim, -1.0))
        yield from _factors(value.owner.inputs[0])
    else:
        yield value


def _rows(tensor: Tensor) -> int:
    return int(
        tensor.type.shape[0] or Program([tensor.shape[0]], leaves_of(tensor))(*_zeros(tensor))[0]
    )


def _zeros(tensor: Tensor) -> list[Array]:
    return [np.zeros(x.type.shape, x.dtype) for x in leaves_of(tensor)]


def _selection(
    term: Term, first: int, width: int, symbols: Symbols, exponential: bool
) -> Array | None:
    """The numbers S for which the regressors are S times the lags, side by side."""
    regressors = term.regressors
    rows = [x for x in symbols if symbols[x] in term.reads]
    lags = [symbols[x].lag - first for x in rows]
    if exponential:
        powers = [
            x for x in ancestors([regressors]) if x.owner and isinstance(operation(x.owner), ps.Exp)
        ]
        levels = {x: x.type() for x in rows}
        regressors = Batch(
            {x: levels[x.owner.inputs[0]] for x in powers if x.owner.inputs[0] in levels}
        )(regressors)
        rows = list(levels.values())
    if not set(leaves_of(regressors)) <= set(rows) or not is_affine([regressors], rows):
        return None
    units = np.eye(len(rows) * width + 1, len(rows) * width, -1).reshape(-1, len(rows), width)
    function = Program([regressors], rows)
    origin, *columns = (function(*unit)[0] for unit in units)
    if origin.any():
        return None
    selection = np.zeros((len(origin), max(lags) + 1, width))
    selection[:, lags] = np.transpose(columns).reshape(len(origin), len(rows), width)
    return selection.reshape(len(origin), math.prod(selection.shape[1:]))


def _selected(matrix: Tensor, selection: Array, width: int) -> Tensor:
    selection = np.pad(selection, [(0, 0), (0, width - selection.shape[1])])
    return matrix if np.array_equal(selection, np.eye(width)) else matrix @ selection
