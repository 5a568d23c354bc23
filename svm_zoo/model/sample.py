"""The rows and columns that a model is built on."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from custom_steps.kernels import Array
from svm_zoo.data import unfit
from svm_zoo.data.calendar import as_coordinate
from svm_zoo.data.panel import Panel, modelled_columns, prepare
from svm_zoo.model.amendments import Amendments
from svm_zoo.model.priors import own_lag_means
from svm_zoo.model.specification import Specification


class Sample:
    """Checked and scaled. ``whole`` has any rows that the ``changes`` leave out."""

    def __init__(self, data: pd.DataFrame, spec: Specification, changes: Amendments) -> None:
        roles, rows = (spec.variables, spec.exogenous, spec.indexes), changes.rows
        self.data, self.columns = data, [name for names in roles for name in names]
        self.given = modelled_columns(data, self.columns, spec.initial_rows + spec.least_periods)
        lengths = spec.initial_rows, spec.least_periods
        # In the first rows of a table, a dummy may not yet have moved, or may equal another.
        unproven = spec.exogenous if changes.is_partial else []
        table = self.whole = prepare(self.given, spec.variables, *lengths, spec.scaling, unproven)
        used = self.given.loc[table.dates]
        _refuse_collinear(used, spec, changes.is_partial)
        bound = spec.priors.outlier_bound
        self.residual_variances = table.select(spec.variables).residual_variances(spec.lags, bound)
        if not changes.is_recorded:
            _refuse_shockless(used, spec)
        if rows is not None:
            table = table.first(rows - len(self.given) + len(table.dates), spec.least_periods)
        self.variables: Panel = table.select(spec.variables)
        self.exogenous, self.indexes = table.select(spec.exogenous), table.select(spec.indexes)
        self.own_lag_means = own_lag_means(spec.priors, self.variables.names)
        home = {name: k for k, members in enumerate(spec.blocks.values()) for name in members}
        self.fixed_block = np.array([home.get(name, -1) for name in self.variables.names])
        self.blocks_abroad = np.array([x in (spec.block_exogenous or ()) for x in spec.blocks])
        self.abroad = self.blocks_abroad[self.fixed_block] & (self.fixed_block >= 0)
        # Data that are not standardised can be far from the priors' scale.
        self.log_variances = np.log(np.nanvar(self.variables.values, axis=0)).round()

    def may_move(self, rows: str, columns: str) -> Array:
        """Which variables or blocks may move which: nothing at home moves anything abroad."""
        abroad = {"variable": self.abroad, "block": self.blocks_abroad}
        return ~(abroad[rows][:, None] & ~abroad[columns])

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


def _refuse_collinear(table: pd.DataFrame, spec: Specification, is_partial: bool) -> None:
    is_given = table.columns.isin(spec.exogenous)
    given, modelled = table.loc[:, is_given], table.loc[:, ~is_given]
    if not is_partial:
        unfit.refuse_collinear(given, intercept=spec.has_free_intercept)
    unfit.refuse_collinear(pd.concat([given, modelled], axis=1), given.shape[1])


def _refuse_shockless(table: pd.DataFrame, spec: Specification) -> None:
    is_given = table.columns.isin(spec.exogenous)
    unfit.refuse_identities(table.loc[:, ~is_given], table.loc[:, is_given], spec.lags)
    if spec.idiosyncratic == "ar1" or spec.common != "none" or spec.shocks != "normal":
        unfit.check_repeated_values(table, spec.variables)
