"""Growth at risk: a low quantile of the growth to come, as seen from each date."""

import numbers
import warnings
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis import units
from svm_zoo.analysis.bounds import CAPPED, bounded
from svm_zoo.analysis.draws import Chunk, Draws, labelled
from svm_zoo.analysis.forecasts import generator
from svm_zoo.analysis.levels import Levels
from svm_zoo.analysis.responses import MAX_HORIZON
from svm_zoo.analysis.simulation import as_sampled
from svm_zoo.analysis.verdicts import answered
from svm_zoo.data import calendar, checks
from svm_zoo.data.preparing import transformations
from svm_zoo.model.laws import Noise
from svm_zoo.model.results import Result

MAX_SIMULATIONS = 1_000_000
_AT_ONCE = 50_000  # values in the futures of one draw
_LOG = 4  # the code of a series in logs


def growth_at_risk(
    result: Result,
    variable: Hashable,
    horizon: int,
    quantile: float | Sequence[float] = 0.05,
    *,
    dates: Sequence[Any] | None = None,
    simulations: int = 4000,
    seed: int | None = None,
) -> xr.DataArray:
    """A quantile of a variable's average growth over the next ``horizon`` periods: (time).

    Each date's is of the forecast made from it, in the data's units for one period. It is **in
    sample**: the parameters and that date's volatilities come from the whole sample's posterior,
    which has seen what came next. Only the last date's is a true forecast.

    Growth is the series as it is modelled. Where `transform` left it in logs, or differenced it
    twice, it is the first difference. Exogenous regressors are taken as known, so the dates then
    end a horizon before the sample does. The futures have `forecast`'s bounds. Of
    ``attrs["paths"]``, ``"capped_paths"`` reach the ceiling on volatility, and ``"fenced_paths"``
    start from an extreme lag.

    Parameters
    ----------
    quantile
        A probability, or a list of them for a dim ``quantile``.
    dates
        By default all.
    simulations, seed
        The futures from each date, with at least one for each draw; and their seed.
    """
    draws = Draws(result)
    noise = Noise(generator(seed))
    draws.require_whole()
    names = list(draws.variables)
    column = names.index(checks.known("variable", variable, names))
    horizon = checks.whole_number("horizon", horizon, 1, MAX_HORIZON)
    repeats = -(-checks.whole_number("simulations", simulations, 1, MAX_SIMULATIONS) // draws.count)
    levels = _checked_quantiles(quantile)
    rows = _rows(draws, dates, horizon)
    series = draws.series("y")
    growth = _Growth(draws, column)
    batches = np.array_split(rows, min(len(rows), -(-len(rows) * horizon * draws.n // _AT_ONCE)))

    capped = []
    fenced = []

    def futures(chunk: Chunk, at: Array) -> Array:
        origin = bounded(as_sampled(chunk, at + 1, horizon), chunk)
        with np.errstate(over="ignore", invalid="ignore"):  # counted below
            walk = origin.run(origin.draw_future(len(at), noise))
            capped.append(int(walk.is_capped.sum()))
            fenced.append(int(origin.is_fenced.any(axis=2).sum()))
            y = walk.y[..., column] * series.scale[column] + series.center[column]
            return growth.average(chunk, at, np.maximum(y, draws.lower_bounds[column]))

    def simulate(chunk: Chunk) -> Array:
        each = [np.hstack([futures(chunk, at) for at in batches]) for _ in range(repeats)]
        return np.stack(each, axis=1)

    paths = draws.map(simulate).reshape(-1, len(rows))
    lost = ~np.isfinite(paths)
    if lost.any():
        warnings.warn(
            f"{lost.sum()} of {lost.size} futures overflow, and are left out. Shorten the horizon, "
            "or pass stable_draws(result).",
            stacklevel=2,
        )
    values = np.nanquantile(np.where(lost, np.nan, paths), levels, axis=0)
    found = labelled(values.T, "growth_at_risk", time=draws.time[rows], quantile=levels)
    found = found.isel(quantile=0) if isinstance(quantile, numbers.Real) else found
    found = found.assign_coords(variable=names[column], horizon=horizon).assign_attrs(
        method="In sample: every date uses the whole sample's posterior, which has seen what came "
        "next. Only the last date's is a true forecast.",
    )
    found.attrs |= {
        f"{CAPPED}_paths": sum(capped),
        "fenced_paths": sum(fenced),
        "paths": paths.size,
    }
    unit = units.of_changes(draws, "y", growth.differences - 1)[names[column]]
    unit = unit._replace(form="change, {}") if growth.differences == 0 else unit
    found = answered(found, draws, {names[column]: unit})
    if not draws.is_prior:
        outcomes = draws.mean(lambda chunk: growth.outcomes(chunk, horizon))
        found.encoding[units.HISTORY] = (pd.DataFrame({names[column]: outcomes}, draws.time),)
    return found


class _Growth:
    """Of one series, which was differenced so often. One that is not known counts as once."""

    def __init__(self, draws: Draws, column: int) -> None:
        self._column = column
        self._series = draws.series("y")
        self.differences = 1
        if "transformation" in draws.constants:
            code = draws.constant("transformation", "variable")[column]
            # `transform` calls any column that it leaves alone a level, even a rate of growth.
            self.differences = 0 if code == _LOG else max(1, code and transformations.order(code))
        if self.differences == 2:
            with warnings.catch_warnings(action="ignore"):  # of other columns
                self._undone = Levels(draws)

    def average(self, chunk: Chunk, rows: Array, values: Array) -> Array:
        """(draws, rows), from the series' values (horizon, draws, rows) after those rows."""
        ways: dict[int, Callable[[], Array]] = {
            0: lambda: (values[-1] - self._in_sample(chunk)[:, rows]) / len(values),
            1: lambda: values.mean(axis=0),
            2: lambda: self._last_growth(chunk)[:, rows] + values.cumsum(axis=0).mean(axis=0),
        }
        return ways[self.differences]()

    def outcomes(self, chunk: Chunk, horizon: int) -> Array:
        """(draws, periods): what came to pass, and NaN where the sample ends too soon."""
        y = np.pad(self._in_sample(chunk), [(0, 0), (0, horizon)], constant_values=np.nan)
        rows = np.arange(len(chunk.draws.time))
        return self.average(chunk, rows, np.stack([y[:, rows + 1 + k] for k in range(horizon)]))

    def _in_sample(self, chunk: Chunk) -> Array:
        i = self._column
        y = chunk.y[..., i] * self._series.scale[i] + self._series.center[i]
        return np.asarray(np.maximum(y, chunk.draws.lower_bounds[i]))

    def _last_growth(self, chunk: Chunk) -> Array:
        undone = self._undone
        i = self._column
        before = np.broadcast_to(undone.known[undone.first - 1], (chunk.size, 1, chunk.draws.n))
        levels = np.concatenate([before, undone.along(chunk, len(chunk.draws.time))], axis=1)
        if undone.codes[i] == transformations.GROWTH:
            return np.asarray(undone.factors[i] * (levels[:, 1:, i] / levels[:, :-1, i] - 1))
        return np.diff(undone.as_modelled(levels)[..., i], axis=1)


def _checked_quantiles(quantile: Any) -> Array:
    levels: list[Any] = checks.names(quantile)
    if not levels or not all(isinstance(x, numbers.Real) and 0 < float(x) < 1 for x in levels):
        raise ValueError(f"quantile is a probability, such as 0.05, and not {quantile!r}.")
    return np.array(levels, float)


def _rows(draws: Draws, dates: Sequence[Any] | None, horizon: int) -> Array:
    # The future of a regressor is known only within the sample.
    time = draws.time[: -horizon if draws.regressors() else None]
    if len(time) < 2:
        raise ValueError("The regressors' values end too soon for this horizon. Shorten it.")
    if dates is None:
        return np.arange(len(time))
    rows = calendar.locate_each("Each date", checks.names(dates), time, 0, draws.year_end)
    if not rows:
        raise ValueError("dates is empty. Name a date, or leave it out.")
    return np.unique(rows)
