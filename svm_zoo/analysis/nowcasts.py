"""Draws of the values that the data lack."""

import numpy as np
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis import units
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.levels import checked_levels
from svm_zoo.analysis.verdicts import answered
from svm_zoo.model.results import Result


def nowcast(result: Result, *, levels: bool = False) -> xr.DataArray:
    """The data in each period that has a missing value: (chain, draw, time, variable).

    Missing values are draws, in the data's units. Observed ones are as given, and the coordinate
    ``missing`` tells the two apart. ``levels=True`` undoes the table's transformations. Every month
    of an aggregate is missing, so a model with one gives every period. A series at its lower bound
    is missing too, and its draws are of the shadow value.
    """
    draws = Draws(result)
    missing = np.isnan(draws.observed("y"))
    series = draws.series("y")
    if not missing.any():
        raise ValueError("These data have no missing value. `forecast` gives the periods after.")
    rows = missing.sum(axis=1) > 0
    undone = checked_levels(levels, draws)

    def completed(chunk: Chunk) -> Array:
        if undone:
            return undone.along(chunk, len(rows))[:, rows]
        return chunk.y[:, rows] * series.scale + series.center

    found = draws.label(
        draws.map(completed), "nowcast", time=draws.time[rows], variable=series.names
    )
    found = answered(found, draws, units.of_values(draws, "y", levels=levels))
    return found.assign_coords(missing=(("time", "variable"), missing[rows]))
