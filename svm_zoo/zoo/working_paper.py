"""The models of Davidson, Hou and Koop's working paper, in structural form.

Its priors on A and Ψ are so loose that h can become a factor for the mean, a different one in each
chain. ``priors=Priors()`` holds them tighter, and frees the lags to carry the cycle.
"""

import math
from functools import partial
from typing import Any

import pandas as pd

from custom_steps.glue.graph import Model
from svm_zoo.model.priors import Priors
from svm_zoo.zoo.variant import Blocks, Names, build

CITATION = "Davidson, Hou and Koop (working paper)"
# The paper gives no prior for B0. That of η's first value serves for its level too.
WORKING_PAPER_PRIORS = Priors(
    intercept_variance=100,
    own_lag_mean=0,
    own_lag_variance=0.01,
    cross_lag_variance=0.0025,  # 0.1² × 0.5²
    cross_lag_scaling=1,
    lag_decay=2,
    in_mean_variance=10,
    in_mean_scaling=1,
    in_mean_decay=2,
    persistence_mean=0.9,
    persistence_variance=0.04,
    feedback_sd=0.4,
    initial_uncertainty_variance=5,
    uncertainty_extra_dof=9,
    uncertainty_scale=0.08,
    level_variance=5,
    initial_idiosyncratic_mean=0,
    initial_idiosyncratic_variance=5,
    idiosyncratic_persistence_mean=0.9,
    idiosyncratic_persistence_variance=0.04,
    idiosyncratic_shape=5,
    idiosyncratic_scale=0.12,
    stay_weight=10,
    switch_weight=1,
    outlier_bound=math.inf,
)

_build = partial(
    build,
    lags=6,
    form="structural",
    intercept=True,
    impact="triangular",
    common="separate",
    idiosyncratic_start="diffuse",
    priors=WORKING_PAPER_PRIORS,
)


def svmvar(data: pd.DataFrame, blocks: Blocks, **options: Any) -> Model:
    """SVMVAR: structural form, with a separate AR(2) for each block's h."""
    return _build(data, blocks, options, classification="fixed")


def svmvar_tic(data: pd.DataFrame, blocks: Blocks, unclassified: Names, **options: Any) -> Model:
    """SVMVAR-TIC: the same, with variables whose one block is unknown."""
    return _build(data, blocks, options, unclassified=unclassified, classification="constant")


def svmvar_tvc(data: pd.DataFrame, blocks: Blocks, unclassified: Names, **options: Any) -> Model:
    """SVMVAR-TVC: the same, with variables that switch between blocks."""
    return _build(data, blocks, options, unclassified=unclassified)
