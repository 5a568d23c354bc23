"""Calling a user's function of ``now``, and refusing by its name what cannot be a term."""

import dis
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.type import RandomType

from custom_steps.glue.graph import Model, Tensor
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.graphs.batching import Batch
from custom_steps.graphs.program import Program
from svm_zoo.data.calendar import written
from svm_zoo.model.joint import find_equations
from svm_zoo.model.now import UNCERTAINTY, H, Now, Y, static_shape
from svm_zoo.model.statement import Part

_EQUALITY = "Between tensors, == and != give a plain boolean. Write pt.eq(a, b) or pt.neq(a, b)."


def part(equation: str, argument: str, function: Callable[[Now], Tensor]) -> Part:
    name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
    author = f"{argument}={name}"

    def terms(now: Now) -> list[Tensor]:
        if not callable(function):
            raise ValueError(f"{argument} must be a function of `now`, such as `lambda now: ...`.")
        try:
            return [_checked(function, now, equation)]
        except Exception as error:
            hint = f" {_EQUALITY}" * (isinstance(error, TypeError) and _compares(function))
            raise ValueError(
                f"{author} cannot be a term: {str(error).rstrip('.')}.{hint}"
            ) from error

    return Part({equation: terms}, author=author)


def _checked(function: Callable[[Now], Tensor], now: Now, equation: str) -> Tensor:
    model, rows = pm.modelcontext(None), now._widths[H if equation == UNCERTAINTY else Y]
    if equation == UNCERTAINTY and not now._has_h:
        raise ValueError("with common='none' there is no h. Choose another `common`")
    now._asked.clear()
    term = _as_term(function(now))
    symbols, found = (
        set(now._symbols.values()),
        set(ancestors([term], blockers=model.named_vars.values())),
    )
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
    if (shape := _shape(term, found, model)) != (rows,) and (shape or rows > 1):
        each = "block" if equation == UNCERTAINTY else "variable"
        raise ValueError(
            f"it returns the shape {shape}, and the {equation} needs ({rows},), an entry for each "
            f"{each}. Give its coefficients dims={each!r}, or multiply by a vector that picks some"
        )
    return term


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
    if None not in shaped.type.shape:
        return tuple(shaped.type.shape)
    with np.errstate(all="ignore"):
        return np.shape(Program([shaped], blanks)(*values)[0])


def refuse_infinite_start(model: Model) -> None:
    equations, time = find_equations(model), model.coords["time"]
    for name, summands in equations.statement.written.items():
        for author, term in ((author, term) for author, term in summands if author):
            with np.errstate(all="ignore"):
                values = Reader(model, equations(term))(reference(model).initial_point)
            lost = ~np.isfinite(values + np.zeros((len(time), 1))).all(axis=1)
            lost[: equations.moved_periods.start * (name == UNCERTAINTY)] = False
            if lost.any():
                raise ValueError(
                    f"{author} is not finite at {written(time[lost.argmax()])}, at the model's "
                    "starting values. There h is 0, and y and x are on the model's scale, where "
                    "they are often negative. Keep logs, roots and divisions away from those, or "
                    "give a variable another `initval`."
                )
