"""Recursive out-of-sample forecasts, each set against its outcome."""

from typing import Any

import numpy as np
import pandas as pd
import scoringrules
import xarray as xr
from scipy import special

from custom_steps.kernels import Array
from svm_zoo.analysis import units
from svm_zoo.analysis.bounds import CAPPED, bounded
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.levels import Levels, checked_levels
from svm_zoo.analysis.responses import MAX_HORIZON
from svm_zoo.analysis.simulation import origin_of
from svm_zoo.analysis.stability import explosive_in
from svm_zoo.analysis.verdicts import CONVERGED
from svm_zoo.data import calendar, checks
from svm_zoo.data.preparing import transformations
from svm_zoo.evaluation import origins as growing
from svm_zoo.evaluation.filtering import filtered_log_densities
from svm_zoo.evaluation.one_refit import Build, Refit, Summary, built
from svm_zoo.evaluation.predictive import censored, log_normal, moments
from svm_zoo.evaluation.refit_queue import Sampling, run_refits
from svm_zoo.model.amendments import Amendments
from svm_zoo.model.laws import Noise
from svm_zoo.model.recipe import recipe_of
from svm_zoo.model.results import Result, with_one_draw

_ROUNDING = 1e-12
_PATHS = 10  # for each posterior draw


def backtest(
    build: Build,
    data: pd.DataFrame,
    start: Any,
    horizon: int = 1,
    *,
    every: int = 1,
    levels: bool = False,
    **sampling: Any,
) -> xr.Dataset:
    """Forecast from every origin with a fit to the data up to it, and score the forecasts.

    The dataset has ``actual``, ``mean``, ``median``, ``log_score`` and ``crps``, in the data's
    units, and ``pit``, the share of draws below the outcome: (origin, horizon, variable). Each
    origin has its ``rhat``, its number of ``explosive_draws``, which are kept, the
    ``capped_share`` of its paths that reach `forecast`'s ceiling on volatility, and the
    ``fenced_share`` that start from an extreme lag. An outcome at a lower bound is scored by the
    probability of the bound.

    Parameters
    ----------
    build
        A function from a table to a model. It is given only the rows up to the origin, so the
        scaling and the priors know of no others. Forecasts take exogenous regressors as known.
        It may choose other lags, priors or orders at each origin, but not other variables.
    start, horizon, every
        The first date to forecast, the periods ahead, and the periods between origins.
    levels
        Scores forecasts of the levels, as ``forecast(levels=True)`` gives them.
    **sampling
        ``draws``, ``tune``, ``thin``, ``chains`` (2), ``seed``, ``cores``, ``executor`` and
        ``progressbar``, as in ``fit``. Each refit after the first starts where an earlier one
        ended, and tunes for a quarter as long. ``store`` is a folder that keeps finished refits,
        so that the same call does not repeat them.
    """
    return scored_origins(build, data, start, horizon, every, Sampling.of(sampling), levels=levels)


def scored_origins(
    build: Build,
    data: pd.DataFrame,
    start: Any,
    horizon: int,
    every: int,
    how: Sampling,
    *,
    filtered: bool = False,
    levels: bool = False,
) -> xr.Dataset:
    """``backtest``, and if asked ``filtered_log_densities``: (origin, horizon, chain, draw)."""
    table, rows = growing.first_unseen_rows(data, start)
    horizon = checks.whole_number("horizon", horizon, 1, MAX_HORIZON)
    rows = rows[:: checks.whole_number("every", every, 1)]
    partial = Amendments(is_partial=True)
    score = _score_and_filter if filtered else _score
    model = built(build, Refit(table.iloc[: rows[0]], partial, score, ()))
    columns = [*model.coords["variable"], *recipe_of(model).spec.roles.indexes]
    unfitted = Draws(with_one_draw(model))
    outcomes = None
    if checked_levels(levels, unfitted):
        if np.isfinite(unfitted.lower_bounds).any():
            raise ValueError(
                "Levels are not scored in a model with `lower_bounds`. Leave `levels` out."
            )
        outcomes = growing.levels_of(table, list(model.coords["variable"]))
    refits = [
        Refit(
            table.iloc[:row],
            partial,
            score,
            (
                table.iloc[row - 1 : row + horizon],
                horizon,
                columns,
                *(() if outcomes is None else (outcomes.iloc[row : row + horizon],)),
            ),
            row,
            growing.parent(i),
        )
        for i, row in enumerate(rows)
    ]
    found = run_refits(build, model, refits, how)
    growing.warn_of_disagreement(found["rhat"])
    dims = "origin", "horizon", "variable"
    coords = {
        "origin": np.asarray(calendar.as_coordinate(table.index)[np.array(rows) - 1]),
        "horizon": np.arange(1, horizon + 1),
        "variable": columns,
    }
    named = {name: dims[: x.ndim] for name, x in found.items()}
    named["filtered"] = "origin", "horizon", "chain", "draw"
    scores = xr.Dataset({name: (named[name], x) for name, x in found.items()}, coords)
    scores.attrs[CONVERGED] = int(growing.agree(found["rhat"]))
    each = units.of_values(unfitted, "y", levels=levels)
    each |= units.of_values(unfitted, "h", levels=False) if unfitted.has_observed_h else {}
    return units.with_units(scores, unfitted, each)


