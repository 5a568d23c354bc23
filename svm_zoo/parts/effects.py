"""Σ_j A_j g(h_{t−j}): the effects of uncertainty on the mean."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.graph import Tensor
from svm_zoo.data import checks
from svm_zoo.model import amendments
from svm_zoo.model.now import MAX_LAGS, MEAN, H, Now
from svm_zoo.model.offers import Context, Offers
from svm_zoo.model.part import Part, Variables
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import (
    Names,
    Specification,
    allowed,
    check_zeros,
    fixed_lag,
    zero_restrictions,
)
from svm_zoo.model.statement import Piece
from svm_zoo.model.variables import about, coefficients, lagged
from svm_zoo.parts.observed_index import Restriction

InMean = Literal["log", "level", "none"]
DEFAULT_LAGS = 2
_DIMS = "in_mean_lag", "variable", "block"


@dataclass(frozen=True, kw_only=True)
class Effects(Part):
    in_mean: InMean
    in_mean_lags: int
    in_mean_zeros: Names = field(default_factory=dict)
    restrict: Restriction

    rescalings: ClassVar = {"A": lambda A, rows, _: A * rows}

    @classmethod
    def of(cls, call: Mapping[str, Any], table: pd.DataFrame) -> Self:
        part = super().of(call, table)
        checks.whole_number("in_mean_lags", part.in_mean_lags, 0, MAX_LAGS)
        if not amendments.current().has_effects:
            return replace(part, in_mean="none", in_mean_lags=0, in_mean_zeros={})
        zeros = zero_restrictions("in_mean_zeros", part.in_mean_zeros, table)
        return replace(part, in_mean_zeros=zeros)

    def settled(self, spec: Specification, table: pd.DataFrame) -> Self:
        check_zeros("in_mean_zeros", self.in_mean_zeros, spec.variables, list(spec.blocks))
        is_observed = spec.kind_of_h == "observed"
        if is_observed and self.in_mean == "level":
            raise ValueError("common='observed' takes in_mean='log' or 'none'.")
        if self.restrict is not None and not is_observed:
            raise ValueError("`restrict` is for common='observed'. Leave it out.")
        if self.has_effects and spec.kind_of_h != "none":
            return self
        if self.in_mean_zeros:
            raise ValueError("This model has no A to restrict. Leave out `in_mean_zeros`.")
        lags = fixed_lag("in_mean_lags", self.in_mean_lags, 0, DEFAULT_LAGS, "no h in the mean")
        return replace(self, in_mean="none", in_mean_lags=lags)

    @property
    def has_effects(self) -> bool:
        return self.in_mean != "none"

    @property
    def ties_level_of_h(self) -> bool:
        return self.in_mean == "log"

    def lag_dims(self) -> dict[str, range]:
        return {"in_mean_lag": range(self.in_mean_lags + 1)}

    def initial_rows(self, spec: Specification) -> int:
        """A latent h is zero before the sample."""
        return self.in_mean_lags if spec.kind_of_h == "observed" else 0

    def add(self, spec: Specification, sample: Sample) -> None:
        if not self.has_effects:
            return
        priors = spec.priors
        lag = np.arange(self.in_mean_lags + 1.0)[:, None, None]
        d = sample.residual_variances[:, None]
        scale = priors.in_mean_variance * d**priors.in_mean_scaling
        variance = scale / (lag + 1) ** priors.in_mean_decay
        free = allowed(self.in_mean_zeros, sample.variables.names, list(spec.blocks))
        free = free & sample.may_move("variable", "block") & ((lag > 0) | (self.restrict != "phi"))
        sd = np.exp(sample.log_variances / 2)
        start = about(0.0, 0.1 * (sd[:, None] if free.all() else sd.min()))
        A = coefficients(priors, "A", 0.0, variance, *_DIMS, free=free, start=start)
        if spec.kind_of_h == "observed":
            pm.Deterministic("phi", A[0, :, 0], dims="variable")

    def piece(self, variables: Variables) -> Piece:
        def mean(now: Now) -> list[Tensor]:
            rows = [now.h(lag) for lag in range(self.in_mean_lags + 1)]
            if self.in_mean == "level":
                rows = [pt.exp(h) for h in rows]
            return [lagged(variables("A", *_DIMS), rows)]

        return Piece({MEAN: mean} if self.has_effects else {})

    @staticmethod
    def offers(context: Context) -> Offers:
        """An extra draw of A and the intercept, across all equations."""
        terms = [term for term in context.e.terms[MEAN] if term.uses(H) or not term.reads]
        at_once = context.regression_of_y(
            "Gaussian, all at once", context.regressors(terms), label="A"
        )
        yield [offer._replace(serves=()) for offer in at_once]

    def priors_in_words(self, numbers: Mapping[str, str]) -> dict[str, str]:
        words = "N(0, {in_mean_variance} dᵢ^{in_mean_scaling} / (j + 1)^{in_mean_decay})"
        return {"A": words.format(**numbers)}
