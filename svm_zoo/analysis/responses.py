"""Impulse responses."""

import numbers
from collections.abc import Callable, Hashable, Iterable, Sequence

import numpy as np
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis import slopes, units
from svm_zoo.analysis.draws import Chunk, Draws, Of, ScaledColumns
from svm_zoo.analysis.levels import checked_levels
from svm_zoo.analysis.regimes import in_regime
from svm_zoo.analysis.shock_names import Shocks, chosen_shocks
from svm_zoo.analysis.simulated_responses import described, through_the_sample
from svm_zoo.analysis.verdicts import answered
from svm_zoo.data import checks
from svm_zoo.model.dynamics import Link
from svm_zoo.model.fingerprints import digest
from svm_zoo.model.now import UNCERTAINTY, E
from svm_zoo.model.results import Result

MAX_HORIZON = 2000
SOURCE = "svm_zoo_source"
Cumulative = bool | Sequence[Hashable]


def impulse_responses(
    result: Result,
    horizon: int,
    cumulative: Cumulative = False,
    *,
    order: Sequence[Hashable] | None = None,
    of: Of = "y",
    shocks: Shocks = None,
    levels: bool = False,
    rise: float | None = None,
    regime: int | None = None,
) -> xr.DataArray:
    """Responses of y to one-s.d. uncertainty shocks, in the data's units.

    The dims are (chain, draw, horizon, shock, variable), with horizons 0 to ``horizon``. They
    include the feedback from y to h. Where exp(h) enters the mean, they are from a baseline at
    which it stays at its sample mean. A model with no A has responses of zero.

    With other terms of your own that are not linear, they are simulated, with fixed random numbers,
    and averaged over six dates spread through the sample. ``attrs["method"]`` then says so.

    Parameters
    ----------
    cumulative
        ``True`` cumulates every response over the horizons, and a list of names only those: the
        response of a growth rate becomes that of its level.
    order
        The blocks, in the order of the Cholesky factor of Σ_h: within a period, a shock moves only
        its own block and later ones. The default is the order of ``blocks``, with any that is
        ``block_exogenous`` first. A result of ``identify`` has shocks of its own, and no order.
    of
        ``"h"`` gives the responses of h, or of an observed index, with ``block`` as the last dim.
    shocks
        Names of blocks or of variables, or ``"all"`` of both; by default the blocks. A variable's
        shock is its own ε, with its average variance over the sample.
    levels
        Cumulates each response as often as `transform` differenced its series. A series in logs
        stays in logs, so its response is a proportional change.
    rise
        A common size for the shocks, in place of one s.d. of each. With 0.1, each raises its own
        block's uncertainty, exp(h / 2), by 10% on impact. After ``identify`` that is its median
        impact, and every draw is scaled alike.
    regime
        In a model with regimes, the one that the economy is in and stays in: see
        `regime_probabilities`. By default the regime is free to change, and the shock to change it.
    """
    draws = in_regime(Draws(result), regime)
    horizon = checks.whole_number("horizon", horizon, 0, MAX_HORIZON)
    series = draws.series(of)
    positions = draws.positions(order)
    cumulated = checked_cumulation(draws, cumulative, levels, of)
    names, chosen = chosen_shocks(draws, shocks)
    resize = resizer(draws, rise, chosen)

    def respond(chunk: Chunk) -> Array:
        impacts = resize(chunk.impacts(positions))
        return in_units(to_impacts(chunk, impacts, horizon, chosen), series, cumulated)

    coords = {"horizon": np.arange(horizon + 1), "shock": np.array(names), series.dim: series.names}
    found = draws.label(draws.map(respond), "response", **coords)
    found = answered(found, draws, units.of_changes(draws, of, cumulated))
    found.encoding[SOURCE] = _source(draws)
    return (
        found
        if draws.statement.has_closed_dynamics
        else found.assign_attrs(method=described(draws))
    )


def to_impacts(
    chunk: Chunk, impacts: Array, horizon: int, chosen: Sequence[int] | None = None
) -> Array:
    """(draws, horizon + 1, n + K, shock): the responses to these changes in h (draws, K, shock).

    ``chosen`` picks among those shocks and, after them, the n variables' own.
    """
    statement = chunk.draws.statement
    count = impacts.shape[2]
    chosen = range(count) if chosen is None else chosen
    if not statement.has_closed_dynamics:
        return np.mean(list(through_the_sample(chunk, impacts, chosen, horizon)), axis=0)
    impulses = as_impulses(impacts, chunk.draws.n)
    link = None
    if max(chosen) >= count:
        impulses = with_variable_impulses(chunk, impulses)
    if not statement.is_linear:
        link = level_link(np.exp(chunk["h"]).mean(axis=1)[:, None].repeat(horizon + 1, axis=1))
    return slopes.closed(chunk).drive(impulses[:, : horizon + 1, :, chosen], horizon + 1, link)


