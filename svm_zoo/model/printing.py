"""A statement in words and symbols."""

import re

import numpy as np
import pytensor.scalar as ps
from pytensor.graph.basic import Constant
from pytensor.tensor.basic import Join, MakeVector
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.math import Dot

from custom_steps.glue.graph import Tensor
from custom_steps.graphs.structure import INDEXING, operation
from svm_zoo.model.now import EQUATIONS, EXOGENOUS, OUTSIDE, H, Reading
from svm_zoo.model.statement import Statement
from svm_zoo.model.terms import Term
from svm_zoo.model.variables import USED

_GREEK = {
    "Phi": "Φ",
    "Psi": "Ψ",
    "psi": "ψ",
    "beta": "β",
    "eta": "η",
    "rho": "ρ",
    "sigma2": "σ²",
    "nu": "ν",
    EXOGENOUS: "x",
}
_INFIX = {ps.Add: " + ", ps.Sub: " − ", ps.Mul: " · ", ps.TrueDiv: " / ", ps.Pow: "^", Dot: " "}
_INFIX |= {
    ps.LT: " < ",
    ps.LE: " ≤ ",
    ps.GT: " > ",
    ps.GE: " ≥ ",
    ps.EQ: " = ",
    ps.NEQ: " ≠ ",
    ps.AND: " and ",
    ps.OR: " or ",
}
_UNSEEN = ("Cast", "Identity", "SpecifyShape", "Reshape", "ViewOp", "Alloc", "ScalarFromTensor")
_LONGEST_CONSTANT = 8
_DEEPEST = 12


def printed(statement: Statement, outside: list[str]) -> list[str]:
    """A line for each equation and each path. ``outside`` names the columns of ``now.x``."""
    text = _Printer(statement, outside)
    mean, omega, law = map(text.equation, EQUATIONS)
    lines = [
        "B0 y(t) = " + _sum([*mean, "ε(t)"])
        if statement.structural
        else "y(t) = " + _sum([*mean, "B0⁻¹ ε(t)"]),
        f"ε(t) = exp(ω(t) / 2) e(t),   e(t) ~ N(0, {'λ(t)' if statement.frame.tails else '1'})",
        f"ω(t) = {_sum(omega)}",
    ]
    if statement.impact_varies:
        lines.append(f"B0 = {text(statement.frame.B0, grouped=False)}")
    if statement.kind != "none":
        lines.append(f"h(t) = {_sum([*law, 'N(0, Σ_h)'])}")
    for name, (_, _, future) in statement.series.items():
        if future is not None:
            x = future.symbol or _GREEK.get(name, name)
            lines.append(f"{x}(t) " + future.words.format(*map(text, future.parameters), x=x))
    return lines


def expression(statement: Statement, tensor: Tensor) -> str:
    return _Printer(statement, [])(tensor, grouped=False)


def _sum(texts: list[str]) -> str:
    return " + ".join(x for x in texts if x != "0").replace(" + −", " − ")


class _Printer:
    def __init__(self, statement: Statement, outside: list[str]) -> None:
        self.statement = statement
        self.outside = outside

    def equation(self, name: str) -> list[str]:
        """A user's terms are as they were written."""
        ours = [self.term(term) for term in self.statement.terms[name] if not term.author]
        written = self.statement.written[name]
        return ours + [self(x, grouped=False) for author, x in written if author]

    def term(self, term: Term) -> str:
        """Many lags under one array are written as a sum."""
        names = self.statement.names_in(term.matrix)
        lags = sorted(x.lag for x in term.reads)
        for (_, series), found in self.statement.lags.items():
            if (
                term in found.terms
                and len(names) == 1
                and self.statement.variables[names[0]].ndim == 3
            ):
                row = "exp(h(t−l))" if found.exponential and series == H else f"{series}(t−l)"
                return f"Σ[l={lags[0]}..{lags[-1]}] {_name(names[0])}(l) {row}"
        return self(term.value, grouped=False)

    def __call__(self, x: Tensor, depth: int = 0, *, grouped: bool = True) -> str:
        if x in self.statement.symbols:
            return self._reading(self.statement.symbols[x])
        if x.name == "s(t)" or (x.name and x.owner is None):
            return _name(x.name)
        if isinstance(x, Constant):
            return _numbers(x.data)
        if depth > _DEEPEST:
            return "…"
        op = operation(x.owner)
        inputs = x.owner.inputs
        if type(op).__name__ in _UNSEEN or isinstance(op, DimShuffle):
            turned = isinstance(op, DimShuffle) and op.new_order == (1, 0)
            return self(inputs[0], depth, grouped=grouped or turned) + ("′" if turned else "")
        inputs = [each for each in inputs if each.ndim] if isinstance(op, Join) else inputs
        parts = [self(each, depth + 1) for each in inputs]
        if type(op) in _INFIX:
            whole = _INFIX[type(op)].join(parts)
            return f"({whole})" if grouped and not isinstance(op, ps.Pow | ps.Mul | Dot) else whole
        if isinstance(op, ps.Neg):
            return f"−{parts[0]}"
        if isinstance(op, INDEXING):  # only the operation's own name shows its slices
            slices = (
                str(op).partition("{")[2].rstrip("}").split(", ")
                if "Advanced" not in str(op)
                else []
            )
            places = iter(parts[1:])
            shown = [
                re.sub(r"i|start|stop|step", lambda _: next(places, ""), each) for each in slices
            ]
            return f"{parts[0]}[{', '.join([*shown, *places])}]"
        if isinstance(op, Join | MakeVector):
            return f"[{', '.join(parts)}]"
        return f"{type(op).__name__.lower().removeprefix('scalar')}({', '.join(parts)})"

    def _reading(self, reading: Reading) -> str:
        name = (
            self.outside[reading.column or 0]
            if reading.series == OUTSIDE
            else _name(reading.series)
        )
        return f"{name}(t−{reading.lag})" if reading.lag else f"{name}(t)"


def _name(name: str) -> str:
    return _GREEK.get(name.removesuffix(USED), name)


def _numbers(values: object) -> str:
    array = np.squeeze(np.asarray(values))
    if array.dtype.kind not in "biuf":
        return ":"
    if array.size > _LONGEST_CONSTANT:
        return f"⟨{' × '.join(map(str, array.shape))} constants⟩"
    listed = ", ".join(f"{float(x):.6g}" for x in array.ravel())
    return f"[{listed}]" if array.ndim else listed
