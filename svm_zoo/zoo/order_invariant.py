"""The models of Davidson, Hou and Koop (2025). ``reverse=True`` gives their reversed orders.

Their priors are in an appendix that we lack, so these have the defaults. Their equation 1 has no
intercept, and their equation 7 starts η at a mean of zero.
"""

from functools import partial
from typing import Any

import pandas as pd

from custom_steps.glue.graph import Model
from svm_zoo.zoo.variant import Blocks, Names, build

CITATION = "Davidson, Hou and Koop (2025)"

_build = partial(build, lags=6, idiosyncratic_start="zero mean")


def oi(data: pd.DataFrame, blocks: Blocks, **options: Any) -> Model:
    """OI: a free B0, so that the order of the variables does not matter."""
    return _build(data, blocks, options, classification="fixed")


def oi_tvc(data: pd.DataFrame, blocks: Blocks, unclassified: Names, **options: Any) -> Model:
    """OI-TVC: a free B0, and variables that switch between blocks."""
    return _build(data, blocks, options, unclassified=unclassified)


def ccm(data: pd.DataFrame, blocks: Blocks, **options: Any) -> Model:
    """CCM: a triangular B0."""
    return _build(data, blocks, options, classification="fixed", impact="triangular")


def ccm_tvc(data: pd.DataFrame, blocks: Blocks, unclassified: Names, **options: Any) -> Model:
    """CCM-TVC: a triangular B0, and variables that switch between blocks."""
    return _build(data, blocks, options, unclassified=unclassified, impact="triangular")
