"""The model of Carriero, Clark and Marcellino (2018), as their corrigendum estimates it."""

import math
from typing import Any

import pandas as pd

from custom_steps.glue.graph import Model
from svm_zoo.model.priors import Priors
from svm_zoo.zoo.variant import Blocks, build

CITATION = "Carriero, Clark and Marcellino (2018, corrected 2022)"
# The only two priors that the corrigendum gives.
CORRIGENDUM_PRIORS = Priors(in_mean_variance=1, impact_variance=1, outlier_bound=math.inf)


def ccm_loadings(data: pd.DataFrame, blocks: Blocks, **options: Any) -> Model:
    """CCM with estimated loadings: each block's first member keeps a loading of 1."""
    parts = {"lags": 6, "impact": "triangular", "loadings": "estimated"}
    return build(data, blocks, options, priors=CORRIGENDUM_PRIORS, **parts)
