"""The one part of a model whose equations are all a user's own."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.graph import Tensor
from svm_zoo.data import checks
from svm_zoo.model import users_terms
from svm_zoo.model.now import EQUATIONS, MAX_LAGS, static_shape
from svm_zoo.model.part import Part
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification
from svm_zoo.model.statement import Frame, Kind, Piece
from svm_zoo.model.variables import along
from svm_zoo.parts.common_volatility import FULL_COVARIANCE, add_covariance, first_covariance
from svm_zoo.parts.impact import Form
from svm_zoo.parts.own_terms import Function

_DIMS = {
    "B0": ("variable", "variable"),
    "Sigma_h": ("block", "block"),
    "initial_mean": ("block",),
    "initial_covariance": ("block", "block"),
}


@dataclass(frozen=True, kw_only=True)
class DeclaredEquations(Part):
    """``functions`` and ``matrices`` are by the names of ``declare``'s arguments."""

    lags: int
    form: Form
    functions: Mapping[str, Function] = field(default_factory=dict)
    matrices: Mapping[str, Any] = field(default_factory=dict)
    parameters: Callable[[], object] | None = None

    def settled(self, spec: Specification, table: pd.DataFrame) -> Self:
        if not (self.parameters is None or callable(self.parameters)) or _takes_now(
            self.parameters
        ):
            raise ValueError("parameters must be a function of no arguments that makes variables.")
        spec.refuse_too_many_regressors(checks.whole_number("lags", self.lags, 0, MAX_LAGS))
        return self

    @property
    def kind_of_h(self) -> Kind:
        return "latent"

    @property
    def is_structural(self) -> bool:
        return self.form == "structural"

    @property
    def has_volatility(self) -> bool:
        return True

    def lag_dims(self) -> dict[str, range]:
        return {"lag": range(1, self.lags + 1)}

    def initial_rows(self, spec: Specification) -> int:
        return self.lags

    def add(self, spec: Specification, sample: Sample) -> Piece:
        model = pm.modelcontext(None)
        earlier = len(model.free_RVs)
        if self.parameters is not None:
            self.parameters()
        frame = {"initial_covariance": first_covariance(spec.priors)}
        for name, given in self.matrices.items():
            if not _takes_now(given):
                frame[name] = _matrix(name, given)
        for variable in model.free_RVs[earlier:]:
            variable.tag.own = True
        if "Sigma_h" not in self.matrices:
            frame["Sigma_h"] = add_covariance(spec.priors)
        return Piece(frame=Frame(**frame))

    def users_pieces(self) -> list[Piece]:
        each = zip(EQUATIONS, self.functions.items(), strict=False)
        terms = [users_terms.piece(equation, *given) for equation, given in each]
        of_now = {name: x for name, x in self.matrices.items() if _takes_now(x)}
        return terms + [users_terms.matrix_piece(k, x, _DIMS[k]) for k, x in of_now.items()]

    def priors_in_words(self, numbers: Mapping[str, str]) -> dict[str, str]:
        words = {}
        if "Sigma_h" not in self.matrices:
            words["Sigma_h"] = FULL_COVARIANCE.format(**numbers)
        words["h"] = "N({initial_mean}, {initial_covariance}) in the first period".format(**numbers)
        return words


def _takes_now(given: Any) -> bool:
    if not callable(given):
        return False
    parameters = inspect.signature(given).parameters.values()
    return any(x.default is x.empty and x.kind <= x.POSITIONAL_OR_KEYWORD for x in parameters)


def _matrix(name: str, given: Any) -> Tensor:
    matrix = pt.cast(pt.as_tensor(given() if callable(given) else given), "float64")
    shape = static_shape(matrix)
    needed = along(*_DIMS[name])["shape"]
    if name == "initial_mean" and shape in ((), needed):
        return matrix + np.zeros(needed)
    size = needed[0]
    if shape != needed:
        form = f"a {size} by {size} matrix" if len(needed) == 2 else f"a vector of length {size}"
        raise ValueError(f"{name} has the shape {shape}, and must be {form}.")
    if not hasattr(matrix, "data"):
        return matrix
    values = matrix.data
    if name == "B0":
        if np.linalg.matrix_rank(values) < size:
            raise ValueError("B0 is singular. Give it a diagonal of ones, for example.")
    elif not (np.allclose(values, values.T) and (np.linalg.eigvalsh(values) > 0).all()):
        raise ValueError(f"{name} must be symmetric and positive definite.")
    return matrix
