"""The figure of a comparison with NUTS."""

import numpy as np
from matplotlib.figure import Figure

from svm_zoo.evaluation.nuts import SAMPLERS, Comparison
from svm_zoo.plots import style


def plot_nuts_comparison(comparison: Comparison) -> Figure:
    """For each variable, its elements' gaps and each sampler's effective draws a second."""
    if not isinstance(comparison, Comparison):
        raise ValueError(f"Pass what `compare_with_nuts` returns, not {type(comparison).__name__}.")
    summary, names = comparison.summary, comparison.summary.index
    figure, ((gaps, speeds),) = style.grid(1, 2, 4.5, 1.2 + 0.25 * len(names), sharex=False)
    rows = names.get_indexer(comparison.details.index.get_level_values("variable"))
    gaps.plot(comparison.details["gap"], rows, "|", color="black", alpha=0.4)
    gaps.axvspan(-comparison.limit, comparison.limit, color="C2", alpha=0.12, linewidth=0)
    gaps.set(xlabel="gap between the means, in Monte Carlo errors")
    for sampler, label in zip(SAMPLERS, ("custom steps", "NUTS"), strict=True):
        speeds.plot(summary[f"ess_per_second_{sampler}"], np.arange(len(names)), "o", label=label)
    speeds.set(xscale="log", xlabel="effective draws a second (median)")
    for panel in gaps, speeds:
        panel.set_yticks(np.arange(len(names)), map(style.text, names))
        panel.set_ylim(len(names) - 0.5, -0.5)
    figure.suptitle(f"The custom steps and NUTS: {comparison.outcome}")
    style.add_legend(figure)
    return figure
