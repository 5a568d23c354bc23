"""Variance and historical decompositions. docs/results.md derives them."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from custom_steps.kernels import Array
from svm_zoo.analysis import responses, slopes, units
from svm_zoo.analysis.bounds import for_replays
from svm_zoo.analysis.draws import Chunk, Draws, Of, labelled
from svm_zoo.analysis.levels import checked_levels
from svm_zoo.analysis.regimes import in_regime
from svm_zoo.analysis.residuals import residuals
from svm_zoo.analysis.shock_names import Shocks, grouped_shocks
from svm_zoo.analysis.simulated_responses import described, through_the_sample
from svm_zoo.analysis.stability import explosive_in, warn_of_explosive
from svm_zoo.analysis.verdicts import answered
from svm_zoo.data import checks
from svm_zoo.model.now import UNCERTAINTY, E
from svm_zoo.model.results import Result
from svm_zoo.model.simulation import Ceiling, from_the_start

SHARE = "share of variance"
INITIAL = "initial"
_WORDS = {"change, level": "change", "second difference, level": "second difference"}
_LARGEST_CANCELLING = 100  # times the series' largest deviation from its mean
_MOST_PARTS = 10  # each doubles the paths that Shapley values need


def variance_decomposition(
    result: Result,
    horizon: int,
    cumulative: responses.Cumulative = False,
    *,
    order: Sequence[Hashable] | None = None,
    of: Of = "y",
    levels: bool = False,
    shocks: Shocks = None,
    regime: int | None = None,
) -> xr.DataArray:
    """Each shock's share of the forecast error variance: (chain, draw, horizon, shock, variable).

    ``shock`` holds the blocks and ``"other"``: the VAR's own shocks, at their average variances
    over the sample. With ``shocks="all"`` each of those stands under its variable's name. With
    some names, ``"other"`` is all the rest.

    The shares sum to one. Where exp(h) enters the mean, they are those of the
    model linearised at its sample mean. With other terms that are not linear, they are shares of
    squared simulated responses (Lanne and Nyberg 2016), and ``attrs["method"]`` says so. The other
    arguments are ``impulse_responses``'s.
    """
    draws = in_regime(Draws(result), regime)
    horizon = checks.whole_number("horizon", horizon, 0, responses.MAX_HORIZON)
    series = draws.series(of)
    positions = draws.positions(order)
    cumulated = responses.checked_cumulation(draws, cumulative, levels, of)
    groups = grouped_shocks(draws, shocks)
    is_closed = draws.statement.has_closed_dynamics

    def shares(chunk: Chunk) -> Array:
        if is_closed:
            each = [
                slopes.linearised(chunk).drive(
                    _impulses(chunk, positions)[:, : horizon + 1], horizon + 1
                )
            ]
        else:
            impacts = chunk.impacts(positions)
            each = list(through_the_sample(chunk, impacts, range(draws.K + draws.n), horizon))
        squares = np.sum([responses.in_units(x, series, cumulated) ** 2 for x in each], axis=0)
        # Under leverage each variable's shock comes as two impulses.
        members = np.vstack([groups.members, groups.members[draws.K :]])[: squares.shape[2]]
        variances = (members.T @ squares).cumsum(axis=1)
        return variances / variances.sum(axis=2, keepdims=True)

    names = np.array(groups.names, dtype=object)
    coords = {"horizon": np.arange(horizon + 1), "shock": names, series.dim: series.names}
    forms = {k: x.form.format("level") for k, x in units.of_changes(draws, of, cumulated).items()}
    is_known = of == "y" and "transformation" in draws.constants
    each = {
        k: units.Unit(SHARE, "{}" + (f" ({_WORDS.get(x, x)})" if is_known else ""))
        for k, x in forms.items()
    }
    found = answered(draws.label(draws.map(shares), "share", **coords), draws, each)
    return found if is_closed else found.assign_attrs(method=described(draws))


def historical_decomposition(
    result: Result,
    *,
    draws: bool = False,
    order: Sequence[Hashable] | None = None,
    of: Of = "y",
    levels: bool = False,
    initial: bool = False,
    shocks: Shocks = None,
) -> xr.DataArray:
    """What each shock has added to the data, with dims (time, shock, variable).

    ``shock`` holds the blocks, ``"other"`` (the VAR's own shocks) and ``"baseline"`` (the path with
    no shocks). They add up to the data. The values are posterior means; ``draws=True`` keeps chain
    and draw instead. With terms of your own that are not linear, a part is the shock's average
    addition over all orders of switching the shocks on: its Shapley value. ``order``, ``of`` and
    ``shocks`` are ``variance_decomposition``'s.

    With ``levels``, the parts add up to the levels, or for a series in logs to their logs. With
    ``initial``, what is due to the first value of h is taken out of the baseline, as ``"initial"``:
    no shock within the sample explains uncertainty that is high at its start.
    """
    checks.known("draws", draws, (True, False))
    fitted = Draws(result)
    fitted.require_whole()
    series = fitted.series(of)
    positions = fitted.positions(order)
    if checks.known("initial", initial, (True, False)) and not fitted.has_latent_h:
        raise ValueError("initial=True is for a latent h, which this model lacks. Leave it out.")
    others = [INITIAL, "baseline"] if initial else ["baseline"]
    groups = grouped_shocks(fitted, shocks, *others)
    undone = checked_levels(levels, fitted, of)
    explosive = 0

    def contributions(chunk: Chunk) -> Array:
        nonlocal explosive
        parts = _contributions(chunk, positions, groups.members, initial)
        parts = parts[:, :, series.columns].mT * series.scale
        # Parts that dwarf their sum swamp the mean. Only then is a draw's stability worth finding.
        bound = _LARGEST_CANCELLING * np.ptp(parts.sum(axis=2), axis=1)
        if not (np.ptp(parts, axis=1) <= bound[:, None]).all():
            explosive += int(explosive_in(chunk).any())
        parts[:, :, -1] += series.center
        if undone:
            for done in range(undone.orders.max()):
                parts = np.where(undone.orders > done, parts.cumsum(axis=1), parts)
            whole = undone.as_modelled(undone.along(chunk, len(fitted.time)))
            parts[:, :, -1] = whole - parts[:, :, :-1].sum(axis=2)
        return parts

    names = np.array([*groups.names, *others], dtype=object)
    coords = {"time": fitted.time, "shock": names, series.dim: series.names}
    label, reduce = (fitted.label, fitted.map) if draws else (labelled, fitted.mean)
    found = label(reduce(contributions), "contribution", **coords)
    if explosive:
        advice = "Their contributions dwarf the data and cancel, and can swamp the mean."
        warn_of_explosive(fitted.map(explosive_in), advice)
    return answered(found, fitted, units.of_changes(fitted, of, undone.orders if undone else 0))


def _impulses(chunk: Chunk, positions: Array) -> Array:
    """The blocks', and then orthogonal ones with the average covariance of (B0⁻¹ ε, ψ e)."""
    n = chunk.draws.n
    K = chunk.draws.K
    impulses = responses.with_variable_impulses(
        chunk, responses.uncertainty_impulses(chunk, positions)
    )
    if not chunk.draws.statement.uses(UNCERTAINTY, E):
        return impulses
    # ε_i and e_i differ by a changing scale, so their correlation is below one.
    tails = chunk.tails()
    sd = np.exp(chunk.log_variance() / 2)
    squared = ((sd * tails).mean(1) ** 2 / ((sd**2 * tails).mean(1) * tails.mean(1)))[:, None, None]
    alone = (
        impulses[..., K:] * (np.arange(n + K) < n)[:, None] * np.sqrt(np.maximum(1 - squared, 0))
    )
    impulses[:, :, :n, K:] *= np.sqrt(squared)
    return np.concatenate([impulses, alone], axis=3)


