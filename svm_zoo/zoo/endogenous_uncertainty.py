"""Carriero, Clark and Marcellino's model of an observed index that is both cause and effect."""

import math
from typing import Any

import pandas as pd

from custom_steps.glue.graph import Model
from svm_zoo.data import checks
from svm_zoo.model.priors import Priors
from svm_zoo.parts.observed_index import Restriction
from svm_zoo.zoo.variant import Names, build, other_columns

CITATION = "Carriero, Clark and Marcellino (2019), on endogenous uncertainty"
_FLAT = 100.0**2  # proper, so that simulation and marginal likelihoods exist
# The paper's prior of η's first value serves for its level too.
ENDOGENOUS_PRIORS = Priors(
    own_lag_variance=_FLAT,
    cross_lag_variance=_FLAT,
    cross_lag_scaling=0,
    lag_decay=0,
    in_mean_variance=_FLAT,
    in_mean_scaling=0,
    in_mean_decay=0,
    impact_variance=_FLAT,
    exogenous_variance=_FLAT,
    endogeneity_variance=1,
    loading_mean=1,
    loading_variance=10,
    persistence_mean=0.5,
    persistence_variance=1,
    feedback_sd=1,
    uncertainty_extra_dof=3,  # inverse gamma(2, 0.05)
    uncertainty_scale=0.1,
    level_mean=math.log(0.2),
    level_variance=10,
    initial_idiosyncratic_mean=math.log(0.2),
    initial_idiosyncratic_variance=10,
    idiosyncratic_persistence_mean=0.99,
    idiosyncratic_persistence_variance=0.1**2,
    idiosyncratic_shape=3,
    idiosyncratic_scale=0.05,
    outlier_bound=math.inf,
)


def endogenous(
    data: pd.DataFrame,
    uncertainty: str,
    *,
    lags: int = 4,
    specification: int = 2,
    restrict: Restriction = None,
    variables: Names | None = None,
    **options: Any,
) -> Model:
    """An observed index of uncertainty that moves the economy at once, and is moved by it.

    With h the index::

        y_t = Σ_l B_l y_{t−l} + Σ_l A_l h_{t−l} + φ h_t + B0⁻¹ diag(exp((η_t + β h_t) / 2)) e_t
        h_t = Σ_l Φ_l h_{t−l} + Σ_l Ψ_l y_{t−l} + ψ' e_t + N(0, Σ_h)

    The data are demeaned and not scaled, so ``phi``, ``psi`` and ``beta`` are in their units.

    Parameters
    ----------
    uncertainty
        The index's column. It is used as it is: the paper's "ln m".
    specification
        β is 0 in specification 1, and estimated in 2.
    restrict
        ``"psi"`` sets ψ = 0, so that uncertainty is exogenous. ``"phi"`` sets φ = 0.
    variables
        The columns of y; by default all the others.
    """
    checks.known("specification", specification, (1, 2))
    return build(
        data,
        {uncertainty: other_columns(data, variables, options, uncertainty)},
        options,
        common="observed",
        impact="triangular",
        intercept=False,
        scaling="demean",
        idiosyncratic_start="diffuse",
        loadings="zero" if specification == 1 else "estimated",
        restrict=restrict,
        priors=ENDOGENOUS_PRIORS,
        **dict.fromkeys(("lags", "in_mean_lags", "uncertainty_lags", "feedback_lags"), lags),
    )
