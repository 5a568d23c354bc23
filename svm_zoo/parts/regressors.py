"""C x_t: columns that move the mean, and that the model does not explain."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import pandas as pd

from custom_steps.glue.graph import Tensor
from svm_zoo.model.now import EXOGENOUS, MEAN, Now, Series
from svm_zoo.model.part import Part, Roles, Variables
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification, column_names
from svm_zoo.model.statement import Piece
from svm_zoo.model.variables import coefficients

_DIMS = "variable", "exogenous"


@dataclass(frozen=True, kw_only=True)
class ExogenousRegressors(Part):
    exogenous: list[Hashable]

    rescalings: ClassVar = {"C": lambda C, rows, _: C * rows}

    @classmethod
    def of(cls, call: Mapping[str, Any], table: pd.DataFrame) -> Self:
        return cls(exogenous=column_names(call["exogenous"], table.columns))

    def roles(self, blocks: Sequence[Hashable]) -> Roles:
        return Roles(exogenous=self.exogenous)

    def add(self, spec: Specification, sample: Sample) -> None:
        variance = spec.priors.exogenous_variance * sample.residual_variances[:, None]
        coefficients(spec.priors, "C", 0.0, variance, *_DIMS)

    def piece(self, variables: Variables) -> Piece:
        def mean(now: Now) -> list[Tensor]:
            x = now.follow(EXOGENOUS, Series(variables("x_data", "time", "exogenous")))
            return [variables("C", *_DIMS) @ x]

        return Piece({MEAN: mean} if self.exogenous else {})

    def priors_in_words(self, numbers: Mapping[str, str]) -> dict[str, str]:
        return {"C": "N(0, {exogenous_variance} dᵢ)".format(**numbers)}