class _Inputs(NamedTuple):
    """What each part adds to the equations. The last axis is the parts'."""

    added: Array  # (draws, T, n + K, parts): to y, and to h. A latent h's first value is one
    e: Array  # (draws, T, n, parts)


def _inputs(chunk: Chunk, positions: Array, members: Array, initial: bool) -> _Inputs:
    draws = chunk.draws
    found = residuals(chunk)
    of_blocks, of_variables = np.split(np.pad(members, [(0, 0), (0, int(initial))]), [draws.K])
    inverse = chunk.economy.inverse_impact(chunk.window())
    to_y = inverse.reshape(chunk.size, -1, draws.n, draws.n) @ (
        found.shocks[..., None] * of_variables
    )
    to_h = np.zeros((*found.uncertainty.shape, to_y.shape[3]))
    if draws.has_h:
        impacts = chunk.impacts(positions)
        sizes = np.linalg.solve(impacts, found.uncertainty.mT).mT
        to_h = impacts[:, None] @ (sizes[..., None] * of_blocks)
    if initial:
        to_h[:, 0, :, -1] = chunk["h"][:, 0]
    e = found.standardised[..., None] * of_variables
    return _Inputs(np.concatenate([to_y, to_h], axis=2), e)


def _contributions(chunk: Chunk, positions: Array, members: Array, initial: bool) -> Array:
    """(draws, T, n + K, parts): each group of shocks, any first h, and the baseline."""
    statement = chunk.draws.statement
    T = len(chunk.draws.time)
    n = chunk.draws.n
    inputs = _inputs(chunk, positions, members, initial)
    actual = np.concatenate([chunk.y, chunk["h"]], axis=2)
    if not statement.has_closed_dynamics:
        return _shapley(chunk, inputs, actual, initial)

    added = inputs.added.copy()
    for lag, psi in enumerate(slopes.coefficients(chunk, UNCERTAINTY, E).swapaxes(0, 1)[:T]):
        first = max(lag, chunk.draws.first_shock)
        added[:, first:, n:] += psi[:, None] @ inputs.e[:, first - lag : T - lag]
    if statement.is_linear:
        parts = slopes.closed(chunk).drive(added, T)
        return np.concatenate([parts, (actual - parts.sum(axis=3))[..., None]], axis=3)
    # The slope of exp's chord from the baseline's h to the actual.
    baseline = _replayed(chunk, inputs, np.zeros((1, added.shape[3])), initial)[:, 0]
    slope = np.exp(baseline[..., n:]) * special.exprel(chunk["h"] - baseline[..., n:])
    parts = slopes.closed(chunk).drive(added, T, lambda t, change: slope[:, t, :, None] * change)
    return np.concatenate([parts, baseline[..., None]], axis=3)


