"""A backtest's average scores, alone or against a benchmark."""

import numpy as np
import xarray as xr

from svm_zoo.analysis import units
from svm_zoo.analysis.verdicts import joint_verdict


def forecast_scores(backtest: xr.Dataset, benchmark: xr.Dataset | None = None) -> xr.Dataset:
    """``rmsfe``, ``mafe``, ``log_score`` and ``crps`` over the origins: (horizon, variable).

    RMSFE judges the predictive mean, and MAFE the median. Against a ``benchmark`` backtest, over
    the forecasts that both made, the log score is a difference and the others are ratios.
    """
    for given in [backtest] if benchmark is None else [backtest, benchmark]:
        if not isinstance(given, xr.Dataset) or "crps" not in given or "origin" not in given.dims:
            raise ValueError("Pass what `backtest` returns, with its dim `origin`.")
    if benchmark is None:
        scores = _averages(backtest).assign_attrs(joint_verdict([backtest]))
        return units.carrying(scores, units.carried(backtest))
    backtest, benchmark = xr.align(backtest, benchmark)
    if not backtest["actual"].size:
        raise ValueError("The two backtests share no forecast. Give them the same data and start.")
    if not np.allclose(backtest["actual"], benchmark["actual"], equal_nan=True):
        raise ValueError("The two backtests forecast different values. Give them the same data.")
    ours = _averages(backtest)
    theirs = _averages(benchmark)
    relative = (ours / theirs).assign(log_score=ours["log_score"] - theirs["log_score"])
    each = dict.fromkeys(relative["variable"].to_numpy(), units.Unit("relative to the benchmark"))
    relative.attrs = joint_verdict([backtest, benchmark]) | {"relative": 1}
    return units.carrying(relative, units.Units(each))


def _averages(backtest: xr.Dataset) -> xr.Dataset:
    actual = backtest["actual"]
    losses = {
        "rmsfe": (backtest["mean"] - actual) ** 2,
        "mafe": abs(backtest["median"] - actual),
        "log_score": backtest["log_score"],
        "crps": backtest["crps"],
    }
    # Only a missing outcome is passed over. A forecast that overflowed shows as NaN.
    totals = xr.Dataset(losses).where(actual.notnull(), 0).sum("origin", skipna=False)
    scores = totals / actual.count("origin")
    return scores.assign(rmsfe=scores["rmsfe"] ** 0.5)
