"""Figures of the latent states."""

import xarray as xr
from matplotlib.figure import Figure

from svm_zoo.plots import style


def plot_uncertainty(
    uncertainty: xr.DataArray, *, truth: xr.DataArray | None = None, band: float = style.BAND
) -> Figure:
    """A panel for each block of ``uncertainty(result)``. ``truth`` has dims (time, block)."""
    style.refuse_other_dims(uncertainty, {"chain", "draw", "time", "block"}, "uncertainty")
    figure, panels = style.wrapped(uncertainty.sizes["block"], 1, 9, 2.4)
    for panel, block in zip(panels, uncertainty["block"].to_numpy(), strict=True):
        style.draw_band(panel, uncertainty.sel(block=block), band, "C0")
        if truth is not None:
            style.draw_truth(panel, truth.sel(block=block))
        panel.set(title=f"{style.text(block)} uncertainty", ylabel="exp(h / 2)")
    style.add_legend(figure, panels[0])
    return figure


def plot_classification(
    classification: xr.DataArray, *, truth: xr.DataArray | None = None
) -> Figure:
    """The probabilities of ``classification(result)``, stacked, for each unclassified variable.

    ``truth`` holds block positions with dims (time, unclassified), like ``s``. Its line runs along
    the top while a variable is in the first block, and along the bottom while it is in the last.
    """
    style.refuse_other_dims(classification, {"time", "variable", "block"}, "classification")
    certain = (classification == 1).all("time").any("block")
    named = [] if truth is None else list(truth["unclassified"].to_numpy())
    shown = ~certain | classification["variable"].isin(named)
    names = classification["variable"][shown if shown.any() else slice(None)].to_numpy()
    blocks = [style.text(block) for block in classification["block"].to_numpy()]
    figure, panels = style.wrapped(len(names), 1 if len(names) < 5 else 2, 7, 1.3)
    for panel, name in zip(panels, names, strict=True):
        probability = classification.sel(variable=name).transpose("block", "time")
        panel.stackplot(probability["time"], probability, labels=blocks, alpha=0.6, linewidth=0)
        if truth is not None and name in named:
            style.draw_truth(panel, 1 - truth.sel(unclassified=name) / (len(blocks) - 1))
        panel.set(title=style.text(name), ylim=(-0.04, 1.04), yticks=[0, 0.5, 1], xmargin=0)
    figure.supylabel("probability")
    style.add_legend(figure, panels[0])
    return figure
