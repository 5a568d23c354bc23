"""Figures of marginal distributions."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

from svm_zoo.plots import inputs, style
from svm_zoo.plots.sheet import opened


def plot_densities(
    models: Mapping[str, xr.DataArray], truth: Mapping[str, float] | None = None
) -> Figure:
    """A panel for each label along ``variable``, and a curve for each model. Other dims pool."""
    with opened({"units": "density"}, *models.values()) as sheet:
        panels = sheet.panel_each(list(inputs.labels_along(models, "variable")), share_x=False)
        for k, (model, draws) in enumerate(models.items()):
            for name in draws["variable"].to_numpy():
                values = draws.sel(variable=name).to_numpy().ravel()
                if np.ptp(values):  # a coefficient that is restricted has no density
                    grid = values.mean() + values.std() * np.linspace(-3.5, 3.5, 200)
                    panels[name].plot(
                        grid, stats.gaussian_kde(values)(grid), label=model, **style.line(k)
                    )
        for label, panel in panels.items():
            mark, meaning = (0.0, "zero") if truth is None else (truth[str(label)], "truth")
            panel.axvline(mark, color=style.ink(), linestyle=":", label=meaning)
            panel.set_yticks([])
            panel.locator_params("x", nbins=4)
    return sheet.figure
