"""Fan charts."""

from collections.abc import Sequence
from itertools import product
from typing import Unpack

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from svm_zoo.analysis.units import HISTORY
from svm_zoo.data import calendar
from svm_zoo.data.dates import with_time_index
from svm_zoo.data.preparing.panel import labelled_plainly
from svm_zoo.plots import inputs, marks, style
from svm_zoo.plots.sheet import FigureOptions, Sheet, opened, with_options

_HISTORY = 2  # times the horizon, and at least so many periods:
_LEAST_HISTORY = 12


@with_options
def plot_forecast(
    forecast: inputs.Models,
    data: pd.DataFrame | None = None,
    *,
    bands: Sequence[float] = (0.5, 0.7, 0.9),
    recessions: marks.Recessions = None,
    **options: Unpack[FigureOptions],
) -> Figure:
    """A fan for each variable of ``forecast(...)``, with the recent rows of ``data``.

    ``data`` may be the transformed table or its levels: it is drawn in the forecast's terms.

    A dict of forecasts, by name, overlays scenarios or models, each with its widest band.
    """
    models = inputs.overlaid(forecast, "forecast", *style.SAMPLE, "time", "variable")
    time = next(iter(models.values()))["time"]
    with opened(options, *models.values()) as sheet:
        names = sheet.chosen(inputs.labels_along(models, "variable"))
        panels = sheet.panel_each(names, unit="forecast")
        for k, (label, draws) in inputs.numbered(models):
            for name in (x for x in names if x in draws.get_index("variable")):
                if len(models) > 1:
                    marks.draw_band(
                        sheet, panels[name], draws.sel(variable=name), max(bands), k, label
                    )
                else:
                    _draw_fan(sheet, panels[name], draws.sel(variable=name), bands)
        if data is not None:
            table = with_time_index(labelled_plainly(data))
            table = table.set_axis(calendar.as_coordinate(table.index)).loc[: time.to_numpy()[-1]]
            table = _in_its_terms(table, list(models.values()))
            before = int((table.index < time.to_numpy()[0]).sum())
            recent = table.iloc[max(0, before - max(_LEAST_HISTORY, _HISTORY * len(time))) :]
            for name in (name for name in panels if name in recent):
                look = {"color": style.ink(), "linewidth": style.thin(0.75), "label": "data"}
                panels[name].plot(recent.index, recent[name], **look)
                marks.keep_in_sight(sheet, panels[name], recent[name])
        marks.label_dates(sheet, time, recessions)
    return sheet.figure


def _in_its_terms(table: pd.DataFrame, forecasts: list[xr.DataArray]) -> pd.DataFrame:
    """Levels before a fan of levels, and changes before one of changes, whichever was passed."""
    table = table.copy()
    for right, *others in (x.encoding[HISTORY] for x in forecasts[:1] if HISTORY in x.encoding):
        for name, other in product([x for x in right if x in table], others):
            given, known = table[name].dropna().align(other[name].dropna(), join="inner")
            if len(given) and np.allclose(given.astype(float), known, 1e-7, 1e-9 * known.std()):
                table[name] = right[name]
    return table


def _draw_fan(sheet: Sheet, panel: Axes, draws: xr.DataArray, bands: Sequence[float]) -> None:
    lone = len(draws["time"]) == 1  # one date has no width to fill
    for rank, band in enumerate(sorted(bands, reverse=True), 1):
        low, high = marks.summarised(sheet, draws, *style.checked_band(band))
        alpha = 0.45 * rank / len(bands)
        label = f"{band:.0%} band"
        panel.fill_between(
            draws["time"], low, high, color=style.colour(0), alpha=alpha, lw=8 * lone, label=label
        )
    median, *core = marks.summarised(sheet, draws, 0.5, *style.checked_band(marks.CORE))
    panel.plot(draws["time"], median, "o" if lone else "-", color=style.colour(0), label="median")
    panel.margins(x=0.05 * lone)
    marks.keep_in_sight(sheet, panel, *core)
