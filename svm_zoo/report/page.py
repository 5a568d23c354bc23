"""One self-contained HTML page for a result."""

import base64
import io
import os
import warnings
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import jinja2
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from svm_zoo.analysis import decompositions, forecasts, responses, shocks, states, volatility
from svm_zoo.analysis.diagnosis import diagnose
from svm_zoo.analysis.draws import Draws
from svm_zoo.analysis.levels import Levels, checked_levels
from svm_zoo.analysis.nowcasts import nowcast
from svm_zoo.data import checks
from svm_zoo.plots import checks as check_plots
from svm_zoo.plots import decompositions as decomposition_plots
from svm_zoo.plots import states as state_plots
from svm_zoo.plots.diagnosis import plot_diagnosis
from svm_zoo.plots.forecasts import plot_forecast
from svm_zoo.plots.responses import plot_impulse_responses
from svm_zoo.report import description, tables
from svm_zoo.sampling.results import Result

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


def write_report(
    result: Result,
    path: str | os.PathLike[str],
    *,
    horizon: int = 36,
    cumulative: responses.Cumulative = False,
    recessions: pd.Series | None = None,
    truth: xr.Dataset | None = None,
    title: str = "Uncertainty and its effects",
    seed: int | None = 0,
    levels: bool = False,
    csv_folder: str | os.PathLike[str] | None = None,
) -> Path:
    """Write one HTML page: the verdict on convergence, the data, the model, and the results.

    The page needs no other file and no network. Under each figure is a link to its numbers as CSV.
    ``truth`` is a simulated economy's, to draw in. ``seed`` is the forecast's. ``levels`` shows
    responses, nowcasts and forecasts in levels. The CSV files are also written to ``csv_folder``.
    """
    draws, path = Draws(result), Path(path).expanduser()
    checks.whole_number("horizon", horizon, 0, responses.MAX_HORIZON)
    responses.cumulated_columns(cumulative, draws.variables)
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Name the file, as in {path / 'report.html'}.")
    path.parent.mkdir(parents=True, exist_ok=True)

    diagnosis = diagnose(result)
    summary = diagnosis.summary.rename_axis("quantity").reset_index()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        undone = checked_levels(levels, draws)
        exhibits = [
            *_states(result, draws, recessions, truth),
            *_effects(result, draws, horizon, cumulative, levels, recessions, truth),
            *_volatilities(result, draws, recessions),
            *_forecast(result, draws, seed, undone),
            *_checks(result, draws),
        ]
    convergence = _exhibit("Convergence", "", plot_diagnosis(diagnosis), summary)
    if csv_folder is not None:
        (folder := Path(csv_folder).expanduser()).mkdir(parents=True, exist_ok=True)
        for exhibit in convergence, *exhibits:
            (folder / f"{exhibit.slug}.csv").write_bytes(base64.b64decode(exhibit.csv))
    loader = jinja2.PackageLoader("svm_zoo.report", ".")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    page = environment.get_template("page.html").render(
        title=title,
        diagnosis=diagnosis,
        summary=summary,
        convergence=convergence,
        run=draws.posterior.sizes,
        cautions=dict.fromkeys(str(x.message) for x in caught if x.category is UserWarning),
        sample=description.sample(draws),
        data=description.data_table(draws),
        equations=description.equations(draws),
        choices=description.settings(draws, priors=False),
        priors=description.prior_table(draws),
        exhibits=exhibits,
        version=version("svm-zoo"),
    )
    path.write_text(page, encoding="utf-8")
    return path


def _states(
    result: Result, draws: Draws, recessions: pd.Series | None, truth: xr.Dataset | None
) -> Iterator[Exhibit]:
    if draws.has["h"]:
        found, known = states.uncertainty(result), None if truth is None else np.e ** (truth.h / 2)
        figure = state_plots.plot_uncertainty(found, truth=known, recessions=recessions)
        caption = "The index as it was given." if draws.has["observed"] else "exp(h / 2)."
        yield _exhibit("Uncertainty", caption, figure, found)
        found = shocks.uncertainty_shocks(result)
        figure = state_plots.plot_uncertainty_shocks(found, recessions=recessions)
        yield _exhibit("Uncertainty shocks", "The blocks are ordered as listed.", figure, found)
    if (draws.fixed_block < 0).any():
        found = states.classification(result).isel(variable=draws.fixed_block < 0)
        figure = state_plots.plot_classification(
            found,
            truth=None if truth is None else truth["s"],
            kind="heat map" if truth is None else "panels",
            recessions=recessions,
        )
        yield _exhibit("Classification", "The probability of each block.", figure, found)


