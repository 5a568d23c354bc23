"""The figure of a diagnosis."""

from typing import Unpack

import numpy as np
from matplotlib.figure import Figure

from svm_zoo.analysis.diagnosis import ESS, RHAT, Diagnosis
from svm_zoo.plots import style
from svm_zoo.plots.sheet import FigureOptions, opened, with_options


@with_options
def plot_diagnosis(diagnosis: Diagnosis, **options: Unpack[FigureOptions]) -> Figure:
    """How R-hat and ESS are spread over each quantity's elements, beside the verdict's limits."""
    if not isinstance(diagnosis, Diagnosis):
        raise ValueError(f"Pass what `diagnose` returns, not {type(diagnosis).__name__}.")
    measures = ("rhat", "R-hat", RHAT), ("ess", "effective draws", ESS)
    with opened(options) as sheet:
        panels = sheet.grid(2, 2, 1.9, share_x=False)
        for panel, (measure, title, limit) in zip(panels, measures, strict=True):
            for k, (name, details) in enumerate(diagnosis.details.items()):
                values = np.sort(details[measure].to_numpy(), axis=None)
                shares = np.arange(1, values.size + 1) / values.size
                panel.step(values, shares, where="post", label=name, **style.line(k))
            panel.axvline(limit, color=style.ink(), linestyle=":", label="limit")
            panel.set_xlabel(title)
            panel.locator_params("x", nbins=4)
        panels[0].set_ylabel("share of elements below")
        sheet.headline("The chains agree" if diagnosis.converged else "Convergence is not shown")
    return sheet.figure
