"""Months that are seen only through their quarters.

A quarter's first month counts in no other quarter, so it follows from the quarter's value and the
other months. The rest are free. The map has a constant Jacobian, so their density is that of y.
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from custom_steps.glue.graph import Tensor
from custom_steps.kernels import Array
from svm_zoo.data.aggregates import MONTHS
from svm_zoo.model.record import AGGREGATES, WEIGHTS, data_with_gaps

_FIRST = MONTHS - 1  # months back from a quarter's last


class Ties:
    """``values`` (T, n) are NaN but where a quarter binds. ``weights`` are (n, months back)."""

    def __init__(self, values: Array, weights: Array, gaps: Array) -> None:
        pm.modelcontext(None).add_coord("months_back", range(weights.shape[1]))
        pm.Data(WEIGHTS, weights, dims=("variable", "months_back"))
        self._quarters = rows, columns = np.nonzero(~np.isnan(values))
        self._data, self._weights = data_with_gaps(AGGREGATES, values, "time", "variable"), weights
        place = np.cumsum(gaps).reshape(gaps.shape) - 1  # among the missing values
        months = np.maximum(rows[:, None] - np.arange(weights.shape[1]), 0)  # with no weight
        self._months = place[months, columns[:, None]]
        self.free = gaps.copy()
        self.free[rows - _FIRST, columns] = False
        self._free_places, self._count = place[self.free], gaps.sum()

    def completed(self, free: Tensor) -> Tensor:
        """All the missing values."""
        weights = self._weights[self._quarters[1]]
        others = pt.as_tensor(np.zeros(self._count))[self._free_places].set(free)
        left = self._data[self._quarters] - (others[self._months] * weights).sum(axis=1)
        return others[self._months[:, _FIRST]].set(left / weights[:, _FIRST])
