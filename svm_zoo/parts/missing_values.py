"""Values of y that are not seen: gaps, and the months behind a quarterly aggregate."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from custom_steps.basic.missing_values import MissingValues
from custom_steps.glue.base import PointWriter
from custom_steps.glue.graph import Tensor
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import reference
from custom_steps.kernels import Array
from custom_steps.kernels.paths.missing import Gaps, Moves
from svm_zoo.data import checks
from svm_zoo.data.preparing import aggregates
from svm_zoo.model.equations import Equations
from svm_zoo.model.now import MEAN, UNCERTAINTY, E, Y
from svm_zoo.model.offers import LEVERAGE, Context, Offer, Offers
from svm_zoo.model.part import Part, Roles
from svm_zoo.model.record import AGGREGATES, WEIGHTS, data_with_gaps
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification
from svm_zoo.model.statement import Piece

_ROUNDING = 1e-12
_MONTHS_BACK = 5  # that a quarter's growth reaches
_FIRST = aggregates.MONTHS - 1  # months back from a quarter's last


@dataclass(frozen=True, kw_only=True)
class GapsAndAggregates(Part):
    aggregates: dict[Hashable, str] | None = None

    @classmethod
    def of(cls, call: Mapping[str, Any], table: pd.DataFrame) -> Self:
        given = call["aggregates"]
        if given is not None and not isinstance(given, Mapping):
            raise ValueError(
                "aggregates must map quarterly columns to rules, as in {'GDP': 'growth'}."
            )
        rules = {}
        for name, rule in (given or {}).items():
            what = f"rule for the aggregate {name!r}:"
            rules[checks.plain(name)] = checks.known(what, rule, aggregates.WEIGHTS)
        return cls(aggregates=rules or None)

    def settled(self, spec: Specification, table: pd.DataFrame) -> Self:
        checks.known_names("variable in aggregates:", list(self.aggregates or ()), spec.variables)
        return self

    def roles(self, blocks: Sequence[Hashable]) -> Roles:
        return Roles(aggregates=self.aggregates or {})

    def add(self, spec: Specification, sample: Sample) -> Piece:
        if not self.aggregates:
            return Piece()
        panel = sample.variables
        quarters = np.full(sample.seen.shape, np.nan)
        weights = np.zeros((len(panel.names), _MONTHS_BACK))
        for name, rule in self.aggregates.items():
            i = panel.names.index(name)
            weights[i] = aggregates.WEIGHTS[rule]
            values = sample.given.loc[panel.dates[panel.initial_rows :], name].to_numpy()
            rows = aggregates.binding(values, weights[i])
            if not len(rows):
                raise ValueError(
                    f"No quarter of {name!r} follows the initial rows. Use fewer lags."
                )
            quarters[rows, i] = (values[rows] - panel.center[i] * weights[i].sum()) / panel.scale[i]
        return Piece(ties=QuarterlyTies(quarters, weights, np.isnan(sample.seen)))

    @staticmethod
    def offers(context: Context) -> Offers:
        """Where the equations are linear in y, with the same coefficients in every period."""
        if context.statement.impact_varies:
            return
        e = context.e
        lags = context.statement.lags
        places: list[Hashable] = [*lags[MEAN, Y].terms, *lags[UNCERTAINTY, Y].terms]
        if e.leverage_lag == 0:
            places.append(LEVERAGE)
        for values in context.behind(e.y):
            gaps = _gaps(e, values, context.has_law)._replace(moves=_moves(context, values))
            step = partial(MissingValues, values, gaps=gaps)
            yield [Offer("Gaussian, with a banded precision", step, {values: places}, (values,))]


class QuarterlyTies:
    """A quarter's first month counts in no other, so it follows from the quarter and the rest.

    The other months are free. The map has a constant Jacobian, so their density is that of y.
    ``values`` (T, n) are NaN but where a quarter binds. ``weights`` are (n, months back).
    """

    def __init__(self, values: Array, weights: Array, gaps: Array) -> None:
        pm.modelcontext(None).add_coord("months_back", range(weights.shape[1]))
        pm.Data(WEIGHTS, weights, dims=("variable", "months_back"))
        rows, columns = np.nonzero(~np.isnan(values))
        self._quarters = data_with_gaps(AGGREGATES, values, "time", "variable")[rows, columns]
        self._weights = weights[columns]
        place = np.cumsum(gaps).reshape(gaps.shape) - 1  # among the missing values
        months = np.maximum(rows[:, None] - np.arange(weights.shape[1]), 0)  # with no weight
        self._months = place[months, columns[:, None]]
        self.free = gaps.copy()
        self.free[rows - _FIRST, columns] = False
        self._free_places = place[self.free]
        self._count = gaps.sum()

    def completed(self, free: Tensor) -> Tensor:
        others = pt.as_tensor(np.zeros(self._count))[self._free_places].set(free)
        left = self._quarters - (others[self._months] * self._weights).sum(axis=1)
        return others[self._months[:, _FIRST]].set(left / self._weights[:, _FIRST])


def _moves(context: Context, values: Tensor) -> Moves | None:
    """How the unknowns follow from these values, if they are not the same: read from the graph."""
    e = context.e
    count = context.shape(values)[0]
    if count == len(e.missing):
        return None
    write = PointWriter(context.model, values)
    read = Reader(context.model, (values, e.y.ravel()[e.missing]))
    point = reference(context.model).point
    free, base = read(point)
    reaches = []
    slopes = []
    for j in range(count):
        # Downwards, which no bound forbids.
        change = base - read(write(point, free - (np.arange(count) == j)))[1]
        change[np.abs(change) < _ROUNDING] = 0
        reaches.append(np.flatnonzero(change))
        slopes.append(change[reaches[-1]])
    most = max(map(len, reaches))
    return Moves(
        np.array([np.pad(x, (0, most - len(x)), "edge") for x in reaches]),
        np.array([np.pad(x, (0, most - len(x))) for x in slopes]),
    )


def _gaps(e: Equations, values: Tensor, has_law: bool) -> Gaps:
    """The residuals are y's shocks, and then h's whitened innovations before ψ e is taken off."""
    B = e.coefficients(MEAN, Y)
    Psi = e.coefficients(UNCERTAINTY, Y)
    psi = e.coefficients(UNCERTAINTY, E).sum(axis=0)
    whiten = e.whitener if has_law else np.zeros((e.K, e.K))
    longest = max(B.type.shape[0], Psi.type.shape[0])
    D = pt.zeros((1 + longest, e.n + e.K, e.n))[0, : e.n].set(e.B0)
    for lag in range(B.type.shape[0]):
        D = D[1 + lag, : e.n].set(-e.mixing @ B[lag])
    for lag in range(Psi.type.shape[0]):
        D = D[1 + lag, e.n :].set(-whiten @ Psi[lag])
    innovations = e.innovations(*e.statement.lags[UNCERTAINTY, E].terms)
    whitened = pt.zeros((e.T, e.K))[e.moved_periods].set(innovations @ whiten.T)
    moved = np.zeros((e.T, e.K))
    moved[e.moved_periods] = 1
    return Gaps(
        residuals=pt.concatenate([e.shocks(), whitened], axis=1),
        D=D,
        weights=pt.concatenate([pt.exp(-e.conditional_log_variance() / 2), moved], axis=1),
        cross=-(whiten @ psi) * pt.exp(-e.log_variance() / 2)[:, None] * moved[:, :, None],
        at=e.missing,
        current=values,
    )
