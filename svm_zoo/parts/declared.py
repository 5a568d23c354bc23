"""The one part of a model whose equations are all a user's own."""

from collections.abc import Mapping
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
from svm_zoo.model.variables import length
from svm_zoo.parts.common_volatility import FULL_COVARIANCE, add_covariance, first_covariance
from svm_zoo.parts.impact import Form
from svm_zoo.parts.own_terms import Function


@dataclass(frozen=True, kw_only=True)
class DeclaredEquations(Part):
    """``functions`` and ``matrices`` are by the names of ``declare``'s arguments."""

    lags: int
    form: Form
    functions: Mapping[str, Function] = field(default_factory=dict)
    matrices: Mapping[str, Any] = field(default_factory=dict)

    def settled(self, spec: Specification, table: pd.DataFrame) -> Self:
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
        frame = {"initial_covariance": first_covariance(spec.priors)}
        for name, given in self.matrices.items():
            frame[name] = _matrix(name, given, length("variable" if name == "B0" else "block"))
        if "Sigma_h" not in frame:
            frame["Sigma_h"] = add_covariance(spec.priors)
        return Piece(frame=Frame(**frame))

    def users_pieces(self) -> list[Piece]:
        each = zip(EQUATIONS, self.functions.items(), strict=False)
        return [users_terms.piece(equation, *given) for equation, given in each]

    def priors_in_words(self, numbers: Mapping[str, str]) -> dict[str, str]:
        words = {}
        if "Sigma_h" not in self.matrices:
            words["Sigma_h"] = FULL_COVARIANCE.format(**numbers)
        words["h"] = f"N(0, {numbers['initial_covariance']}) in the first period"
        return words


def _matrix(name: str, given: Any, size: int) -> Tensor:
    model = pm.modelcontext(None)
    earlier = len(model.free_RVs)
    matrix = pt.cast(pt.as_tensor(given() if callable(given) else given), "float64")
    for variable in model.free_RVs[earlier:]:
        variable.tag.own = True
    shape = static_shape(matrix)
    if shape != (size, size):
        raise ValueError(f"{name} has the shape {shape}, and must be a {size} by {size} matrix.")
    if not hasattr(matrix, "data"):
        return matrix
    values = matrix.data
    if name == "B0":
        if np.linalg.matrix_rank(values) < size:
            raise ValueError("B0 is singular. Give it a diagonal of ones, for example.")
    elif not (np.allclose(values, values.T) and (np.linalg.eigvalsh(values) > 0).all()):
        raise ValueError(f"{name} must be symmetric and positive definite.")
    return matrix
