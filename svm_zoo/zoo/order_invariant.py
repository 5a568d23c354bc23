"""The models of Davidson, Hou and Koop (2025). ``reverse=True`` gives their reversed orders.

Their priors are in an appendix that we lack, so these have the defaults.
"""

from typing import Any

import pandas as pd

from custom_steps.graph import Model
from svm_zoo.zoo.variant import Blocks, Names, build

CITATION = "Davidson, Hou and Koop (2025)"


def oi(data: pd.DataFrame, blocks: Blocks, **options: Any) -> Model:
    """OI: a free B0, so that the order of the variables does not matter."""
    return build(data, blocks, options, classification="fixed")


def oi_tvc(data: pd.DataFrame, blocks: Blocks, unclassified: Names, **options: Any) -> Model:
    """OI-TVC: a free B0, and variables that switch between blocks."""
    return build(data, blocks, options, unclassified=unclassified)


def ccm(data: pd.DataFrame, blocks: Blocks, **options: Any) -> Model:
    """CCM: a triangular B0."""
    return build(data, blocks, options, classification="fixed", impact="triangular")


def ccm_tvc(data: pd.DataFrame, blocks: Blocks, unclassified: Names, **options: Any) -> Model:
    """CCM-TVC: a triangular B0, and variables that switch between blocks."""
    return build(data, blocks, options, unclassified=unclassified, impact="triangular")
