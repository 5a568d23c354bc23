"""A result's variables by their labels, in the order of the model that made them.

Users select from results, reorder them and join them. What is out of order is put back, and what is
missing is refused when it is needed.
"""

import json
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from custom_steps.kernels import Array
from svm_zoo.data.typed_dates import CALENDAR_YEAR
from svm_zoo.model.record import LAYOUT, PART, YEAR_END
from svm_zoo.model.results import Result, drawn_group, group, require
from svm_zoo.model.upgrades import Record, upgraded

SAMPLE = "chain", "draw"
_INSTEAD = "Pass the whole result, and select from the answer."


class Labelled:
    """``sizes`` are the whole model's. ``periods`` place the result's ``time`` in its sample."""

    def __init__(self, result: Result) -> None:
        self.is_prior = drawn_group(result) == "prior"
        posterior = group(result, drawn_group(result))
        if self.is_prior and hasattr(result, "prior_predictive"):
            # A prior's h goes with the y that was simulated beside it, and not with the data.
            posterior = posterior.assign(group(result, "prior_predictive"))
        self.posterior = posterior.expand_dims([x for x in SAMPLE if x not in posterior.dims] or {})
        self.result = result
        self.constants = shared(group(result, "constant_data"))
        groups = {"observed_data": self._observed(), "constant_data": self.constants}
        record = upgraded(Record(groups | {"posterior": self.posterior}))
        self.constants = record.groups["constant_data"]
        require(self.constants, "scale", "fixed_block", "layout_size", f"has_{PART}")
        labels = self.constants[LAYOUT].to_numpy()
        sizes = self.constants["layout_size"].to_numpy()
        self._orders: dict[str, list[str] | None] = dict(map(json.loads, labels))
        self.sizes = dict(zip(self._orders, map(int, sizes), strict=True))

        dated = self.posterior if "time" in self.posterior.coords else self._observed()
        if "time" not in dated.dims:
            raise ValueError(f"This result holds a single period. {_INSTEAD}")
        self.time = dated.get_index("time").sort_values()
        self.periods = np.arange(dated.sizes["time"])
        if not len(self.time) or self.time.has_duplicates:
            raise ValueError(f"This result holds no period, or one of them twice. {_INSTEAD}")
        if "period_number" in self.constants:
            self.periods = self.ordered(self.constants["period_number"]).to_numpy()
        self.is_whole = len(self.time) == self.sizes["time"]
        self.year_end = str(np.ravel(self.constants.coords.get(YEAR_END, CALENDAR_YEAR))[0])

    def find(self, name: str) -> xr.DataArray:
        """As the result has it: drawn, or else held by ``pm.do``, ``pm.observe`` or ``pm.Data``."""
        for dataset in self.posterior, self.constants, self._observed():
            if name in dataset.data_vars:
                return dataset[name]
        require(self.posterior, name)
        raise AssertionError

    def ordered(self, array: xr.DataArray, dims: Sequence[Hashable] = ()) -> xr.DataArray:
        """With these ``dims`` last, and every label of each, but in the result's periods."""
        lost = [dim for dim in dims if dim not in array.dims]
        if lost:
            raise ValueError(
                f"This needs {array.name!r} along {lost[0]!r}, and the result has one entry "
                f"of it. {_INSTEAD}"
            )
        for dim in map(str, array.dims):
            if dim == "time":
                positions = array.get_index(dim).get_indexer(self.time)
                if (positions < 0).any():
                    raise ValueError(
                        f"{array.name!r} lacks some of the posterior's periods. {_INSTEAD}"
                    )
            elif dim in self.sizes:
                positions = self._positions(dim, array.get_index(dim))
            else:
                continue
            if not np.array_equal(positions, np.arange(array.sizes[dim])):
                array = array.isel({dim: positions})
        return array.transpose(*(x for x in SAMPLE if x in array.dims), ..., *dims)

    def constant(self, name: str, *dims: str) -> Array:
        return self.ordered(self.find(name), dims).to_numpy()

    def given(self, name: str, *dims: str) -> Array:
        """The data, where a prior has draws of them too."""
        observed = self._observed()
        return self.ordered(
            observed[name] if name in observed else self.find(name), dims
        ).to_numpy()

    def labels(self, dim: str) -> Array:
        """All of them, or a refusal."""
        if not self.sizes.get(dim):
            return np.zeros(0, str)
        for dataset in self.constants, self.posterior:
            if dim in dataset.dims:
                return self.ordered(dataset[dim])[dim].to_numpy()
        raise ValueError(
            f"This needs all of {dim!r}, and the result has one entry of it. {_INSTEAD}"
        )

    def rows(self, periods: Array) -> Array:
        """Where these periods of the sample are along the result's ``time``."""
        rows = np.searchsorted(self.periods, periods).clip(max=len(self.periods) - 1)
        if (self.periods[rows] != periods).any():
            raise ValueError(
                f"This needs periods that were selected away: the result has {len(self.time)} of "
                f"{self.sizes['time']}. {_INSTEAD} To forecast from an earlier date, set `origin`."
            )
        return rows

    def require_whole(self) -> None:
        self.rows(np.arange(self.sizes["time"]))

    def _observed(self) -> xr.Dataset:
        present = getattr(self.result, "observed_data", None) is not None
        return shared(group(self.result, "observed_data")) if present else xr.Dataset()

    def _positions(self, dim: str, index: pd.Index) -> Array:
        if len(index) != self.sizes[dim] or index.has_duplicates:
            raise ValueError(
                f"This needs the model's {self.sizes[dim]} entries along {dim!r}, each once, and "
                f"the result has {len(index)}. {_INSTEAD}"
            )
        order = self._orders[dim]
        if order is None:
            return np.asarray(index.argsort())
        found = list(map(str, index))
        if set(found) == set(order):
            return np.array([found.index(label) for label in order])
        if any(new != old and new in order for new, old in zip(found, order, strict=True)):
            raise ValueError(
                f"The labels along {dim!r} were renamed and reordered. Do only one of these."
            )
        return np.arange(len(index))


def shared(dataset: xr.Dataset) -> xr.Dataset:
    """Joining whole results gives their data a dim of chains, or of draws."""
    dims = [dim for dim in SAMPLE if dim in dataset.dims]
    if not dims:
        return dataset
    first = dataset.isel(dict.fromkeys(dims, 0), drop=True)
    if not first.broadcast_equals(dataset.drop_vars(dims, errors="ignore")):
        raise ValueError(
            "These joined results have different data or settings. Analyse them one by one."
        )
    return first
