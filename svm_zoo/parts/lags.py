"""Σ_l B_l y_{t−l}, under a Minnesota prior, and the step for the mean's coefficients."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.graph import Tensor
from svm_zoo.data import checks
from svm_zoo.data.dates import frequency_of, with_time_index
from svm_zoo.data.preparing.panel import as_frame
from svm_zoo.model.now import MAX_LAGS, MEAN, Now, Y
from svm_zoo.model.offers import IMPACT, Context, Offers, Regressors, recursive_order
from svm_zoo.model.part import Part, Variables
from svm_zoo.model.priors import own_lag_means
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification
from svm_zoo.model.statement import Piece
from svm_zoo.model.variables import as_it_is, coefficients, lagged
from svm_zoo.parts import level_priors

_DIMS = "lag", "variable", "regressor"
_FEW_VARIABLES = 20
_REGRESSORS_A_TURN = 32  # B's draw is spread over a sweep for each so many regressors
_MOST_TURNS = 8
_MOST_JOINTLY = 600


@dataclass(frozen=True, kw_only=True)
class OwnAndCrossLags(Part):
    lags: int

    rescalings: ClassVar = {"B": lambda B, rows, columns: B * rows / columns}

    def settled(self, spec: Specification, table: pd.DataFrame) -> Self:
        lags = default_lags(table, len(spec.variables)) if self.lags is None else self.lags
        lags = checks.whole_number("lags", lags, 0, MAX_LAGS)
        spec.refuse_too_many_regressors(lags)
        own_lag_means(spec.priors, spec.variables)  # refuses a wrong name before the model has any
        if spec.priors.has_dummy_observations:
            level_priors.check(spec, lags)
        return replace(self, lags=lags)

    def lag_dims(self) -> dict[str, range]:
        return {"lag": range(1, self.lags + 1)}

    def initial_rows(self, spec: Specification) -> int:
        return self.lags

    def add(self, spec: Specification, sample: Sample) -> None:
        priors = spec.priors
        means = own_lag_means(priors, sample.variables.names)
        expects_level = [not isinstance(mean, float) or mean != 0 for mean in means]
        sample.variables.warn_of_levels(
            exempt=np.array(expects_level) | priors.has_dummy_observations
        )

        d = sample.residual_variances
        own = np.eye(len(d))
        lag = np.arange(1.0, self.lags + 1)[:, None, None]
        centre = (lag == 1) * own * pt.stack(means)
        cross = (d[:, None] / d) ** priors.cross_lag_scaling * priors.cross_lag_variance
        variance = (own * priors.own_lag_variance + (1 - own) * cross) / lag**priors.lag_decay
        free = sample.may_move("variable", "variable")
        if priors.has_dummy_observations:
            B = level_priors.add_coefficients(spec, sample, centre, variance, free)
            pm.Deterministic("B", B, dims=_DIMS)
        else:
            coefficients(priors, "B", centre, variance, *_DIMS, free=free, start=as_it_is)

    def piece(self, variables: Variables) -> Piece:
        def mean(now: Now) -> list[Tensor]:
            return [lagged(variables("B", *_DIMS), [now.y(1 + x) for x in range(self.lags)])]

        return Piece({MEAN: mean} if self.lags else {})

    @staticmethod
    def offers(context: Context) -> Offers:
        """One step draws all the normal coefficients of the mean, a user's too."""
        e = context.e
        regressors = context.regressors(e.terms[MEAN])
        is_structural = context.statement.structural and not context.statement.impact_varies
        if is_structural and recursive_order(context.generic(e.B0)) is not None:
            # With no determinant, B0 is one more coefficient.
            regressors.append(Regressors(IMPACT, e.B0, -e.y))
        how: dict[str, Any] = {"method": "equations"}
        if not context.baseline:
            lags = context.statement.lags[MEAN, Y].coefficients.type.shape[0]
            turns = int(np.clip(e.n * lags // _REGRESSORS_A_TURN, 1, _MOST_TURNS))
            how = {"method": "alternating", "turns": turns}
        reason = "Gaussian, an equation at a time"
        size = e.n * sum(term.width for term in e.terms[MEAN])
        if size <= _MOST_JOINTLY and not context.has_one_mixing:
            # No fixed directions suit a B0 that changes.
            how = {"method": "joint"}
            reason = "Gaussian, all at once"
        yield context.regression_of_y(reason, regressors, label="B", **how)

    def priors_in_words(self, numbers: Mapping[str, str]) -> dict[str, str]:
        words = (
            "own lags N({own_lag_mean} at lag 1 and else 0, {own_lag_variance} / l^{lag_decay}); "
            "others N(0, {cross_lag_variance} (dᵢ / dⱼ)^{cross_lag_scaling} / l^{lag_decay})"
        )
        for name in "sum_of_coefficients", "initial_observation":
            if numbers.get(name, "None") != "None":
                words += f"; given the dummy observations of {name} = {numbers[name]}"
        return {"B": words.format(**numbers)} if self.lags else {}


def default_lags(data: pd.DataFrame, variables: int) -> int:
    """Enough for the lags, and not h, to carry the business cycle. Many series need fewer."""
    frequency = frequency_of(with_time_index(as_frame(data)).index)
    lags = {"quarterly": 8, "annual": 4}.get(frequency or "", 12)
    return lags if variables <= _FEW_VARIABLES else lags // 2
