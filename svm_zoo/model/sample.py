"""The rows and columns that a model is built on."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from custom_steps.kernels import Array
from svm_zoo.data.calendar import as_coordinate
from svm_zoo.data.preparing import aggregates, unfit
from svm_zoo.data.preparing.autoregression import residual_variance
from svm_zoo.data.preparing.panel import Panel, modelled_columns, prepare
from svm_zoo.model.amendments import Amendments
from svm_zoo.model.specification import Specification

_MOST_CENSORED = 0.75  # of the periods


class Sample:
    """Checked and scaled. ``whole`` has any rows that the ``changes`` leave out.

    In the panels an aggregate is spread evenly over its months, and the initial rows stay so.
    """

    def __init__(self, data: pd.DataFrame, spec: Specification, changes: Amendments) -> None:
        roles = spec.roles
        rules = roles.aggregates
        self.data = data
        self.columns = [*spec.variables, *roles.exogenous, *roles.indexes]
        self.given = modelled_columns(data, self.columns, spec.initial_rows + spec.least_periods)
        # In the first rows of a table, a dummy may not yet have moved, or may equal another.
        unproven = roles.exogenous if changes.is_partial else []
        monthly = aggregates.evenly(self.given, rules)
        lengths = spec.initial_rows, spec.least_periods
        table = prepare(monthly, spec.variables, *lengths, spec.scaling, unproven)
        if spec.scaling == "standardise":
            table = _scaled_as_months(table, rules)
        self.whole = table

        used = self.given.loc[table.dates]
        self.is_censored = _censored(used, roles.lower_bounds)
        _refuse_collinear(monthly.loc[table.dates], spec, changes.is_partial)
        self.residual_variances = _residual_variances(table.select(spec.variables), used, spec)
        if not changes.is_recorded:
            _refuse_shockless(used.mask(self.is_censored).drop(columns=list(rules)), spec)

        if changes.rows is not None:
            trimmed = len(self.given) - len(table.dates)
            table = table.first(changes.rows - trimmed, spec.least_periods)
        self.variables: Panel = table.select(spec.variables)
        self.exogenous = table.select(roles.exogenous)
        self.indexes = table.select(roles.indexes)
        names = self.variables.names
        # y after the initial rows, with NaN wherever its own period is not seen.
        values = self.variables.values[self.variables.initial_rows :]
        is_censored = self.is_censored[names].to_numpy()[table.initial_rows : len(table.dates)]
        self.seen = np.where(is_censored | [name in rules for name in names], np.nan, values)
        home = {name: k for k, members in enumerate(spec.blocks.values()) for name in members}
        self.fixed_block = np.array([home.get(name, -1) for name in names])
        self.blocks_abroad = np.array([block in roles.abroad for block in spec.blocks])
        self.abroad = self.blocks_abroad[self.fixed_block] & (self.fixed_block >= 0)
        # Data that are not standardised can be far from the priors' scale.
        self.log_variances = np.log(np.nanvar(self.variables.values, axis=0)).round()

    def may_move(self, rows: str, columns: str) -> Array:
        """Which variables or blocks may move which: nothing at home moves anything abroad."""
        abroad = {"variable": self.abroad, "block": self.blocks_abroad}
        return ~(abroad[rows][:, None] & ~abroad[columns])

    def coordinates(self, spec: Specification) -> dict[str, Sequence[Hashable]]:
        panel = self.variables
        dates = as_coordinate(self.variables.dates)
        return {
            "time": dates[panel.initial_rows :],
            "initial_time": dates[: panel.initial_rows],
            "variable": panel.names,
            "regressor": panel.names,
            "block": list(spec.blocks),
            "other_block": list(spec.blocks),
            "unclassified": [name for name in panel.names if name in spec.roles.unclassified],
            "exogenous": self.exogenous.names,
            **spec.lag_dims,
        }


def _censored(table: pd.DataFrame, bounds: Mapping[Hashable, float]) -> pd.DataFrame:
    is_censored = table <= [bounds.get(name, -np.inf) for name in table.columns]
    for name in table.columns[is_censored.mean() > _MOST_CENSORED]:
        raise ValueError(
            f"{name!r} is at or below its bound, {bounds[name]:g}, in {is_censored[name].sum()} of "
            f"{len(table)} periods, so too little of it is seen. Give the bound in the table's own "
            "units, after any transformation, or take a longer sample."
        )
    return is_censored


def _scaled_as_months(table: Panel, rules: Mapping[Hashable, str]) -> Panel:
    """An aggregate's scale is that of independent months that would give its quarters' variance."""
    weights = [aggregates.WEIGHTS[rules[x]] if x in rules else np.ones(1) for x in table.names]
    factors = np.array([x.sum() / np.linalg.norm(x) for x in weights])
    return replace(table, values=table.values / factors, scale=table.scale * factors)


def _residual_variances(panel: Panel, given: pd.DataFrame, spec: Specification) -> Array:
    """d_i: in an AR(lags), without a few gross outliers. An aggregate's is from its quarters."""
    found = []
    for name, series, scale in zip(panel.names, panel.values.T, panel.scale, strict=True):
        lags = spec.lags
        rule = spec.roles.aggregates.get(name)
        if rule:
            quarters = given[name].loc[given[name].first_valid_index() :].to_numpy()
            series = (
                quarters[:: aggregates.MONTHS] / scale / np.linalg.norm(aggregates.WEIGHTS[rule])
            )
            lags = -(-lags // aggregates.MONTHS)
        found.append(residual_variance(name, series, lags, spec.priors.outlier_bound))
    return np.array(found)


def _refuse_collinear(table: pd.DataFrame, spec: Specification, is_partial: bool) -> None:
    is_given = table.columns.isin(spec.roles.exogenous)
    given = table.loc[:, is_given]
    modelled = table.loc[:, ~is_given]
    if not is_partial:
        unfit.refuse_collinear(given, intercept=any(part.has_intercept for part in spec.parts))
    unfit.refuse_collinear(pd.concat([given, modelled], axis=1), given.shape[1])


def _refuse_shockless(table: pd.DataFrame, spec: Specification) -> None:
    is_given = table.columns.isin(spec.roles.exogenous)
    unfit.refuse_identities(table.loc[:, ~is_given], table.loc[:, is_given], spec.lags)
    if any(part.has_volatility or part.has_fat_tails for part in spec.parts):
        unfit.check_repeated_values(table, [x for x in spec.variables if x in table])
