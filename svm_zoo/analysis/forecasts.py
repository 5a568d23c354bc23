"""Predictive draws: plain, under given uncertainty shocks, or through given values."""

import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis import slopes, units
from svm_zoo.analysis.bounds import CAPPED, bounded
from svm_zoo.analysis.conditioning import MAX_CANDIDATES, condition, refuse_too_large
from svm_zoo.analysis.draws import Chunk, Draws, Of
from svm_zoo.analysis.levels import Levels, checked_levels
from svm_zoo.analysis.paths import Paths, read_paths
from svm_zoo.analysis.responses import MAX_HORIZON
from svm_zoo.analysis.scenarios import read_scenario
from svm_zoo.analysis.shock_names import every_shock
from svm_zoo.analysis.simulation import origin_of
from svm_zoo.analysis.stability import explosive_in, warn_of_explosive, warn_of_overflow
from svm_zoo.analysis.verdicts import answered
from svm_zoo.data import calendar, checks, frequencies
from svm_zoo.data.preparing import aggregates
from svm_zoo.model.dynamics import Dynamics
from svm_zoo.model.laws import Noise
from svm_zoo.model.results import Result

_FEWEST_CANDIDATES = 5


def forecast(
    result: Result,
    horizon: int,
    seed: int | None = None,
    *,
    shocks: Paths | xr.DataArray | None = None,
    conditions: Paths | None = None,
    exogenous: Paths | None = None,
    origin: Any = None,
    order: Sequence[Hashable] | None = None,
    of: Of = "y",
    candidates: int = 50,
    levels: bool = False,
    level_conditions: Paths | None = None,
) -> xr.DataArray:
    """Predictive draws for the next ``horizon`` dates: (chain, draw, time, variable).

    Each posterior draw gives one path in the data's units, with h, η and s simulated. Explosive
    draws are kept, with a warning, and the coordinate ``explosive`` marks them.

    So that no path runs away, a shock's s.d. stops at the range of its series in the sample. The
    coordinate ``capped`` marks the paths that reach it, and ``attrs["capped_paths"]`` counts them.
    A lag some ten standard deviations out, as April 2020 is, is read as no further out than that,
    with a warning. ``attrs["fenced"]`` names its series.

    ``shocks``, ``conditions`` and ``exogenous`` map names to values for the coming periods, with
    None for a gap. A DataFrame, Series or dict with dates is placed by its dates, which must have
    the sample's frequency. A condition on a quarterly aggregate may be for its quarters.

    Parameters
    ----------
    shocks
        Shocks to add, in standard deviations: a block's, as in ``{"macro": 2}``, a variable's own,
        or some dates of ``uncertainty_shocks(result)``. With the same seed, all else is as in the
        plain forecast.
    conditions
        Values that variables, or an observed index, must take. Each informs earlier periods too.
        They do not revise the posterior of the parameters.
    exogenous
        The future of every exogenous regressor, and of every column that ``now.x`` reads.
    origin
        The last date before the forecast, by default the sample's. An earlier one keeps the whole
        sample's posterior: it suits a counterfactual, and ``backtest`` suits a test of accuracy.
    order, of
        As in ``impulse_responses``.
    candidates
        With ``conditions``, the number of volatility paths from which each draw's is chosen.
    levels
        Undoes the table's transformations, logs too. ``conditions`` stay in the data's units.
    level_conditions
        Levels that transformed series must take, as they were before `transform`: a differenced
        rate at 1.75, or GDP at one date alone. They are given like ``conditions``, and beside them.
    """
    draws = Draws(result)
    horizon = checks.whole_number("horizon", horizon, 1, MAX_HORIZON)
    series = draws.series(of)
    positions = draws.positions(order)
    noise = Noise(generator(seed))
    draws.rows(np.arange(draws.periods[0], draws.periods[-1]))  # dates with gaps have no pace
    candidates = checks.whole_number(
        "candidates", candidates, 2 * _FEWEST_CANDIDATES, MAX_CANDIDATES
    )
    known = (
        len(draws.time)
        if origin is None
        else 1 + calendar.locate("origin", origin, draws.time, 0, draws.year_end)
    )
    time = draws.time.append(calendar.following(draws.time, horizon))[: known + horizon]
    x = future_regressors(draws, exogenous, time, known)
    added = _added_shocks(draws, shocks, time, known)
    if added[..., : draws.K].any():
        draws.require_h()
    scenario = read_scenario(draws, conditions, level_conditions, time, known)
    undone = checked_levels(levels, draws, of)
    conditional = not np.isnan(scenario.given).all()
    effective = []
    capped: list[Array] = []
    is_fenced = np.zeros(draws.n, bool)
    if conditional:
        refuse_too_large(scenario.given, draws.n, candidates)
    if conditional and added.any():
        raise ValueError("Give `shocks` or `conditions`, not both: conditions imply the shocks.")

    @np.errstate(over="ignore", invalid="ignore", divide="ignore")  # counted below
    def simulate(chunk: Chunk) -> Array:
        start = bounded(origin_of(chunk, known, horizon, x), chunk)
        is_fenced[:] |= start.is_fenced.any(axis=(0, 1))
        if conditional:
            walks = []
            wanted = scenario.wanted(chunk)
            for d, dynamics in enumerate(zip(*slopes.closed(chunk), strict=True)):
                one = start.draw(d)
                future, count = condition(
                    one,
                    one.draw_future(candidates, noise),
                    wanted[d],
                    Dynamics(*dynamics),
                    noise.rng,
                    scenario.sums,
                    scenario.weights,
                )
                effective.append(count)
                walks.append(one.run(future))
        else:
            future = start.draw_future(1, noise)
            to_h, to_y = np.split(added[chunk.where][:, None], [draws.K], axis=3)
            u = future.u + to_h @ chunk.impacts(positions).mT[:, None]
            walks = [start.run(future._replace(z=future.z + to_y, u=u))]
        capped.extend(walk.is_capped[:, 0] for walk in walks)
        values = np.concatenate([walk.values[:, 0] for walk in walks])
        values = values[..., series.columns] * series.scale + series.center
        if of == "y":
            values = np.maximum(values, draws.lower_bounds)
        return undone.along(chunk, known, values)[:, known:] if undone else values

    coords = {"time": time[known:], series.dim: series.names}
    found = draws.label(draws.map(simulate), "forecast", **coords)
    explosive = draws.map(explosive_in)
    warn_of_explosive(explosive, "They can swamp a mean, so prefer quantiles.")
    warn_of_overflow(found.to_numpy())
    if conditional:
        found.attrs["effective_candidates"] = typical = float(np.median(effective))
        if typical < _FEWEST_CANDIDATES:
            warnings.warn(
                f"The conditions are far from what the model expects: about {typical:.1f} of "
                f"{candidates} volatility paths carry the weight. Raise `candidates`.",
                stacklevel=2,
            )
    found.attrs["explosive_draws"] = int(explosive.sum())
    found = found.assign_coords(explosive=(("chain", "draw"), explosive))
    is_capped = np.concatenate(capped).reshape(explosive.shape)
    found.attrs[f"{CAPPED}_paths"] = int(is_capped.sum())
    found = found.assign_coords({CAPPED: (("chain", "draw"), is_capped)})
    found.attrs["fenced"] = ", ".join(map(str, draws.variables[is_fenced]))
    if is_fenced.any():
        warnings.warn(
            f"Recent values of {found.attrs['fenced']} are extreme. So that the lags do not "
            "multiply them, every path reads them as about ten standard deviations out.",
            stacklevel=2,
        )
    found = answered(found, draws, units.of_values(draws, of, levels=undone is not None))
    if of == "y" and "transformation" in draws.constants and not draws.is_prior:
        found.encoding[units.HISTORY] = _history(draws, levels)
    return found


