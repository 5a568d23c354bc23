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
from svm_zoo.analysis.bounds import CAPPED
from svm_zoo.analysis.differences import response_difference
from svm_zoo.analysis.draws import Draws
from svm_zoo.analysis.growth import growth_at_risk
from svm_zoo.analysis.nowcasts import nowcast
from svm_zoo.analysis.outliers import outliers, sizes_in
from svm_zoo.analysis.revisions import earlier_uncertainty
from svm_zoo.analysis.simulation import UnknownFutureError
from svm_zoo.analysis.units import carried, carrying, in_percent
from svm_zoo.analysis.units import shared as shared_units
from svm_zoo.data import glossary
from svm_zoo.data.checks import listed, names
from svm_zoo.model.results import Result
from svm_zoo.plots import captions, style
from svm_zoo.plots import checks as check_plots
from svm_zoo.plots import decompositions as decomposition_plots
from svm_zoo.plots import states as state_plots
from svm_zoo.plots.forecasts import plot_forecast
from svm_zoo.plots.growth import plot_growth_at_risk
from svm_zoo.plots.responses import plot_impulse_responses, plot_robustness
from svm_zoo.plots.style import as_png
from svm_zoo.studies.report import findings, formats, tables
from svm_zoo.studies.report.legends import legend
from svm_zoo.studies.report.options import ReportOptions

_DPI = 160
_FORECAST_HORIZON = 12
_RECENT = 60  # periods
_FAT_TAILS = 0.9  # the share of draws that reject normality


class Exhibit(NamedTuple):
    """``headlines`` open the report, ``findings`` follow, and ``doubts`` stand by its verdict."""

    title: str
    caption: str
    image: str
    csv: str
    findings: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    headlines: tuple[str, ...] = ()

    @property
    def slug(self) -> str:
        return self.title.lower().replace(" ", "-")

    def saying(self, sentences: Iterable[str]) -> "Exhibit":
        return self._replace(findings=tuple(sentences))


