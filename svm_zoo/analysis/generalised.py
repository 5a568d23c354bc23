"""Responses that depend on the date (Koop, Pesaran and Potter 1996)."""

import numbers
import warnings
from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

from custom_steps.kernels import Array
from svm_zoo.analysis import responses, slopes, units
from svm_zoo.analysis.draws import Chunk, Draws, Of
from svm_zoo.analysis.forecasts import generator
from svm_zoo.analysis.regimes import in_regime
from svm_zoo.analysis.shock_names import Shocks, chosen_shocks
from svm_zoo.analysis.simulated_responses import simulated, spread_periods, unit_impulses
from svm_zoo.analysis.simulation import as_sampled
from svm_zoo.analysis.stability import warn_of_overflow
from svm_zoo.analysis.verdicts import answered
from svm_zoo.data import calendar, checks
from svm_zoo.model.laws import Noise
from svm_zoo.model.now import UNCERTAINTY, E, H
from svm_zoo.model.results import Result

MAX_SIMULATIONS = 100_000
_BATCH = 50  # futures, in mirrored pairs
_MOST_BATCHES = 20  # in each half of a default run
_PILOT_DRAWS = 64
_SMALL = 0.15  # an error that widens the bands by 1%


def generalised_responses(
    result: Result,
    horizon: int,
    cumulative: responses.Cumulative = False,
    *,
    dates: Sequence[Any] | None = None,
    size: float = 1.0,
    order: Sequence[Hashable] | None = None,
    of: Of = "y",
    simulations: int | None = None,
    seed: int | None = None,
    levels: bool = False,
    rise: float | None = None,
    shocks: Shocks = None,
    regime: int | None = None,
) -> xr.DataArray:
    """How a shock at a date changes the expected path, given the history before it.

    The dims are (chain, draw, time, horizon, shock, variable). ``dates`` are by default six, spread
    over the sample, and ``size`` is in standard deviations. The other arguments are those of
    ``impulse_responses``, which these equal where h enters the mean linearly. A variable's shock
    has the volatility of its date.

    The expectation is exact, but for exp(h) in the mean with feedback, shocks that move their own
    variance at once, a variable's shock, and terms that are not linear. For those, each draw
    averages over ``simulations`` futures. ``attrs["relative_mc_error"]`` is that average's Monte
    Carlo error as a share of the posterior's spread, for the response where it is largest. By
    default a pilot run chooses from 100 to 2,000 futures, so that the share is about 0.15 or less.
    """
    draws = in_regime(Draws(result), regime)
    rng = generator(seed)
    horizon = checks.whole_number("horizon", horizon, 0, responses.MAX_HORIZON)
    if simulations is not None:
        simulations = checks.whole_number("simulations", simulations, 1, MAX_SIMULATIONS)
    if not isinstance(size, numbers.Real) or not np.isfinite(float(size)):
        raise ValueError(f"size must be a number of standard deviations, not {size!r}.")
    series = draws.series(of)
    positions = draws.positions(order)
    cumulated = responses.checked_cumulation(draws, cumulative, levels, of)
    names, chosen = chosen_shocks(draws, shocks)
    resize = responses.resizer(draws, rise, chosen)
    if rise is not None and size != 1:
        raise ValueError("Give `size` or `rise`, not both.")
    periods = spread_periods(draws)
    if dates is not None:
        periods = np.array(
            calendar.locate_each("Each date", checks.names(dates), draws.time, 1, draws.year_end)
        )
        if not len(periods):
            raise ValueError("dates is empty. Name a date, or leave it out.")
    noise = Noise(rng, mirrored=True)

    def impulses(chunk: Chunk) -> Array:
        return size * unit_impulses(resize(chunk.impacts(positions)), draws.n)[..., chosen]

    def exactly(chunk: Chunk) -> Array:
        pushes = impulses(chunk)[:, None]
        paths = [exact(chunk, t, pushes, horizon) for t in periods]
        return responses.in_units(np.stack(paths, axis=1), series, cumulated)

    def averaged(chunk: Chunk, futures: int) -> Array:
        pushes = impulses(chunk)
        total = np.zeros(())
        for done in range(0, futures, _BATCH):
            count = min(_BATCH, futures - done)
            paths = [simulated(chunk, t, pushes, horizon, count, noise) for t in periods]
            total = total + count * np.stack(paths, axis=1)
        return responses.in_units(total / futures, series, cumulated)

    def in_halves(futures: int, every: int = 1) -> tuple[Array, float]:
        half = partial(averaged, futures=-(-futures // 2))
        first = draws.map(half, every)
        second = draws.map(half, every)
        return (first + second) / 2, _relative_error(first, second)

    with np.errstate(over="ignore", invalid="ignore"):
        if max(chosen) < draws.K and _is_exact(draws):
            found = draws.map(exactly)
            error = 0.0
            simulations = 0
        else:
            if simulations is None:
                _, error = in_halves(2 * _BATCH, max(1, draws.count // _PILOT_DRAWS))
                batches = np.clip(np.ceil((error / _SMALL) ** 2), 1, _MOST_BATCHES)
                simulations = 2 * _BATCH * int(batches)
            found, error = in_halves(simulations)
    warn_of_overflow(found)
    if error > 2 * _SMALL and draws.count >= _PILOT_DRAWS:
        warnings.warn(
            f"With {simulations:,} futures, simulation makes up {error:.0%} of the spread of some "
            "responses, and so widens their bands. Raise `simulations`, or shorten the horizon.",
            stacklevel=2,
        )
    coords = {"time": draws.time[periods], "horizon": np.arange(horizon + 1), "shock": names}
    answer = draws.label(found, "response", **coords, **{series.dim: series.names})
    answer.attrs |= {"simulations": simulations, "relative_mc_error": error}
    return answered(answer, draws, units.of_changes(draws, of, cumulated))


def _relative_error(first: Array, second: Array) -> float:
    """Of two independent runs (chain, draw, time, horizon, ...), whose mean is the answer.

    Spreads are interquartile ranges, as the bands are quantiles too. Each response is judged where
    it is widest, since a figure cannot show an error in one that has died away.
    """
    error = stats.iqr((first - second) / 2, axis=(0, 1)).max(axis=1)
    spread = stats.iqr((first + second) / 2, axis=(0, 1)).max(axis=1)
    return float(np.divide(error, spread, out=np.zeros(error.shape), where=spread > 0).max())


def _is_exact(draws: Draws) -> bool:
    statement = draws.statement
    if not statement.is_linear:
        alone = statement.terms[UNCERTAINTY] == statement.lags[UNCERTAINTY, H].terms
        return statement.has_closed_dynamics and alone
    if not statement.has_instant_leverage:
        return True

    def tied(chunk: Chunk) -> Array:  # a shock that moves its own variance has a mean
        at_once = slopes.coefficients(chunk, UNCERTAINTY, E)[:, 0].any(axis=(1, 2))
        return np.asarray(at_once & slopes.variance_information(chunk).any(axis=1))

    return not draws.map(tied).any()


def exact(chunk: Chunk, period: int, impulses: Array, horizon: int) -> Array:
    """(draws, horizon + 1, n + K, shock). Without feedback, exp(h) is lognormal."""
    draws = chunk.draws
    dynamics = slopes.closed(chunk)
    if draws.statement.is_linear:
        return dynamics.drive(impulses, horizon + 1)
    unit = responses.uncertainty_impulses(chunk, np.arange(draws.K))
    variance = (dynamics.drive(unit, horizon + 1)[:, :, draws.n :] ** 2).sum(axis=3).cumsum(axis=1)
    origin = as_sampled(chunk, period, horizon + 1)
    still = origin.draw_future(1, Noise(np.random.default_rng(0))).without_shocks()
    baseline = np.exp(origin.run(still).values[:, 0, :, draws.n :] + variance / 2)
    return dynamics.drive(impulses, horizon + 1, responses.level_link(baseline))
