"""The columns that a user's terms read through ``now.x``."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import pymc as pm

from custom_steps.kernels import Array
from svm_zoo.data import checks
from svm_zoo.data.preparing.panel import modelled_columns
from svm_zoo.model.now import OUTSIDE, Now, Series
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification


class OutsideColumns:
    def __init__(self, sample: Sample, spec: Specification) -> None:
        self._sample = sample
        self._spec = spec
        self._columns: dict[Hashable, Array] = {}
        self.given: dict[Hashable, pd.Series] = {}

    def position(self, name: Hashable, lag: int) -> int:
        """Among the columns asked for so far. Only the rows that this lag reads must be there."""
        whole = self._sample.whole
        name = checks.plain(name)
        if name in (*self._spec.variables, *self._spec.roles.indexes):
            reader = "now.y" if name in self._spec.variables else "now.h"
            raise ValueError(
                f"{name!r} is one of the model's own series. Read it through {reader}."
            )
        self.given[name] = modelled_columns(self._sample.data, [name], 1).iloc[:, 0]
        column = self.given[name].loc[whole.dates]
        read = column.iloc[whole.initial_rows - lag : len(column) - lag]
        dates = list(read.index[read.isna()])
        if dates:
            raise ValueError(
                f"Column {name!r} has missing values at {checks.listed(dates, 3)}. A column that "
                "now.x reads must be complete: fill it in, or shorten the sample."
            )
        if column.nunique() == 1 and not column.dropna().isin([0, 1]).all():
            raise ValueError(f"Column {name!r} is constant. Use a plain number in its place.")
        self._columns[name] = column.to_numpy()
        return list(self._columns).index(name)

    def add_to(self, now: Now) -> None:
        """Put them in the current model as data, scaled like its variables."""
        if not self._columns:
            return
        values = np.column_stack(list(self._columns.values()))
        scaling = self._spec.scaling
        stays = (np.isin(values, (0, 1)) | np.isnan(values)).all(axis=0)
        center = np.where(stays | (scaling == "none"), 0.0, np.nanmean(values, axis=0))
        scale = np.where(stays | (scaling != "standardise"), 1.0, np.nanstd(values, axis=0, ddof=1))
        panel = self._sample.variables
        scaled = np.nan_to_num((values - center) / scale)
        before, during = np.split(scaled[: len(panel.dates)], [panel.initial_rows])
        pm.modelcontext(None).add_coord(OUTSIDE, list(self._columns))
        pm.Data("outside_center", center, dims=OUTSIDE)
        pm.Data("outside_scale", scale, dims=OUTSIDE)
        now._series[OUTSIDE] = Series(
            pm.Data("outside_data", during, dims=("time", OUTSIDE)),
            pm.Data("outside_initial", before, dims=("initial_time", OUTSIDE))
            if len(before)
            else None,
        )
