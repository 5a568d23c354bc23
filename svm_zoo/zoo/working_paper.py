"""The models of Davidson, Hou and Koop's working paper, in structural form.

Its priors on A and Ψ are so loose that h can become a factor for the mean, a different one in each
chain. ``priors=Priors()`` holds them tighter.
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
    in_mean_variance=10,
    feedback_sd=0.4,
    uncertainty_extra_dof=9,
    uncertainty_scale=0.08,
    level_variance=5,
    initial_idiosyncratic_variance=5,
    outlier_bound=math.inf,
)

_build = partial(
    build,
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
