"""Calling a user's function of ``now``, and refusing by its name what cannot be a term."""

import dis
import numbers
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.traversal import ancestors, toposort
from pytensor.ifelse import IfElse
from pytensor.tensor.random.type import RandomType
from pytensor.tensor.subtensor import indices_from_subtensor

from custom_steps.glue.graph import Model, Tensor
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.graphs.batching import Batch
from custom_steps.graphs.program import Program
from custom_steps.graphs.structure import INDEXING, PLACING, depends
from svm_zoo.data.calendar import written
from svm_zoo.model.joint import find_equations
from svm_zoo.model.now import UNCERTAINTY, H, Now, Y, static_shape
from svm_zoo.model.statement import Piece
from svm_zoo.model.variables import along

_EQUALITY = "Between tensors, == and != give a plain boolean. Write pt.eq(a, b) or pt.neq(a, b)."


def piece(equation: str, argument: str, function: Callable[[Now], Tensor]) -> Piece:
    author = _author(argument, function)

    def terms(now: Now) -> list[Tensor]:
        if not callable(function):
            raise ValueError(f"{argument} must be a function of `now`, such as `lambda now: ...`.")
        with _refused_by_name(f"{author} cannot be a term", function):
            if equation == UNCERTAINTY and not now._has_h:
                raise ValueError("with common='none' there is no h. Choose another `common`")
            term, shape = _checked(function, now)
            _check_rows(equation, shape, now._widths[H if equation == UNCERTAINTY else Y])
        return [term]

    return Piece({equation: terms}, author=author)


def matrix_piece(name: str, function: Callable[[Now], Tensor], dims: tuple[str, ...]) -> Piece:
    """For a field of the frame. Only B0 may change with the period."""
    author = _author(name, function)

    def matrix(now: Now) -> Tensor:
        with _refused_by_name(f"{author} cannot be used", function):
            found, found_shape = _checked(function, now)
            if now._asked and name != "B0":
                raise ValueError(
                    "it reads the period, and only B0 may change over time. Read nothing from "
                    "`now` but variables, as in now['name']"
                )
            shape = along(*dims)["shape"]
            if found_shape == () and len(shape) == 1:
                return found + np.zeros(shape)
            if found_shape != shape:
                raise ValueError(f"it returns the shape {found_shape}, and {shape} is needed")
        return found

    return Piece(matrices={name: matrix}, author=author)


def _author(argument: str, function: Any) -> str:
    name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
    return f"{argument}={name}"


@contextmanager
def _refused_by_name(opening: str, function: Any) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        hint = f" {_EQUALITY}" if isinstance(error, TypeError) and _compares(function) else ""
        raise ValueError(f"{opening}: {str(error).rstrip('.')}.{hint}") from error


def _checked(function: Callable[[Now], Tensor], now: Now) -> tuple[Tensor, tuple[int, ...]]:
    """What it returns, and the shape of that."""
    model = pm.modelcontext(None)
    now._asked.clear()
    term = _as_term(function(now))
    symbols = set(now._symbols.values())
    found = set(ancestors([term], blockers=model.named_vars.values()))
    if _compares(function) and any(now._symbols[reading] not in found for reading in now._asked):
        raise ValueError(f"its value does not depend on all that it reads from `now`. {_EQUALITY}")
    for name, variable in model.named_vars.items():
        if not symbols.isdisjoint(ancestors([variable])):
            raise ValueError(
                f"it makes {name!r} depend on `now`, which is one period, and a variable has them "
                "all. Make the variable without `now`, and combine the two in what is returned. "
                "For more data on h or a Potential, use model['h'] once the model is built"
            )
    if any(isinstance(x.type, RandomType) for x in found):
        raise ValueError(
            "it holds a random variable with no name. Use pm.Normal('name', ...), not .dist"
        )
    refuse_changing_shapes(term, list(model.named_vars.values()))
    return term, _shape(term, found, model)


def _check_rows(equation: str, shape: tuple[int, ...], rows: int) -> None:
    if shape != (rows,) and (shape or rows > 1):
        each = "block" if equation == UNCERTAINTY else "variable"
        raise ValueError(
            f"it returns the shape {shape}, and the {equation} needs ({rows},), an entry for each "
            f"{each}. Give its coefficients dims={each!r}, or multiply by a vector that picks some"
        )


