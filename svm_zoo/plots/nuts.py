"""The figure of a comparison with NUTS."""

from typing import Unpack

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from svm_zoo.evaluation.nuts.verdict import AS_BUILT, TITLES, Comparison, quantities
from svm_zoo.model.results import group
from svm_zoo.plots import style
from svm_zoo.plots.sheet import FigureOptions, Sheet, opened, with_options

_MOST_POSTERIORS = 8


@with_options
def plot_nuts_comparison(comparison: Comparison, **options: Unpack[FigureOptions]) -> Figure:
    """The samplers' posteriors, and each variable's gaps and effective draws a second.

    The posteriors are those of the elements that NUTS found hardest, or on which the two disagree
    most, with ticks where its trajectories diverged. There are eight, or one for each of
    ``variables``, and then two panels more.
    """
    if not isinstance(comparison, Comparison):
        raise ValueError(f"Pass what `compare_with_nuts` returns, not {type(comparison).__name__}.")
    details = comparison.details
    names = comparison.summary.index
    hardness = -details["ess_nuts"]
    if comparison.outcome == "disagree":
        hardness = details[["gap", "spread_gap"]].abs().max(axis=1)
    hardest = dict(
        hardness.sort_values(ascending=False).groupby("variable").head(1).index.to_list()
    )
    with opened(options) as sheet:
        shown = sheet.chosen(hardest, 0)
        shown = shown[:_MOST_POSTERIORS] if options.get("variables") is None else shown
        columns = sheet.columns_for(len(shown), 1.6)
        *above, gaps, speeds = sheet.two_grids(len(shown), columns, 1.1, 0.7 + 0.17 * len(names))
        for panel, name in zip(above, shown, strict=True):
            _draw_posteriors(sheet, panel, comparison, str(name), hardest[name])

        at = names.get_indexer(details.index.get_level_values("variable"))
        gaps.plot(details[["gap", "spread_gap"]], at, "|", color=style.ink(), alpha=0.4)
        gaps.axvspan(
            -comparison.limit, comparison.limit, color=style.ink(), alpha=0.08, linewidth=0
        )
        for k, sampler in enumerate(comparison.results):
            colour = style.colour(k)
            each = details[f"ess_per_second_{sampler}"].groupby("variable", sort=False)
            places = np.arange(len(names)) + style.nudge(k, len(comparison.results))
            label = f"speed of {TITLES[sampler]}"
            speeds.hlines(places, each.min(), each.median(), color=colour)
            speeds.plot(each.median(), places, style.marker(k), color=colour, label=label)
        speeds.set_xscale("log")
        speeds.tick_params("x", which="minor", labelbottom=False)
        for panel in gaps, speeds:
            sheet.list_down(panel, list(names))
        sheet.label_x(gaps, "gaps in means and spreads, in Monte Carlo errors")
        sheet.label_x(speeds, "effective draws a second: median to slowest")
        sheet.headline(f"The custom steps and NUTS: {comparison.outcome}")
        for sampler, row in comparison.samplers.drop("custom").iterrows():
            sheet.note(
                f"{TITLES[str(sampler)]}: {row['divergent']:.1%} of trajectories diverged, their "
                f"mean tree depth was {row['tree_depth']:.1f}, and R-hat was up to "
                f"{row['rhat']:.2f}"
            )
    return sheet.figure


def _draw_posteriors(
    sheet: Sheet, panel: Axes, comparison: Comparison, name: str, element: int
) -> None:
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
            color=style.colour(list(TITLES).index(sampler)),
            label=TITLES[sampler],
            **look,
        )
    for sampler in list(draws)[1:]:
        diverged = group(comparison.results[sampler], "sample_stats")["diverging"].to_numpy() > 0
        ticks = draws[sampler].to_numpy()[diverged]
        ticks = ticks[(edges[0] <= ticks) & (ticks <= edges[-1])]
        if len(ticks):
            colour = style.colour(list(TITLES).index(sampler))
            label = "diverged, as built" if sampler == AS_BUILT else "NUTS diverged"
            panel.plot(ticks, 0 * ticks, "|", color=colour, markersize=12, label=label)
    labels = (values.coords[dim].to_numpy()[()] for dim in values.coords if dim not in style.SAMPLE)
    words = [f"{pd.Timestamp(x):%Y-%m}" if isinstance(x, np.datetime64) else str(x) for x in labels]
    sheet.set_title(panel, f"{name}[{', '.join(words)}]" if words else name)
    panel.locator_params("x", nbins=3)
    panel.set_yticks([])
    panel.spines["left"].set_visible(False)
