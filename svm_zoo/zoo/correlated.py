"""Caldara, Scotti and Zhong's model, whose shocks to levels and to volatilities are correlated."""

from functools import partial

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.graph import Model, Tensor
from svm_zoo.data import checks
from svm_zoo.model.now import MAX_LAGS, Now
from svm_zoo.zoo.building.declare import declare
from svm_zoo.zoo.variant import FirstOrder, Names, numbers_of

CITATION = "Caldara, Scotti and Zhong (2021)"


def correlated_svm(
    data: pd.DataFrame,
    variables: Names | None = None,
    *,
    lags: int = 4,
    in_mean_lags: int = 2,
    feedback_lags: int = 2,
    training: int = 24,
) -> Model:
    """A VAR in which each series has its own h, and all the shocks are correlated.

    ::

        y_t = c + Σ_l B_l y_{t−l} + Σ_{j≥1} G_j h_{t−j} + diag(exp(h_t / 2)) e_t
        h_t = c_h + Θ h_{t−1} + Σ_l Ψ_l y_{t−l} + S^½ u_t

    S is diagonal, and (e_t, u_t) has the posterior's ``correlation``. The data are not scaled. The
    h of ``"gdp"`` is the block ``"gdp volatility"``.

    Parameters
    ----------
    variables
        The columns of y; by default all.
    lags, in_mean_lags, feedback_lags
        The last lags of B, G and Ψ.
    training
        The number of first rows that set the priors. The sample starts after them.
    """
    longest = {"lags": lags, "in_mean_lags": in_mean_lags, "feedback_lags": feedback_lags}
    for name, value in longest.items():
        checks.whole_number(name, value, 1)
    checks.whole_number("training", training, max(lags, feedback_lags, 8), MAX_LAGS)
    table = numbers_of(data, variables, training + 3)
    table = table.loc[table.dropna().first_valid_index() :]
    n = table.shape[1]
    trained = FirstOrder.of(table.to_numpy()[:training])
    for name in table.columns[~(trained.variance > 0)]:
        raise ValueError(
            f"{name!r} is missing or constant in the first {training} rows, which set the priors. "
            "Start the table later, or raise `training`."
        )

    def mean(now: Now) -> Tensor:
        of_y = sum(now["B"][lag] @ now.y(1 + lag) for lag in range(lags))
        return now["c"] + of_y + sum(now["G"][j] @ now.h(1 + j) for j in range(in_mean_lags))

    # With R R' the correlation matrix and z standard normal, (e, u) = R z. The first n of z are
    # the independent shocks that `now.e` gives.
    def uncertainty(now: Now) -> Tensor:
        of_y = sum(now["Psi"][lag] @ now.y(1 + lag) for lag in range(feedback_lags))
        leverage = pt.sqrt(now["S"])[:, None] * now["R"][n:, :n]
        return now["c_h"] + now["Theta"] @ now.h(1) + of_y + leverage @ now.e(0)

    def impact(now: Now) -> Tensor:
        sd = pt.exp(now.h(0) / 2)
        return sd[:, None] * pt.linalg.inv(now["R"][:n, :n]) / sd

    def own_covariance(now: Now) -> Tensor:
        root = pt.sqrt(now["S"])[:, None] * now["R"][n:, n:]
        return root @ root.T

    return declare(
        data,
        {f"{name} volatility": [name] for name in table},
        mean,
        lambda now: now.h(0),
        uncertainty,
        parameters=partial(_priors, trained, lags, in_mean_lags, feedback_lags),
        B0=impact,
        Sigma_h=own_covariance,
        initial_mean=np.log(trained.variance),
        initial_covariance=np.eye(n),
        lags=training,
        scaling="none",
    )


def _priors(trained: FirstOrder, lags: int, in_mean_lags: int, feedback_lags: int) -> None:
    s = trained.variance**0.5
    v = FirstOrder.of(np.log(trained.residuals**2)).variance ** 0.5
    n = len(s)
    lag = np.arange(1, 1 + lags)[:, None, None]
    model = pm.modelcontext(None)
    model.add_coord("own_lag", range(1, 1 + lags))
    model.add_coord("in_mean_lag", range(1, 1 + in_mean_lags))
    model.add_coord("feedback_lag", range(1, 1 + feedback_lags))

    pm.Normal("c", trained.constant, 1000**0.5 * s, dims="variable")
    centre = (lag == 1) * np.diag(trained.slope)
    pm.Normal("B", centre, 0.1 * s[:, None] / (lag * s), dims=("own_lag", "variable", "regressor"))
    pm.Normal("G", 0, s[:, None], dims=("in_mean_lag", "variable", "block"))

    pm.Normal("c_h", 0.5, v, dims="block")
    pm.Normal("Theta", 0.5 * np.eye(n), 0.1 * v[:, None] / v, dims=("block", "other_block"))
    pm.Normal("Psi", 0, 0.1**0.5 * v[:, None], dims=("feedback_lag", "block", "variable"))
    pm.InverseGamma("S", 2.5, 0.04 * 1.5, dims="block")

    below = np.tril_indices(2 * n, -1)
    entries = pm.Normal("factor", 0, 1, shape=len(below[0]))
    factor = pt.as_tensor(np.eye(2 * n))[below].set(entries)
    shocks = [*map(str, model.coords["variable"]), *model.coords["block"]]
    model.add_coords({"innovation": shocks, "other_innovation": shocks})
    dims = "innovation", "other_innovation"
    R = pm.Deterministic("R", factor / pt.sqrt((factor**2).sum(axis=1, keepdims=True)), dims=dims)
    pm.Deterministic("correlation", R @ R.T, dims=dims)