def refuse_changing_shapes(term: Tensor, named: list[Tensor]) -> None:
    """All periods and draws are evaluated at once, so each must make arrays of the same shapes."""
    leaves = (x for x in ancestors([term], named) if x in named or x.owner is None)
    unknown = [x for x in leaves if not isinstance(x, Constant | SharedVariable)]
    for node in toposort([term], blockers=named):
        if isinstance(node.op, IfElse):
            raise ValueError("ifelse takes one branch for all periods. Write pt.switch instead")
        if depends(_sizes(node), unknown):
            raise ValueError(
                "it makes an array whose length depends on values, as y[y < 0] and y[:k] do. Keep "
                "the length, and put zeros in the other places: pt.switch(y < 0, y, 0), or "
                "pt.switch(pt.arange(n) < k, y, 0)"
            )


def _sizes(node: Apply) -> list[Tensor]:
    """The inputs whose values set the shape of what it makes."""
    if isinstance(node.op, INDEXING + PLACING):
        indices = node.inputs[1 + isinstance(node.op, PLACING) :]
        masks = [x for x in indices if getattr(x, "dtype", "") == "bool"]
        if not hasattr(node.op, "idx_list"):
            return masks
        slices = (x for x in indices_from_subtensor(indices, node.op.idx_list) if type(x) is slice)
        ends = (x for each in slices for x in (each.start, each.stop, each.step))
        return masks + [x for x in ends if isinstance(x, Variable)]
    if type(node.op).__name__ in ("Nonzero", "Unique", "ARange", "MakeSlice", "Eye"):
        return list(node.inputs)
    return list(node.inputs[1:]) if type(node.op).__name__ in ("Alloc", "Repeat") else []


def _as_term(value: Any) -> Tensor:
    if isinstance(value, bool | np.bool_):
        raise ValueError(f"it returns {value}. {_EQUALITY}")
    if not isinstance(value, Variable | np.ndarray | list | tuple | numbers.Real):
        raise ValueError(f"it returns {type(value).__name__}. End it with `return`, and a tensor")
    return pt.cast(pt.as_tensor(value), "float64")


def _compares(function: Any) -> bool:
    code = getattr(getattr(function, "func", function), "__code__", None)
    found = dis.get_instructions(code) if code else ()
    return any(x.opname == "COMPARE_OP" and x.argval in ("==", "!=") for x in found)


def _shape(term: Tensor, found: set[Tensor], model: Model) -> tuple[int, ...]:
    """By evaluating it once, since with ``dims`` alone a wrong shape builds."""
    named = set(model.named_vars.values())
    leaves = [x for x in found if x in named or (x.owner is None and not hasattr(x, "data"))]
    values = [
        x.get_value() if isinstance(x, SharedVariable) else np.zeros(static_shape(x), x.dtype)
        for x in leaves
    ]
    blanks = [
        pt.tensor(shape=np.shape(value), dtype=x.dtype)
        for x, value in zip(leaves, values, strict=True)
    ]
    shaped = Batch(dict(zip(leaves, blanks, strict=True)))(term)
    many = [pt.tensor(shape=(2, *x.type.shape), dtype=x.dtype) for x in blanks]
    with np.errstate(all="ignore"):
        shape = np.shape(Program([shaped], blanks)(*values)[0])
        # An operation that cannot serve many periods at once fails here, under the term's name.
        batched = Batch(dict(zip(blanks, many, strict=True)))(shaped)
        Program([batched], many)(*(np.stack([x, x]) for x in values))
    return shape


def refuse_impossible_start(model: Model) -> None:
    equations = find_equations(model)
    time = model.coords["time"]
    start = reference(model).initial_point
    states = {name: x for name, x in equations.statement.states.items() if name in start}
    highest = start | {name: np.full_like(start[name], x[-1]) for name, x in states.items()}
    signs = np.linalg.slogdet(Reader(model, equations.B0)(start))[0] + np.zeros(len(time))
    if equations.statement.impact_author and not (np.abs(signs) == 1).all():
        raise ValueError(
            f"{equations.statement.impact_author} is singular at "
            f"{written(time[(np.abs(signs) == 1).argmin()])}, at the model's starting values. "
            "Give it a diagonal of ones, for example."
        )
    for name, summands in equations.statement.summands.items():
        for author, term in ((author, term) for author, term in summands if author):
            read = Reader(model, equations(term))
            read(highest)  # which an index that is out of range refuses
            values = read(start)
            lost = ~np.isfinite(values + np.zeros((len(time), 1))).all(axis=1)
            lost[: equations.moved_periods.start * (name == UNCERTAINTY)] = False
            if lost.any():
                raise ValueError(
                    f"{author} is not finite at {written(time[lost.argmax()])}, at the model's "
                    "starting values. There h is 0, and y and x are on the model's scale, where "
                    "they are often negative. Keep logs, roots and divisions away from those, or "
                    "give a variable another `initval`."
                )
