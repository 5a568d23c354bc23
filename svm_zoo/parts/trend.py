"""d t: a linear trend in the mean, for data in levels."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pandas as pd
import pymc as pm

from custom_steps.glue.graph import Tensor
from svm_zoo.data import checks
from svm_zoo.model import laws
from svm_zoo.model.now import MEAN, Now, Series
from svm_zoo.model.part import Part, Variables
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification
from svm_zoo.model.statement import Piece
from svm_zoo.model.variables import coefficients, length

_PERIODS = 100.0  # over which the mean rises by d


@dataclass(frozen=True, kw_only=True)
class LinearTrend(Part):
    trend: bool | None = None

    rescalings: ClassVar = {"d": lambda d, rows, _: d * rows}

    def settled(self, spec: Specification, table: pd.DataFrame) -> Self:
        checks.known("trend", self.trend, (None, True, False))
        return self

    @property
    def needs_intercept(self) -> bool:
        return bool(self.trend)

    def add(self, spec: Specification, sample: Sample) -> None:
        if self.trend:
            pm.Data("periods_elapsed", np.arange(1.0, length("time") + 1), dims="time")
            variance = spec.priors.exogenous_variance * sample.residual_variances
            coefficients(spec.priors, "d", 0.0, variance, "variable")

    def piece(self, variables: Variables) -> Piece:
        def mean(now: Now) -> list[Tensor]:
            t = now.follow(
                "period", Series(variables("periods_elapsed", "time"), law=laws.COUNTING)
            )
            return [variables("d", "variable") * (t / _PERIODS)]

        return Piece({MEAN: mean} if self.trend else {})

    def priors_in_words(self, numbers: Mapping[str, str]) -> dict[str, str]:
        return {"d": "N(0, {exogenous_variance} dᵢ)".format(**numbers)} if self.trend else {}
