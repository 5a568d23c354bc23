"""Mumtaz and Theodoridis's VAR in levels, in which each structural shock has its own volatility."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from custom_steps.glue.graph import Model
from svm_zoo.data import checks
from svm_zoo.model.priors import Priors
from svm_zoo.zoo.variant import Names, build, other_columns

CITATION = "Mumtaz and Theodoridis (2015)"
# The paper's numbers are in an appendix that we lack. For the lags these are the usual ones of Sims
# and Zha (1998). Levels have small residuals, so B0's prior is vague and the variances' are scaled.
SHOCK_VOLATILITY_PRIORS = Priors(
    own_lag_mean=1,
    own_lag_variance=0.2**2,
    cross_lag_variance=0.2**2,
    lag_decay=2,
    sum_of_coefficients=1,
    initial_observation=1,
    impact_variance=100.0**2,
    variance_scaling=1,
)


def shock_volatility(
    data: pd.DataFrame,
    variables: Names | None = None,
    *,
    foreign: Names = (),
    lags: int = 2,
    **options: Any,
) -> Model:
    """A VAR in levels, in which the volatility of each structural shock moves every series.

    ::

        y_t  = c + d t + Σ_l B_l y_{t−l} + A_0 h_t + A_1 h_{t−1} + B0⁻¹ diag(σ exp(h_t / 2)) e_t
        h_it = φ_i h_{i,t−1} + N(0, q_i)

    B0 is triangular, in the table's order. The h of ``"gdp"`` is the block ``"gdp volatility"``.

    Parameters
    ----------
    variables
        The columns of y; by default all.
    foreign
        Those of them that the rest do not move: the US's series, beside the UK's.
    """
    variables = other_columns(data, variables, options)
    foreign = checks.known_names("variable in foreign:", foreign, variables)
    return build(
        data,
        {_block_of(name): [name] for name in variables},
        options,
        lags=lags,
        trend=True,
        in_mean_lags=1,
        impact="triangular",
        idiosyncratic="constant",
        common="separate",
        uncertainty_lags=1,
        feedback_lags=0,
        block_exogenous=list(map(_block_of, foreign)) or None,
        priors=SHOCK_VOLATILITY_PRIORS,
    )


def _block_of(variable: Hashable) -> str:
    return f"{variable} volatility"
