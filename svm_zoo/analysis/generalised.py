"""Responses that depend on the date (Koop, Pesaran and Potter 1996)."""

import numbers
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis import responses
from svm_zoo.analysis.draws import Chunk, Draws, Of
from svm_zoo.analysis.forecasts import generator
from svm_zoo.analysis.residuals import h_history
from svm_zoo.analysis.simulation import origins
from svm_zoo.analysis.stability import warn_of_overflow
from svm_zoo.data import calendar, checks
from svm_zoo.sampling.results import Result

_DEFAULT_DATES = 6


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
) -> xr.DataArray:
    """How a shock at a date changes the expected path, given the history before it.

    The dims are (chain, draw, time, horizon, shock, variable). ``dates`` are by default six, spread
    over the sample, and ``size`` is in standard deviations. The other arguments are those of
    ``impulse_responses``, which these equal where h enters the mean linearly.

    The expectation is exact, but for two cases: exp(h) in the mean with feedback, and an observed
    index with both ψ and β. For those, each draw averages over ``simulations`` futures.
    """
    draws, rng = Draws(result), generator(seed)
    horizon = checks.whole_number("horizon", horizon, 0, responses.MAX_HORIZON)
    simulations = checks.whole_number("simulations", simulations, 1)
    if not isinstance(size, numbers.Real) or not np.isfinite(float(size)):
        raise ValueError(f"size must be a number of standard deviations, not {size!r}.")
    series, positions, has = (
        draws.series(of),
        responses.block_positions(order, draws.blocks),
        draws.has,
    )
    cumulated = responses.cumulated_columns(cumulative, series.names)
    periods = np.unique(np.linspace(1, len(draws.time) - 1, _DEFAULT_DATES).round().astype(int))
    if dates is not None:
        periods = np.array(
            [calendar.locate("Each date", x, draws.time, 1) for x in checks.names(dates)]
        )
        if not len(periods):
            raise ValueError("dates is empty. Name a date, or leave it out.")
    endogenous = has["psi"] and has["beta"] and draws["psi"].any() and draws["beta"].any()

    def respond(chunk: Chunk) -> Array:
        impulses = size * responses.uncertainty_impulses(chunk, positions)
        if endogenous or (has["exponential"] and has["Psi"]):
            paths = [simulated(chunk, t, impulses, horizon, simulations, rng) for t in periods]
        else:
            paths = [exact(chunk, t, impulses, horizon) for t in periods]
        return responses.in_units(np.stack(paths, axis=1), series, cumulated)

    coords = {"time": draws.time[periods], "horizon": np.arange(horizon + 1), "shock": draws.blocks}
    with np.errstate(over="ignore", invalid="ignore"):
        found = draws.map(respond)
    warn_of_overflow(found)
    return draws.label(found, "response", **coords, **{series.dim: series.names})


def exact(chunk: Chunk, period: int, impulses: Array, horizon: int) -> Array:
    """(draws, horizon + 1, n + K, shock). Without feedback, exp(h) is lognormal."""
    draws, dynamics = chunk.draws, chunk.dynamics()
    if not draws.has["exponential"]:
        return dynamics.respond(impulses, horizon)
    unit = responses.uncertainty_impulses(chunk, np.arange(draws.K))
    variance = (dynamics.respond(unit, horizon)[:, :, draws.n :] ** 2).sum(axis=3).cumsum(axis=1)
    h = h_history(chunk)[:, : len(draws.h_before) + period]
    for _ in range(horizon + 1):
        newest_first = h[:, ::-1][:, : dynamics.Phi.shape[1]]
        h = np.hstack([h, np.einsum("dlij,dlj->di", dynamics.Phi, newest_first)[:, None]])
    baseline = np.exp(h[:, -horizon - 1 :] + variance / 2)
    return dynamics.respond(impulses, horizon, responses.level_link(baseline))


def simulated(
    chunk: Chunk, period: int, impulses: Array, horizon: int, paths: int, rng: np.random.Generator
) -> Array:
    """The same by simulation, with common random numbers. x stays at its last value."""
    draws, found = chunk.draws, []
    x = draws.x[np.minimum(period + np.arange(horizon + 1), len(draws.x) - 1)]
    at_once = (np.arange(horizon + 1) == 0)[:, None]
    for origin, pushes in zip(origins(chunk, period, x), impulses[:, draws.n :], strict=True):
        future = origin.draw_future(paths, rng)
        shocked = [origin.run(future._replace(u=future.u + at_once * push)) for push in pushes.T]
        found.append((np.stack(shocked, axis=3) - origin.run(future)[..., None]).mean(axis=0))
    return np.array(found)
