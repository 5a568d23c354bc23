"""Figures of impulse responses."""

import math

import xarray as xr
from matplotlib.figure import Figure

from svm_zoo.plots import style


def plot_impulse_responses(
    responses: xr.DataArray, *, truth: xr.DataArray | None = None, band: float = style.BAND
) -> Figure:
    """A panel for each variable of ``impulse_responses(...)``, with a colour for each shock.

    ``truth`` has dims (horizon, shock, variable).
    """
    dims = {"chain", "draw", "horizon", "shock", "variable"}
    style.refuse_other_dims(responses, dims, "impulse_responses")
    names = responses["variable"].to_numpy()
    figure, panels = style.wrapped(len(names), max(3, math.isqrt(len(names))), 3, 2)
    for panel, name in zip(panels, names, strict=True):
        panel.axhline(0, color="0.5", linewidth=0.6)
        for k, shock in enumerate(responses["shock"].to_numpy()):
            where = {"variable": name, "shock": shock}
            style.draw_band(
                panel, responses.sel(where), band, f"C{k}", f"{style.text(shock)} shock: "
            )
            if truth is not None:
                known = truth.sel(where).reindex(horizon=responses["horizon"])
                style.draw_truth(panel, known, f"C{k}")
        panel.set_title(style.text(name))
    for panel in panels[-max(3, math.isqrt(len(names))) :]:
        panel.set_xlabel("periods after the shock")
    style.add_legend(figure, panels[0])
    return figure
