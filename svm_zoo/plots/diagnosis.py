"""The figure of a diagnosis."""

import numpy as np
from matplotlib.figure import Figure

from svm_zoo.analysis.diagnosis import ESS, RHAT, Diagnosis
from svm_zoo.plots import style


def plot_diagnosis(diagnosis: Diagnosis) -> Figure:
    """How R-hat and ESS are spread over each quantity's elements, beside the verdict's limits."""
    if not isinstance(diagnosis, Diagnosis):
        raise ValueError(f"Pass what `diagnose` returns, not {type(diagnosis).__name__}.")
    figure, (panels,) = style.grid(1, 2, 4.5, 3, sharex=False)
    measures = ("rhat", "R-hat", RHAT), ("ess", "effective draws", ESS)
    for panel, (measure, title, limit) in zip(panels, measures, strict=True):
        for name, details in diagnosis.details.items():
            values = np.sort(details[measure].to_numpy(), axis=None)
            panel.step(
                values, np.arange(1, values.size + 1) / values.size, where="post", label=name
            )
        panel.axvline(limit, color="black", linestyle=":", label="limit")
        panel.set(xlabel=title, ylabel="share of elements below")
    figure.suptitle("The chains agree" if diagnosis.converged else "Convergence is not shown")
    style.add_legend(figure)
    return figure
