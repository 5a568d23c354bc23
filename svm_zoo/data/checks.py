"""Checks on arguments. Each refusal names the argument and what would do instead."""

import difflib
import numbers
from collections.abc import Hashable, Iterable, Sequence
from typing import Any


def whole_number(name: str, value: Any, least: int, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if most is not None and int(value) > most:
        raise ValueError(f"{name}={value} is past the limit of {most}. Use a smaller value.")
    return int(value)


def known(what: str, name: Hashable, choices: Iterable[Hashable]) -> None:
    """Refuse a name that is not among the choices, and suggest the nearest."""
    choices = list(choices)
    if name in choices:
        return
    spelled = {str(choice).strip().casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).strip().casefold(), spelled, n=1, cutoff=0.5)
    hint = f"Did you mean {listed([spelled[nearest[0]]])}? " if nearest else ""
    raise ValueError(f"Unknown {what} {listed([name])}. {hint}The choices are {listed(choices)}.")


def names(value: Any) -> list[Hashable]:
    """A list of names, from one name or from several."""
    return [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)


def known_names(what: str, value: Any, choices: Sequence[Hashable]) -> list[Hashable]:
    chosen = names(value)
    for name in chosen:
        known(what, name, choices)
    return chosen


def listed(items: Sequence[Any], most: int = 8) -> str:
    shown = ", ".join(repr(str(x)) if isinstance(x, str) else str(x) for x in items[:most])
    return shown + (f" and {len(items) - most} more" if len(items) > most else "")
