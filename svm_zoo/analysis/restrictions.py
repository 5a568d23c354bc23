"""What ``identify`` is asked for: checked against a model, and tested on rotated shocks."""

import numbers
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis import responses
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.residuals import innovations
from svm_zoo.data import calendar, checks, frequencies
from svm_zoo.data.dates import frequency_of, with_time_index
from svm_zoo.data.preparing.panel import numeric_column

_SIGNS = {"+": 1, "-": -1, "−": -1, 1: 1, -1: -1}
_LEAST_OVERLAP = 10  # periods


class Sign(NamedTuple):
    shock: int
    column: int  # of (y, h)
    sign: int
    words: str


class Event(NamedTuple):
    shock: int
    row: int
    sign: int
    size: float
    words: str


class Instrument(NamedTuple):
    shock: int
    rows: Array
    values: Array  # in those rows, with mean 0 and length 1

    def covariances(self, shocks: Array) -> tuple[Array, Array]:
        """Of shocks (draws, periods, K), the sums (draws, K) with it and with themselves."""
        centred = shocks[:, self.rows] - shocks[:, self.rows].mean(axis=1, keepdims=True)
        return self.values @ centred, (centred**2).sum(axis=1)


class Restrictions:
    """The arguments are ``identify``'s."""

    def __init__(
        self,
        draws: Draws,
        signs: Any = None,
        events: Any = None,
        instrument: Any = None,
        horizons: int | Sequence[int] = 0,
        cumulative: responses.Cumulative = False,
        levels: bool = False,
    ) -> None:
        draws.require_h()
        self.draws = draws
        self.horizons = _checked_horizons(horizons)
        self._cumulated = responses.checked_cumulation(draws, cumulative, levels, "y")
        self.signs = [self._sign(*x) for x in _entries(draws, "signs", signs, "{'stocks': '-'}")]
        self.events = [self._event(*x) for x in _entries(draws, "events", events, "{'1987-10': 2}")]
        for each in (events or {}).values():
            if isinstance(each, pd.Series):  # only together do its dates show their frequency
                _event_rows(draws, each.index)
        self.instrument = _instrument(draws, instrument)
        self.words = [x.words for x in self.signs] + [x.words for x in self.events]
        if not (self.words or self.instrument):
            raise ValueError("Give `signs`, `events` or an `instrument` to identify the shocks by.")

    def margins(self, chunk: Chunk, factor: Array, rotations: Array) -> Array:
        """(draws, rotations, signs and then events): positive where one is met.

        ``factor`` (draws, K, K) times each of the ``rotations`` is a matrix of impacts.
        """
        found = [np.zeros((*rotations.shape[:2], 0))]
        for shock in dict.fromkeys(x.shock for x in self.signs):  # they come in this order
            paths = self._responses(chunk, factor, rotations[..., shock].mT)
            for x in (x for x in self.signs if x.shock == shock):
                found.append((x.sign * paths[..., x.column]).min(axis=1)[..., None])
        if self.events:
            shocks = np.linalg.solve(factor, innovations(chunk).mT)
            for event in self.events:
                sizes = rotations[..., event.shock] @ shocks[:, :, event.row, None]
                found.append(event.sign * sizes - event.size)
        return np.concatenate(found, axis=2)

    def _responses(self, chunk: Chunk, factor: Array, columns: Array) -> Array:
        """(draws, the horizons, columns, n + K), to these mixtures of the factor's shocks."""
        draws = self.draws
        last = int(self.horizons.max())
        if draws.statement.is_linear:
            paths = responses.to_impacts(chunk, factor, last) @ columns[:, None]
        else:
            paths = responses.to_impacts(chunk, factor @ columns, last)
        of_y = responses.in_units(paths, draws.series("y"), self._cumulated)
        return np.concatenate([of_y, paths[:, :, draws.n :].mT], axis=3)[:, self.horizons]

    def _sign(self, shock: int, name: Hashable, sign: Any) -> Sign:
        draws = self.draws
        choices = [*draws.variables, *draws.blocks]
        column = choices.index(checks.known("variable in signs:", name, choices))
        if not isinstance(sign, Hashable) or sign not in _SIGNS:
            raise ValueError(f"The sign of {name!r} must be '+' or '-', not {sign!r}.")
        verb = "raises" if _SIGNS[sign] > 0 else "lowers"
        what = checks.listed([name])
        what += " uncertainty" if column >= draws.n else ""
        when = f"at the horizons {checks.listed(self.horizons)}"
        when = when if self.horizons.any() else "on impact"
        return Sign(shock, column, _SIGNS[sign], f"{self._named(shock)} {verb} {what} {when}")

    def _event(self, shock: int, date: Any, size: Any) -> Event:
        draws = self.draws
        if isinstance(size, str) and size in _SIGNS:
            sign = _SIGNS[size]
            size = 0.0
        elif isinstance(size, numbers.Real) and np.isfinite(float(size)):
            sign = -1 if float(size) < 0 else 1
            size = float(size)
        else:
            raise ValueError(
                f"The event at {date} must be a number of standard deviations, or '+' or '-', and "
                f"not {size!r}."
            )
        if str(date).isdigit() and not isinstance(draws.time, pd.DatetimeIndex):
            date = int(date)  # a study file's keys are text
        (row,) = _event_rows(draws, pd.Index([date]))
        bound = f"at {'least' if sign > 0 else 'most'} {size:g} s.d."
        words = f"{self._named(shock)} is {bound} at {calendar.written(date)}"
        return Event(shock, row, sign, abs(size), words)

    def _named(self, shock: int) -> str:
        return f"the {checks.listed([self.draws.blocks[shock]])} shock"


