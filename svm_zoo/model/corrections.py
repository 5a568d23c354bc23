"""Defaults that have been corrected, and what a run recorded before then had in their place."""

import math
from collections.abc import Iterable
from typing import Any

# Such a run does not record these settings.
UNRECORDED_CHOICES: dict[str, Any] = {"idiosyncratic_start": "stationary"}
UNRECORDED_PRIORS: dict[str, Any] = {"outlier_bound": math.inf}


def parse_settings(labels: Iterable[Any]) -> dict[str, str]:
    """The labels along ``setting``, as names and values."""
    return {name: value for name, _, value in (str(x).partition(" = ") for x in labels)}
