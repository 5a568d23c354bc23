"""A report's figures, each with its caption and its numbers."""

import base64
import io
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from svm_zoo.analysis import decompositions, forecasts, responses, shocks, states, volatility
from svm_zoo.analysis.draws import Draws
from svm_zoo.analysis.levels import Levels
from svm_zoo.analysis.nowcasts import nowcast
from svm_zoo.analysis.simulation import UnknownFutureError
from svm_zoo.data.checks import listed
from svm_zoo.plots import checks as check_plots
from svm_zoo.plots import decompositions as decomposition_plots
from svm_zoo.plots import states as state_plots
from svm_zoo.plots.forecasts import plot_forecast
from svm_zoo.plots.responses import plot_impulse_responses
from svm_zoo.report import tables
from svm_zoo.storage.results import Result

_DPI = 110
_FORECAST_HORIZON = 12


class Exhibit(NamedTuple):
    title: str
    caption: str
    image: str
    csv: str

    @property
    def slug(self) -> str:
        return self.title.lower().replace(" ", "-")


def of_states(
    result: Result, draws: Draws, recessions: pd.Series | None, truth: xr.Dataset | None
) -> Iterator[Exhibit]:
    if draws.has["h"]:
        found, known = states.uncertainty(result), None if truth is None else np.e ** (truth.h / 2)
        figure = state_plots.plot_uncertainty(found, truth=known, recessions=recessions)
        caption = "The index as it was given." if draws.has["observed"] else "exp(h / 2)."
        yield encoded("Uncertainty", caption, figure, found)
        found = shocks.uncertainty_shocks(result)
        figure = state_plots.plot_uncertainty_shocks(found, recessions=recessions)
        yield encoded("Uncertainty shocks", "The blocks are ordered as listed.", figure, found)
    if (draws.fixed_block < 0).any():
        found = states.classification(result).isel(variable=draws.fixed_block < 0)
        figure = state_plots.plot_classification(
            found,
            truth=None if truth is None else truth["s"],
            kind="heat map" if truth is None else "panels",
            recessions=recessions,
        )
        yield encoded("Classification", "The probability of each block.", figure, found)


def of_effects(
    result: Result,
    draws: Draws,
    horizon: int,
    cumulative: responses.Cumulative,
    levels: bool,
    recessions: pd.Series | None,
    truth: xr.Dataset | None,
) -> Iterator[Exhibit]:
    if not draws.has_effects:
        return
    cumulated = responses.cumulated_columns(cumulative, draws.variables)
    summed = ", ".join(map(str, draws.variables[cumulated])) or "none"
    found, known = responses.impulse_responses(result, horizon, cumulative, levels=levels), None
    if truth is not None:
        known = truth["responses"].sel(variable=draws.variables)
        known = known.where(~cumulated, known.cumsum("horizon"))
    units = (
        "of the levels, or their logs" if levels else f"in the data's units. Cumulated: {summed}"
    )
    caption = f"To one-s.d. uncertainty shocks, {units}. {found.attrs.get('method', '')}".strip()
    yield encoded("Responses", caption, plot_impulse_responses(found, truth=known), found)
    found = responses.impulse_responses(result, horizon, of="h")
    caption = "Of h, to the same shocks."
    yield encoded("Responses of uncertainty", caption, plot_impulse_responses(found), found)
    found = decompositions.variance_decomposition(result, horizon, cumulative)
    figure = decomposition_plots.plot_variance_decomposition(found)
    yield encoded("Variance decomposition", "The VAR's own shocks have the rest.", figure, found)
    found = decompositions.historical_decomposition(result)
    figure = decomposition_plots.plot_historical_decomposition(found, recessions=recessions)
    yield encoded("Historical decomposition", "Posterior means.", figure, found)


def of_volatilities(
    result: Result, draws: Draws, recessions: pd.Series | None
) -> Iterator[Exhibit]:
    found = volatility.volatility(result)
    figure = state_plots.plot_volatility(found, recessions=recessions)
    yield encoded("Volatility", "The s.d. of each reduced-form residual.", figure, found)
    if draws.has["h"] and draws.has["rho"]:
        found = volatility.common_volatility_share(result)
        figure = decomposition_plots.plot_common_volatility_share(found)
        yield encoded("Common volatility", "The rest is idiosyncratic.", figure, found)


def of_forecast(
    result: Result, draws: Draws, seed: int | None, undone: Levels | None
) -> Iterator[Exhibit]:
    if unknown := [name for x in draws.regressors().values() for name in x.names]:
        warnings.warn(
            f"There is no forecast here, since it needs the future of {listed(unknown)}. Give "
            "that to `forecast`, as `exogenous`.",
            stacklevel=2,
        )
        return
    y, levels = draws.series("y"), undone is not None
    values = draws.observed("y") * y.scale + y.center
    if undone:
        values = np.where(undone.codes > 0, undone.known[undone.first + draws.periods], values)
    try:
        found = forecasts.forecast(result, _FORECAST_HORIZON, seed, levels=levels)
    except UnknownFutureError as error:
        warnings.warn(f"There is no forecast here. {error}", stacklevel=2)
        return
    caption = "In levels." if levels else "In the data's units."
    # The ragged end: the last periods in each of which some value is missing.
    if ragged := int(np.isnan(draws.observed("y")[::-1]).any(axis=1).cumprod().sum()):
        now = nowcast(result, levels=levels).isel(time=slice(-ragged, None))
        found = xr.concat([now.drop_vars("missing"), found.drop_vars("explosive")], "time")
        caption += f" It starts with nowcasts, for the last {ragged} periods of the data."
    data = pd.DataFrame(values, draws.time, y.names).iloc[: len(values) - ragged]
    yield encoded("Forecast", caption, plot_forecast(found.rename("forecast"), data), found)


def of_checks(result: Result, draws: Draws) -> Iterator[Exhibit]:
    if draws.n > 1:
        found = shocks.check_identification(result)
        figure = check_plots.plot_identification(found)
        yield encoded("Identification", found.attrs["verdict"], figure, found)
    found = shocks.check_normality(result)
    caption = "Of the standardised shocks. Long bars suggest shocks='student'."
    yield encoded("Normality", caption, check_plots.plot_normality(found), found)


def encoded(
    title: str, caption: str, figure: Figure, numbers: xr.DataArray | xr.Dataset | pd.DataFrame
) -> Exhibit:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_DPI)
    plt.close(figure)
    table = numbers if isinstance(numbers, pd.DataFrame) else tables.tidy(numbers)
    texts = (base64.b64encode(x).decode() for x in (image.getvalue(), tables.as_csv(table)))
    return Exhibit(title, caption, *texts)
