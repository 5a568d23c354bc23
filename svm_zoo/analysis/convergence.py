"""R-hat and effective sample size, element by element.

These are ArviZ's numbers. It finds them an element at a time, which for a path takes longer than
the sampling does.
"""

from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy import fft, special

from custom_steps.kernels import Array

LEAST_DRAWS = 8
_VALUES_AT_ONCE = 100_000


def rhat_and_ess(draws: xr.DataArray) -> xr.Dataset:
    """Rank-normalised split R-hat and bulk ESS (Vehtari et al. 2021), over ``chain`` and ``draw``.

    One chain is compared with itself, half against half. An element that is the same in every draw
    has R-hat 1, and one that each chain holds at a value of its own has an infinite R-hat.
    """
    draws = draws.transpose("chain", "draw", ...)
    template = draws.isel(chain=0, draw=0, drop=True)
    x = draws.to_numpy().reshape(*draws.shape[:2], -1).astype(float)
    rhat, ess = np.full((2, x.shape[2]), np.nan)
    if x.shape[1] >= LEAST_DRAWS:
        if len(x) == 1:
            x = x[:, x.shape[1] % 2 :].reshape(2, -1, x.shape[2])
        constant = np.ptp(x, axis=(0, 1)) == 0
        moving = np.ptp(x, axis=1).any(axis=0)
        rhat = np.where(constant, 1, np.inf)
        ess = np.where(constant, x[..., 0].size, 1.0)
        if moving.any():
            rhat[moving], ess[moving] = _in_batches(_rhat_and_ess, x[..., moving])
    measures = {"rhat": rhat, "ess": ess}
    return xr.Dataset(
        {k: template.copy(data=v.reshape(template.shape)) for k, v in measures.items()}
    )


def standard_errors(draws: Array) -> Array:
    """The Monte Carlo errors of the means of (chain, draw, element)."""
    sd = draws.std(axis=(0, 1), ddof=1)
    return np.where(sd > 0, sd / np.sqrt(_in_batches(lambda x: _ess(_halves(x)), draws)), 0.0)


def _in_batches(measure: Callable[[Array], Array], draws: Array) -> Array:
    """Below, x is (element, chain, draw)."""
    size = max(1, _VALUES_AT_ONCE // draws[..., 0].size)
    batches = (draws[..., first : first + size] for first in range(0, draws.shape[2], size))
    with np.errstate(all="ignore"):
        found = [measure(np.array(x.transpose(2, 0, 1), order="C")) for x in batches]
    return np.concatenate(found, axis=-1)


def _rhat_and_ess(x: Array) -> Array:
    halves = _halves(x)
    bulk = _normal_scores(halves)
    tails = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
    found = np.array([np.fmax(_rhat(bulk), _rhat(tails)), _ess(bulk)])
    return np.where(np.isnan(x).any(axis=(1, 2)), np.nan, found)


def _halves(x: Array) -> Array:
    half = x.shape[2] // 2
    return np.concatenate([x[..., :half], x[..., -half:]], axis=1)


def _normal_scores(x: Array) -> Array:
    """Of the ranks. Ties share their mean rank."""
    flat = x.reshape(len(x), -1)
    size = flat.shape[1]
    order = (np.argsort(flat, axis=1) + size * np.arange(len(x))[:, None]).ravel()
    ordered = flat.ravel()[order]
    is_new = np.ones(flat.size, bool)
    is_new[1:] = ordered[1:] != ordered[:-1]
    is_new[::size] = True
    firsts = np.flatnonzero(is_new)
    counts = np.diff(firsts, append=flat.size)
    scores = np.empty(flat.size)
    table = np.arange(1, size + 0.5, 0.5)
    table = special.ndtri((table - 3 / 8) / (size + 1 / 4))
    scores[order] = np.repeat(table[2 * (firsts % size) + counts - 1], counts)
    return scores.reshape(x.shape)


def _rhat(x: Array) -> Array:
    within = x.var(axis=2, ddof=1).mean(axis=1)
    between = x.mean(axis=2).var(axis=1, ddof=1)
    return np.sqrt(between / within + 1 - 1 / x.shape[2])


def _ess(x: Array) -> Array:
    """By Geyer's initial monotone sequence, which sums the autocorrelations in pairs."""
    count, chains, draws = x.shape
    means = x.mean(axis=2)
    length = fft.next_fast_len(2 * draws, real=True)
    waves = fft.rfft(x - means[..., None], length)
    covariance = fft.irfft((waves.real**2 + waves.imag**2).mean(axis=1), length)[:, :draws] / draws
    within = covariance[:, :1] * draws / (draws - 1)
    rho = 1 - (within - covariance) / (covariance[:, :1] + means.var(axis=1, ddof=1)[:, None])
    rho[:, 0] = 1
    most = max((draws - 1) // 2, 1)
    even = rho[:, : 2 * most : 2]
    pairs = rho[:, : 2 * most].reshape(count, most, 2).sum(axis=2)
    last = np.where((pairs <= 0).any(axis=1), (pairs <= 0).argmax(axis=1), most - 1)
    summed = np.minimum.accumulate(pairs, axis=1).sum(axis=1, where=np.arange(most) < last[:, None])
    each = np.arange(count)
    size = chains * draws
    rest = np.where(pairs[each, last] >= 0, even[each, last], np.maximum(even[each, last], 0))
    return size / np.maximum(2 * summed - 1 + rest, 1 / np.log10(size))
