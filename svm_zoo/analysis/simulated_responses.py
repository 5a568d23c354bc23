"""Responses as the mean difference of simulated futures that share their random numbers."""

import warnings
from collections.abc import Iterable, Iterator

import numpy as np

from custom_steps.kernels import Array
from svm_zoo.analysis.bounds import bounded
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.simulation import as_sampled
from svm_zoo.data import calendar
from svm_zoo.model.laws import Noise

_DATES = 6
_FUTURES = 16
_OVERFLOW = 1e100  # so that squares are finite too


def spread_periods(draws: Draws) -> Array:
    return np.unique(np.linspace(1, len(draws.time) - 1, _DATES).round().astype(int))


def described(draws: Draws) -> str:
    dates = ", ".join(map(calendar.written, draws.time[spread_periods(draws)]))
    return (
        f"The equations are not linear, so this averages simulated responses over the dates "
        f"{dates}, each from {_FUTURES} futures with fixed common random numbers."
    )


def through_the_sample(
    chunk: Chunk, impacts: Array, chosen: Iterable[int], horizon: int
) -> Iterator[Array]:
    """``simulated`` at each of the ``spread_periods``, for some of the impacts and then n shocks.

    Every draw has the same random numbers, so a draw's response does not depend on the others.
    """
    impulses = unit_impulses(impacts, chunk.draws.n)[..., list(chosen)]
    noise = Noise(np.random.default_rng(0), common=True)
    for period in spread_periods(chunk.draws):
        yield simulated(chunk, period, impulses, horizon, _FUTURES, noise)


def unit_impulses(impacts: Array, n: int) -> Array:
    """(draws, n + K, shock): these changes in h, and then one s.d. of each variable's shock."""
    size, K, count = impacts.shape
    impulses = np.zeros((size, n + K, count + n))
    impulses[:, n:, :count] = impacts
    impulses[:, :n, count:] = np.eye(n)
    return impulses


def simulated(
    chunk: Chunk, period: int, impulses: Array, horizon: int, paths: int, noise: Noise
) -> Array:
    """(draws, horizon + 1, n + K, shock). ``impulses`` (draws, n + K, shock) add to z and to u."""
    origin = bounded(as_sampled(chunk, period, horizon + 1), chunk)
    n = chunk.draws.n
    count = impulses.shape[2]
    future = origin.draw_future(paths, noise).each(
        lambda x: np.concatenate([x] * (1 + count), axis=1)
    )
    pushes = impulses.mT.repeat(paths, axis=1)
    future.z[:, paths:, 0] += pushes[..., :n]
    future.u[:, paths:, 0] += pushes[..., n:]
    with np.errstate(over="ignore", invalid="ignore"):
        walk = origin.run(future)
        values = np.concatenate([walk.y, walk.h], axis=3).reshape(
            horizon + 1, chunk.size, 1 + count, paths, -1
        )
        changes = values[:, :, 1:] - values[:, :, :1]
        kept = np.abs(changes).max(axis=0).max(axis=(1, 3)) < _OVERFLOW
        if not kept.all():
            warnings.warn(
                "Some simulated futures overflow, and are left out of their draws' averages. "
                "Prefer quantiles to means, shorten the horizon, or pass stable_draws(result).",
                stacklevel=2,
            )
            changes = np.where(kept[:, None, :, None], changes, 0)
        return (changes.sum(axis=3) / kept.sum(axis=1)[:, None, None]).transpose(1, 0, 3, 2)
