"""What is drawn in a panel: bands, the truth, dates and recessions."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from custom_steps.kernels import Array
from svm_zoo.data import calendar, glossary
from svm_zoo.data.dates import parse
from svm_zoo.plots import style
from svm_zoo.plots.sheet import Sheet

Recessions: TypeAlias = pd.Series | Literal["NBER"] | None

_VAST = 1e100  # stands for infinity, which cannot be drawn or interpolated
CORE = 0.3  # the band of a prior that always stays in sight


def quantiles(draws: xr.DataArray, levels: Sequence[float]) -> Array:
    """(level, ...), of the draws that are numbers."""
    values = draws.transpose(*style.SAMPLE, ...).to_numpy().astype(float).clip(-_VAST, _VAST)
    values = values.reshape(-1, *values.shape[2:])
    lost = np.isnan(values)
    if not lost.any():
        return np.asarray(np.quantile(values, levels, axis=0))
    found = np.nanquantile(np.where(lost.all(axis=0), 0, values), levels, axis=0)
    return np.where(lost.all(axis=0), np.nan, found)


def summarised(sheet: Sheet, draws: xr.DataArray, *levels: float) -> Array:
    lost = draws.isnull()  # where all are, the answer itself has a gap
    if (lost.any(style.SAMPLE) & ~lost.all(style.SAMPLE)).any():
        sheet.note("draws that overflow are left out")
    return quantiles(draws, levels)


def draw_band(
    sheet: Sheet, panel: Axes, draws: xr.DataArray, bands: style.Bands, k: int, name: str = ""
) -> None:
    """The k-th median and central band, of draws with one dim besides chain and draw."""
    (dim,) = set(draws.dims) - set(style.SAMPLE)
    band, *inner = sorted(style.checked_bands(bands), reverse=True)
    said = " and ".join(f"{x:.0%}" for x in (*inner[::-1], band))
    x = draws[dim].to_numpy()
    look = style.line(k)
    edges = style.checked_band(band)
    low, high, median, *core = summarised(sheet, draws, *edges, 0.5, *style.checked_band(CORE))
    is_prior = draws.attrs.get("group") == "prior"
    if is_prior and sheet.has_posterior:
        look |= {"color": style.GREY, "zorder": 0.8}
    # A later band is outlined, as two shadings could not be told apart in grey.
    outlined = k > 0 and dim != "time"
    shade = to_rgba(look["color"], (0.1 if outlined else 0.25) / (1 + len(inner) / 2))
    outline = {"edgecolor": look["color"], "linestyle": look["linestyle"]} if outlined else {}
    fill: dict[str, Any] = {
        "zorder": look.get("zorder", 1),
        "linewidth": style.thin(0.4) * outlined,
    }
    panel.fill_between(x, low, high, facecolor=shade, **fill, **outline)
    for each in inner:
        lower, upper = summarised(sheet, draws, *style.checked_band(each))
        panel.fill_between(x, lower, upper, facecolor=shade, **fill, **outline)
    width = style.thin(0.75 if dim == "time" else 1)
    panel.plot(
        x,
        median,
        label=name or f"median and {said} band{'s' if inner else ''}",
        linewidth=width,
        **look,
    )
    panel.margins(x=0)
    if name:
        sheet.note(f"medians and {said} bands")
    if not (is_prior and sheet.has_posterior):
        keep_in_sight(sheet, panel, *(core if is_prior else (low, high)))


def keep_in_sight(sheet: Sheet, panel: Axes, *curves: Any) -> None:
    if sheet.has_prior:
        sheet.views.setdefault(panel, []).extend((np.nanmin(x), np.nanmax(x)) for x in curves)


def draw_truth(panel: Axes, truth: xr.DataArray, colour: Any = None) -> None:
    look = {"color": colour or style.ink(), "linestyle": (0, (1, 1)), "linewidth": style.thin(0.8)}
    panel.plot(truth[truth.dims[0]], truth, label="truth", **look)


def draw_zero(sheet: Sheet) -> None:
    for panel in sheet.panels:
        panel.axhline(0, color=style.ink(), linewidth=style.thin(0.4), alpha=0.7)


def label_dates(sheet: Sheet, time: xr.DataArray, recessions: Recessions, low: float = 0) -> None:
    """Space the dates to fit, and shade the ``recessions`` from this share of the height up."""
    spans = [] if recessions is None else _spans(recessions)
    dated = time.dtype.kind == "M"
    if any(isinstance(start, pd.Timestamp) != dated for start, _ in spans):
        raise ValueError("recessions must be indexed as the data are: by dates, or by row numbers.")
    for panel in sheet.panels:
        if dated:
            most = 8 if sheet.inches(panel)[0] > 4 else 5
            locator = mdates.AutoDateLocator(minticks=2, maxticks=most)
            panel.xaxis.set_major_locator(locator)
            panel.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))
        limits = panel.get_xlim()
        for span in spans:
            first, last = mdates.date2num(span) if dated else span
            if first < limits[1] and last > limits[0]:
                look: dict[str, Any] = {"color": style.ink(), "alpha": 0.95 if low else 0.12}
                panel.axvspan(*span, ymin=low, linewidth=0, label="recession", **look)
        panel.set_xlim(limits)


def _spans(recessions: Recessions) -> list[tuple[float, float]]:
    if isinstance(recessions, str) and recessions.upper() == "NBER":
        recessions = glossary.nber_recessions()
    if not isinstance(recessions, pd.Series) or not recessions.dropna().isin([0, 1]).all():
        raise ValueError(
            "recessions must be 'NBER', or a pandas Series by date: 1 in a recession, else 0."
        )
    flags = recessions.set_axis(parse(recessions.index)).sort_index()
    time = calendar.as_coordinate(flags.index)
    edges = time.append(calendar.following(time, 1))
    turns = np.flatnonzero(np.diff(np.r_[0, flags.astype(float).fillna(0), 0]))
    return list(zip(edges[turns[::2]], edges[turns[1::2]], strict=True))
