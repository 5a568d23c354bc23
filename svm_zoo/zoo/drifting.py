"""Chan's model of one series, whose level and response to its own volatility both drift."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

import custom_steps as cs
from custom_steps.glue.graph import Model, Tensor
from svm_zoo.data import checks
from svm_zoo.model.now import Now
from svm_zoo.zoo.building.declare import declare
from svm_zoo.zoo.variant import other_columns

CITATION = "Chan (2017)"


def drifting_svm(data: pd.DataFrame | pd.Series, variable: Hashable = None) -> Model:
    """One series with a drifting level, and a drifting effect of its own volatility.

    ::

        y_t = τ_t + α_t exp(h_t) + N(0, exp(h_t))
        h_t = μ + φ (h_{t−1} − μ) + β y_{t−1} + N(0, σ²),   h_1 ~ N(μ, σ² / (1 − φ²))
        (α_t, τ_t) = (α_{t−1}, τ_{t−1}) + N(0, Ω)

    The data are not scaled, and the priors are the paper's, for inflation in per cent a year. α and
    τ are in the posterior's ``gamma``. ``variable`` names the column, if the table has several.
    """
    data = data.to_frame() if isinstance(data, pd.Series) else data
    columns = other_columns(data, None if variable is None else [variable], {})
    if len(columns) != 1:
        raise ValueError(
            f"This is a model of one series. Set `variable` to one of {checks.listed(columns)}."
        )
    return declare(
        data,
        {"volatility": columns},
        _mean,
        _log_variance,
        _uncertainty,
        parameters=_priors,
        Sigma_h=lambda now: now["sigma2"] * np.eye(1),
        initial_mean=lambda now: now["mu"],
        initial_covariance=lambda now: now["sigma2"] / (1 - now["phi"] ** 2) * np.eye(1),
        lags=1,
        scaling="none",
    )


def _priors() -> None:
    pm.Normal("mu", 0, 10**0.5)
    pm.Normal("beta", 0, 10**0.5)
    pm.TruncatedNormal("phi", 0.97, 0.1, lower=-1, upper=1)
    pm.InverseGamma("sigma2", 10, 0.36)
    pm.modelcontext(None).add_coords(
        {"drifting": ["alpha", "tau"], "other_drifting": ["alpha", "tau"]}
    )
    Omega = cs.InverseWishart(
        "Omega", 10, np.diag([0.13, 0.8125]), dims=("drifting", "other_drifting")
    )
    start = pm.MvNormal.dist(np.zeros(2), 10 * np.eye(2))
    pm.MvGaussianRandomWalk(
        "gamma", np.zeros(2), cov=Omega, init_dist=start, dims=("time", "drifting")
    )


def _mean(now: Now) -> Tensor:
    alpha, tau = now.at(now["gamma"])
    return tau + alpha * pt.exp(now.h(0))


def _log_variance(now: Now) -> Tensor:
    return now.h(0)


def _uncertainty(now: Now) -> Tensor:
    return now["mu"] + now["phi"] * (now.h(1) - now["mu"]) + now["beta"] * now.y(1)
