"""A first guess at the transformation that a series needs, from its values alone."""

import numpy as np
import pandas as pd
from scipy import stats

from custom_steps.kernels import Array
from svm_zoo.data.dates import frequency_of

_IN_A_YEAR = {"annual": 1, "quarterly": 4, "monthly": 12, "weekly": 52, "daily": 260}
_LEAST_YEARS = 8
_LONG = 25
_PERSISTENT = 0.7
_SIGNED_PERSISTENT = 0.8  # the correlation of one year's mean with the next's
_STEADY = 0.4  # yearly growth, over its standard deviation
_TRENDING = 0.7  # a rank correlation with time
_SMALL_STEP = 0.35
_QUANTITY_STEP = 1.2  # a typical change over the spread: 1.4 in white noise
_LARGEST_RATE = 25
_LARGEST_LOG = 15


def guess(series: pd.Series) -> str:
    """Where it is in doubt between them it takes a difference, since a rate must not be logged."""
    values = series.dropna().to_numpy(float)
    span = _IN_A_YEAR.get(frequency_of(series.index) or "", 4)
    span = max(1, min(span, len(values) // _LEAST_YEARS))
    years = values[len(values) % span :].reshape(-1, span).mean(axis=1)
    if len(years) < _LEAST_YEARS or not np.ptp(years[1:]) or not np.ptp(years[:-1]):
        return "level"
    if not _wanders(values, years):
        return "level"
    if values.min() <= 0:
        return "difference"
    growth = np.diff(np.log(years))
    grows = growth.mean() > _STEADY * growth.std()
    is_rate = values.max() < _LARGEST_RATE and (not grows or growth.std() > 0.15)
    is_log = values.max() < _LARGEST_LOG and values.max() < 1.7 * values.min()
    if is_rate or is_log:
        return "difference"
    is_nominal = len(years) >= _LONG and growth.mean() > 0.025 and _correlation(growth) > 0.75
    return "second log difference" if is_nominal else "log difference"


def _wanders(values: Array, years: Array) -> bool:
    least = _PERSISTENT if values.min() >= 0 else _SIGNED_PERSISTENT
    if _correlation(years) >= least:
        return True
    # A short sample understates persistence, but a wandering series still moves in small steps.
    # They are judged by medians, or one fall and recovery such as that of 2020 would hide them.
    step = np.median(np.abs(np.diff(values)))
    spread = np.median(np.abs(values - np.median(values)))
    trends = abs(stats.spearmanr(values, np.arange(len(values))).statistic) > _TRENDING
    if values.min() > _LARGEST_RATE:  # a quantity, such as payrolls or sales
        return bool(trends or step < _QUANTITY_STEP * spread)
    return bool(step < _SMALL_STEP * spread and (trends or len(years) < _LONG))


def _correlation(series: Array) -> float:
    return float(np.corrcoef(series[1:], series[:-1])[0, 1]) if series.std() > 1e-12 else 0.0
