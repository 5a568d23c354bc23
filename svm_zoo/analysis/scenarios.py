"""What a forecast's conditions ask of the model's own series."""

import warnings
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.levels import Levels
from svm_zoo.analysis.paths import Paths, by_name, in_last_months, read_paths
from svm_zoo.data import calendar, checks
from svm_zoo.data.preparing import transformations
from svm_zoo.data.preparing.aggregates import WEIGHTS

_UNUSUAL = 1.5  # standard deviations


class Scenario(NamedTuple):
    """Arrays are (horizon, n + K), with NaN where a value is free.

    A level is a sum of the values up to its date, and a quarter a weighted sum of its months. So
    each is a linear condition on the values too.
    """

    values: Array  # on the model's scale
    levels: Array  # as they were given
    weights: Array  # (horizon, n + K, months back), which are 1, 0, ... but for a quarter
    undone: Levels | None
    known: int  # the periods before it

    @property
    def given(self) -> Array:
        """A number wherever something is asked for."""
        return np.fmax(self.values, self.levels)

    @property
    def sums(self) -> Array:
        """How often the path is cumulated, in each place."""
        sums = np.zeros(self.values.shape, int)
        if self.undone is not None:
            sums[:, : len(self.undone.codes)] = self.undone.orders
        return sums * ~np.isnan(self.levels)

    def wanted(self, chunk: Chunk) -> Array:
        """(draws, horizon, n + K): of those sums. At a ragged end, the last level is a draw."""
        n = chunk.draws.n
        y = chunk.draws.series("y")
        wanted = np.repeat(self.values[None], chunk.size, axis=0)
        if self.weights[..., 1:].any():  # a quarter may have begun already
            past = np.pad(chunk.y[:, : self.known], [(0, 0), (0, len(self.values)), (0, 0)])
            wanted[..., :n] -= self._weighted(past)
        undone = self.undone
        if undone is not None:
            centred = np.broadcast_to(y.center, wanted[..., :n].shape)
            usual = self._weighted(undone.as_modelled(undone.along(chunk, self.known, centred)))
            gaps = (undone.as_modelled(self.levels[:, :n]) - usual) / y.scale
            np.copyto(wanted[..., :n], gaps, where=~np.isnan(self.levels[:, :n]))
        return wanted

    def _weighted(self, paths: Array) -> Array:
        """(draws, horizon, n), from the known periods and those after."""
        weights = self.weights[:, : paths.shape[2]]
        rows = self.known + np.arange(len(weights))[:, None] - np.arange(weights.shape[2])
        lags = paths[:, rows.clip(0)].swapaxes(2, 3)
        return np.where(weights != 0, weights * lags, 0).sum(axis=3)


def _read(
    what: str, draws: Draws, paths: Paths | None, names: list[Hashable], time: pd.Index, known: int
) -> tuple[Array, Array]:
    """The values (horizon, names), and which of them are of an aggregate's quarters."""
    given = by_name(what, paths, names)
    is_quarterly = np.zeros(len(names), bool)
    for i in draws.aggregated:
        quarters = in_last_months(what, given.get(names[i]), time, draws.year_end)
        if quarters is not None:
            given[names[i]] = quarters
            is_quarterly[i] = True
    values = read_paths(what, given, names, time, known, draws.year_end)
    return values, is_quarterly & ~np.isnan(values)


def read_scenario(
    draws: Draws, conditions: Paths | None, levels: Paths | None, time: pd.Index, known: int
) -> Scenario:
    names, center, scale = draws.data_columns()
    values, are_quarters = _read("conditions", draws, conditions, names, time, known)
    held, held_quarters = _read("level_conditions", draws, levels, names[: draws.n], time, known)
    weights = np.zeros((len(values), draws.n + draws.K, len(WEIGHTS["mean"])))
    weights[..., 0] = 1
    for i, rule in draws.aggregated.items():
        weights[are_quarters[:, i], i] = WEIGHTS[rule]
        values[are_quarters[:, i], i] *= draws.paces[i]
    for t, i in np.argwhere(values[:, : draws.n] < draws.lower_bounds)[:1]:
        raise ValueError(
            f"The condition {values[t, i]:g} is below the bound of {checks.listed([names[i]])}, "
            f"{draws.lower_bounds[i]:g}. Give the bound, or a higher value."
        )
    totals = weights[:, : len(names)].sum(axis=2)
    _warn_of_levels(draws, values / totals, known)
    values, held = (
        np.pad(x, [(0, 0), (0, draws.n + draws.K - x.shape[1])], constant_values=np.nan)
        for x in ((values - center * totals) / scale, held)
    )
    if np.isnan(held).all():
        return Scenario(values, held, weights, None, known)
    with warnings.catch_warnings(action="ignore"):  # of other columns, which do not matter here
        undone = Levels(draws)
    for t, i in np.argwhere(~np.isnan(held)):
        name = checks.listed([names[i]])
        code = undone.codes[i]
        faults = {
            f"No transformation is known for {name}. Give it in `conditions`.": not code,
            f"The level of {name} is not linear in its changes of growth. Transform it by 'second "
            "log difference', or give it in `conditions`.": code == transformations.GROWTH,
            f"{name} is in logs, so its level must be positive, and not {held[t, i]:g}.": (
                transformations.is_logged(code) and held[t, i] <= 0
            ),
            f"{name} has both a condition and a level at {calendar.written(time[known + t])}. Keep "
            "one.": not np.isnan(values[t, i]),
        }
        for message in (text for text, applies in faults.items() if applies):
            raise ValueError(message)
    for i, rule in draws.aggregated.items():
        weights[held_quarters[:, i], i] = WEIGHTS["mean" if undone.orders[i] else rule]
        held[held_quarters[:, i], i] *= 1 if undone.orders[i] else draws.paces[i]
    return Scenario(values, held, weights, undone, known)


def _warn_of_levels(draws: Draws, values: Array, known: int) -> None:
    """Of a value that is unusual for a transformed series, and would be usual for its level."""
    if "transformation" not in draws.constants or np.isnan(values).all():
        return
    with warnings.catch_warnings(action="ignore"):
        undone = Levels(draws)
    y = draws.spread_y * undone.series.scale + undone.series.center
    for i in np.flatnonzero(undone.codes > 1):
        past = undone.known[: undone.first + draws.periods[known - 1] + 1, i]
        past = past[~np.isnan(past)]
        given = values[~np.isnan(values[:, i]), i]
        distance = np.abs(given - np.nanmean(y[:, i]))
        is_near = (distance > np.abs(given - past[-1])) & (distance > _UNUSUAL * np.nanstd(y[:, i]))
        is_unheard_of = (given < np.nanmin(y[:, i])) | (given > np.nanmax(y[:, i]))
        is_within = (past.min() <= given) & (given <= past.max())
        for value in given[is_near | (is_unheard_of & is_within)][:1]:
            name = checks.listed([draws.variables[i]])
            kind = transformations.NAMES[undone.codes[i]]
            warnings.warn(
                f"The condition {value:g} looks like a level of {name}, which was last "
                f"{past[-1]:g}, and is read as its {kind}. For a level, use `level_conditions`.",
                stacklevel=4,
            )
