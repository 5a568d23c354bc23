"""Plain VARs, against which to judge the others. They use every column, unless told which."""

from typing import Any

import pandas as pd

from custom_steps.glue.graph import Model
from svm_zoo.zoo.variant import Names, build, other_columns

CITATION = "a baseline; Litterman's (1986) prior"


def homoskedastic_var(data: pd.DataFrame, variables: Names | None = None, **options: Any) -> Model:
    """A VAR with one constant, inverse-Wishart covariance."""
    blocks = {"all": other_columns(data, variables, options)}
    parts = {"common": "none", "impact": "block covariance", "idiosyncratic": "constant"}
    return build(data, blocks, options, **parts)


def oi_var_sv(data: pd.DataFrame, variables: Names | None = None, **options: Any) -> Model:
    """An order-invariant VAR whose shocks' volatilities do not move the mean."""
    return build(data, {"all": other_columns(data, variables, options)}, options, common="none")
