"""The rows and columns that a model is built on."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from svm_zoo.data.calendar import as_coordinate
from svm_zoo.data.panel import Panel, modelled_columns, prepare
from svm_zoo.model.priors import own_lag_means
from svm_zoo.model.specification import Specification


class Sample:
    """``rows`` keeps only the table's first, with the whole table's scaling and variances."""

    def __init__(self, data: pd.DataFrame, spec: Specification, rows: int | None) -> None:
        roles = spec.variables, spec.exogenous, spec.indexes
        self.data, self.columns = data, [name for names in roles for name in names]
        self.given = modelled_columns(data, self.columns, spec.initial_rows + spec.least_periods)
        table = self.whole = prepare(
            self.given, spec.variables, spec.initial_rows, spec.least_periods, spec.scaling
        )
        bound = spec.priors.outlier_bound
        self.residual_variances = table.select(spec.variables).residual_variances(spec.lags, bound)
        if rows is not None:
            table = table.first(rows - len(self.given) + len(table.dates), spec.least_periods)
        self.variables: Panel = table.select(spec.variables)
        self.exogenous, self.indexes = table.select(spec.exogenous), table.select(spec.indexes)
        self.own_lag_means = own_lag_means(spec.priors, self.variables.names)
        home = {name: k for k, members in enumerate(spec.blocks.values()) for name in members}
        self.fixed_block = np.array([home.get(name, -1) for name in self.variables.names])
        # Data that are not standardised can be far from the priors' scale.
        self.log_variances = np.log(np.nanvar(self.variables.values, axis=0)).round()

    def coordinates(self, spec: Specification) -> dict[str, Sequence[Hashable]]:
        panel, dates = self.variables, as_coordinate(self.variables.dates)
        return {
            "time": dates[panel.initial_rows :],
            "initial_time": dates[: panel.initial_rows],
            "variable": panel.names,
            "regressor": panel.names,
            "block": list(spec.blocks),
            "other_block": list(spec.blocks),
            "unclassified": [name for name in panel.names if name in spec.unclassified],
            "exogenous": self.exogenous.names,
            "lag": range(1, spec.lags + 1),
            "in_mean_lag": range(spec.in_mean_lags + 1),
            "uncertainty_lag": range(1, spec.uncertainty_lags + 1),
            "feedback_lag": range(1, spec.feedback_lags + 1),
        }
