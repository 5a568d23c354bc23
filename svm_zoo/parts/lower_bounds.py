"""A series that cannot fall below a bound, such as a policy rate (Johannsen and Mertens 2021).

At or below its bound, all that is seen of the series is that its shadow value is no higher. The
shadow value is what the equations are about, and what their lags read.
"""

import math
import numbers
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import pymc as pm

from svm_zoo.data import checks
from svm_zoo.model.part import Part, Roles
from svm_zoo.model.record import CENSORED, LOWER_BOUNDS, data_with_gaps
from svm_zoo.model.sample import Sample
from svm_zoo.model.specification import Specification
from svm_zoo.model.statement import Piece


@dataclass(frozen=True, kw_only=True)
class LowerBounds(Part):
    lower_bounds: dict[Hashable, float] | None = None

    @classmethod
    def of(cls, call: Mapping[str, Any], table: pd.DataFrame) -> Self:
        given = call["lower_bounds"]
        if given is None:
            return cls()
        if not isinstance(given, Mapping):
            raise ValueError("lower_bounds must map columns to numbers, as in {'rate': 0.25}.")
        for name, bound in given.items():
            is_number = isinstance(bound, numbers.Real) and not isinstance(bound, bool)
            if not (is_number and math.isfinite(bound)):
                raise ValueError(f"The lower bound of {name!r} must be a number, not {bound!r}.")
        return cls(lower_bounds={checks.plain(k): float(x) for k, x in given.items()} or None)

    def settled(self, spec: Specification, table: pd.DataFrame) -> Self:
        names = list(self.lower_bounds or ())
        for name in checks.known_names("variable in lower_bounds:", names, spec.variables):
            if name in spec.roles.aggregates:
                raise ValueError(
                    f"{name!r} is in both `aggregates` and `lower_bounds`, and a bound is for a "
                    "series that is seen in every period. Take it out of one."
                )
        return self

    def roles(self, blocks: Sequence[Hashable]) -> Roles:
        return Roles(lower_bounds=self.lower_bounds or {})

    def add(self, spec: Specification, sample: Sample) -> Piece:
        if not self.lower_bounds:
            return Piece()
        panel = sample.variables
        bounds = np.array([self.lower_bounds.get(name, np.nan) for name in panel.names])
        data_with_gaps(LOWER_BOUNDS, bounds, "variable")
        rows = slice(panel.initial_rows, len(panel.dates))
        is_censored = sample.is_censored[panel.names].to_numpy()[rows]
        pm.Data(CENSORED, is_censored.astype("int8"), dims=("time", "variable"))
        return Piece(upper=np.where(is_censored, (bounds - panel.center) / panel.scale, np.inf))
