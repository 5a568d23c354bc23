"""The figure of growth at risk."""

from itertools import product
from typing import Any, Unpack

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from svm_zoo.analysis.units import HISTORY
from svm_zoo.plots import inputs, marks, style
from svm_zoo.plots.sheet import FigureOptions, opened, with_options


@with_options
def plot_growth_at_risk(
    growth: inputs.Models, *, recessions: marks.Recessions = None, **options: Unpack[FigureOptions]
) -> Figure:
    """Each quantile of ``growth_at_risk(...)``, with the growth that then came to pass.

    A dict of them, by name, overlays models.
    """
    named = growth.items() if isinstance(growth, dict) and growth else [("", growth)]
    models = {style.text(name): _by_quantile(x) for name, x in named}
    first, *_ = models.values()
    name = first["variable"].item()
    horizon = first["horizon"].item()
    with opened(options, *models.values()) as sheet:
        (panel,) = sheet.panel_each([name], unit="growth").values()
        look: dict[str, Any]
        for outcomes, *_ in [first.encoding[HISTORY]] if HISTORY in first.encoding else []:
            look = {"color": style.GREY, "linewidth": style.thin(0.75), "label": "outcome"}
            panel.plot(first["time"], outcomes[name].reindex(first.get_index("time")), **look)
        levels = np.unique(np.concatenate([x["quantile"] for x in models.values()]))
        curves = [(k, q) for k, q in product(models, levels) if q in models[k]["quantile"]]
        for k, (label, level) in enumerate(curves):
            curve = models[label].sel(quantile=level)
            look = style.line(k) | {"marker": "o" if curve.size == 1 else None}
            said = style.joined(label, f"{100 * level:g}% quantile")
            panel.plot(curve["time"], curve, label=said, **look)
        period = sheet.captions.period
        span = f"the next {horizon} {period}s" if horizon > 1 else f"the next {period}"
        sheet.note(f"average growth over {span}; in sample")
        panel.margins(x=0)
        marks.draw_zero(sheet)
        marks.label_dates(sheet, first["time"], recessions)
    return sheet.figure


def _by_quantile(growth: object) -> xr.DataArray:
    labels = {"quantile", "variable", "horizon"}
    if not isinstance(growth, xr.DataArray) or not labels <= set(growth.coords):
        raise ValueError("Pass what `growth_at_risk` returns.")
    found = growth if "quantile" in growth.dims else growth.expand_dims("quantile")
    found = inputs.checked(found, "growth_at_risk", "quantile", "time")
    found.encoding = growth.encoding
    return found
