"""Figures of the latent states."""

from collections.abc import Hashable
from typing import Literal, Unpack

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from svm_zoo.data import calendar, checks
from svm_zoo.plots import inputs, marks, style
from svm_zoo.plots.marks import Recessions
from svm_zoo.plots.sheet import FigureOptions, Sheet, opened, with_options

_STRIP = 0.07  # inches
_SPIKE = 0.85  # of a row


@with_options
def plot_uncertainty(
    uncertainty: inputs.Models,
    *,
    truth: xr.DataArray | None = None,
    band: style.Bands = style.BAND,
    recessions: Recessions = None,
    **options: Unpack[FigureOptions],
) -> Figure:
    """A panel for each block of ``uncertainty(result)``. A dict of them, by name, overlays models.

    ``truth`` has dims (time, block). ``recessions`` is ``"NBER"``, or a series by date that is 1
    where to shade.
    """
    models = inputs.overlaid(uncertainty, "uncertainty", *style.SAMPLE, "time", "block")
    with opened(options, *models.values()) as sheet:
        panels = _stacked(sheet, models, "block", "uncertainty", "index")
        _over_time(sheet, panels, models, "block", band, recessions, truth)
    return sheet.figure


@with_options
def plot_uncertainty_shocks(
    shocks: inputs.Models,
    *,
    band: style.Bands = style.BAND,
    recessions: Recessions = None,
    **options: Unpack[FigureOptions],
) -> Figure:
    """A panel for each shock of ``uncertainty_shocks(result)``, or of a dict of them."""
    models = inputs.overlaid(shocks, "uncertainty_shocks", *style.SAMPLE, "time", "shock")
    with opened(options, *models.values()) as sheet:
        panels = _stacked(sheet, models, "shock", "shock", "size")
        _over_time(sheet, panels, models, "shock", band, recessions)
    return sheet.figure


@with_options
def plot_volatility(
    volatility: inputs.Models,
    *,
    band: style.Bands = style.BAND,
    recessions: Recessions = None,
    **options: Unpack[FigureOptions],
) -> Figure:
    """A panel for each variable of ``volatility(...)``. A dict of them overlays kinds or models."""
    models = inputs.overlaid(volatility, "volatility", *style.SAMPLE, "time", "variable")
    with opened(options, *models.values()) as sheet:
        names = sheet.chosen(inputs.labels_along(models, "variable"))
        panels = sheet.panel_each(names, 3, unit="s.d.")
        _over_time(sheet, panels, models, "variable", band, recessions)
    return sheet.figure


@with_options
def plot_classification(
    classification: inputs.Models,
    *,
    truth: xr.DataArray | None = None,
    kind: Literal["panels", "heat map"] = "panels",
    recessions: Recessions = None,
    **options: Unpack[FigureOptions],
) -> Figure:
    """The probabilities of ``classification(result)``, for each unclassified variable.

    ``"panels"`` stacks them, and for a dict of models draws each one's probability of the first
    block. A ``"heat map"`` has a row for each variable, which mixes the blocks' colours by their
    probabilities. ``truth``, for panels, holds block positions with dims (time, unclassified), like
    ``s``. Its line runs along the top while a variable is in the first block, and along the bottom
    while it is in the last.
    """
    models = inputs.overlaid(classification, "classification", "variable", "block", "time")
    checks.known("kind", kind, ("panels", "heat map"))
    if kind == "heat map" and (truth is not None or len(models) > 1):
        raise ValueError("A heat map cannot show the truth, or several models. Use kind='panels'.")
    first, *_ = models.values()
    open_ones = {
        name
        for x in models.values()
        for name in x.get_index("variable")[~(x == 1).all("time").any("block").to_numpy()]
    }
    open_ones |= set(() if truth is None else truth["unclassified"].to_numpy())
    names = list(inputs.labels_along(models, "variable"))
    if options.get("variables") is None:
        names = [x for x in names if x in open_ones] or names
    with opened(options, *models.values()) as sheet:
        if kind == "panels":
            _probabilities(sheet, models, sheet.chosen(names), truth)
        else:
            _heat_map(sheet, first.sel(variable=sheet.chosen(names, 0)))
        low = 0.0
        if recessions is not None:  # in a strip of their own, or they would read as probability
            for panel in sheet.panels:
                bottom, top = panel.get_ylim()
                low = 1 - _STRIP / max(sheet.inches(panel)[1], 4 * _STRIP)
                panel.set_ylim(bottom, bottom + (top - bottom) / low)
        marks.label_dates(sheet, first["time"], recessions, low)
    return sheet.figure


