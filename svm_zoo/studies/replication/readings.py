"""Quantities and claims that several papers share."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from svm_zoo.analysis.responses import impulse_responses
from svm_zoo.model.results import Result, group
from svm_zoo.plots.style import BAND, SAMPLE, checked_band
from svm_zoo.studies.replication.verdicts import Assessment

HORIZON = 47
JUDGED_AT = 24  # months
_LOG_CODES = [4, 5, 6]
_RISES_IN_A_SLUMP = ["UNRATE"]


def level_responses(result: Result, variables: Sequence[str]) -> xr.DataArray:
    """Responses of the levels: in per cent for a series in logs, and otherwise in its own units."""
    in_logs = group(result, "constant_data")["transformation"].isin(_LOG_CODES)
    responses = impulse_responses(result, HORIZON, levels=True).sel(variable=list(variables))
    return (responses * xr.where(in_logs, 100, 1)).rename("response")


def activity(responses: xr.DataArray, variables: Sequence[str]) -> xr.DataArray:
    """The responses at the horizon that is judged, signed so that harm is negative."""
    return as_gains(responses.sel(horizon=JUDGED_AT, variable=list(variables)))


def as_gains(changes: xr.DataArray) -> xr.DataArray:
    return changes * xr.where(changes["variable"].isin(_RISES_IN_A_SLUMP), -1, 1)


def median(draws: xr.DataArray) -> xr.DataArray:
    return draws.median(SAMPLE)


def sign(draws: xr.DataArray, band: float = BAND) -> xr.DataArray:
    """−1 where the band lies below zero, 1 where it lies above, and 0 where it spans zero."""
    low, high = draws.quantile(checked_band(band), SAMPLE)
    return (low.drop_vars("quantile") > 0).astype(int) - (high.drop_vars("quantile") < 0)


def interval(draws: xr.DataArray, band: float = BAND, digits: int = 2) -> str:
    """One quantity's median and band."""
    middle, low, high = draws.quantile([0.5, *checked_band(band)]).to_numpy()
    return f"{middle:.{digits}f} ({low:.{digits}f}, {high:.{digits}f})"


def each(values: xr.DataArray, form: str = ".2f") -> str:
    """The values along one dim, with their labels."""
    return ", ".join(f"{name} {value:{form}}" for name, value in values.to_series().items())


def hurts(gains: xr.DataArray) -> Assessment:
    """Most of the series' 70% bands lie on the side of harm. The first series is quoted."""
    harmed = int((sign(gains) < 0).sum())
    count = gains.sizes["variable"]
    first = gains.isel(variable=0)
    numbers = f"{harmed} of {count} series harmed; {first['variable'].item()} {interval(first)}"
    return Assessment(2 * harmed > count, numbers)


def does_not_hurt(gains: xr.DataArray) -> Assessment:
    true, numbers = hurts(gains)
    return Assessment(not true, numbers)


def signed(expected: int, band: float = BAND, digits: int = 2) -> Callable[..., Assessment]:
    """The claim that each variable's band has this ``sign``."""

    def read(draws: xr.DataArray) -> Assessment:
        parts = draws.transpose("variable", ...)
        quoted = (f"{x['variable'].item()} {interval(x, band, digits)}" for x in parts)
        return Assessment(bool(np.all(sign(draws, band) == expected)), "; ".join(quoted))

    return read


def includes(published: float, digits: int = 2) -> Callable[..., Assessment]:
    """The claim that a figure lies within one quantity's 90% band, and is of its size."""

    def read(draws: xr.DataArray) -> Assessment:
        low, high = draws.quantile(checked_band(0.9))
        is_near = abs(draws.median() - published) <= max(abs(published), float(draws.std())) / 2
        holds = bool(low <= published <= high and is_near)
        return Assessment(holds, interval(draws, 0.9, digits))

    return read


def time_in_macro(result: Result, variables: Sequence[str], *dates: str) -> xr.DataArray:
    """Each draw's share of the periods, or of those between two dates, in the macro block."""
    s = group(result, "posterior")["s"].sel(unclassified=list(variables))
    return (s.sel(time=slice(*dates or [None])) == 0).mean("time")


def mostly_macro(expected: bool | Sequence[bool]) -> Callable[..., Assessment]:
    def read(shares: xr.DataArray) -> Assessment:
        share = shares.mean(SAMPLE)
        return Assessment(bool(np.all((share > 0.5) == expected)), f"macro: {each(share, '.0%')}")

    return read
