"""Defaults that have been corrected, and what a run recorded before then had in their place."""

import math
from collections.abc import Iterable
from typing import Any

# Such a run does not record these settings.
UNRECORDED_CHOICES: dict[str, Any] = {"idiosyncratic_start": "stationary"}
UNRECORDED_PRIORS: dict[str, Any] = {"outlier_bound": math.inf}
_EARLIER_MODEL = (
    "The defaults have been corrected since. To build its model, add intercept=True (unless you "
    "set it), idiosyncratic_start='stationary', and outlier_bound=math.inf in its Priors."
)


def parse_settings(labels: Iterable[Any]) -> dict[str, str]:
    """The labels along ``setting``, as names and values."""
    return {name: value for name, _, value in (str(x).partition(" = ") for x in labels)}


def advice(settings: Iterable[Any]) -> str:
    """For a run with these labels along ``setting``; empty if it has today's defaults."""
    return "" if UNRECORDED_CHOICES.keys() <= parse_settings(settings).keys() else _EARLIER_MODEL


def is_same_call(stored: dict[str, Any], today: dict[str, Any]) -> bool:
    """Whether ``svmvar``'s arguments differ from a recorded run's by those corrections alone."""
    if not (stored and today) or UNRECORDED_CHOICES.keys() <= stored.keys():
        return False
    today = today | {"intercept": today["intercept"] is None or today["intercept"]}
    same_priors = all(today["priors"][name] == x for name, x in stored["priors"].items())
    return same_priors and all(today[name] == x for name, x in stored.items() if name != "priors")