def _history(draws: Draws, levels: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The data in this forecast's terms, and in the others: transformed, or as levels."""
    with warnings.catch_warnings(action="ignore"):
        undone = Levels(draws)
    values = draws.spread_y * undone.series.scale + undone.series.center
    published = undone.known[undone.first + draws.periods]
    for i, rule in draws.aggregated.items():
        share = 1 if undone.orders[i] else draws.paces[i] / aggregates.WEIGHTS[rule].sum()
        published[:, i] = share * aggregates.spread(published[:, i])
    raw = np.where(undone.codes > 0, published, values)
    first, second = (pd.DataFrame(x, draws.time, draws.variables) for x in (values, raw))
    return (second, first) if levels else (first, second)


def generator(seed: int | None) -> np.random.Generator:
    return np.random.default_rng(None if seed is None else checks.whole_number("seed", seed, 0))


def future_regressors(
    draws: Draws, exogenous: Paths | None, time: pd.Index, known: int
) -> dict[str, Array]:
    """By series, for ``time[known:]`` and on the model's scale: as given, or else as observed."""
    regressors = draws.regressors()
    found = {}
    names = list(dict.fromkeys(name for x in regressors.values() for name in x.names))
    if exogenous is not None and not names:
        raise ValueError("This model has no exogenous regressors. Leave out `exogenous`.")
    given = read_paths("exogenous", exogenous, names, time, known, draws.year_end)
    for series, columns in regressors.items():
        x = found[series] = (
            given[:, list(map(names.index, columns.names))] - columns.center
        ) / columns.scale
        observed = Chunk(draws, 0, slice(1)).at(series, draws.periods[known : len(time)])[0]
        np.copyto(x[: len(observed)], observed, where=np.isnan(x[: len(observed)]))
        lags = [at for at in draws.statement.symbols.values() if at.series == series]
        for column, name in enumerate(columns.names):
            # A column that is read only at a lag need not reach the horizon's end.
            read = x[
                : max(
                    0,
                    len(x)
                    - min((at.lag for at in lags if at.column in (None, column)), default=len(x)),
                ),
                column,
            ]
            for row in np.flatnonzero(np.isnan(read))[:1]:
                raise ValueError(
                    f"The regressor {checks.listed([name])} has no value at "
                    f"{calendar.written(time[known + row])}. Give its whole path in `exogenous`."
                )
    return found


def _added_shocks(
    draws: Draws, shocks: Paths | xr.DataArray | None, time: pd.Index, known: int
) -> Array:
    """(chain, draw, horizon, K + n)."""
    names = every_shock(draws)
    like = draws.in_every_draw(xr.DataArray(0.0))
    if not isinstance(shocks, xr.DataArray):
        sizes = np.nan_to_num(read_paths("shocks", shocks, names, time, known, draws.year_end))
        return np.broadcast_to(sizes, (*like.shape, *sizes.shape))
    sample = [dim for dim in like.dims if dim in shocks.dims]
    if set(shocks.dims) != {*sample, "time", "shock"} or not all(
        shocks.get_index(dim).equals(like.get_index(dim)) for dim in sample
    ):
        raise ValueError(
            "Pass this result's `uncertainty_shocks`, with dims time and shock: select with a "
            "slice or a list. From another result, take their mean over chain and draw first."
        )
    checks.known_names("shock", shocks["shock"].to_numpy(), names)
    rows = frequencies.rows_of("shocks", shocks.get_index("time"), time, known, draws.year_end)
    placed = (
        shocks.assign_coords(time=np.asarray(time[rows]))
        .reindex(time=np.asarray(time[known:]), shock=np.array(names, dtype=object))
        .fillna(0)
    )
    return placed.broadcast_like(like).transpose("chain", "draw", "time", "shock").to_numpy()
