"""What the named variants share."""

import inspect
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from custom_steps.glue.graph import Model
from custom_steps.kernels import Array
from svm_zoo.data import checks
from svm_zoo.data.dates import with_time_index
from svm_zoo.data.preparing.panel import as_frame, modelled_columns
from svm_zoo.zoo.building.svmvar import svmvar

Names = Sequence[Hashable]
Blocks = Mapping[str, Names]

_OPTIONS = [*list(inspect.signature(svmvar).parameters)[2:], "reverse"]


def build(data: pd.DataFrame, blocks: Blocks, options: dict[str, Any], **settings: Any) -> Model:
    """A variant's settings, under the user's options. ``reverse`` turns the columns round."""
    checks.known_names("option", list(options), _OPTIONS)
    settings |= options
    reverse = settings.pop("reverse", False)
    checks.known("reverse", reverse, (True, False))
    return svmvar(as_frame(data).iloc[:, ::-1] if reverse else data, blocks, **settings)


def other_columns(
    data: pd.DataFrame, chosen: Names | None, options: dict[str, Any], *taken: Hashable
) -> list[Hashable]:
    """The columns chosen, or else all that are neither taken nor exogenous."""
    if chosen is not None:
        return checks.names(chosen, as_frame(data).columns)
    left_out = [*taken, *checks.names(options.get("exogenous", ()), as_frame(data).columns)]
    return [name for name in with_time_index(as_frame(data)).columns if name not in left_out]


class FirstOrder(NamedTuple):
    """Each column's own AR(1), by least squares, from which a paper sets its priors."""

    constant: Array
    slope: Array
    residuals: Array  # (rows − 1, columns)

    @classmethod
    def of(cls, values: Array) -> "FirstOrder":
        """Pairs of rows with a missing value are passed over."""
        pairs = np.ma.masked_invalid(np.stack([values[:-1], values[1:]]))
        pairs.mask = np.broadcast_to(pairs.mask.any(axis=0), pairs.shape)
        before, after = pairs - pairs.mean(axis=1, keepdims=True)
        slope = (before * after).sum(axis=0) / (before**2).sum(axis=0)
        constant = pairs[1].mean(axis=0) - slope * pairs[0].mean(axis=0)
        return cls(*(x.filled(np.nan) for x in (constant, slope, after - slope * before)))

    @property
    def variance(self) -> Array:
        return np.asarray(np.nanvar(self.residuals, axis=0, ddof=2))


def numbers_of(data: pd.DataFrame, variables: Names | None, least: int) -> pd.DataFrame:
    """The chosen columns, by default all, as dated numbers in the table's order."""
    return modelled_columns(data, other_columns(data, variables, {}), least)
