"""The figure of a comparison with NUTS."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from svm_zoo.evaluation.nuts.verdict import SAMPLERS, Comparison, quantities
from svm_zoo.plots import style
from svm_zoo.storage.results import group

_MOST_POSTERIORS, _COLUMNS = 8, 4
_COLOURS = {"custom": "C0", "nuts": "C1"}


def plot_nuts_comparison(comparison: Comparison) -> Figure:
    """The two posteriors over each other, and each variable's gaps and effective draws a second.

    The posteriors are those of the elements that NUTS found hardest, or on which the two disagree
    most, with ticks where its trajectories diverged.
    """
    if not isinstance(comparison, Comparison):
        raise ValueError(f"Pass what `compare_with_nuts` returns, not {type(comparison).__name__}.")
    details, names = comparison.details, comparison.summary.index
    hardness = -details["ess_nuts"]
    if comparison.outcome == "disagree":
        hardness = details[["gap", "spread_gap"]].abs().max(axis=1)
    shown = (
        hardness.sort_values(ascending=False).groupby("variable").head(1).index[:_MOST_POSTERIORS]
    )
    rows, height = -(-len(shown) // _COLUMNS), 1 + 0.25 * len(names)
    figure, _ = style.grid(1, 1, 10, 1.7 * rows + height + 0.5)
    figure.clear()
    halves = figure.add_gridspec(2, height_ratios=[1.7 * rows, height])
    above, below = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    for i, (name, element) in enumerate(shown):
        _draw_posteriors(
            above.add_subplot(rows, min(len(shown), _COLUMNS), i + 1), comparison, name, element
        )

    gaps, speeds = below.subplots(1, 2)
    at = names.get_indexer(details.index.get_level_values("variable"))
    gaps.plot(details[["gap", "spread_gap"]], at, "|", color="black", alpha=0.4)
    gaps.axvspan(-comparison.limit, comparison.limit, color="C2", alpha=0.12, linewidth=0)
    gaps.set(xlabel="gaps in the means and spreads, in Monte Carlo errors")
    for nudge, (sampler, colour) in zip((-0.13, 0.13), _COLOURS.items(), strict=True):
        each = details[f"ess_per_second_{sampler}"].groupby("variable", sort=False)
        places = np.arange(len(names)) + nudge
        speeds.hlines(places, each.min(), each.median(), color=colour, linewidth=1)
        speeds.plot(each.median(), places, "os"[nudge > 0], color=colour, markersize=5)
    speeds.set(xscale="log", xlabel="effective draws a second: median, and down to the slowest")
    for panel in gaps, speeds:
        panel.set_yticks(np.arange(len(names)), map(style.text, names))
        panel.set_ylim(len(names) - 0.5, -0.5)
    for panel in figure.axes:
        panel.spines[["top", "right"]].set_visible(False)
    trajectories = group(comparison.results["nuts"], "sample_stats").mean()
    figure.suptitle(
        f"The custom steps and NUTS: {comparison.outcome}\nNUTS took {trajectories['n_steps']:.0f} "
        f"steps a draw, and {trajectories['diverging']:.1%} of its trajectories diverged"
    )
    style.add_legend(figure)
    return figure


def _draw_posteriors(panel: Axes, comparison: Comparison, name: str, element: int) -> None:
    draws = {}
    for sampler, result in comparison.results.items():
        values = quantities(result, [name])[name]
        place = np.unravel_index(element, values.shape[2:])
        draws[sampler] = values[(slice(None), slice(None), *place)]
    pooled = np.concatenate(list(draws.values()), axis=None)
    edges = np.histogram_bin_edges(pooled, 30, tuple(np.quantile(pooled, [0.002, 0.998])))
    for sampler, values in draws.items():
        look = (
            {"histtype": "stepfilled", "alpha": 0.35}
            if sampler == "custom"
            else {"histtype": "step"}
        )
        panel.hist(
            np.ravel(values),
            edges.tolist(),
            density=True,
            color=_COLOURS[sampler],
            label=SAMPLERS[sampler],
            **look,
        )
    diverged = group(comparison.results["nuts"], "sample_stats")["diverging"].to_numpy() > 0
    if diverged.any():
        ticks = draws["nuts"].to_numpy()[diverged]
        panel.plot(ticks, 0 * ticks, "|", color="C3", markersize=12, label="NUTS diverged")
    labels = (values.coords[dim].to_numpy()[()] for dim in values.coords if dim not in style.SAMPLE)
    words = [f"{pd.Timestamp(x):%Y-%m}" if isinstance(x, np.datetime64) else str(x) for x in labels]
    panel.set_title(style.text(f"{name}[{', '.join(words)}]" if words else name), fontsize="medium")
    panel.set_yticks([])
    panel.spines["left"].set_visible(False)