@dataclass(frozen=True)
class Gallery:
    result: Result
    draws: Draws
    options: ReportOptions

    @property
    def quoted(self) -> Hashable:
        """The first series chosen; or else one of activity, at home if there is an abroad."""
        draws = self.draws
        if self.options.variables is not None and not captions.is_all(self.options.variables):
            return captions.chosen(draws.variables, self.options.variables)[0]
        # By block, since the first is usually the real economy; the unclassified come last.
        order = np.argsort(np.where(draws.fixed_block < 0, draws.K, draws.fixed_block), stable=True)
        is_at_home = ~draws.abroad[draws.fixed_block[order]]
        return glossary.lead(list(draws.variables[order][is_at_home]))

    @property
    def bands(self) -> list[float]:
        return style.checked_bands(self.options.bands or style.BAND)

    def of_states(self) -> Iterator[Exhibit]:
        draws = self.draws
        truth = self.options.truth
        dated = {"recessions": self.options.recessions}
        if draws.has_h:
            found = states.uncertainty(self.result)
            known = None if truth is None else np.e ** (truth.h / 2)
            title = "Index of uncertainty" if draws.has_observed_h else "Uncertainty"
            plot: Callable[..., Figure] = state_plots.plot_uncertainty
            shown = self._show(title, "", plot, found, truth=known, band=self.bands, **dated)
            shown = shown._replace(title="Uncertainty")  # which also names its CSV file
            peaks = findings.of_peaks(found, "{} uncertainty", self._words(found))
            yield shown.saying(peaks) if draws.has_latent_h else shown
            found = shocks.uncertainty_shocks(self.result, order=self.options.order)
            plot = state_plots.plot_uncertainty_shocks
            caption = f"The shocks are told apart by the order {self._order}."
            caption = (
                "The shocks are told apart by restrictions." if draws.is_identified else caption
            )
            yield self._show("Uncertainty shocks", caption, plot, found, band=self.bands, **dated)
        if (draws.fixed_block < 0).any():
            found = states.classification(self.result).isel(variable=draws.fixed_block < 0)
            yield self._show(
                "Classification",
                "",
                state_plots.plot_classification,
                found,
                truth=None if truth is None else truth["s"],
                kind="heat map" if truth is None else "panels",
                **dated,
            ).saying(findings.of_classification(states.time_shares(draws), self._words(found)))

    def of_revision(self) -> Iterator[Exhibit]:
        before = earlier_uncertainty(self.draws)
        if before is None:
            return
        found = states.uncertainty(self.result)
        recent = {"time": slice(-_RECENT, None)}
        models = {
            "now": found,
            "before the update": carrying(self.draws.in_every_draw(before), carried(found)),
        }
        figure = state_plots.plot_uncertainty(
            {name: x.isel(recent) for name, x in models.items()},
            band=self.bands,
            recessions=self.options.recessions,
            names=self.options.names,
        )
        numbers = tables.tidy(found.assign_coords(before=before), self.bands)
        said = findings.of_revision(found, before, self.draws.is_identified, self._words(found))
        yield self.encoded("Revision", figure, numbers).saying(said)

    def of_outliers(self) -> Iterator[Exhibit]:
        if sizes_in(self.draws) is not None:
            found = outliers(self.result)
            plot = state_plots.plot_outliers
            dated = {"recessions": self.options.recessions}
            shown = self._show("Outliers", "", plot, found, **dated)
            yield shown.saying(findings.of_outliers(found, self._words(found)))

    def of_months(self) -> Iterator[Exhibit]:
        if self.draws.aggregated and not self.draws.is_prior:
            found = nowcast(self.result).isel(variable=list(self.draws.aggregated))
            found = self._scaled(found.drop_vars("missing").isel(time=slice(-_RECENT, None)))
            bands = {"bands": self.bands}
            yield self._show("Hidden months", "", plot_forecast, found, **bands)

    def of_growth(self, seed: int | None) -> Iterator[Exhibit]:
        asked = self.options.growth_at_risk
        if asked is not None:
            found = self._scaled(growth_at_risk(self.result, **asked, seed=seed))
            caption = found.attrs["method"]
            dated = {"recessions": self.options.recessions}
            yield self._show("Growth at risk", caption, plot_growth_at_risk, found, **dated)

    def of_responses(self) -> Iterator[Exhibit]:
        draws = self.draws
        asked = self.options
        if not draws.has_effects:
            return
        found = self._scaled(responses.impulse_responses(self.result, **asked.responses))
        cumulated = responses.cumulated_columns(asked.cumulative, draws.variables)
        known = None
        if asked.truth is not None and not (asked.order or asked.shocks or asked.rise):
            known = asked.truth["responses"].sel(variable=draws.variables)
            known = known.where(~cumulated, known.cumsum("horizon"))
        size = "Each shock is of a typical size: one standard deviation."
        if asked.rise is not None:
            size = f"Each shock raises its own uncertainty by {asked.rise:.0%}."
        caption = f"{size} {self._cumulation} {found.attrs.get('method', '')}"
        # Per cent reads better than log units, unless the user has named the units.
        spoken = found if asked.units else in_percent(found)
        words = self._words(spoken, asked.units)
        options = self._by_variable | {"band": self.bands}
        shown = self._show(
            "Responses", caption, plot_impulse_responses, found, truth=known, **options
        )
        about = words, draws.blocks, asked.rise
        headlines = tuple(findings.of_effect(spoken, self.quoted, *about))
        shown = shown.saying(findings.of_responses(spoken, *about))
        yield shown._replace(doubts=tuple(self._doubts()), headlines=headlines)

        pair = [x for x in found["shock"].to_numpy() if x in list(draws.blocks)][:2]
        if len(pair) == 2:
            gap = response_difference(*(found.sel(shock=[x]) for x in pair))
            caption = f"The first is the {pair[0]} shock, and the second the {pair[1]} one. {size}"
            shown = self._show(
                "Which shock matters more", caption, plot_impulse_responses, gap, **options
            )
            yield shown.saying(findings.of_difference(gap, pair, self.quoted, words))
        if asked.robustness is not None:
            others = self._scaled(asked.robustness)
            shown = self._show("Robustness", "", plot_robustness, others, **options)
            said = findings.of_robustness(others, self.quoted, self._words(others, asked.units))
            doubts = list(findings.of_verdicts(others))
            if shared_units([found, others])[1]:
                doubts.append(
                    "The other specifications' responses are in other units than this page's. Give "
                    "`robustness` the same `levels` and `cumulative`."
                )
            yield shown.saying(said)._replace(doubts=tuple(doubts))
        of_h: dict[str, Any] = asked.responses | {"cumulative": False, "levels": False}
        found = responses.impulse_responses(self.result, of="h", **of_h)
        title = "Responses of uncertainty"
        yield self._show(title, "", plot_impulse_responses, found, band=self.bands)

    def of_decompositions(self) -> Iterator[Exhibit]:
        asked = self.options
        if not self.draws.has_effects:
            return
        levels = bool(asked.levels)
        shared: dict[str, Any] = {"order": asked.order, "levels": levels}
        found = decompositions.variance_decomposition(
            self.result, asked.horizon, asked.cumulative, **shared
        )
        yield self._show(
            "Variance decomposition",
            self._cumulation,
            decomposition_plots.plot_variance_decomposition,
            self._in_order(found),
            variables=asked.variables,
            band=self.bands,
        ).saying(findings.of_shares(found, self.quoted, self._words(found), levels))
        initial = asked.initial and self.draws.has_latent_h
        found = decompositions.historical_decomposition(self.result, initial=initial, **shared)
        caption = "The figure is for the levels." if levels else ""
        if self.draws.has_latent_h and not initial:
            caption += " The path without shocks allows for uncertainty at the sample's start."
        yield self._show(
            "Historical decomposition",
            caption,
            decomposition_plots.plot_historical_decomposition,
            self._in_order(self._scaled(found)),
            recessions=asked.recessions,
            **self._by_variable,
        )

    def of_volatilities(self) -> Iterator[Exhibit]:
        found = self._scaled(volatility.volatility(self.result))
        options = self._by_variable | {"recessions": self.options.recessions, "band": self.bands}
        shown = self._show("Volatility", "", state_plots.plot_volatility, found, **options)
        peak = findings.of_peaks(
            found.sel(variable=[self.quoted]), "The volatility of {}", self._words(found)
        )
        yield shown if self.draws.has_latent_h else shown.saying(peak)
        if self.draws.has_h and self.draws.statement.moves("eta"):
            found = volatility.common_volatility_share(self.result)
            plot = decomposition_plots.plot_common_volatility_share
            yield self._show("Common volatility", "", plot, found, band=self.bands[0])

    def of_forecast(self, seed: int | None) -> Iterator[Exhibit]:
        draws = self.draws
        levels = bool(self.options.levels)
        unknown = [name for x in draws.regressors().values() for name in x.names]
        if unknown:
            warnings.warn(
                f"There is no forecast here, since it needs the future of {listed(unknown)}. Give "
                "that to `forecast`, as `exogenous`.",
                stacklevel=2,
            )
            return
        try:
            found = forecasts.forecast(self.result, _FORECAST_HORIZON, seed, levels=levels)
        except UnknownFutureError as error:
            warnings.warn(f"There is no forecast here. {error}", stacklevel=2)
            return
        caption = "It is for the levels." if levels else "The series are as they were modelled."
        encoding = found.encoding
        capped = found.attrs[f"{CAPPED}_paths"]
        if capped:
            caption += f" In {capped} of {draws.count} paths a volatility is held at its ceiling."
        fenced = found.attrs["fenced"]
        if fenced:
            caption += f" Extreme recent values of {fenced} are read as less extreme."
        # The ragged end: the last periods in each of which some value is missing.
        ragged = int(np.isnan(draws.spread_y[::-1]).any(axis=1).cumprod().sum())
        ragged = ragged * (not draws.is_prior)
        if ragged:
            now = nowcast(self.result, levels=levels).isel(time=slice(-ragged, None))
            found = xr.concat(
                [now.drop_vars("missing"), found.drop_vars(["explosive", CAPPED])], "time"
            )
            found.name = "forecast"
            found.encoding = encoding
            caption += f" It starts with nowcasts, for the last {ragged} periods of the data."
        y = draws.series("y")
        found = self._scaled(found)
        data = pd.DataFrame(draws.spread_y * y.scale + y.center, draws.time, y.names)
        units = None if levels else self.options.units
        options = {
            # A prior's forecast goes on from the economy that it simulated, and not from the data.
            "data": None if draws.is_prior else data.iloc[: len(data) - ragged],
            "units": units,
            "variables": self.options.variables,
        } | ({"bands": self.bands} if self.options.bands else {})
        shown = self._show("Forecast", caption, plot_forecast, found, **options)
        said = findings.of_forecast(found, self.quoted, self._words(found, units))
        yield shown if draws.has_effects else shown.saying(said)

    def of_uncertainty_check(self) -> Iterator[Exhibit]:
        check = self.options.uncertainty_check
        if check is not None:
            figure = check_plots.plot_uncertainty_check(
                check, names=self.options.names, recessions=self.options.recessions
            )
            yield self.encoded("Uncertainty check", figure, tables.tidy(check))

    def of_checks(self) -> Iterator[Exhibit]:
        if self.draws.is_prior:
            return
        if self.draws.n > 1:
            found = shocks.check_identification(self.result)
            plot = check_plots.plot_identification
            shown = self._show("Identification", found.attrs["verdict"], plot, found)
            doubt = "The data do not tell all of the VAR's own shocks apart: see the appendix."
            yield shown if found["identified"].all() else shown._replace(doubts=(doubt,))
        found = shocks.check_normality(self.result)
        shown = self._show("Normality", "", check_plots.plot_normality, found)
        count = int((found["rejected"] > _FAT_TAILS).sum())
        doubt = f"The test of normality clearly fails for {count} of {found.sizes['shock']} shocks."
        yield shown._replace(doubts=(doubt,)) if count else shown

    @property
    def _order(self) -> str:
        return listed(list(self.draws.blocks[self.draws.positions(self.options.order)]))

    @property
    def _cumulation(self) -> str:
        if self.options.levels:
            return "The figure is for the levels of the series, or their logs."
        cumulated = responses.cumulated_columns(self.options.cumulative, self.draws.variables)
        summed = "all" if cumulated.all() else ", ".join(map(str, self.draws.variables[cumulated]))
        return f"The series are as they were modelled, and cumulated for {summed or 'none'}."

    @property
    def _by_variable(self) -> dict[str, Any]:
        return {"units": self.options.units, "variables": self.options.variables}

    def _doubts(self) -> Iterator[str]:
        yield (
            "The data say little about the size of the effects, so it depends in part on the "
            "prior. Compare other priors before you rely on a size."
        )
        if self.draws.is_identified:
            yield (
                "The shocks are told apart by restrictions, which the data cannot confirm. No "
                "rotation tests whether uncertainty is exogenous to the VAR's own shocks."
            )
        elif self.draws.abroad.any():
            yield (
                f"By assumption, nothing outside {listed(self.draws.blocks[self.draws.abroad])} "
                f"moves it, and the shocks are in the order {self._order}."
            )
        elif self.draws.K > 1:
            yield (
                f"The shocks are told apart by an assumed order: {self._order}. Within a period, a "
                "shock to a later one cannot move an earlier one. Another order may give other "
                "results."
            )

    def _in_order(self, parts: xr.DataArray) -> xr.DataArray:
        """With the shocks chosen first, so that each keeps its colour through the report."""
        every = list(parts["shock"].to_numpy())
        chosen = [x for x in names(self.options.shocks or ()) if x in list(self.draws.blocks)]
        return parts.sel(shock=list(dict.fromkeys([*chosen, *every])))

    def _scaled(self, found: xr.DataArray) -> xr.DataArray:
        return in_percent(found) if self.options.percent else found

    def _show(
        self, title: str, caption: str, plot: Callable[..., Figure], found: Any, **options: Any
    ) -> Exhibit:
        figure = plot(found, names=self.options.names, **options)
        return self.encoded(title, figure, tables.tidy(found, self.bands), caption.strip())

    def encoded(
        self, title: str, figure: Figure, numbers: pd.DataFrame, particulars: str = ""
    ) -> Exhibit:
        image = as_png(figure, _DPI)
        plt.close(figure)
        png, csv = (base64.b64encode(x).decode() for x in (image, formats.as_csv(numbers)))
        return Exhibit(title, legend(title, self.bands, particulars), png, csv)

    def _words(self, found: xr.DataArray, units: captions.Unit = None) -> findings.Words:
        return findings.Words([found], self.options.names, units, self.bands[0])