def _shapley(chunk: Chunk, inputs: _Inputs, actual: Array, initial: bool) -> Array:
    count = inputs.e.shape[3]
    if count > _MOST_PARTS:
        raise ValueError(
            f"With terms that are not linear, {count} parts are past the limit of {_MOST_PARTS}: "
            "each doubles the work. Name fewer `shocks`."
        )
    on = np.arange(2**count)[:, None] >> np.arange(count) & 1
    paths = _replayed(chunk, inputs, on, initial, for_replays(chunk))
    paths[:, -1] = actual  # which rounding could miss, next to a threshold
    others = on.sum(axis=1, keepdims=True) - on
    weights = (2 * on - 1) / (count * special.comb(count - 1, others))
    return np.moveaxis(paths, 1, 3) @ np.column_stack([weights, ~on.any(axis=1)])


def _replayed(
    chunk: Chunk, inputs: _Inputs, on: Array, initial: bool, ceiling: Ceiling | None = None
) -> Array:
    """(draws, rows of ``on``, T, n + K): the sample with the parts that each row has on."""
    walk = from_the_start(chunk.economy, len(chunk.draws.time), len(on), ceiling)
    walk.e[:] = (on @ inputs.e.mT).swapaxes(0, 1)
    with np.errstate(over="ignore", invalid="ignore"):  # explosive draws are counted
        for t, added in enumerate(inputs.added.swapaxes(0, 1)):
            to_y, to_h = np.split(on @ added.mT, [chunk.draws.n], axis=2)
            is_first = t < chunk.draws.first_shock
            if is_first and not initial:
                to_h = chunk["h"][:, :1]
            walk.y[t] = walk.begin(t, to_h, first=is_first) + to_y
    return walk.values
