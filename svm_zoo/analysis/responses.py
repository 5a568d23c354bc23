"""Impulse responses, and their differences between two models."""

import warnings
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis import slopes, units
from svm_zoo.analysis.draws import Chunk, Draws, Of, Series
from svm_zoo.analysis.levels import checked_levels
from svm_zoo.analysis.simulated_responses import described, through_the_sample
from svm_zoo.data import checks
from svm_zoo.model.dynamics import Link
from svm_zoo.model.now import UNCERTAINTY, E
from svm_zoo.storage.results import Result

MAX_HORIZON = 2000
Cumulative = bool | Sequence[Hashable]


def impulse_responses(
    result: Result,
    horizon: int,
    cumulative: Cumulative = False,
    *,
    order: Sequence[Hashable] | None = None,
    of: Of = "y",
    shocks: Sequence[Hashable] | None = None,
    levels: bool = False,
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
        its own block and later ones. The default is the order of ``blocks``.
    of
        ``"h"`` gives the responses of h, or of an observed index, with ``block`` as the last dim.
    shocks
        Names of blocks, by default all, or of variables. A variable's shock is its own ε, with
        its average variance over the sample.
    levels
        Cumulates each response as often as `transform` differenced its series. A series in logs
        stays in logs, so its response is a proportional change.
    """
    draws = Draws(result)
    horizon = checks.whole_number("horizon", horizon, 0, MAX_HORIZON)
    series, positions = draws.series(of), block_positions(order, draws.blocks)
    cumulated = cumulated_columns(cumulative, series.names)
    if undone := checked_levels(levels, draws, of):
        if cumulated.any():
            raise ValueError("Give `levels` or `cumulative`, not both.")
        cumulated = undone.orders
    names, chosen = _chosen_shocks(draws, shocks)

    def respond(chunk: Chunk) -> Array:
        if not draws.statement.has_closed_dynamics:
            paths = np.mean(list(through_the_sample(chunk, positions, chosen, horizon)), axis=0)
            return in_units(paths, series, cumulated)
        impulses, link = uncertainty_impulses(chunk, positions), None
        if max(chosen) >= draws.K:
            impulses = with_variable_impulses(chunk, impulses)
        if not draws.statement.is_linear:
            link = level_link(np.exp(chunk["h"]).mean(axis=1)[:, None].repeat(horizon + 1, axis=1))
        paths = slopes.closed(chunk).drive(impulses[:, : horizon + 1, :, chosen], horizon + 1, link)
        return in_units(paths, series, cumulated)

    coords = {"horizon": np.arange(horizon + 1), "shock": np.array(names), series.dim: series.names}
    found = draws.label(draws.map(respond), "response", **coords)
    found = units.with_units(found, draws, units.of_changes(draws, of, cumulated))
    return (
        found
        if draws.statement.has_closed_dynamics
        else found.assign_attrs(method=described(draws))
    )


def _chosen_shocks(draws: Draws, shocks: Sequence[Hashable] | None) -> tuple[list[Any], list[int]]:
    """Their names, and their places among the blocks and then the variables."""
    blocks = list(draws.blocks)
    choices = [*blocks, *(f"{x} (variable)" if x in blocks else x for x in draws.variables)]
    names = blocks if shocks is None else checks.known_names("shock", shocks, choices)
    if not names:
        raise ValueError("shocks is empty. Name a block or a variable, or leave it out.")
    for name in (x for x in names if shocks is not None and x in blocks):
        if name in list(draws.variables) and f"{name} (variable)" not in names:
            warnings.warn(
                f"{checks.listed([name])} names both a block and a variable, and this is the "
                f"block's uncertainty shock. For the variable's own, write '{name} (variable)'.",
                stacklevel=3,
            )
    return names, [choices.index(name) for name in names]


def linearised_responses(draws: Draws, horizon: int) -> xr.DataArray:
    """Cumulated responses of y under the equations' mean slopes: quick, and free of simulation."""
    series, positions = draws.series("y"), np.arange(draws.K)

    def respond(chunk: Chunk) -> Array:
        paths = slopes.linearised(chunk).drive(uncertainty_impulses(chunk, positions), horizon + 1)
        return in_units(paths, series, np.ones(draws.n))

    coords = {"horizon": np.arange(horizon + 1), "shock": draws.blocks, "variable": series.names}
    return draws.label(draws.map(respond), "response", **coords)


def response_difference(first: xr.DataArray, second: xr.DataArray) -> xr.DataArray:
    """Draws of one model's responses less another's, for the labels that they share.

    The two posteriors are independent, so each draw of ``first`` meets an arbitrary one of
    ``second``. The bands do not allow for the data that the models have in common.
    """
    both = all(
        isinstance(x, xr.DataArray) and {"chain", "draw"} < {*x.dims} for x in (first, second)
    )
    if not both or set(first.dims) != set(second.dims):
        raise ValueError("Pass two values of `impulse_responses`, with the same dims.")
    first, second = xr.align(first, second, exclude=("chain", "draw"))
    if empty := [dim for dim, size in first.sizes.items() if not size]:
        raise ValueError(
            f"The two share no {empty[0]}. Give them the same labels with .assign_coords()."
        )
    first = first.transpose("chain", "draw", ...)
    pooled = second.transpose(*first.dims).to_numpy().reshape(-1, *first.shape[2:])
    # Shuffled, since runs with one seed share their random numbers.
    partners = np.resize(np.random.default_rng(0).permutation(len(pooled)), first.shape[:2])
    found = (first - pooled[partners]).rename("difference")
    found.attrs = {k: x for k, x in (first.attrs | second.attrs).items() if k == "group"}
    found.encoding = first.encoding if first.encoding == second.encoding else {}
    return found


def uncertainty_impulses(chunk: Chunk, positions: Array) -> Array:
    """(draws, 1, n + K, K): what each block's shock adds to y and h, in its one period."""
    return np.pad(
        chunk.economy.impacts(positions)[:, None], [(0, 0), (0, 0), (chunk.draws.n, 0), (0, 0)]
    )


def with_variable_impulses(chunk: Chunk, impulses: Array) -> Array:
    """Then n more: each ε_i at its root mean square, and what its e passes on to h in time."""
    tails, psi, n = chunk.tails(), slopes.coefficients(chunk, UNCERTAINTY, E), chunk.draws.n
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


def block_positions(order: Sequence[Hashable] | None, blocks: Iterable[Hashable]) -> Array:
    """In the order of the Cholesky factor of Σ_h."""
    blocks = list(blocks)
    names = blocks if order is None else checks.known_names("block in order:", order, blocks)
    positions = [blocks.index(name) for name in names]
    if sorted(positions) != list(range(len(blocks))):
        raise ValueError(f"order must name each block once: {checks.listed(blocks)}.")
    return np.array(positions)


def cumulated_columns(cumulative: Cumulative, columns: Iterable[Hashable]) -> Array:
    columns = list(columns)
    if isinstance(cumulative, bool | np.bool_):
        return np.full(len(columns), cumulative)
    names = checks.known_names("name in cumulative:", cumulative, columns)
    return np.array([name in names for name in columns])


def in_units(paths: Array, series: Series, cumulated: Array) -> Array:
    """From (..., horizon, n + K, shock) to (..., horizon, shock, series), cumulated so often."""
    responses = paths[..., series.columns, :].mT * series.scale
    for done in range(int(cumulated.max())):
        responses = np.where(cumulated > done, responses.cumsum(axis=-3), responses)
    return responses
