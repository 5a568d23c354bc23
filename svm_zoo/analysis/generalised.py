"""Responses that depend on the date (Koop, Pesaran and Potter 1996)."""

import numbers
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis import responses, slopes, units
from svm_zoo.analysis.draws import Chunk, Draws, Of
from svm_zoo.analysis.forecasts import generator
from svm_zoo.analysis.simulated_responses import simulated, spread_periods
from svm_zoo.analysis.simulation import as_sampled
from svm_zoo.analysis.stability import warn_of_overflow
from svm_zoo.data import calendar, checks
from svm_zoo.model.laws import Noise
from svm_zoo.model.now import UNCERTAINTY, E, H
from svm_zoo.storage.results import Result

MAX_SIMULATIONS = 100_000


def generalised_responses(
    result: Result,
    horizon: int,
    cumulative: responses.Cumulative = False,
    *,
    dates: Sequence[Any] | None = None,
    size: float = 1.0,
    order: Sequence[Hashable] | None = None,
    of: Of = "y",
    simulations: int = 100,
    seed: int | None = None,
    levels: bool = False,
    rise: float | None = None,
) -> xr.DataArray:
    """How a shock at a date changes the expected path, given the history before it.

    The dims are (chain, draw, time, horizon, shock, variable). ``dates`` are by default six, spread
    over the sample, and ``size`` is in standard deviations. The other arguments are those of
    ``impulse_responses``, which these equal where h enters the mean linearly.

    The expectation is exact, but for exp(h) in the mean with feedback, an observed index with both
    ψ and β, and terms of your own that are not linear. For those, each draw averages over
    ``simulations`` futures.
    """
    draws, rng = Draws(result), generator(seed)
    horizon = checks.whole_number("horizon", horizon, 0, responses.MAX_HORIZON)
    simulations = checks.whole_number("simulations", simulations, 1, MAX_SIMULATIONS)
    if not isinstance(size, numbers.Real) or not np.isfinite(float(size)):
        raise ValueError(f"size must be a number of standard deviations, not {size!r}.")
    series, positions = draws.series(of), draws.positions(order)
    cumulated = responses.checked_cumulation(draws, cumulative, levels, of)
    responses.check_rise(draws, rise)
    if rise is not None and size != 1:
        raise ValueError("Give `size` or `rise`, not both.")
    periods = spread_periods(draws)
    if dates is not None:
        periods = np.array(
            calendar.locate_each("Each date", checks.names(dates), draws.time, 1, draws.year_end)
        )
        if not len(periods):
            raise ValueError("dates is empty. Name a date, or leave it out.")
    is_exact, noise = _is_exact(draws), Noise(rng)

    def respond(chunk: Chunk) -> Array:
        impulses = size * responses.uncertainty_impulses(chunk, positions, rise)
        if is_exact:
            paths = [exact(chunk, t, impulses, horizon) for t in periods]
        else:
            paths = [
                simulated(chunk, t, impulses[:, 0], horizon, simulations, noise) for t in periods
            ]
        return responses.in_units(np.stack(paths, axis=1), series, cumulated)

    coords = {"time": draws.time[periods], "horizon": np.arange(horizon + 1), "shock": draws.blocks}
    with np.errstate(over="ignore", invalid="ignore"):
        found = draws.map(respond)
    warn_of_overflow(found)
    answer = draws.label(found, "response", **coords, **{series.dim: series.names})
    return units.with_units(answer, draws, units.of_changes(draws, of, cumulated))


def _is_exact(draws: Draws) -> bool:
    statement = draws.statement
    if not statement.is_linear:
        alone = statement.terms[UNCERTAINTY] == statement.lags[UNCERTAINTY, H].terms
        return statement.has_closed_dynamics and alone
    if statement.kind != "observed":
        return True

    def tied(chunk: Chunk) -> Array:  # a shock that moves its own variance has a mean
        at_once = slopes.coefficients(chunk, UNCERTAINTY, E)[:, 0].any(axis=(1, 2))
        return np.asarray(at_once & slopes.variance_information(chunk).any(axis=1))

    return not draws.map(tied).any()


def exact(chunk: Chunk, period: int, impulses: Array, horizon: int) -> Array:
    """(draws, horizon + 1, n + K, shock). Without feedback, exp(h) is lognormal."""
    draws, dynamics = chunk.draws, slopes.closed(chunk)
    if draws.statement.is_linear:
        return dynamics.drive(impulses, horizon + 1)
    unit = responses.uncertainty_impulses(chunk, np.arange(draws.K))
    variance = (dynamics.drive(unit, horizon + 1)[:, :, draws.n :] ** 2).sum(axis=3).cumsum(axis=1)
    origin = as_sampled(chunk, period, horizon + 1)
    still = origin.draw_future(1, Noise(np.random.default_rng(0))).without_shocks()
    baseline = np.exp(origin.run(still).values[:, 0, :, draws.n :] + variance / 2)
    return dynamics.drive(impulses, horizon + 1, responses.level_link(baseline))