def _event_rows(draws: Draws, dates: pd.Index) -> list[int]:
    """An event on one day is its month's, or its quarter's."""
    sample = draws.time, draws.first_shock, draws.year_end
    return frequencies.rows_of("events", dates, *sample, whole=False)


def _checked_horizons(horizons: Any) -> Array:
    each = [
        checks.whole_number("Each of horizons", x, 0, responses.MAX_HORIZON)
        for x in checks.names(horizons)
    ]
    if not each:
        raise ValueError("horizons is empty. Give the last horizon, or a list of them.")
    return np.arange(each[0] + 1) if isinstance(horizons, numbers.Integral) else np.unique(each)


def _by_shock(draws: Draws, what: str, given: Any, example: str) -> dict[int, Any]:
    blocks = list(draws.blocks)
    if given is not None and not isinstance(given, Mapping):
        raise ValueError(
            f"Give {what} by shock, as in {{{checks.listed(blocks[-1:])}: {example}}}."
        )
    return {
        blocks.index(checks.known(f"shock in {what}:", name, blocks)): x
        for name, x in (given or {}).items()
    }


def _entries(draws: Draws, what: str, given: Any, example: str) -> list[tuple[int, Any, Any]]:
    found = _by_shock(draws, what, given, example)
    if not all(isinstance(x, Mapping | pd.Series) for x in found.values()):
        raise ValueError(f"For each shock, {what} takes a mapping such as {example}.")
    return [(shock, key, x) for shock, each in found.items() for key, x in each.items()]


def _instrument(draws: Draws, given: Any) -> Instrument | None:
    found = _by_shock(draws, "instrument", given, "series")
    if not found:
        return None
    if len(found) > 1:
        raise ValueError(
            "The shocks are uncorrelated, so a rotation cannot meet two instruments exactly. Give "
            "one, and compare the other with `uncertainty_shocks`."
        )
    ((shock, series),) = found.items()
    values = _aligned(draws, series)
    values[: draws.first_shock] = np.nan
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) < _LEAST_OVERLAP:
        first, last = map(calendar.written, draws.time[[0, -1]])
        raise ValueError(
            f"The instrument has {len(rows)} values from {first} to {last}, and needs at least "
            f"{_LEAST_OVERLAP}. Index it by the data's dates, with 0 where it saw no shock."
        )
    if not np.ptp(values[rows]):
        raise ValueError("The instrument is constant over the sample. Give one that varies.")
    centred = values[rows] - values[rows].mean()
    return Instrument(shock, rows, centred / np.linalg.norm(centred))


def _aligned(draws: Draws, series: Any) -> Array:
    """In each of the result's periods. Values with no dates stand for the table's last rows."""
    if isinstance(series, xr.DataArray | pd.DataFrame):
        series = series.to_pandas() if isinstance(series, xr.DataArray) else series.squeeze(axis=1)
    if np.ndim(series) != 1:
        raise ValueError("The instrument must be one series: a pandas Series by date.")
    if not isinstance(series, pd.Series):
        T = len(draws.time)
        before = draws.sizes.get("initial_time", 0)
        if len(series) not in (T, T + before):
            raise ValueError(
                f"The instrument has {len(series)} values and no dates, and the sample has {T} "
                "periods. Give a pandas Series by date."
            )
        return numeric_column(pd.Series(series, name="instrument")).to_numpy(copy=True)[-T:]
    ours = frequencies.of_sample(draws.time)
    if ours in ("daily", "weekly"):
        return _by_day(draws, series, ours)
    series = _dated(series)
    _refuse_another_frequency(frequency_of(series.index), ours)
    series = series.set_axis(calendar.as_coordinate(series.index))
    return series.reindex(draws.time).to_numpy(copy=True)


def _dated(series: pd.Series) -> pd.Series:
    return numeric_column(with_time_index(series.to_frame("instrument"))["instrument"])


def _by_day(draws: Draws, series: pd.Series, ours: str) -> Array:
    if isinstance(series.index, pd.DatetimeIndex):  # days that are far apart are still days
        series = series.set_axis(series.index.tz_localize(None).to_period("D"))
    series = _dated(series)
    values = np.full(len(draws.time), np.nan)
    if isinstance(series.index, pd.PeriodIndex):
        theirs = frequencies.of_dates("The instrument", series.index, draws.year_end)
        _refuse_another_frequency(theirs, ours)
        series = series[frequencies.within(series.index, draws.time)]
        rows = frequencies.rows_of("The instrument", series.index, draws.time, 0, draws.year_end)
        values[rows] = series.to_numpy()
    return values


def _refuse_another_frequency(theirs: str | None, ours: str | None) -> None:
    if ours is None or theirs in (ours, None):
        return
    if not frequencies.is_lower(str(theirs), ours):
        raise frequencies.too_often("The instrument", str(theirs), ours)
    raise ValueError(
        f"The instrument is {theirs}, and the data are {ours}, so it cannot say in which period a "
        f"shock came. Fit the model to join_tables(data, aggregate='mean', frequency='{theirs}')."
    )
