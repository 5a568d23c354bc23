"""Unknown factors on the prior variances of the lags and of the effects."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
import pymc as pm

from custom_steps.extra.ridge_walk import Along, RidgeWalk
from svm_zoo.model.offers import Context, Offer, Offers
from svm_zoo.model.part import Part
from svm_zoo.model.priors import Priors
from svm_zoo.model.specification import Specification
from svm_zoo.model.variables import along

TightnessChoice = Literal["fixed", "learned"]
_NAME = "prior_tightness"


@dataclass(frozen=True, kw_only=True)
class Tightness(Part):
    tightness: TightnessChoice

    def hyperpriors(self, spec: Specification) -> Priors:
        groups = {}  # each with its field of Priors
        if spec.lags:
            groups["own lags"] = "own_lag_variance"
        if spec.lags and len(spec.variables) > 1:
            groups["other lags"] = "cross_lag_variance"
        if any(part.has_effects for part in spec.parts):
            groups["in mean"] = "in_mean_variance"
        if self.tightness == "fixed" or not groups:
            return spec.priors
        pm.modelcontext(None).add_coord("shrunk", list(groups))
        factors = pm.Exponential(_NAME, 1.0, **along("shrunk"))
        learned = {x: getattr(spec.priors, x) * factors[i] for i, x in enumerate(groups.values())}
        return replace(spec.priors, **learned)

    @staticmethod
    def offers(context: Context) -> Offers:
        factors = context.model.named_vars.get(_NAME)
        if factors in context.uses:
            each_alone = [{factors: Along(power=row)} for row in np.eye(context.shape(factors)[0])]
            walk = partial(RidgeWalk, each_alone, label=_NAME)
            yield [Offer("MH on the logs", walk, None, (factors,))]

    def priors_in_words(self, numbers: Mapping[str, str]) -> dict[str, str]:
        return {_NAME: "exponential(1) factors on the prior variances of B and A"}
