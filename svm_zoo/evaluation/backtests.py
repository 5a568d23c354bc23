"""Recursive out-of-sample forecasts, and their scores."""

from typing import Any

import numpy as np
import pandas as pd
import scoringrules
import xarray as xr
from scipy import special

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.responses import MAX_HORIZON
from svm_zoo.analysis.simulation import origins
from svm_zoo.analysis.stability import explosive_in
from svm_zoo.data import calendar, checks
from svm_zoo.evaluation import origins as growing
from svm_zoo.evaluation.predictive import log_normal, moments
from svm_zoo.evaluation.refit import Build, Refit, Summary, built
from svm_zoo.evaluation.refits import Sampling, run_refits
from svm_zoo.model.amendments import Amendments
from svm_zoo.sampling.results import Result

_PATHS = 10  # for each posterior draw


def backtest(
    build: Build,
    data: pd.DataFrame,
    start: Any,
    horizon: int = 1,
    *,
    every: int = 1,
    **sampling: Any,
) -> xr.Dataset:
    """Forecast from every origin with a fit to the data up to it, and score the forecasts.

    The dataset has ``actual``, ``mean``, ``median``, ``log_score`` and ``crps``, in the data's
    units, and ``pit``, the share of draws below the outcome: (origin, horizon, variable). Each
    origin has its ``rhat`` and its number of ``explosive_draws``, which are kept.

    Parameters
    ----------
    build
        A function from a table to a model. It is given only the rows up to the origin, so the
        scaling and the priors know of no others. Forecasts take exogenous regressors as known.
    start, horizon, every
        The first date to forecast, the periods ahead, and the periods between origins.
    **sampling
        ``draws``, ``tune``, ``thin``, ``chains`` (2), ``seed``, ``cores``, ``executor`` and
        ``progressbar``, as in ``fit``. Each refit after the first starts where an earlier one
        ended, and tunes for a quarter as long. ``store`` is a folder that keeps finished refits,
        so that the same call does not repeat them.
    """
    how, (table, rows) = Sampling.of(sampling), growing.first_unseen_rows(data, start)
    horizon = checks.whole_number("horizon", horizon, 1, MAX_HORIZON)
    rows = rows[:: checks.whole_number("every", every, 1)]
    refits = [
        Refit(
            table.iloc[:row],
            Amendments(),
            _score,
            (table.iloc[row - 1 : row + horizon], horizon),
            row,
            growing.parent(i),
        )
        for i, row in enumerate(rows)
    ]
    model = built(build, refits[0])
    found = run_refits(build, model, refits, how)
    growing.warn_of_disagreement(found["rhat"])
    dims = "origin", "horizon", "variable"
    coords = {
        "origin": np.asarray(calendar.as_coordinate(table.index)[np.array(rows) - 1]),
        "horizon": np.arange(1, horizon + 1),
        "variable": [*model.coords["variable"], *model.coords["block"]][: found["mean"].shape[2]],
    }
    return xr.Dataset({name: (dims[: x.ndim], x) for name, x in found.items()}, coords)


def forecast_scores(backtest: xr.Dataset, benchmark: xr.Dataset | None = None) -> xr.Dataset:
    """``rmsfe``, ``mafe``, ``log_score`` and ``crps`` over the origins: (horizon, variable).

    RMSFE judges the predictive mean, and MAFE the median. Against a ``benchmark`` backtest, over
    the forecasts that both made, the log score is a difference and the others are ratios.
    """
    for given in [backtest] if benchmark is None else [backtest, benchmark]:
        if not isinstance(given, xr.Dataset) or "crps" not in given or "origin" not in given.dims:
            raise ValueError("Pass what `backtest` returns, with its dim `origin`.")
    if benchmark is None:
        return _averages(backtest)
    backtest, benchmark = xr.align(backtest, benchmark)
    if not backtest["actual"].size:
        raise ValueError("The two backtests share no forecast. Give them the same data and start.")
    if not np.allclose(backtest["actual"], benchmark["actual"], equal_nan=True):
        raise ValueError("The two backtests forecast different values. Give them the same data.")
    ours, theirs = _averages(backtest), _averages(benchmark)
    relative = (ours / theirs).assign(log_score=ours["log_score"] - theirs["log_score"])
    return relative.assign_attrs(relative=1)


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


def _score(result: Result, rng: np.random.Generator, around: pd.DataFrame, horizon: int) -> Summary:
    draws = Draws(result)
    actual, x = (
        np.pad(known, [(0, horizon - len(known)), (0, 0)], constant_values=np.nan)
        for known in growing.later_data(draws, around)
    )
    _, center, scale = draws.data_columns()

    def simulate(chunk: Chunk) -> Array:
        found = []
        for origin in origins(chunk, len(draws.time), x):
            future = origin.draw_future(_PATHS, rng)
            paths = origin.run(future)
            mean, variance = (part[..., : len(scale)] for part in moments(origin, future, paths))
            logs = np.logaddexp.reduce(log_normal(actual, mean, variance))
            found.append([paths[0, :, : len(scale)], mean.mean(axis=0), logs])
        return np.array(found)

    with np.errstate(invalid="ignore"):  # outcomes past the data's end are NaN
        paths, means, logs = np.concatenate(draws.map(simulate)).swapaxes(0, 1)
        crps = scoringrules.crps_ensemble(actual, np.moveaxis(paths, 0, -1), backend="numpy")
    return {
        "actual": actual * scale + center,
        "mean": means.mean(axis=0) * scale + center,
        "median": np.median(paths, axis=0) * scale + center,
        "log_score": special.logsumexp(logs, axis=0) - np.log(draws.count * _PATHS * scale),
        "crps": crps * scale,
        "pit": np.where(np.isnan(actual), np.nan, (paths <= actual).mean(axis=0)),
        "rhat": growing.largest_rhat(draws, rng),
        "explosive_draws": draws.map(explosive_in).sum(),
    }
