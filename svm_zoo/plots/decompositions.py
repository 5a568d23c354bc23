"""Figures of decompositions."""

from collections.abc import Hashable
from itertools import product
from typing import Unpack

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from svm_zoo.analysis import units
from svm_zoo.analysis.decompositions import INITIAL, SHARE
from svm_zoo.plots import inputs, marks, responses, style
from svm_zoo.plots.sheet import FigureOptions, Sheet, opened, with_options


@with_options
def plot_variance_decomposition(
    shares: inputs.Models, *, band: style.Bands = style.BAND, **options: Unpack[FigureOptions]
) -> Figure:
    """The uncertainty shocks' shares in ``variance_decomposition(...)``, or in a dict of them."""
    models = inputs.overlaid(shares, "variance_decomposition", *responses.DIMS)
    known = units.shared(list(models.values()))[0].of
    labels = inputs.labels_along(models, "variable")
    in_percent = {x: known.get(x, SHARE).replace("share", "%") for x in labels}
    with opened(options | {"units": in_percent}, *models.values()) as sheet:
        for name, x in models.items():
            shocks = [shock for shock in x["shock"].to_numpy() if shock != "other"] or ["other"]
            models[name] = (100 * x.sel(shock=shocks)).assign_attrs(x.attrs)
        responses.draw_by_horizon(sheet, models, band)
        for panel in sheet.panels:
            panel.set_ylim(bottom=0)
    return sheet.figure


@with_options
def plot_historical_decomposition(
    contributions: inputs.Models,
    *,
    recessions: marks.Recessions = None,
    **options: Unpack[FigureOptions],
) -> Figure:
    """The shocks of ``historical_decomposition(...)`` stacked, with their sum as a line.

    For a dict of them, a line is what one model's uncertainty shocks add together.
    """
    means = (
        {name: _mean(x) for name, x in contributions.items()}
        if isinstance(contributions, dict)
        else _mean(contributions)
    )
    models = inputs.overlaid(means, "historical_decomposition", "variable", "shock", "time")
    with opened(options, *models.values()) as sheet:
        names = sheet.chosen(inputs.labels_along(models, "variable"))
        panels = sheet.panel_each(names, 3, unit="contribution")
        for (name, panel), (k, (label, parts)) in product(panels.items(), inputs.numbered(models)):
            if len(models) == 1:
                _stack(sheet, panel, parts.sel(variable=name))
            elif name in parts.get_index("variable"):
                ours = parts.sel(variable=name).drop_sel(
                    shock=["other", INITIAL, "baseline"], errors="ignore"
                )
                panel.plot(
                    ours["time"], ours.sum("shock", skipna=False), label=label, **style.line(k)
                )
                sheet.note("the uncertainty shocks together")
            panel.margins(x=0)
        marks.label_dates(sheet, next(iter(models.values()))["time"], recessions)
    return sheet.figure


def _mean(parts: xr.DataArray) -> xr.DataArray:
    if not isinstance(parts, xr.DataArray) or "draw" not in parts.dims:
        return parts
    mean = parts.mean(style.SAMPLE, skipna=False, keep_attrs=True)
    mean.encoding = parts.encoding
    return mean


def _stack(sheet: Sheet, panel: Axes, parts: xr.DataArray) -> None:
    shocks = [shock for shock in parts["shock"].to_numpy() if shock != "baseline"]
    colours = style.tones(len(shocks), 0.28, 0.85 if "other" in shocks else 0.62)
    values = parts.sel(shock=shocks).to_numpy()
    labels = [
        "uncertainty at the start" if x == INITIAL else f"{sheet.name(x)} shocks" for x in shocks
    ]
    for side, named in (np.maximum, labels), (np.minimum, ()):
        panel.stackplot(parts["time"], side(values, 0), labels=named, colors=colours, lw=0)  # type: ignore[arg-type]
    total = "data less baseline" if "other" in shocks else "sum"
    # A long series' line would hide the parts.
    look = {"linewidth": style.thin(0.3), "alpha": min(1.0, 150 / values.shape[1])}
    panel.plot(parts["time"], values.sum(axis=0), color=style.ink(), label=total, **look)


@with_options
def plot_common_volatility_share(
    shares: inputs.Models, *, band: float = style.BAND, **options: Unpack[FigureOptions]
) -> Figure:
    """A median and a band for each variable of ``common_volatility_share``, or of a dict."""
    models = inputs.overlaid(shares, "common_volatility_share", *style.SAMPLE, "variable")
    with opened(options, *models.values()) as sheet:
        names: list[Hashable] = sheet.chosen(inputs.labels_along(models, "variable"), 0)
        (panel,) = sheet.row_each(names, height=0.1 + 0.07 * len(models))
        for k, (label, draws) in inputs.numbered(models):
            own = [name for name in names if name in draws.get_index("variable")]
            levels = *style.checked_band(band), 0.5
            low, high, median = marks.summarised(sheet, draws.sel(variable=own), *levels)
            rows = np.array(list(map(names.index, own))) + style.nudge(k, len(models))
            panel.hlines(rows, low, high, color=style.colour(k))
            panel.plot(
                median, rows, style.marker(k), color=style.colour(k), label=label or "median"
            )
        sheet.note(f"lines are {band:.0%} bands")
        panel.set_xlim(-0.02, 1.02)
        sheet.label_x(panel, "common share of the variance of log volatility")
    return sheet.figure
