"""Variance and historical decompositions. docs/results.md derives them."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr
from scipy import special

from custom_steps.kernels import Array
from svm_zoo.analysis import responses, slopes, units
from svm_zoo.analysis.draws import Chunk, Draws, Of, labelled
from svm_zoo.analysis.levels import checked_levels
from svm_zoo.analysis.residuals import Residuals, residuals
from svm_zoo.analysis.simulated_responses import described, through_the_sample
from svm_zoo.analysis.stability import explosive_in, warn_of_explosive
from svm_zoo.analysis.verdicts import answered
from svm_zoo.data import checks
from svm_zoo.model.now import UNCERTAINTY, E
from svm_zoo.model.results import Result
from svm_zoo.model.simulation import from_the_start

SHARE = "share of variance"
INITIAL = "initial"
_WORDS = {"change, level": "change", "second difference, level": "second difference"}
_LARGEST_CANCELLING = 100  # times the series' largest deviation from its mean
_MOST_BLOCKS = 8  # each doubles the paths that Shapley values need


def variance_decomposition(
    result: Result,
    horizon: int,
    cumulative: responses.Cumulative = False,
    *,
    order: Sequence[Hashable] | None = None,
    of: Of = "y",
    levels: bool = False,
) -> xr.DataArray:
    """Each shock's share of the forecast error variance: (chain, draw, horizon, shock, variable).

    ``shock`` holds the blocks and ``"other"``: the VAR's own shocks, at their average variances
    over the sample. The shares sum to one. Where exp(h) enters the mean, they are those of the
    model linearised at its sample mean. With other terms that are not linear, they are shares of
    squared simulated responses (Lanne and Nyberg 2016), and ``attrs["method"]`` says so. The other
    arguments are ``impulse_responses``'s.
    """
    draws = Draws(result)
    horizon = checks.whole_number("horizon", horizon, 0, responses.MAX_HORIZON)
    series = draws.series(of)
    positions = draws.positions(order)
    cumulated = responses.checked_cumulation(draws, cumulative, levels, of)
    shocks = _shocks(draws, "other")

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
        squares = sum(responses.in_units(paths, series, cumulated) ** 2 for paths in each)
        variances = np.add.reduceat(squares, np.arange(draws.K + 1), axis=2).cumsum(axis=1)
        return variances / variances.sum(axis=2, keepdims=True)

    coords = {"horizon": np.arange(horizon + 1), "shock": shocks, series.dim: series.names}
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
) -> xr.DataArray:
    """What each shock has added to the data, with dims (time, shock, variable).

    ``shock`` holds the blocks, ``"other"`` (the VAR's own shocks) and ``"baseline"`` (the path with
    no shocks). They add up to the data. The values are posterior means; ``draws=True`` keeps chain
    and draw instead. With terms of your own that are not linear, a part is the shock's average
    addition over all orders of switching the shocks on: its Shapley value. ``order`` and ``of`` are
    ``impulse_responses``'s.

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
    others = ["other", INITIAL, "baseline"] if initial else ["other", "baseline"]
    shocks = _shocks(fitted, *others)
    undone = checked_levels(levels, fitted, of)
    explosive = 0

    def contributions(chunk: Chunk) -> Array:
        nonlocal explosive
        parts = _contributions(chunk, positions, initial)[:, :, series.columns].mT * series.scale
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

    coords = {"time": fitted.time, "shock": shocks, series.dim: series.names}
    label, reduce = (fitted.label, fitted.map) if draws else (labelled, fitted.mean)
    found = label(reduce(contributions), "contribution", **coords)
    if explosive:
        advice = "Their contributions dwarf the data and cancel, and can swamp the mean."
        warn_of_explosive(fitted.map(explosive_in), advice)
    return answered(found, fitted, units.of_changes(fitted, of, undone.orders if undone else 0))


