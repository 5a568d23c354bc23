"""Marginal likelihoods from one-step predictive densities (Cross, Hou and Poon)."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.simulation import origin_of
from svm_zoo.analysis.verdicts import CONVERGED
from svm_zoo.data import calendar
from svm_zoo.evaluation import origins as growing
from svm_zoo.evaluation.averages import FEWEST_EFFECTIVE, log_mean
from svm_zoo.evaluation.one_refit import Build, Refit, Summary, built
from svm_zoo.evaluation.predictive import log_density_of_next
from svm_zoo.evaluation.refit_queue import Sampling, run_refits
from svm_zoo.model.amendments import Amendments
from svm_zoo.model.laws import Noise
from svm_zoo.model.recipe import recipe_of
from svm_zoo.model.record import AGGREGATES
from svm_zoo.model.results import Result

_STATES = 50  # draws of the next period's volatilities, for each posterior draw


def marginal_likelihood(
    build: Build, data: pd.DataFrame, start: Any, **sampling: Any
) -> xr.Dataset:
    """The log density of the data from ``start`` on, given the earlier rows, in the data's units.

    It is a sum of one-step predictive log densities, each from a fit to the rows before. Every fit
    has the scaling and the priors of ``build(data)``, so the sum is that one model's. An observed
    index counts as data. ``build`` and ``sampling`` are ``backtest``'s.

    The dataset holds ``log_marginal_likelihood`` and its ``mc_error``; and by time, each
    ``log_predictive`` density, its ``log_predictive_error``, ``effective_draws`` and ``rhat``.
    """
    how = Sampling.of(sampling)
    table, rows = growing.first_unseen_rows(data, start)
    refits = [
        Refit(
            table,
            Amendments(rows=row),
            _predict,
            (table.iloc[row - 1 : row + 1],),
            row,
            growing.parent(i),
        )
        for i, row in enumerate(rows)
    ]
    model = built(build, refits[0])
    if AGGREGATES in model.named_vars:
        raise ValueError(
            "A marginal likelihood needs complete rows, and an aggregate's months are hidden. "
            "Compare such models by `backtest`, which scores their monthly series."
        )
    seen = recipe_of(model).table.loc[table.index[rows.start] :]
    for name, bound in recipe_of(model).spec.roles.lower_bounds.items():
        if (seen[name] <= bound).any():
            raise ValueError(
                f"{name!r} is at its bound after `start`, and a marginal likelihood needs rows "
                "that are seen in full. Compare such models by `backtest`, which scores the bound."
            )
    later = seen.isna()
    for row, column in np.argwhere(later.to_numpy())[:1]:
        raise ValueError(
            f"{later.columns[column]!r} is missing at {later.index[row]}. A marginal likelihood "
            "needs complete rows from `start` on: start later, or end the data earlier."
        )
    found = run_refits(build, model, refits, how)
    time = calendar.as_coordinate(table.index)[rows.start :]
    growing.warn_of_disagreement(found["rhat"])
    few = found["effective_draws"] < FEWEST_EFFECTIVE
    if few.any():
        warnings.warn(
            f"Few draws carry the predictive density in {few.sum()} of {len(few)} periods, first "
            f"at {calendar.written(time[few][0])}, so the sum is likely too low and its error too "
            "small. Keep more draws, start later, or use shocks='outliers' or 'student'.",
            stacklevel=2,
        )
    totals = {
        "log_marginal_likelihood": found["log_predictive"].sum(),
        "mc_error": np.linalg.norm(found["log_predictive_error"]),
    }
    by_time = {name: ("time", values) for name, values in found.items()}
    attrs = {CONVERGED: int(growing.agree(found["rhat"]))}
    return xr.Dataset(totals | by_time, {"time": np.asarray(time)}, attrs)


def _predict(result: Result, rng: np.random.Generator, around: pd.DataFrame) -> Summary:
    draws = Draws(result)
    (actual,), x = growing.later_data(draws, around)

    def densities(chunk: Chunk) -> Array:
        origin = origin_of(chunk, len(draws.time), 1, x)
        return log_density_of_next(origin, actual, origin.draw_future(_STATES, Noise(rng)))

    jacobian = np.log(draws.data_columns()[2]).sum()
    estimate = np.array(log_mean(draws.map(densities) - jacobian))
    names = "log_predictive", "log_predictive_error", "effective_draws"
    return dict(zip(names, estimate, strict=True)) | {"rhat": growing.largest_rhat(draws, rng)}
