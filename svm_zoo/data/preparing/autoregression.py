"""The residual variance of a series' own autoregression, which scales the priors."""

from collections.abc import Hashable

import numpy as np

from custom_steps.kernels import Array

EXACT = 1e-7  # a residual this small, relative to the series, is rounding
_MOST_OUTLIERS = 0.02  # of the periods


def residual_variance(name: Hashable, series: Array, lags: int, outlier_bound: float) -> float:
    """Of an AR(lags) with an intercept.

    While the largest residual exceeds ``outlier_bound`` standard deviations of the others, its
    value is taken for missing. A series with no such residual keeps its least-squares variance.
    """
    series = series.copy()
    rounding = EXACT * np.nanstd(series)
    periods, residuals = _fit(series, lags)
    if not len(periods):
        raise ValueError(
            f"Column {name!r} has too few unbroken stretches for {lags} lags. Use fewer lags, or "
            "leave it out."
        )
    if residuals.std() < rounding:
        raise ValueError(
            f"Column {name!r} follows exactly from its own past, like a trend or a seasonal dummy, "
            "so it has no shocks to model. Leave it out."
        )
    for _ in range(int(_MOST_OUTLIERS * len(periods))):
        worst = np.abs(residuals).argmax()
        if abs(residuals[worst]) / outlier_bound <= np.delete(residuals, worst).std():
            break
        series[periods[worst]] = np.nan
        fewer, smaller = _fit(series, lags)
        if not len(fewer) or smaller.std() < rounding:  # the outliers are all that it has
            break
        periods = fewer
        residuals = smaller
    return float(residuals @ residuals / (len(residuals) - lags - 1))


def _fit(series: Array, lags: int) -> tuple[Array, Array]:
    """The periods that have all their lags, and their residuals; none if they are too few."""
    windows = np.lib.stride_tricks.sliding_window_view(series, lags + 1)
    whole = np.flatnonzero(~np.isnan(windows).any(axis=1))
    if len(whole) < lags + 3:
        return whole[:0], np.zeros(0)
    X = np.column_stack([np.ones(len(whole)), windows[whole, :-1]])
    y = windows[whole, -1]
    return whole + lags, y - X @ np.linalg.lstsq(X, y)[0]
