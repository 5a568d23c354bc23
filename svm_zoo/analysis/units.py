"""The units of an answer, for figures and tables to print.

They ride in its encoding, which a selection keeps and arithmetic drops: 100 times an answer is
in other units.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Draws, Of
from svm_zoo.data import calendar, glossary, transformations
from svm_zoo.data.typed_dates import CALENDAR_YEAR

_KEY = "svm_zoo_units"
OWN = "own units"
_DIFFERENCES = {1: "change, {}", 2: "second difference, {}"}
_LEAST_PER_CENT = 1.5  # a rate that never passes it may be a fraction


class Units(NamedTuple):
    of: dict[Hashable, str]
    period: str
    year_end: str = CALENDAR_YEAR


def units_of(answer: xr.DataArray | xr.Dataset) -> Units:
    found: Units = answer.encoding.get(_KEY, Units({}, "period"))
    return found


def with_units(answer: xr.DataArray, draws: Draws, units: dict[Hashable, str]) -> xr.DataArray:
    answer.encoding = {
        _KEY: Units(units, calendar.period_name(draws.time, draws.periods), draws.year_end)
    }
    return answer


def of_changes(draws: Draws, of: Of, cumulated: Array | int = 0) -> dict[Hashable, str]:
    """Of a response, a contribution or an s.d., which was cumulated so often."""
    recipes, units = _recipes(draws, of), {}
    for (name, code, factor), times in zip(
        recipes, np.broadcast_to(cumulated, len(recipes)), strict=True
    ):
        if of == "h" and draws.has_latent_h:
            unit = "log variance"
        elif transformations.is_logged(code):
            unit = "%" if factor == 100 else _times(factor, "log units")
        else:
            unit = (
                "% points"
                if code and factor == 1 and _is_rate(draws, name)
                else _times(factor, OWN)
            )
        left = (transformations.order(code) if code else 0) - int(times)
        units[name] = _DIFFERENCES.get(left, "{}, cumulated" if left else "{}").format(unit)
    return units


def of_values(draws: Draws, of: Of, *, levels: bool) -> dict[Hashable, str]:
    """Of the series themselves, with their transformations undone or not."""
    units = of_changes(draws, of)
    for name, code, factor in _recipes(draws, of):
        if levels and code:
            units[name] = "level"
        elif transformations.is_logged(code) and not transformations.order(code):
            units[name] = _times(factor, "log")
    return units


def _recipes(draws: Draws, of: Of) -> list[tuple[Hashable, int, float]]:
    names = draws.series(of).names
    if of == "h" or "transformation" not in draws.constants:
        return [(name, 0, 1.0) for name in names]
    codes, factors = (
        draws.constant(x, "variable") for x in ("transformation", "transformation_factor")
    )
    return list(zip(names, map(int, codes), map(float, factors), strict=True))


def _is_rate(draws: Draws, name: Hashable) -> bool:
    levels = draws.constants["levels"].sel(variable=[name])
    return name in glossary.IN_PER_CENT and bool(abs(levels).max() > _LEAST_PER_CENT)


def _times(factor: float, unit: str) -> str:
    return unit if factor == 1 else f"{factor:g} × {unit}"
