"""What an equation can read in one period."""

import numbers
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors

from custom_steps.glue.gaussians import time_axis
from custom_steps.glue.graph import Tensor
from svm_zoo.data import checks
from svm_zoo.model.laws import Law, law_of

MEAN, LOG_VARIANCE, UNCERTAINTY = EQUATIONS = "mean", "log variance", "uncertainty"
Y = "y"
H = "h"
E = "e"
OUTSIDE = "outside"
EXOGENOUS = "exogenous"
MAX_LAGS = 60


class Reading(NamedTuple):
    """A row of a series, or one entry of it."""

    series: str
    lag: int = 0
    column: int | None = None


class Series(NamedTuple):
    """A series that the equations read and do not make. Time is the first axis."""

    values: Tensor
    before: Tensor | None = None  # the initial rows
    law: Law | None = None  # of its future


class Now:
    """One period of a model, on the model's scale. A function of it is a term of an equation."""

    def __init__(self, n: int, K: int) -> None:
        self._widths = {Y: n, H: K, E: n}
        self._symbols: dict[Reading, Tensor] = {}
        self._series: dict[str, Series] = {}
        self._paths: dict[Tensor, str] = {}  # a user's, as they were given
        self._asked: list[Reading] = []
        self._equation = MEAN
        # What the builder allows. It narrows these for a user's functions.
        self._longest_lag = MAX_LAGS
        self._has_h = True
        self._has_effects = True
        self._column: Callable[[Hashable, int], int] | None = None

    def __getitem__(self, name: str) -> Tensor:
        """A variable that the model already has, such as one that another function made."""
        named = pm.modelcontext(None).named_vars
        return named[checks.known("variable", name, list(named))]

    def y(self, lag: int) -> Tensor:
        """The variables (n,) in the table's order, ``lag`` ≥ 1 periods ago."""
        return self._read(Reading(Y, self._within_the_table("y", lag, 1)))

    def h(self, lag: int) -> Tensor:
        """The common log volatilities (K,), which are at their first mean before the sample.

        ``lag`` is at least 1 in h's own equation, and at least 0 elsewhere.
        """
        if not self._has_h:
            raise ValueError("now.h is not there with common='none'. Choose another `common`.")
        if self._equation == MEAN and not self._has_effects:
            return pt.as_tensor(np.zeros(self._widths[H]))
        return self._read(Reading(H, _lag("h", lag, int(self._equation == UNCERTAINTY))))

    def e(self, lag: int) -> Tensor:
        """The standardised shocks (n,), ``lag`` ≥ 0 periods ago. They are 0 before the sample."""
        if self._equation != UNCERTAINTY:
            raise ValueError(
                f"now.e is only for h's equation: in the {self._equation} it would tie all periods "
                "together. Use now.y, or move the term."
            )
        return self._read(Reading(E, _lag("e", lag, 0)))

    def x(self, name: Hashable, lag: int = 0) -> Tensor:
        """Another column of the table, scaled like the rest. One of zeros and ones stays so."""
        assert self._column is not None
        lag = self._within_the_table("x", lag, 0)
        return self._read(Reading(OUTSIDE, lag, self._column(name, lag)), ())

    def at(self, path: Tensor, lag: int = 0) -> Tensor:
        """A path's row, ``lag`` periods ago. Before the sample it is the first row.

        Time is the axis along which a walk or an autoregression runs, or else the dim ``time``, or
        else the first.
        """
        path = pt.as_tensor(path)
        if path not in self._paths:
            self._paths[path] = self._added(_with_time_first(path))
        name = self._paths[path]
        values = self._series[name].values
        reading = Reading(name, _lag("at", lag, 0))
        return self._read(reading, static_shape(values)[1:], values.dtype)

    def _added(self, path: Tensor) -> str:
        """The name of its series."""
        for name, known in self._series.items():
            if known.values is path:
                return name
        named = pm.modelcontext(None).named_vars.values()
        name = (
            path.name
            or ", ".join(x.name for x in ancestors([path], named) if x in named)
            or "a path"
        )
        while name in (Y, H, E, OUTSIDE, EXOGENOUS, *self._series):
            name += "′"
        self._series[name] = Series(path, law=law_of(path))
        return name

    def follow(self, name: str, series: Series, row: tuple[int, ...] | None = None) -> Tensor:
        """For a part: this period's row of a path whose future it states itself."""
        self._series[name] = series
        return self.row_of(name, row)

    def row_of(self, name: str, shape: tuple[int, ...] | None = None) -> Tensor:
        """For a part: this period's row of a series that another has stated."""
        values = self._series[name].values
        shape = values.type.shape[1:] if shape is None else shape
        return self._read(Reading(name), shape, values.dtype)

    def _read(self, reading: Reading, shape: object = None, dtype: str = "float64") -> Tensor:
        if reading not in self._symbols:
            shape = (self._widths[reading.series],) if shape is None else shape
            self._symbols[reading] = pt.tensor(shape=shape, dtype=dtype)
        self._asked.append(reading)
        return self._symbols[reading]

    def _within_the_table(self, series: str, lag: int, least: int) -> int:
        lag = _lag(series, lag, least)
        if lag > self._longest_lag:
            raise ValueError(
                f"now.{series} at lag {lag} reaches before the table, which has "
                f"{self._longest_lag} initial rows. Raise `lags` to {lag}."
            )
        return lag


def _with_time_first(path: Tensor) -> Tensor:
    model = pm.modelcontext(None)
    axis = time_axis(path, model) or 0
    shape = static_shape(path)
    T = len(model.coords["time"])
    name = path.name or "this one"
    if shape[axis : axis + 1] != (T,):
        raise ValueError(
            f"now.at needs a variable with {T} periods along its axis {axis}, and {name} has the "
            f"shape {shape}. Pass dims='time'. PyMC's GaussianRandomWalk and AR run along their "
            "last axis, so for several of them put 'time' last"
        )
    return pt.moveaxis(path, axis, 0) if axis else path


def static_shape(tensor: Tensor) -> tuple[int, ...]:
    """A variable that has only ``dims`` does not know its own."""
    if None not in tensor.type.shape:
        return tuple(tensor.type.shape)
    return tuple(map(int, tensor.shape.eval(mode="FAST_COMPILE")))


def _lag(series: str, lag: object, least: int) -> int:
    if (
        isinstance(lag, bool)
        or not isinstance(lag, numbers.Integral)
        or not least <= int(lag) <= MAX_LAGS
    ):
        raise ValueError(
            f"now.{series} takes a whole lag from {least} to {MAX_LAGS} here, not {lag!r}."
        )
    return int(lag)
