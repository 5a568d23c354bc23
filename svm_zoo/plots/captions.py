"""What a figure or a table calls each series, its unit, and which series it shows."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from svm_zoo.analysis.units import carried
from svm_zoo.data import checks, glossary
from svm_zoo.data.typed_dates import CALENDAR_YEAR

Names = Mapping[Any, str] | None
Unit = str | Mapping[Any, str] | None
Variables = str | Sequence[Hashable] | None

MOST_PANELS = 20
USUAL_PANELS = 12


class Captions:
    """From some answers, and the user's ``names`` and ``units``, which come first."""

    def __init__(
        self, answers: Iterable[xr.DataArray | xr.Dataset], names: Names = None, units: Unit = None
    ) -> None:
        if not isinstance(names, Mapping | None):
            raise ValueError("names must map columns to their long names: {'gdp': 'Real GDP'}.")
        if not isinstance(units, str | Mapping | None):
            raise ValueError("units must be a text, or map columns to texts: {'gdp': 'per cent'}.")
        answers = list(answers)
        dims = "variable", "unclassified", "shock"
        columns = {x for a in answers for dim in dims if dim in a.coords for x in np.ravel(a[dim])}
        self.names = glossary.long_names(columns) | _by_label(names or {})
        self._given = units if isinstance(units, str) else _by_label(units or {})
        self._known = [carried(x) for x in answers]
        periods = {x.period for x in self._known}
        self.period = periods.pop() if len(periods) == 1 else "period"
        self.year_end = self._known[0].year_end if self._known else CALENDAR_YEAR

    def name(self, label: Hashable) -> str:
        return str(self.names.get(label, label))

    def unit(self, label: Hashable) -> str:
        """Empty if it is not known, or if the answers differ in it."""
        if isinstance(self._given, str):
            return self._given
        found = {x.of.get(label, "") for x in self._known if label in x.of or not x.of}
        return str(self._given.get(label, found.pop() if len(found) == 1 else ""))


def _by_label(texts: Mapping[Any, str]) -> dict[Any, str]:
    return {str(label): text for label, text in texts.items()} | dict(texts)


def chosen(
    labels: Iterable[Hashable], variables: Variables = None, each: int = 1
) -> list[Hashable]:
    """The user's choice, or all that fit on a page at ``each`` panels a series.

    Of too many it takes the headline series, and then others at even steps through the table. The
    results play no part, so that the choice cannot flatter them.
    """
    labels = list(labels)
    if is_all(variables):
        return labels
    if variables is not None:
        found = checks.known_names("name in variables:", variables, labels)
        if not found:
            raise ValueError("variables is empty. Name a series, or leave it out.")
        return list(dict.fromkeys(found))
    if len(labels) * each <= MOST_PANELS:
        return labels
    count = max(1, USUAL_PANELS // each)
    first = _spread([x for x in glossary.HEADLINES if x in labels], count)
    shown = {*first, *_spread([x for x in labels if x not in first], count - len(first))}
    return [x for x in labels if x in shown]


def is_all(variables: Variables) -> bool:
    return isinstance(variables, str) and variables == "all"


def _spread(items: Sequence[Hashable], count: int) -> list[Hashable]:
    places = np.linspace(0, len(items) - 1, min(count, len(items)))
    return [items[i] for i in places.round().astype(int)]
