"""Figures of impulse responses."""

from collections.abc import Hashable
from itertools import product
from typing import Unpack

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from svm_zoo.data import calendar
from svm_zoo.plots import inputs, marks, style
from svm_zoo.plots.sheet import FigureOptions, Sheet, opened, with_options

DIMS = (*style.SAMPLE, "horizon", "shock", "variable")


@with_options
def plot_impulse_responses(
    responses: inputs.Models,
    *,
    truth: xr.DataArray | None = None,
    band: style.Bands = style.BAND,
    **options: Unpack[FigureOptions],
) -> Figure:
    """A panel for each variable of ``impulse_responses(...)`` or ``response_difference(...)``.

    A dict of them, by name, overlays models, priors or orders, with a column for each shock.
    ``truth`` has dims (horizon, shock, variable).
    """
    models = inputs.overlaid(responses, "impulse_responses", *DIMS)
    with opened(options, *models.values()) as sheet:
        draw_by_horizon(sheet, models, band, truth)
        marks.draw_zero(sheet)
    return sheet.figure


def draw_by_horizon(
    sheet: Sheet,
    models: dict[str, xr.DataArray],
    band: style.Bands,
    truth: xr.DataArray | None = None,
    unit: str = "response",
) -> None:
    shocks = list(inputs.labels_along(models, "shock"))
    by_shock = len(models) > 1 and len(shocks) > 1
    names = sheet.chosen(inputs.labels_along(models, "variable"), len(shocks) if by_shock else 1)
    panels = _panels(sheet, names, shocks, unit, by_shock=by_shock)
    for (k, (model, draws)), (name, shock) in product(inputs.numbered(models), panels):
        if name in draws.get_index("variable") and shock in draws.get_index("shock"):
            if draws.sel(variable=name, shock=shock).isnull().all():
                continue  # this model lacks it
            where = {"variable": name, "shock": shock}
            panel = panels[name, shock]
            curve = k if len(models) > 1 else shocks.index(shock)
            label = (
                model
                if by_shock
                else style.joined(model, (f"{sheet.name(shock)} shock" if shock != "" else ""))
            )
            marks.draw_band(sheet, panel, draws.sel(where), band, curve, label)
            if truth is not None:
                known = truth.sel(where).reindex(horizon=draws["horizon"])
                marks.draw_truth(panel, known, None if len(models) > 1 else style.colour(curve))
    sheet.label_horizons()


def _panels(
    sheet: Sheet, names: list[Hashable], shocks: list[Hashable], unit: str, *, by_shock: bool
) -> dict[tuple[Hashable, Hashable], Axes]:
    pairs = list(product(names, shocks))
    captions = sheet.captions
    if not by_shock:
        panels = sheet.panel_each(names, unit=unit)
        return {pair: panels[pair[0]] for pair in pairs}
    side_by_side = (
        max(1, sheet.columns_for(len(pairs), 1.6) // len(shocks)) if len(names) > 3 else 1
    )
    found = sheet.grid(len(pairs), side_by_side * len(shocks), 1.45)
    titles = [f"{captions.name(name)}\n{captions.name(shock)} shock" for name, shock in pairs]
    sheet.label(titles, [captions.unit(name) or unit for name, _ in pairs])
    return dict(zip(pairs, found, strict=True))


@with_options
def plot_generalised_responses(
    responses: inputs.Models, **options: Unpack[FigureOptions]
) -> Figure:
    """The medians of ``generalised_responses(...)``, or of a dict: a shade for each date."""
    models = inputs.overlaid(responses, "generalised_responses", "time", *DIMS)
    curves = {
        style.joined(name, calendar.written(date)): draws[i]
        for name, draws in models.items()
        for i, date in enumerate(draws["time"].to_numpy())
    }
    return _medians(curves, options)


@with_options
def plot_prior_sensitivity(responses: xr.DataArray, **options: Unpack[FigureOptions]) -> Figure:
    """The medians of ``prior_sensitivity(...)``, with a shade for each value of the setting."""
    setting = next((str(x) for x in getattr(responses, "dims", ()) if x not in DIMS), "a setting")
    responses = inputs.checked(responses, "prior_sensitivity", setting, *DIMS)
    curves = {
        f"{setting} = {float(x[setting]):g}{'' if x['converged'] else ' (not converged)'}": x
        for x in responses
    }
    return _medians(curves, options)


@with_options
def plot_robustness(
    responses: xr.DataArray, *, band: style.Bands = style.BAND, **options: Unpack[FigureOptions]
) -> Figure:
    """The median of each specification in ``robustness(...)``, over the band of the first."""
    responses = inputs.checked(responses, "robustness", "specification", *DIMS)
    shocks = list(responses["shock"].to_numpy())
    with opened(options, responses) as sheet:
        names = sheet.chosen(responses["variable"].to_numpy(), len(shocks))
        panels = _panels(sheet, names, shocks, "response", by_shock=True)
        for (k, each), ((name, shock), panel) in product(enumerate(responses), panels.items()):
            label = style.text(each["specification"].item())
            label += "" if each["converged"] else " (not converged)"
            draws = each.sel(variable=name, shock=shock)
            if draws.isnull().all():
                continue
            if k:
                look = style.line(k) | {"linewidth": style.thin(0.8), "label": label}
                panel.plot(draws["horizon"], marks.summarised(sheet, draws, 0.5)[0], **look)
            else:
                marks.draw_band(sheet, panel, draws, band, 0, label)
        marks.draw_zero(sheet)
        sheet.label_horizons()
    return sheet.figure


def _medians(curves: dict[str, xr.DataArray], options: FigureOptions) -> Figure:
    """From dark to light for the curves, and a kind of line for each shock."""
    shades = plt.get_cmap()(np.linspace(0, 0.85, len(curves)))
    shocks = list(inputs.labels_along(curves, "shock"))
    with opened(options, *curves.values()) as sheet:
        names = sheet.chosen(inputs.labels_along(curves, "variable"))
        for name, panel in sheet.panel_each(names, unit="response").items():
            for (label, draws), shade in zip(curves.items(), shades, strict=True):
                for shock in (
                    draws.get_index("shock") if name in draws.get_index("variable") else ()
                ):
                    (median,) = marks.summarised(sheet, draws.sel(variable=name, shock=shock), 0.5)
                    look = {"color": shade, "linestyle": style.dashes(shocks.index(shock))}
                    words = f"{label}, {sheet.name(shock)} shock"
                    panel.plot(draws["horizon"], median, label=words, **look)
            panel.margins(x=0)
        marks.draw_zero(sheet)
        sheet.label_horizons()
    return sheet.figure
