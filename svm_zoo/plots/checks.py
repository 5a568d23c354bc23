"""Figures of the checks on h and on the shocks."""

from typing import Unpack

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from svm_zoo.plots import inputs, marks, style
from svm_zoo.plots.sheet import FigureOptions, opened, with_options


@with_options
def plot_uncertainty_check(
    check: xr.Dataset, *, recessions: marks.Recessions = None, **options: Unpack[FigureOptions]
) -> Figure:
    """For each block of ``check_uncertainty(...)``, h beside the h of the variances alone."""
    curves = {"h": "this model", "h_from_variances": "the variances alone"}
    inputs.require(check, "check_uncertainty", "correlation", "is_volatility", *curves)
    with opened(options, check) as sheet:
        blocks = sheet.chosen(check["block"].to_numpy(), 0)
        panels = sheet.grid(len(blocks), 1, min(1.8, 0.45 * sheet.width))
        titles = []
        for panel, block in zip(panels, blocks, strict=True):
            own = check.sel(block=block)
            for k, (name, label) in enumerate(curves.items()):
                # The level of h is a normalisation, which differs between the two.
                panel.plot(own["time"], own[name] - own[name].mean(), label=label, **style.line(k))
            panel.margins(x=0)
            verdict = "a volatility" if own["is_volatility"] else "not a volatility"
            correlation = own["correlation"].item()
            titles.append(
                f"{sheet.captions.name(block)}: {verdict} (correlation {correlation:.2f})"
            )
        sheet.label(titles, ["h, less its mean"] * len(blocks))
        marks.label_dates(sheet, check["time"], recessions)
    return sheet.figure


@with_options
def plot_identification(check: xr.Dataset, **options: Unpack[FigureOptions]) -> Figure:
    """``check_identification(result)``'s spreads, with a cross where a pair is not identified."""
    inputs.require(check, "check_identification", "spread", "identified")
    with opened(options, check) as sheet:
        names = sheet.chosen(check["variable"].to_numpy(), 0)
        check = check.sel(variable=names, other_variable=names)
        (panel,) = sheet.grid(1, 1, 1.8 + 0.12 * len(names))
        image = panel.imshow(check["spread"], cmap="Blues", vmin=0, aspect="auto")
        rows, columns = np.nonzero(~check["identified"].to_numpy())
        look = {"color": style.colour(3), "markersize": min(5, 25 * sheet.width / len(names))}
        panel.plot(columns, rows, "x", label="variances may be proportional", **look)  # type: ignore[arg-type]
        # Many names fit on one side only, so the columns have their numbers.
        numbers = [str(i + 1) for i in range(len(names))]
        step = 1 + len(names) // int(1.8 * sheet.width)
        panel.set_xticks(range(0, len(names), step), numbers[::step])
        listed = [f"{sheet.name(x)}  {i}" for x, i in zip(names, numbers, strict=True)]
        panel.set_yticks(range(len(names)), listed)
        label = "s.d. of the log ratio\nof variances"
        sheet.figure.colorbar(image, ax=panel, label=label, location="bottom", pad=0.02)
    return sheet.figure


@with_options
def plot_normality(check: xr.Dataset, **options: Unpack[FigureOptions]) -> Figure:
    """For each shock of ``check_normality(result)``, the share of draws that fail the test."""
    inputs.require(check, "check_normality", "rejected")
    with opened(options, check) as sheet:
        check = check.isel(
            shock=check.get_index("shock").isin(sheet.chosen(check.get_index("shock"), 0))
        )
        pairs = zip(check["shock"].to_numpy(), check["kind"].to_numpy(), strict=True)
        names = [
            f"{sheet.captions.name(x)} uncertainty" if kind == "block" else x for x, kind in pairs
        ]
        (panel,) = sheet.row_each(names)
        panel.barh(range(len(names)), check["rejected"], alpha=0.6)
        panel.axvline(0.05, color=style.ink(), linestyle=":", label="expected of normal shocks")
        panel.set_xlim(0, 1)
        sheet.label_x(panel, "share of draws in which Jarque–Bera rejects at 5%")
    return sheet.figure