def _shocks(draws: Draws, *others: str) -> Array:
    taken = [name for name in others if name in list(draws.blocks)]
    if taken:
        raise ValueError(f"A decomposition needs the name {taken[0]!r}. Rename that block.")
    return np.array([*draws.blocks, *others], dtype=object)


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


def _contributions(chunk: Chunk, positions: Array, initial: bool) -> Array:
    """(draws, T, n + K, parts): each block's shocks, the VAR's, any first h, and the baseline."""
    draws = chunk.draws
    found = residuals(chunk)
    statement = chunk.draws.statement
    T = len(draws.time)
    n = draws.n
    K = draws.K
    inputs = np.zeros((chunk.size, T, n + K, K + 1 + initial))
    actual = np.concatenate([chunk.y, chunk["h"]], axis=2)
    if draws.has_h:
        impacts = chunk.impacts(positions)
        sizes = np.linalg.solve(impacts, found.uncertainty.mT).mT
        inputs[:, :, n:, :K] = impacts[:, None] * sizes[:, :, None]
    if not statement.has_closed_dynamics:
        return _shapley(chunk, found, inputs[:, :, n:, :K], actual, initial)

    inputs[:, :, :n, K] = found.reduced
    if initial:
        inputs[:, 0, n:, -1] = chunk["h"][:, 0]
    for lag, psi in enumerate(slopes.coefficients(chunk, UNCERTAINTY, E).swapaxes(0, 1)[:T]):
        inputs[:, lag:, n:, K] += found.standardised[:, : T - lag] @ psi.mT
    if statement.is_linear:
        parts = slopes.closed(chunk).drive(inputs, T)
        return np.concatenate([parts, (actual - parts.sum(axis=3))[..., None]], axis=3)
    # The slope of exp's chord from the baseline's h to the actual.
    baseline = _replayed(chunk, found, inputs[:, :, n:, :K], np.zeros((1, K + 1 + initial)))[:, 0]
    slope = np.exp(baseline[..., n:]) * special.exprel(chunk["h"] - baseline[..., n:])
    parts = slopes.closed(chunk).drive(inputs, T, lambda t, change: slope[:, t, :, None] * change)
    return np.concatenate([parts, baseline[..., None]], axis=3)


def _shapley(chunk: Chunk, found: Residuals, pushes: Array, actual: Array, initial: bool) -> Array:
    count = (
        1
        + initial
        + checks.whole_number(
            "The number of blocks, with such terms,", chunk.draws.K, 1, _MOST_BLOCKS
        )
    )
    on = np.arange(2**count)[:, None] >> np.arange(count) & 1
    paths = _replayed(chunk, found, pushes, on)
    paths[:, -1] = actual  # which rounding could miss, next to a threshold
    others = on.sum(axis=1, keepdims=True) - on
    weights = (2 * on - 1) / (count * special.comb(count - 1, others))
    return np.moveaxis(paths, 1, 3) @ np.column_stack([weights, ~on.any(axis=1)])


def _replayed(chunk: Chunk, found: Residuals, pushes: Array, on: Array) -> Array:
    """(draws, rows of ``on``, T, n + K): the sample with some kinds of shock.

    The columns of ``on`` are the K blocks', the VAR's and perhaps h's first value.
    """
    K = chunk.draws.K
    walk = from_the_start(chunk.economy, len(chunk.draws.time), len(on))
    other = on[:, K, None]
    start = chunk["h"][:, :1] * on[:, K + 1 :].prod(axis=1, keepdims=True)
    walk.e[:] = found.standardised.swapaxes(0, 1)[:, :, None] * other
    with np.errstate(over="ignore", invalid="ignore"):  # explosive draws are counted
        for t, u in enumerate((on[:, :K] @ pushes.mT).swapaxes(0, 1)):
            first = t < chunk.draws.first_shock
            walk.y[t] = (
                walk.begin(t, start if first else u, first=first)
                + found.reduced[:, t, None] * other
            )
    return walk.values
