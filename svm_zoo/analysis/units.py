"""The units of an answer, for figures and tables to print.

They ride in its encoding, which a selection keeps and arithmetic drops: 100 times an answer is
in other units.
"""

from collections.abc import Hashable, Mapping
from typing import NamedTuple, TypeVar

import numpy as np
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.analysis.draws import Draws, Of
from svm_zoo.data import calendar, glossary
from svm_zoo.data.preparing import transformations
from svm_zoo.data.typed_dates import CALENDAR_YEAR

Answer = TypeVar("Answer", xr.DataArray, xr.Dataset)

_KEY = "svm_zoo_units"
# A forecast's data: in its own terms, and then in the others that a user may have them in.
HISTORY = "svm_zoo_history"
OWN = "own units"
_DIFFERENCES = {1: "change, {}", 2: "second difference, {}"}
_LEAST_PER_CENT = 1.5  # a rate that never passes it may be a fraction


class Unit(NamedTuple):
    base: str
    form: str = "{}"
    to_percent: float | None = None  # the factor, where the values are changes in a log

    def __str__(self) -> str:
        return self.form.format(self.base)


class Units(NamedTuple):
    each: Mapping[Hashable, Unit]
    period: str = "period"
    year_end: str = CALENDAR_YEAR

    @property
    def of(self) -> dict[Hashable, str]:
        return {name: str(unit) for name, unit in self.each.items()}


def units_of(answer: xr.DataArray | xr.Dataset) -> dict[Hashable, str]:
    """Each series' unit in an answer, as its figures and tables print it.

    A selection keeps the units. Arithmetic drops them, and this is then empty.
    """
    found = carried(answer).of
    dim = series_dim(answer)
    held = np.ravel(answer[dim]).tolist() if dim else []
    return {name: found[name] for name in held if name in found}


def in_percent(answer: xr.DataArray) -> xr.DataArray:
    """The answer with its changes in logged series in per cent. Other series stay as they are.

    It suits responses, their differences, contributions, volatilities and forecasts of growth. The
    figure is 100 times the change in the log, which is close to the per cent for small changes.
    """
    known = carried(answer) if isinstance(answer, xr.DataArray) else Units({})
    if not known.each:
        raise ValueError(
            "This answer's units are not known. Pass one such as `impulse_responses` returns, "
            "before any arithmetic."
        )
    if "variable" not in answer.coords:
        return answer
    labels = answer["variable"]
    factors = [known.each.get(x, Unit("")).to_percent or 1.0 for x in np.ravel(labels)]
    scaled = answer * labels.copy(data=np.reshape(factors, labels.shape)).variable
    found = answer.copy(data=scaled.transpose(*answer.dims).to_numpy())
    each = {k: Unit("%", x.form, 1.0) if x.to_percent else x for k, x in known.each.items()}
    if HISTORY in answer.encoding:
        own, *others = answer.encoding[HISTORY]
        percent = own * [known.each[name].to_percent or 1.0 for name in own]
        found.encoding = found.encoding | {HISTORY: (percent, own, *others)}
    return carrying(found, known._replace(each=each))


def series_dim(answer: xr.DataArray | xr.Dataset) -> str | None:
    return next((x for x in ("variable", "block", "shock") if x in answer.coords), None)


def carried(answer: xr.DataArray | xr.Dataset) -> Units:
    found: Units = answer.encoding.get(_KEY, Units({}))
    return found


def carrying(answer: Answer, units: Units) -> Answer:
    answer.encoding = answer.encoding | {_KEY: units}
    return answer


def with_units(answer: Answer, draws: Draws, units: Mapping[Hashable, Unit] | str) -> Answer:
    """One text is the unit of every series."""
    if isinstance(units, str):
        units = dict.fromkeys(np.ravel(answer[series_dim(answer)]), Unit(units))
    answer.encoding = {}
    period = calendar.period_name(draws.time, draws.periods)
    return carrying(answer, Units(units, period, draws.year_end))


def shared(answers: list[xr.DataArray]) -> tuple[Units, list[Hashable]]:
    """The units on which some answers agree, and the series on which they do not."""
    known = list(map(carried, answers))
    found: dict[Hashable, set[Unit]] = {}
    for name, unit in (pair for units in known for pair in units.each.items()):
        found.setdefault(name, set()).add(unit)
    agreed = {k: min(x, key=str) for k, x in found.items() if len(x) == 1}
    frame = known[0] if len({x[1:] for x in known}) == 1 else Units({})
    each = agreed if all(units.each for units in known) else {}
    return frame._replace(each=each), [name for name in found if name not in agreed]


def of_changes(draws: Draws, of: Of, cumulated: Array | int = 0) -> dict[Hashable, Unit]:
    """Of a response, a contribution or an s.d., which was cumulated so often."""
    recipes = _recipes(draws, of)
    named = draws.named_units
    units = {}
    for (name, code, factor), times in zip(
        recipes, np.broadcast_to(cumulated, len(recipes)), strict=True
    ):
        is_logged = transformations.is_logged(code)
        left = (transformations.order(code) if code else 0) - int(times)
        unit = named.get(str(name)) if of == "y" else None
        if transformations.is_growth(code) and transformations.is_rate(unit, code, factor):
            # It is the unit of the growth. Cumulated, that is a change in the log again.
            unit, left = (unit, left - 1) if left > 0 else (None, left)
            is_logged = unit is None  # for `in_percent`, which would change the rate's period
        if of == "h" and draws.has_latent_h:
            base = "log variance"
        elif unit is not None:
            base = unit
        elif is_logged:
            base = "%" if factor == 100 else _times(factor, "log units")
        elif code and factor == 1 and _is_rate(draws, name):
            base = "% points"
        else:
            base = _times(factor, OWN)
        form = _DIFFERENCES.get(left, "{}, cumulated" if left else "{}")
        units[name] = Unit(base, form, 100 / factor if is_logged else None)
    return units


def of_values(draws: Draws, of: Of, *, levels: bool) -> dict[Hashable, Unit]:
    """Of the series themselves, with their transformations undone or not."""
    units = of_changes(draws, of)
    named = draws.named_units
    for name, code, factor in _recipes(draws, of):
        is_logged = transformations.is_logged(code)
        if levels and code:
            is_named = str(name) in named and not is_logged and factor == 1
            units[name] = Unit(units[name].base, "level, {}") if is_named else Unit("level")
        elif is_logged and not transformations.order(code):
            units[name] = Unit(_times(factor, "log"))
    return units


def _recipes(draws: Draws, of: Of) -> list[tuple[Hashable, int, float]]:
    names = draws.series(of).names
    if of == "h" or "transformation" not in draws.constants:
        return [(name, 0, 1.0) for name in names]
    codes = draws.constant("transformation", "variable")
    factors = draws.factors
    return list(zip(names, map(int, codes), map(float, factors), strict=True))


def _is_rate(draws: Draws, name: Hashable) -> bool:
    levels = draws.constants["levels"].sel(variable=[name])
    return name in glossary.IN_PER_CENT and bool(abs(levels).max() > _LEAST_PER_CENT)


def _times(factor: float, unit: str) -> str:
    return unit if factor == 1 else f"{factor:g} × {unit}"
