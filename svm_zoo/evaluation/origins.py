"""What backtests and marginal likelihoods share: growing samples, and the data after each."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from custom_steps.kernels import Array
from svm_zoo.analysis.convergence import rhat_and_ess
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.simulation import origins
from svm_zoo.data import calendar, checks
from svm_zoo.data.dates import refuse_gaps, with_time_index
from svm_zoo.data.panel import as_frame, numeric_column

_BRANCH = 8
_RHAT = 1.1


def first_unseen_rows(data: pd.DataFrame, start: Any) -> tuple[pd.DataFrame, range]:
    """The table in time order, and its rows from ``start`` on."""
    table = with_time_index(as_frame(data))
    checks.whole_number("The number of rows", len(table), 2)
    refuse_gaps(table.index)
    first = calendar.locate("start", start, calendar.as_coordinate(table.index), 1)
    return table, range(first, len(table))


def parent(position: int) -> int | None:
    """The refit to start from: the one before, but with branches that can run side by side."""
    return None if position == 0 else position - (1 if position % _BRANCH else _BRANCH)


def later_data(draws: Draws, around: pd.DataFrame) -> tuple[Array, Array]:
    """The modelled columns and x after a fit, on its scale. ``around`` starts with its last row."""
    names, center, scale = draws.data_columns()
    regressors = list(draws.constants["exogenous"].to_numpy()) if draws.x.size else []
    last = np.r_[draws.y[-1], draws["h"][0, 0, -1]][: len(names)] * scale + center
    same = draws.time[-1] == calendar.as_coordinate(around.index)[0]
    same &= set(around.columns) >= {*names, *regressors}
    if not (same and np.allclose(around[names].iloc[0].astype(float), last, equal_nan=True)):
        raise ValueError(
            "The function must model the table that it is given, to its last row and with its "
            "values as they are. Transform the data before you pass them."
        )
    actual, x = (_numbers(around.iloc[1:], columns) for columns in (names, regressors))
    for row, column in np.argwhere(np.isnan(x))[:1]:
        raise ValueError(
            f"The regressor {regressors[column]!r} has no value at {around.index[1 + row]}. Fill "
            "it in, or end the data earlier."
        )
    x = (x - draws.constant("x_center", np.zeros(0))) / draws.constant("x_scale", np.ones(0))
    return (actual - center) / scale, x


def largest_rhat(draws: Draws, rng: np.random.Generator) -> Array:
    """Over what a forecast starts from: the last log variances, and the next expected values."""

    def starts(chunk: Chunk) -> Array:
        each = origins(chunk, len(draws.time), draws.x[-1:])
        expected = [x.run(x.draw_future(1, rng).without_shocks())[0, 0] for x in each]
        return np.hstack([expected, chunk.log_variance()[:, -1]])

    values = draws.map(starts)
    labelled = draws.label(values, "start", element=np.arange(values.shape[2]))
    return rhat_and_ess(labelled)["rhat"].to_numpy().max()


def warn_of_disagreement(rhat: Array) -> None:
    if apart := int((rhat > _RHAT).sum()):
        warnings.warn(
            f"The chains disagree in {apart} of {len(rhat)} refits (R-hat up to {rhat.max():.2f}; "
            "see `rhat`). Raise `tune` and `thin`.",
            stacklevel=3,
        )


def _numbers(table: pd.DataFrame, columns: list[Any]) -> Array:
    values = [numeric_column(table[name]) for name in columns]
    return np.array(values, float).reshape(len(columns), len(table)).T
