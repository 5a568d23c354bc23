"""How a forecast reads an extreme value among its lags. docs/forecasts.md gives the reason."""

import numpy as np

from custom_steps.kernels import Array

_FENCE = 3  # widths of the middle 90%: ten standard deviations, were the series normal
_PERSISTENT = 0.5  # changes this much narrower than the values: an autocorrelation of 7/8


def fenced(lags: Array, sample: Array) -> Array:
    """``lags`` (..., rows, n), with what is extreme for ``sample`` (time, n) held at its fence.

    A persistent series stays where it has jumped to. So its last value is kept, and the earlier
    ones are moved towards it until no change is extreme.
    """
    changes = np.diff(sample, axis=0)
    is_persistent = _width(changes) < _PERSISTENT * _width(sample)
    excess = _beyond_fence(np.diff(lags, axis=-2), changes)
    excess_to_come = np.flip(np.flip(excess, -2).cumsum(axis=-2), -2)
    smoothed = lags.copy()
    smoothed[..., :-1, :] += excess_to_come
    return np.where(is_persistent, smoothed, lags - _beyond_fence(lags, sample))


def _width(sample: Array) -> Array:
    low, high = np.nanquantile(sample, [0.05, 0.95], axis=0)
    width: Array = high - low
    return width


def _beyond_fence(values: Array, sample: Array) -> Array:
    """A series that hardly ever moves has no ordinary size, and so no fence."""
    width = _width(sample)
    reach = np.where(width > 0, _FENCE * width, np.inf)
    distance = values - np.nanmedian(sample, axis=0)
    beyond: Array = distance - np.clip(distance, -reach, reach)
    return beyond