def _effects(
    result: Result,
    draws: Draws,
    horizon: int,
    cumulative: responses.Cumulative,
    levels: bool,
    recessions: pd.Series | None,
    truth: xr.Dataset | None,
) -> Iterator[Exhibit]:
    if not draws.has["A"]:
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
    caption = f"To one-s.d. uncertainty shocks, {units}."
    yield _exhibit("Responses", caption, plot_impulse_responses(found, truth=known), found)
    found = responses.impulse_responses(result, horizon, of="h")
    caption = "Of h, to the same shocks."
    yield _exhibit("Responses of uncertainty", caption, plot_impulse_responses(found), found)
    found = decompositions.variance_decomposition(result, horizon, cumulative)
    figure = decomposition_plots.plot_variance_decomposition(found)
    yield _exhibit("Variance decomposition", "The VAR's own shocks have the rest.", figure, found)
    found = decompositions.historical_decomposition(result)
    figure = decomposition_plots.plot_historical_decomposition(found, recessions=recessions)
    yield _exhibit("Historical decomposition", "Posterior means.", figure, found)


def _volatilities(result: Result, draws: Draws, recessions: pd.Series | None) -> Iterator[Exhibit]:
    found = volatility.volatility(result)
    figure = state_plots.plot_volatility(found, recessions=recessions)
    yield _exhibit("Volatility", "The s.d. of each reduced-form residual.", figure, found)
    if draws.has["h"] and draws.has["rho"]:
        found = volatility.common_volatility_share(result)
        figure = decomposition_plots.plot_common_volatility_share(found)
        yield _exhibit("Common volatility", "The rest is idiosyncratic.", figure, found)


def _forecast(
    result: Result, draws: Draws, seed: int | None, undone: Levels | None
) -> Iterator[Exhibit]:
    if draws.has["C"]:  # which would need the regressors' future
        return
    y, levels = draws.series("y"), undone is not None
    values = draws.observed("y") * y.scale + y.center
    if undone:
        values = np.where(undone.codes > 0, undone.known[-len(values) :], values)
    found = forecasts.forecast(result, _FORECAST_HORIZON, seed, levels=levels)
    caption = "In levels." if levels else "In the data's units."
    # The ragged end: the last periods in each of which some value is missing.
    if ragged := int(np.isnan(draws.observed("y")[::-1]).any(axis=1).cumprod().sum()):
        now = nowcast(result, levels=levels).isel(time=slice(-ragged, None))
        found = xr.concat([now.drop_vars("missing"), found.drop_vars("explosive")], "time")
        caption += f" It starts with nowcasts, for the last {ragged} periods of the data."
    data = pd.DataFrame(values, draws.time, y.names).iloc[: len(values) - ragged]
    yield _exhibit("Forecast", caption, plot_forecast(found.rename("forecast"), data), found)


def _checks(result: Result, draws: Draws) -> Iterator[Exhibit]:
    if draws.n > 1:
        found = shocks.check_identification(result)
        figure = check_plots.plot_identification(found)
        yield _exhibit("Identification", found.attrs["verdict"], figure, found)
    found = shocks.check_normality(result)
    caption = "Of the standardised shocks. Long bars suggest shocks='student'."
    yield _exhibit("Normality", caption, check_plots.plot_normality(found), found)


def _exhibit(
    title: str, caption: str, figure: Figure, numbers: xr.DataArray | xr.Dataset | pd.DataFrame
) -> Exhibit:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_DPI)
    plt.close(figure)
    table = numbers if isinstance(numbers, pd.DataFrame) else tables.tidy(numbers)
    encoded = (base64.b64encode(x).decode() for x in (image.getvalue(), tables.as_csv(table)))
    return Exhibit(title, caption, *encoded)