def cumulated_responses(draws: Draws, horizon: int) -> xr.DataArray:
    """Of y, and free of simulation: terms that would need it count by their mean slopes."""
    series = draws.series("y")
    positions = draws.positions()

    def respond(chunk: Chunk) -> Array:
        impacts = chunk.impacts(positions)
        if draws.statement.has_closed_dynamics:
            paths = to_impacts(chunk, impacts, horizon)
        else:
            paths = slopes.linearised(chunk).drive(as_impulses(impacts, draws.n), horizon + 1)
        return in_units(paths, series, np.ones(draws.n))

    coords = {"horizon": np.arange(horizon + 1), "shock": draws.blocks, "variable": series.names}
    return draws.label(draws.map(respond), "response", **coords)


def uncertainty_impulses(chunk: Chunk, positions: Array) -> Array:
    """(draws, 1, n + K, K): what each block's shock adds to y and h, in its one period."""
    return as_impulses(chunk.impacts(positions), chunk.draws.n)


def as_impulses(impacts: Array, n: int) -> Array:
    return np.pad(impacts[:, None], [(0, 0), (0, 0), (n, 0), (0, 0)])


def with_variable_impulses(chunk: Chunk, impulses: Array) -> Array:
    """Then n more: each ε_i at its root mean square, and what its e passes on to h in time."""
    tails = chunk.tails()
    psi = slopes.coefficients(chunk, UNCERTAINTY, E)
    n = chunk.draws.n
    more = np.zeros((chunk.size, max(1, psi.shape[1]), n + chunk.draws.K, n))
    more[:, 0, :n] = chunk.economy.inverse * np.sqrt(
        (np.exp(chunk.log_variance()) * tails).mean(axis=1, keepdims=True)
    )
    more[:, : psi.shape[1], n:] = psi * np.sqrt(tails.mean(axis=1))[:, None, None]
    return np.concatenate(
        [np.pad(impulses, [(0, 0), (0, more.shape[1] - 1), (0, 0), (0, 0)]), more], axis=3
    )


def level_link(baseline: Array) -> Link:
    """The change in exp(h) from a baseline (draws, horizons, K) of it."""
    return lambda t, change: baseline[:, t, :, None] * np.expm1(change)


def checked_cumulation(draws: Draws, cumulative: Cumulative, levels: bool, of: Of) -> Array:
    """How often each series' response is cumulated."""
    cumulated = cumulated_columns(cumulative, draws.series(of).names)
    undone = checked_levels(levels, draws, of)
    if undone is None:
        return cumulated
    if cumulated.any():
        raise ValueError("Give `levels` or `cumulative`, not both.")
    return undone.orders


def resizer(draws: Draws, rise: float | None, chosen: Sequence[int]) -> Callable[[Array], Array]:
    """From impacts (draws, block, shock) to those that raise their own exp(h / 2) by ``rise``."""
    if rise is None:
        return lambda impacts: impacts
    if isinstance(rise, bool) or not isinstance(rise, numbers.Real) or not -1 < float(rise) < 100:
        raise ValueError(f"rise is a proportion, such as 0.1 for 10%, and not {rise!r}.")
    if max(chosen) >= draws.K:
        raise ValueError("rise sizes shocks to uncertainty. Ask for a variable's shock without it.")
    if not draws.has_latent_h:
        raise ValueError("rise is for a latent h, which this model lacks. Leave it out.")
    change = 2 * np.log1p(rise)
    if not draws.is_identified:
        return lambda impacts: impacts * change / _own(impacts)[:, None]
    # Some rotations leave a shock almost no impact on its own block, which cannot be divided by.
    own = draws.map(lambda chunk: _own(chunk.impacts(draws.positions())))
    typical = np.median(own, axis=(0, 1))
    return lambda impacts: impacts * change / typical


def _own(impacts: Array) -> Array:
    return impacts.diagonal(axis1=1, axis2=2)


def _source(draws: Draws) -> str:
    """What tells one fit's draws from another's."""
    first = Chunk(draws, 0, slice(1))
    impacts = first.impacts(draws.positions())
    return digest([draws.count, impacts.tobytes(), first.B0.tobytes()])


def cumulated_columns(cumulative: Cumulative, columns: Iterable[Hashable]) -> Array:
    columns = list(columns)
    if isinstance(cumulative, bool | np.bool_):
        return np.full(len(columns), cumulative)
    names = checks.known_names("name in cumulative:", cumulative, columns)
    return np.array([name in names for name in columns])


def in_units(paths: Array, series: ScaledColumns, cumulated: Array) -> Array:
    """From (..., horizon, n + K, shock) to (..., horizon, shock, series), cumulated so often."""
    responses = paths[..., series.columns, :].mT * series.scale
    for done in range(int(cumulated.max())):
        responses = np.where(cumulated > done, responses.cumsum(axis=-3), responses)
    return responses
