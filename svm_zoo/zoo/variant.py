"""What the named variants share."""

import inspect
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pandas as pd

from custom_steps.glue.graph import Model
from svm_zoo.data import checks
from svm_zoo.data.dates import with_time_index
from svm_zoo.data.preparing.panel import as_frame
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
