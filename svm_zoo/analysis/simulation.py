"""Posterior draws of an economy, rolled forward from a date."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from pytensor.graph.basic import equal_computations

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Chunk
from svm_zoo.model.laws import Noise
from svm_zoo.model.now import E, H, Y
from svm_zoo.model.simulation import Ceiling, Economy, Walk


class UnknownFutureError(ValueError):
    """A path has a law that cannot be rolled forward."""


class Future(NamedTuple):
    """All that is random about some paths. Each array is (draws, paths, horizon, ...)."""

    series: Mapping[str, Array]  # those that the equations read and do not make, such as η
    z: Array  # standard normal: e = √λ z
    u: Array  # h's own innovations

    def without_shocks(self) -> "Future":
        return self._replace(z=np.zeros(self.z.shape), u=np.zeros(self.u.shape))

    def each(self, function: Callable[[Array], Array]) -> "Future":
        return Future(
            {k: function(x) for k, x in self.series.items()}, function(self.z), function(self.u)
        )


class Origin(NamedTuple):
    """Some draws' parameters, and their series in the last periods before the future.

    Either all paths start from one date, or each from its own.
    """

    economy: Economy
    past: Mapping[str, Array]  # (draws, dates, rows, ...)
    given: Mapping[str, Array]  # (draws, dates, horizon, ...): the futures that are not drawn
    horizon: int
    ceiling: Ceiling | None = None
    is_fenced: Array = np.zeros((1, 1, 1), bool)  # (draws, dates, n): an extreme lag is held

    def draw(self, d: int) -> "Origin":
        past, given = (
            {k: x[d : d + 1] for k, x in part.items()} for part in (self.past, self.given)
        )
        ceiling = self.ceiling
        if ceiling:
            ceiling = Ceiling(ceiling.omega[d : d + 1], ceiling.h[d : d + 1])
        return Origin(self.economy.draw(d), past, given, self.horizon, ceiling)

    def draw_future(self, paths: int, noise: Noise) -> Future:
        economy = self.economy
        statement = self.economy.statement
        series: dict[str, Array] = {}
        leading = economy.size, paths, self.horizon
        for name, (values, _, law) in statement.series.items():
            last = self.past[name][:, :, -1]
            # A path that is transposed anew for each reading is still one path.
            same = [x for x in series if equal_computations([values], [statement.series[x].values])]
            if same:
                series[name] = series[same[0]]
            elif name in self.given:
                series[name] = np.broadcast_to(self.given[name], leading + last.shape[2:])
            elif law is not None:
                parameters = (_as_rows(economy(x), last) for x in law.parameters)
                rows = np.moveaxis(self.past[name][:, :, : -law.order - 1 : -1], 2, -1)
                start = rows if law.order else last
                series[name] = law.draw(start, noise, leading + last.shape[2:], *parameters)
            else:
                raise UnknownFutureError(
                    f"The future of {name!r} is not known. A forecast rolls forward a "
                    "pm.GaussianRandomWalk or pm.MvGaussianRandomWalk whose steps keep one law, a "
                    "pm.AR, a StationaryAR1, MarkovChains or OutlierSizes. Pass one of those to "
                    "now.at as it is, and work on its row; or for data, put them in the table and "
                    "read them with now.x."
                )
        u = noise.normal((*leading, statement.K)) @ economy.impacts()[:, None].mT
        return Future(series, noise.normal((*leading, statement.n)), u)

    def root_tails(self, future: Future) -> Array:
        """(draws, paths, horizon, n): √λ."""
        size, paths, horizon, n = future.z.shape
        tails = self.economy.tails(
            lambda at: future.series[at.series].reshape(size, paths * horizon, -1)
        )
        return np.sqrt(np.broadcast_to(tails, (size, paths * horizon, n))).reshape(future.z.shape)

    def walk(self, future: Future) -> Walk:
        """Yet to be run."""
        paths, periods = future.z.shape[1:3]
        return Walk(self.economy, self.past, future.series, paths, periods, self.ceiling)

    def run(self, future: Future) -> Walk:
        return self.walk(future).run(self.root_tails(future) * future.z, future.u)


def origin_of(chunk: Chunk, known: int | Array, horizon: int, given: Mapping[str, Array]) -> Origin:
    """After the result's first ``known`` periods. ``given`` series may lack their leading axes."""
    statement = chunk.draws.statement
    last = chunk.draws.periods[np.atleast_1d(known) - 1]
    lags = {name: statement.longest_lag(name) for name in (Y, H, E, *statement.series)}
    for name, (_, _, law) in statement.series.items():
        lags[name] = max(lags[name], 1, law.order if law else 0)
    past = {
        name: _windows(chunk, name, last[:, None] + np.arange(1 - lag, 1))
        for name, lag in lags.items()
        if lag
    }
    ahead = {
        k: np.broadcast_to(x, (chunk.size, len(last), horizon, *past[k].shape[3:]))
        for k, x in given.items()
    }
    return Origin(chunk.economy, past, ahead, horizon)


def as_sampled(chunk: Chunk, known: int | Array, horizon: int) -> Origin:
    """The same, where series with no law go on as in the sample, and then stay at their last."""
    periods = chunk.draws.periods
    series = chunk.draws.statement.series
    rows = np.minimum(np.atleast_1d(known)[:, None] + np.arange(horizon), len(periods) - 1)
    given = {k: _windows(chunk, k, periods[rows]) for k in series if series[k].law is None}
    return origin_of(chunk, known, horizon, given)


def _windows(chunk: Chunk, series: str, periods: Array) -> Array:
    """(draws, *periods.shape, ...)."""
    each, places = np.unique(periods, return_inverse=True)
    return chunk.at(series, each)[:, places.reshape(periods.shape)]


def _as_rows(parameter: Array, last: Array) -> Array:
    """A scalar gets the axes that a row has."""
    return parameter.reshape(parameter.shape + (1,) * (last.ndim - parameter.ndim))