def _ahead(draws: Draws, around: pd.DataFrame, horizon: int) -> tuple[Array, dict[str, Array]]:
    """``later_data``, with NaN past the data's end."""

    def padded(known: Array) -> Array:
        return np.pad(known, [(0, horizon - len(known)), (0, 0)], constant_values=np.nan)

    actual, x = growing.later_data(draws, around)
    return padded(actual), {name: padded(known) for name, known in x.items()}


def _score_and_filter(
    result: Result, rng: np.random.Generator, around: pd.DataFrame, horizon: int, columns: list[Any]
) -> Summary:
    draws = Draws(result)
    logs = filtered_log_densities(draws, _ahead(draws, around, horizon)[0], rng)
    in_units = np.moveaxis(logs, 2, 0) - np.log(draws.data_columns()[2]).sum()
    return _score(result, rng, around, horizon, columns) | {"filtered": in_units}


def _score(
    result: Result,
    rng: np.random.Generator,
    around: pd.DataFrame,
    horizon: int,
    columns: list[Any],
    levels: pd.DataFrame | None = None,
) -> Summary:
    draws = Draws(result)
    actual, x = _ahead(draws, around, horizon)
    names, center, scale = draws.data_columns()
    own, wanted = (list(map(str, pd.Index(x).to_numpy())) for x in (names, columns))
    odd = sorted(set(own) ^ set(wanted))
    if odd:
        raise ValueError(
            f"The model at {around.index[0]} differs from the first in {checks.listed(odd)}. Model "
            "the same variables at every origin, or run a backtest for each stretch."
        )

    actual = actual * scale + center
    has_bound = np.flatnonzero(np.isfinite(draws.lower_bounds))
    bounds = draws.lower_bounds[has_bound]
    is_censored = actual[:, has_bound] <= bounds + _ROUNDING * scale[has_bound]
    actual[:, has_bound] = np.where(is_censored, bounds, actual[:, has_bound])
    undone = None if levels is None else Levels(draws)
    if levels is not None:
        later = levels.rename(columns=str)[list(map(str, draws.variables))].to_numpy()
        actual[: len(later), : draws.n] = later
        actual[:, list(draws.aggregated)] = np.nan

    capped = []
    fenced = []

    def simulate(chunk: Chunk) -> Array:
        origin = bounded(origin_of(chunk, len(draws.time), horizon, x), chunk)
        future = origin.draw_future(_PATHS, Noise(rng))
        walk = origin.run(future)
        capped.append(walk.is_capped)
        fenced.append(np.broadcast_to(origin.is_fenced.any(axis=2), walk.is_capped.shape))
        mean, variance = (part[..., : len(scale)] for part in moments(origin, future, walk))
        paths, mean = (part * scale + center for part in (walk.values[..., : len(scale)], mean))
        logs = log_normal(actual, mean, variance * scale**2)
        mean[..., has_bound], masses = censored(
            mean[..., has_bound], (variance * scale**2)[..., has_bound], bounds
        )
        logs[..., has_bound] = np.where(is_censored, masses, logs[..., has_bound])
        paths[..., has_bound] = np.maximum(paths[..., has_bound], bounds)
        if undone:
            _in_levels(undone, chunk, actual, paths, mean, variance * scale**2, logs)
        return np.stack([paths[:, 0], mean.mean(axis=1), np.logaddexp.reduce(logs, axis=1)], axis=1)

    with np.errstate(invalid="ignore"):  # outcomes past the data's end are NaN
        paths, means, logs = np.concatenate(draws.map(simulate)).swapaxes(0, 1)
        crps = scoringrules.crps_ensemble(actual, np.moveaxis(paths, 0, -1))
    by_variable = {
        "actual": actual,
        "mean": means.mean(axis=0),
        "median": np.median(paths, axis=0),
        "log_score": special.logsumexp(logs, axis=0) - np.log(draws.count * _PATHS),
        "crps": crps,
        "pit": np.where(np.isnan(actual), np.nan, (paths <= actual).mean(axis=0)),
    }
    return {name: x[:, list(map(own.index, wanted))] for name, x in by_variable.items()} | {
        "rhat": growing.largest_rhat(draws, rng),
        "explosive_draws": draws.map(explosive_in).sum(),
        f"{CAPPED}_share": np.concatenate(capped).mean(),
        "fenced_share": np.asarray(np.concatenate(fenced).mean()),
    }


def _in_levels(
    undone: Levels,
    chunk: Chunk,
    actual: Array,
    paths: Array,
    mean: Array,
    variance: Array,
    logs: Array,
) -> None:
    """In place, on arrays (draws, paths, horizon, series).

    Given a path's earlier levels, the outcome implies one value of the transformed series, whose
    density is normal.
    """
    T = len(chunk.draws.time)
    n = chunk.draws.n
    horizon = len(actual)
    for p in range(paths.shape[1]):
        with np.errstate(over="ignore"):
            levels = undone.along(chunk, T, paths[:, p, :, :n])[:, -horizon - 2 :]
        for i in np.flatnonzero(undone.codes):
            earlier = (levels[:, 1:-1, i], levels[:, :-2, i])
            factor = undone.factors[i]
            value, slope = transformations.implied_value(undone.codes[i], actual[:, i], *earlier)
            density = log_normal(factor * value, mean[:, p, :, i], variance[:, p, :, i])
            logs[:, p, :, i] = density + np.log(np.abs(factor * slope))
        paths[:, p, :, :n] = mean[:, p, :, :n] = levels[:, 2:]
