"""A report's figures, each with its caption, its numbers and what it shows."""

import base64
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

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
from svm_zoo.plots import captions
from svm_zoo.plots import checks as check_plots
from svm_zoo.plots import decompositions as decomposition_plots
from svm_zoo.plots import states as state_plots
from svm_zoo.plots.forecasts import plot_forecast
from svm_zoo.plots.marks import Recessions
from svm_zoo.plots.responses import plot_impulse_responses
from svm_zoo.plots.style import as_png
from svm_zoo.report import findings, formats, tables
from svm_zoo.storage.results import Result

_DPI = 160
_FORECAST_HORIZON = 12
_FAT_TAILS = 0.9  # the share of draws that reject normality


class Exhibit(NamedTuple):
    """``findings`` open the report, and ``doubts`` stand beside its verdict."""

    title: str
    caption: str
    image: str
    csv: str
    findings: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    @property
    def slug(self) -> str:
        return self.title.lower().replace(" ", "-")

    def saying(self, sentences: Iterable[str]) -> "Exhibit":
        return self._replace(findings=tuple(sentences))


@dataclass(frozen=True)
class Gallery:
    """The fields after ``draws`` are ``write_report``'s arguments."""

    result: Result
    draws: Draws
    recessions: Recessions
    truth: xr.Dataset | None
    names: captions.Names
    units: captions.Unit
    variables: captions.Variables

    @property
    def quoted(self) -> Hashable:
        shown = captions.chosen(self.draws.variables, self.variables, 0)
        return shown[0] if len(shown) < self.draws.n else findings.lead(shown)

    def of_states(self) -> Iterator[Exhibit]:
        draws, dated = self.draws, {"recessions": self.recessions}
        if draws.has["h"]:
            found = states.uncertainty(self.result)
            known = None if self.truth is None else np.e ** (self.truth.h / 2)
            caption = "The common part of each block's standard deviations. Compare dates."
            caption = "The index as it was given." if draws.has["observed"] else caption
            yield self._show(
                "Uncertainty", caption, state_plots.plot_uncertainty, found, truth=known, **dated
            ).saying(
                findings.of_peaks(found, "{} uncertainty", self._words(found))
                if draws.has_latent_h
                else ()
            )
            found, plot = (
                shocks.uncertainty_shocks(self.result),
                state_plots.plot_uncertainty_shocks,
            )
            caption = "The blocks are ordered as listed."
            yield self._show("Uncertainty shocks", caption, plot, found, **dated)
        if (draws.fixed_block < 0).any():
            found = states.classification(self.result).isel(variable=draws.fixed_block < 0)
            yield self._show(
                "Classification",
                "The probability of each block.",
                state_plots.plot_classification,
                found,
                truth=None if self.truth is None else self.truth["s"],
                kind="heat map" if self.truth is None else "panels",
                **dated,
            ).saying(findings.of_classification(states.time_shares(draws), self._words(found)))

    def of_effects(
        self, horizon: int, cumulative: responses.Cumulative, levels: bool
    ) -> Iterator[Exhibit]:
        result, draws, chosen = self.result, self.draws, {"variables": self.variables}
        if not draws.has_effects:
            return
        cumulated = responses.cumulated_columns(cumulative, draws.variables)
        summed = "all" if cumulated.all() else ", ".join(map(str, draws.variables[cumulated]))
        found, known = responses.impulse_responses(result, horizon, cumulative, levels=levels), None
        if self.truth is not None:
            known = self.truth["responses"].sel(variable=draws.variables)
            known = known.where(~cumulated, known.cumsum("horizon"))
        units = f"in the data's units. Cumulated: {summed or 'none'}"
        units = "of the levels, or their logs" if levels else units
        caption = f"To one-s.d. uncertainty shocks, {units}. {found.attrs.get('method', '')}"
        doubts = [
            "The size of the effects depends on their prior. Try others, with prior_sensitivity."
        ]
        if draws.K > 1:
            order = listed(list(draws.blocks))
            doubts.append(
                f"The shocks are told apart by the order of the blocks: {order}. "
                "Try another, with order= in impulse_responses."
            )
        words = self._words(found, self.units)
        yield (
            self._show(
                "Responses",
                caption,
                plot_impulse_responses,
                found,
                truth=known,
                units=self.units,
                **chosen,
            )
            .saying(findings.of_responses(found, self.quoted, words))
            ._replace(doubts=tuple(doubts))
        )

        found = responses.impulse_responses(result, horizon, of="h")
        yield self._show(
            "Responses of uncertainty", "Of h, to the same shocks.", plot_impulse_responses, found
        )
        found = decompositions.variance_decomposition(result, horizon, cumulative)
        plot, caption = (
            decomposition_plots.plot_variance_decomposition,
            "The VAR's own shocks have the rest.",
        )
        yield self._show("Variance decomposition", caption, plot, found, **chosen).saying(
            findings.of_shares(found, self.quoted, words)
        )
        yield self._show(
            "Historical decomposition",
            "Posterior means.",
            decomposition_plots.plot_historical_decomposition,
            decompositions.historical_decomposition(result),
            recessions=self.recessions,
            units=self.units,
            **chosen,
        )

    def of_volatilities(self) -> Iterator[Exhibit]:
        found, caption = (
            volatility.volatility(self.result),
            "The s.d. of each reduced-form residual.",
        )
        options = {"recessions": self.recessions, "units": self.units, "variables": self.variables}
        shown = self._show("Volatility", caption, state_plots.plot_volatility, found, **options)
        peak = findings.of_peaks(
            found.sel(variable=[self.quoted]), "The volatility of {}", self._words(found)
        )
        yield shown if self.draws.has_latent_h else shown.saying(peak)
        if self.draws.has["h"] and self.draws.has["rho"]:
            found = volatility.common_volatility_share(self.result)
            plot = decomposition_plots.plot_common_volatility_share
            yield self._show("Common volatility", "The rest is idiosyncratic.", plot, found)

    def of_forecast(self, seed: int | None, undone: Levels | None) -> Iterator[Exhibit]:
        draws = self.draws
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
            found = forecasts.forecast(self.result, _FORECAST_HORIZON, seed, levels=levels)
        except UnknownFutureError as error:
            warnings.warn(f"There is no forecast here. {error}", stacklevel=2)
            return
        caption, encoding = "In levels." if levels else "In the data's units.", found.encoding
        # The ragged end: the last periods in each of which some value is missing.
        ragged = int(np.isnan(draws.observed("y")[::-1]).any(axis=1).cumprod().sum())
        if ragged := ragged * (not draws.is_prior):
            now = nowcast(self.result, levels=levels).isel(time=slice(-ragged, None))
            found = xr.concat([now.drop_vars("missing"), found.drop_vars("explosive")], "time")
            found.name, found.encoding = "forecast", encoding
            caption += f" It starts with nowcasts, for the last {ragged} periods of the data."
        # A prior's forecast goes on from the economy that it simulated, and not from the data.
        data = pd.DataFrame(values, draws.time, y.names).iloc[: len(values) - ragged]
        units = None if levels else self.units
        options = {
            "data": None if draws.is_prior else data,
            "units": units,
            "variables": self.variables,
        }
        shown = self._show("Forecast", caption, plot_forecast, found, **options)
        said = findings.of_forecast(found, self.quoted, self._words(found, units))
        yield shown if draws.has_effects else shown.saying(said)

    def of_checks(self) -> Iterator[Exhibit]:
        if self.draws.is_prior:
            return
        if self.draws.n > 1:
            found, plot = shocks.check_identification(self.result), check_plots.plot_identification
            shown = self._show("Identification", found.attrs["verdict"], plot, found)
            doubt = "The data do not tell all of the VAR's own shocks apart: see Identification."
            yield shown if found["identified"].all() else shown._replace(doubts=(doubt,))
        found = shocks.check_normality(self.result)
        caption = "Of the standardised shocks. Long bars suggest shocks='student'."
        shown = self._show("Normality", caption, check_plots.plot_normality, found)
        count = int((found["rejected"] > _FAT_TAILS).sum())
        doubt = f"The test of normality clearly fails for {count} of {found.sizes['shock']} shocks."
        yield shown._replace(doubts=(doubt,)) if count else shown

    def _show(
        self, title: str, caption: str, plot: Callable[..., Figure], found: Any, **options: Any
    ) -> Exhibit:
        return encoded(
            title, caption.strip(), plot(found, names=self.names, **options), tables.tidy(found)
        )

    def _words(self, found: xr.DataArray, units: captions.Unit = None) -> captions.Captions:
        return captions.Captions([found], self.names, units)


def encoded(title: str, caption: str, figure: Figure, numbers: pd.DataFrame) -> Exhibit:
    image = as_png(figure, _DPI)
    plt.close(figure)
    png, csv = (base64.b64encode(x).decode() for x in (image, formats.as_csv(numbers)))
    return Exhibit(title, caption, png, csv)
