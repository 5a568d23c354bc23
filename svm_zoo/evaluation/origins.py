"""What backtests and marginal likelihoods share: growing samples, and the data after each."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from custom_steps.kernels import Array
from svm_zoo.analysis.convergence import rhat_and_ess
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.simulation import as_sampled
from svm_zoo.data import calendar, checks
from svm_zoo.data.dates import refuse_gaps, with_time_index
from svm_zoo.data.preparing.panel import as_frame, labelled_plainly, numeric_column
from svm_zoo.data.preparing.transformations import EARLIER_ROWS, origins
from svm_zoo.model.laws import Noise

_BRANCH = 8
_RHAT = 1.1


def first_unseen_rows(data: pd.DataFrame, start: Any) -> tuple[pd.DataFrame, range]:
    """The table in time order, and its rows from ``start`` on."""
    table = with_time_index(as_frame(data))
    checks.whole_number("The number of rows", len(table), 2)
    refuse_gaps(table.index)
    first = calendar.row_of("start", start, table.index, "first", 1)
    return table, range(first, len(table))


def parent(position: int) -> int | None:
    """The refit to start from: the one before, but with branches that can run side by side."""
    return None if position == 0 else position - (1 if position % _BRANCH else _BRANCH)


def later_data(draws: Draws, around: pd.DataFrame) -> tuple[Array, dict[str, Array]]:
    """The modelled columns and x after a fit, on its scale. ``around`` starts with its last row."""
    around = labelled_plainly(around)
    names, center, scale = draws.data_columns()
    if not set(names) <= set(around.columns):  # labels of several types are kept as text
        around = around.rename(columns=str)
    regressors = [name for x in draws.regressors().values() for name in x.names]
    last = np.r_[draws.y[-1], draws["h"][0, 0, -1]][: len(names)] * scale + center
    same = draws.time[-1] == calendar.as_coordinate(around.index)[0]
    same &= set(around.columns) >= {*names, *regressors}
    if same:  # an aggregate's months have no outcomes
        quarterly = [names[i] for i in draws.aggregated]
        around = around.astype(dict.fromkeys(quarterly, float))
        around.loc[:, quarterly] = np.nan
    if not (same and _is_last_row(draws, around[names].iloc[0].to_numpy(float), last)):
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
    scaled = {
        k: (_numbers(around.iloc[1:], list(x.names)) - x.center) / x.scale
        for k, x in draws.regressors().items()
    }
    return (actual - center) / scale, scaled


def _is_last_row(draws: Draws, row: Array, last: Array) -> bool:
    """A value at its bound is missing in the fit."""
    is_censored = np.isnan(last) & (row <= np.r_[draws.lower_bounds, -np.inf][: len(row)])
    return np.allclose(np.where(is_censored, np.nan, row), last, equal_nan=True)


def levels_of(table: pd.DataFrame, variables: list[Any]) -> pd.DataFrame:
    """What the table remembers, and a column as it is where it remembers nothing."""
    values = pd.DataFrame(_numbers(labelled_plainly(table), variables), table.index, variables)
    known = origins(table, values)
    return values.where(
        np.broadcast_to(known.codes == 0, values.shape), known.levels[EARLIER_ROWS:]
    )


def largest_rhat(draws: Draws, rng: np.random.Generator) -> Array:
    """Over what a forecast starts from: the last log variances, and the next expected values."""

    def starts(chunk: Chunk) -> Array:
        origin = as_sampled(chunk, len(draws.time), 1)
        expected = origin.run(origin.draw_future(1, Noise(rng)).without_shocks()).values[:, 0, 0]
        return np.hstack([expected, chunk.log_variance()[:, -1]])

    values = draws.map(starts)
    labelled = draws.label(values, "start", element=np.arange(values.shape[2]))
    return rhat_and_ess(labelled)["rhat"].to_numpy().max()


def agree(rhat: Array) -> bool:
    return bool((rhat <= _RHAT).all())


def warn_of_disagreement(rhat: Array) -> None:
    apart = int((rhat > _RHAT).sum())
    if apart:
        warnings.warn(
            f"The chains disagree in {apart} of {len(rhat)} refits (R-hat up to {rhat.max():.2f}; "
            "see `rhat`). Raise `tune` and `thin`.",
            stacklevel=3,
        )


def _numbers(table: pd.DataFrame, columns: list[Any]) -> Array:
    values = [numeric_column(table[name]) for name in columns]
    return np.array(values, float).reshape(len(columns), len(table)).T
