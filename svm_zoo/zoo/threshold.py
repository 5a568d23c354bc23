"""Alessandri and Mumtaz's model, in which uncertainty's effects differ in financial crises."""

from collections.abc import Hashable
from functools import partial

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

import custom_steps as cs
from custom_steps.glue.graph import Model, Tensor
from svm_zoo.data import checks
from svm_zoo.model.now import MAX_LAGS, Now
from svm_zoo.zoo.building.declare import declare
from svm_zoo.zoo.variant import FirstOrder, Names, numbers_of

CITATION = "Alessandri and Mumtaz (2019)"
_TIGHTNESS = 0.1
# This h's shocks are about 2.5 times those of svmvar's, whose variance for A is 0.24. So one shock
# has the same effect under this prior as there. Under 0.24, h fits the means in the crisis regime.
_EFFECTS = 0.04
_LARGEST_SHARE = 0.25  # of the periods, that the threshold's bounds keep for each regime
_SUM_OF_COEFFICIENTS = 1.0


def threshold_svm(
    data: pd.DataFrame,
    index: Hashable = None,
    *,
    variables: Names | None = None,
    lags: int = 13,
    in_mean_lags: int = 3,
    delays: int = 12,
) -> Model:
    """A VAR whose every coefficient changes once a financial index passes a threshold.

    ::

        r_t = 1 if the index of ``delay`` periods ago exceeds ``threshold``, and otherwise 0
        y_t = c_r + Σ_l B_rl y_{t−l} + Σ_j G_rj h_{t−j} + B0_r⁻¹ (exp(h_t) diag(s))^½ e_t
        h_t = mu + phi h_{t−1} + N(0, Σ_h)

    B0_r is triangular, in the table's order, and s_1 = 1. The data are not scaled.

    Parameters
    ----------
    index, variables
        The index's column, by default the last; and the columns of y, by default all.
    lags, in_mean_lags, delays
        The last lags of y and of h, and the longest delay.
    """
    for name, value, least in (
        ("lags", lags, 1),
        ("in_mean_lags", in_mean_lags, 0),
        ("delays", delays, 1),
    ):
        checks.whole_number(name, value, least, MAX_LAGS)
    table = numbers_of(data, variables, max(lags, delays) + 3)
    names = list(table.columns)
    column = names.index(names[-1] if index is None else checks.known("index", index, names))

    def regime(now: Now) -> Tensor:
        earlier = pt.stack([now.y(1 + lag)[column] for lag in range(delays)])
        return pt.cast(earlier[now["delay"] - 1] > now["threshold"], "int64")

    def mean(now: Now) -> Tensor:
        y = pt.concatenate([now.y(1 + lag) for lag in range(lags)])
        h = pt.concatenate([now.h(lag) for lag in range(1 + in_mean_lags)])
        r = regime(now)
        return now["c"][r] + now["B"][r] @ y + now["G"][r] @ h

    def impact(now: Now) -> Tensor:
        below = np.tril_indices(len(names), -1)
        return pt.as_tensor(np.eye(len(names)))[below].set(now["B0_below"][regime(now)])

    return declare(
        data,
        {"uncertainty": names},
        mean,
        lambda now: pt.log(pt.concatenate([np.ones(1), now["s"]])) + now.h(0),
        lambda now: now["mu"] + now["phi"] * now.h(1),
        parameters=partial(_priors, table, column, lags, in_mean_lags, delays),
        B0=impact,
        Sigma_h=lambda now: now["sigma2"] * np.eye(1),
        initial_mean=np.log(FirstOrder.of(table.to_numpy()).variance[0]),
        initial_covariance=np.eye(1),
        lags=max(lags, delays),
        scaling="none",
    )


def _priors(table: pd.DataFrame, column: int, lags: int, in_mean_lags: int, delays: int) -> None:
    n = table.shape[1]
    own = FirstOrder.of(table.to_numpy())
    sd = own.variance**0.5
    levels = table.mean().to_numpy()
    model = pm.modelcontext(None)
    model.add_coord("regime", [0, 1])
    model.add_coord("in_mean_lag", range(1 + in_mean_lags))
    model.add_coord("lagged", [f"{name} | {1 + lag}" for lag in range(lags) for name in table])

    # A regime with fewer periods than an equation has coefficients would be its prior alone.
    least = min((n * lags + in_mean_lags + 2) / len(table), _LARGEST_SHARE)
    lower, upper = table.iloc[:, column].quantile([least, 1 - least])
    pm.TruncatedNormal("threshold", levels[column], 10**0.5, lower=lower, upper=upper)
    pm.DiscreteUniform("delay", 1, delays)

    # A Minnesota prior about each series' own AR(1), which has seen a sum of coefficients.
    centre = np.pad(np.diag(own.slope), [(0, 0), (0, n * (lags - 1))])
    spread = _TIGHTNESS * sd[:, None] / np.outer(np.arange(1, 1 + lags), sd).ravel()
    dummy = np.diag(own.slope * levels) / _SUM_OF_COEFFICIENTS
    dims = "regime", "variable", "lagged"
    cs.normal_given_dummies("B", centre, spread, np.tile(dummy, lags), dummy, sd, dims=dims)
    pm.Normal("c", 0, 100 * sd, dims=("regime", "variable"))
    effects = _EFFECTS**0.5 * sd[:, None] / np.arange(1, 2 + in_mean_lags)
    pm.Normal("G", 0, effects, dims=("regime", "variable", "in_mean_lag"))

    rows, columns = np.tril_indices(n, -1)
    pm.Normal("B0_below", 0, 10**0.5 * sd[rows] / sd[columns], shape=(2, len(rows)))
    pm.InverseGamma("s", 0.5, 0.5 * (sd[1:] / sd[0]) ** 2, shape=n - 1)
    pm.Normal("mu", 0, 1)
    pm.TruncatedNormal("phi", 0.9, 1, lower=-1, upper=1)
    pm.InverseGamma("sigma2", 2.5, 0.005)