@with_options
def plot_outliers(
    outliers: xr.DataArray, *, recessions: Recessions = None, **options: Unpack[FigureOptions]
) -> Figure:
    """A row for each variable of ``outliers(result)``, with a spike as high as each probability."""
    found = inputs.checked(outliers, "outliers", "variable", "time")
    with opened(options, found) as sheet:
        names = sheet.chosen(found.get_index("variable"), 0)
        time = found["time"]
        (panel,) = sheet.row_each(names, height=0.25)
        for row, name in enumerate(names):
            floor = row + _SPIKE / 2
            label = "probability of an outlier, from 0 to 1"
            panel.axhline(floor, color=style.GREY, linewidth=style.thin(0.4))
            tops = floor - _SPIKE * found.sel(variable=name)
            panel.vlines(time, floor, tops, color=style.colour(0), label=label)
        panel.margins(x=0.005)
        marks.label_dates(sheet, time, recessions)
    return sheet.figure


def _probabilities(
    sheet: Sheet, models: dict[str, xr.DataArray], names: list[Hashable], truth: xr.DataArray | None
) -> None:
    blocks = inputs.labels_along(models, "block")
    panels = sheet.grid(len(names), 1 if len(names) < 5 else sheet.columns_for(len(names), 3), 1.1)
    unit = "probability" if len(models) == 1 else f"Pr({sheet.captions.name(blocks[0])})"
    sheet.label(list(map(sheet.captions.name, names)), [unit] * len(names))
    for panel, name in zip(panels, names, strict=True):
        for k, (label, x) in inputs.numbered(models):
            if len(models) == 1:
                look = {
                    "labels": list(map(sheet.name, blocks)),
                    "colors": style.tones(len(blocks), 0.5),
                }
                panel.stackplot(x["time"], x.sel(variable=name), linewidth=0, **look)  # type: ignore[arg-type]
            elif name in x.get_index("variable"):
                panel.plot(
                    x["time"], x.sel(variable=name, block=blocks[0]), label=label, **style.line(k)
                )
        if truth is not None and name in truth["unclassified"]:
            marks.draw_truth(panel, 1 - truth.sel(unclassified=name) / (len(blocks) - 1))
        panel.set(ylim=(-0.04, 1.04), yticks=[0, 0.5, 1], xmargin=0)


def _heat_map(sheet: Sheet, classification: xr.DataArray) -> None:
    names = list(classification.get_index("variable"))
    time = classification.get_index("time")
    (panel,) = sheet.row_each(names)
    colours = style.tones(classification.sizes["block"], 0.2, 0.9)
    mixed = np.clip(classification.to_numpy().mT @ np.array(colours), 0, 1)
    edges = time.append(calendar.following(time, 1)), np.arange(len(names) + 1) - 0.5
    panel.pcolormesh(*edges, mixed, rasterized=True)
    panel.hlines(edges[1], edges[0][0], edges[0][-1], color="white")
    for block, colour in zip(classification["block"].to_numpy(), colours, strict=True):
        panel.fill_between(time[:0], [], color=colour, label=f"surely {sheet.name(block)}")
    panel.set(xlim=(edges[0][0], edges[0][-1]), ylim=(len(names) - 0.5, -0.5))


def _stacked(
    sheet: Sheet, models: dict[str, xr.DataArray], dim: str, title: str, unit: str
) -> dict[Hashable, Axes]:
    names = sheet.chosen(inputs.labels_along(models, dim), 0)
    captions = sheet.captions
    panels = sheet.grid(len(names), 1, min(1.8, 0.45 * sheet.width))
    sheet.label(
        [f"{captions.name(x)} {title}" for x in names], [captions.unit(x) or unit for x in names]
    )
    return dict(zip(names, panels, strict=True))


def _over_time(
    sheet: Sheet,
    panels: dict[Hashable, Axes],
    models: dict[str, xr.DataArray],
    dim: str,
    band: style.Bands,
    recessions: Recessions,
    truth: xr.DataArray | None = None,
) -> None:
    for name, panel in panels.items():
        for k, (label, draws) in inputs.numbered(models):
            if name in draws.get_index(dim):
                marks.draw_band(sheet, panel, draws.sel({dim: name}), band, k, label)
        if truth is not None:
            marks.draw_truth(panel, truth.sel({dim: name}))
    marks.label_dates(sheet, next(iter(models.values()))["time"], recessions)
