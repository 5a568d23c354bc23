"""Checks on arguments. Each refusal names the argument and what would do instead."""

import datetime
import difflib
import numbers
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np


def whole_number(name: str, value: Any, least: int, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if most is not None and int(value) > most:
        raise ValueError(f"{name}={value} is past the limit of {most}. Use a smaller value.")
    return int(value)


def plain(label: Any) -> Any:
    """A label that xarray and a file can hold. A tuple or any other object becomes its text."""
    is_plain = isinstance(label, str | numbers.Real | datetime.datetime | np.datetime64)
    return label if is_plain else str(label)


def known(what: str, name: Hashable, choices: Iterable[Hashable]) -> Any:
    """The choice that a name stands for. Refuses any other, and suggests the nearest."""
    choices = list(choices)
    if name in choices:
        return name
    # A result holds a tuple as its text, and so too numbers that stand among words.
    for choice in (x for x in choices if isinstance(x, np.str_) or plain(name) is not name):
        if isinstance(choice, str) and choice == str(name):
            return choice
    spelled = {str(choice).strip().casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).strip().casefold(), spelled, n=1, cutoff=0.5)
    hint = f"Did you mean {listed([spelled[nearest[0]]])}? " if nearest else ""
    raise ValueError(f"Unknown {what} {listed([name])}. {hint}The choices are {listed(choices)}.")


def names(value: Any, choices: Iterable[Hashable] = ()) -> list[Hashable]:
    """A list of names, from one name or from several. A tuple among the ``choices`` is one."""
    is_one = isinstance(value, str) or not isinstance(value, Iterable)
    if is_one or (isinstance(value, tuple | frozenset) and str(value) in map(str, choices)):
        return [value]
    return list(value)


def known_names(what: str, value: Any, choices: Sequence[Hashable]) -> list[Hashable]:
    return [known(what, name, choices) for name in names(value, choices)]


def listed(items: Sequence[Any] | np.ndarray, most: int = 8) -> str:
    shown = ", ".join(repr(str(x)) if isinstance(x, str) else str(x) for x in items[:most])
    return shown + (f" and {len(items) - most} more" if len(items) > most else "")
