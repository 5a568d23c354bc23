"""What a forecast's conditions ask of the model's own series."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.levels import Levels
from svm_zoo.analysis.paths import Paths, read_paths
from svm_zoo.data import calendar, checks, transformations

_UNUSUAL = 1.5  # standard deviations


class Scenario(NamedTuple):
    """Arrays are (horizon, n + K), with NaN where a value is free.

    A level is a sum of the values up to its date, and so a linear condition on them too.
    """

    values: Array  # on the model's scale
    levels: Array  # as they were given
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
        wanted = np.repeat(self.values[None], chunk.size, axis=0)
        if (undone := self.undone) is not None:
            n, y = chunk.draws.n, undone.series
            centred = np.broadcast_to(y.center, wanted[..., :n].shape)
            usual = undone.along(chunk, self.known, centred)[:, self.known :]
            gaps = (undone.as_modelled(self.levels[:, :n]) - undone.as_modelled(usual)) / y.scale
            np.copyto(wanted[..., :n], gaps, where=~np.isnan(self.levels[:, :n]))
        return wanted


def read_scenario(
    draws: Draws, conditions: Paths | None, levels: Paths | None, time: pd.Index, known: int
) -> Scenario:
    names, center, scale = draws.data_columns()
    values = read_paths("conditions", conditions, names, time, known, draws.year_end)
    held = read_paths("level_conditions", levels, names[: draws.n], time, known, draws.year_end)
    _warn_of_levels(draws, values, known)
    values, held = (
        np.pad(x, [(0, 0), (0, draws.n + draws.K - x.shape[1])], constant_values=np.nan)
        for x in ((values - center) / scale, held)
    )
    if np.isnan(held).all():
        return Scenario(values, held, None, known)
    with warnings.catch_warnings(action="ignore"):  # of other columns, which do not matter here
        undone = Levels(draws)
    for t, i in np.argwhere(~np.isnan(held)):
        name, code = checks.listed([names[i]]), undone.codes[i]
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
    return Scenario(values, held, undone, known)


def _warn_of_levels(draws: Draws, values: Array, known: int) -> None:
    """Of a value that is unusual for a transformed series, and would be usual for its level."""
    if "transformation" not in draws.constants or np.isnan(values).all():
        return
    with warnings.catch_warnings(action="ignore"):
        undone = Levels(draws)
    y = draws.spread_y * undone.series.scale + undone.series.center
    for i in np.flatnonzero(undone.codes > 1):
        past = undone.known[: undone.first + draws.periods[known - 1] + 1, i]
        past, given = past[~np.isnan(past)], values[~np.isnan(values[:, i]), i]
        distance = np.abs(given - np.nanmean(y[:, i]))
        is_near = (distance > np.abs(given - past[-1])) & (distance > _UNUSUAL * np.nanstd(y[:, i]))
        is_unheard_of = (given < np.nanmin(y[:, i])) | (given > np.nanmax(y[:, i]))
        is_within = (past.min() <= given) & (given <= past.max())
        for value in given[is_near | (is_unheard_of & is_within)][:1]:
            name, kind = checks.listed([draws.variables[i]]), transformations.NAMES[undone.codes[i]]
            warnings.warn(
                f"The condition {value:g} looks like a level of {name}, which was last "
                f"{past[-1]:g}, and is read as its {kind}. For a level, use `level_conditions`.",
                stacklevel=4,
            )
